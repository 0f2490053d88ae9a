//! The codes that C sees in place of errors.

use core::ffi::CStr;

use throng_node::packet::PacketError;
use throng_node::{EncodeError, ProfileError};

/// `throng_status`, but for `THRONG_OK`.
#[derive(Clone, Copy)]
pub(crate) enum Fault {
    Pointer = 1,
    ShortBuffer,
    Profile,
    User,
    Length,
    Packet,
    Bandwidth,
    Choice,
}

/// The status of `call`.
pub(crate) fn status_of(call: impl FnOnce() -> Result<(), Fault>) -> i32 {
    call().map_or_else(|fault| fault as i32, |()| 0)
}

/// The meaning of `status`.
pub(crate) fn text(status: i32) -> &'static CStr {
    const TEXTS: [&CStr; 9] = [
        c"success",
        c"a pointer is null or misaligned",
        c"a buffer is too short; throng_get_sizes and the packet's schedule give the lengths",
        c"no profile has this name, or these numbers make none that carries a byte; try u65",
        c"the profile has no such user; with a shared dictionary the user is 0",
        c"the payload does not fit; a message holds the profile's payload_bytes, and a packet 1 to 255",
        c"the packet cannot be made; lower the redundancy, shorten the payload or choose a larger profile",
        c"the bandwidth is not a positive number of hertz",
        c"there is no such kind of packet or shape, or a key was given for a kind other than THRONG_KEYED",
    ];
    usize::try_from(status).ok().and_then(|index| TEXTS.get(index).copied()).unwrap_or(c"unknown status")
}

impl From<ProfileError> for Fault {
    fn from(_: ProfileError) -> Self {
        Self::Profile
    }
}

impl From<EncodeError> for Fault {
    fn from(error: EncodeError) -> Self {
        match error {
            EncodeError::PayloadTooLong { .. } => Self::Length,
            EncodeError::BufferLen { .. } | EncodeError::BitsLen { .. } | EncodeError::ScratchLen { .. } => {
                Self::ShortBuffer
            }
            _ => Self::Profile,
        }
    }
}

impl From<PacketError> for Fault {
    fn from(error: PacketError) -> Self {
        match error {
            PacketError::Empty | PacketError::TooLong(_) => Self::Length,
            _ => Self::Packet,
        }
    }
}
