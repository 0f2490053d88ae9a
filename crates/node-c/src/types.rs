//! The header's structures, which it also documents.

use core::ffi::{CStr, c_char};

use throng_node::packet::{KEY_BYTES, Key, Packet, Sender};
use throng_node::{Framing, Profile, ProfileParams, Word};

use crate::pointer;
use crate::status::Fault;

/// `throng_profile`
#[repr(C)]
pub struct CProfile {
    name: *const c_char,
    user: u32,
    /// N, m, n, k, P and the users.
    numbers: [u32; 6],
}

/// `throng_sizes`
#[repr(C)]
pub struct Sizes {
    pub(crate) payload_bytes: usize,
    pub(crate) fsk_bytes: usize,
    pub(crate) fsk_scratch: usize,
    pub(crate) iq_samples: usize,
    pub(crate) linear_scratch: usize,
    pub(crate) compact_scratch: usize,
}

/// `throng_word`
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub struct CWord([u8; 16]);

/// `throng_packet_options`
#[repr(C)]
pub struct PacketOptions {
    pub(crate) bandwidth_hz: f64,
    kind: u32,
    redundancy_percent: u32,
    address: u32,
    counter: u32,
    key: *const [u8; KEY_BYTES],
}

/// `throng_burst`
#[derive(Default)]
#[repr(C)]
pub struct Burst {
    pub(crate) word: CWord,
    pub(crate) due_us: u32,
    pub(crate) slot: u32,
}

/// `throng_schedule`
#[repr(C)]
pub struct Schedule {
    pub(crate) bursts: usize,
    pub(crate) duration_us: u32,
    pub(crate) slots: u32,
}

/// A [`CProfile`] that has been checked.
pub(crate) struct Node {
    pub profile: Profile,
    pub user: usize,
    pub framing: Framing,
}

impl Node {
    /// `profile` is as for [`pointer::read`], and its name is null or a C string.
    pub unsafe fn read(profile: *const CProfile) -> Result<Self, Fault> {
        // SAFETY: the caller vouches for it.
        let &CProfile { name, user, numbers } = unsafe { pointer::read(profile) }?;
        let profile = if name.is_null() {
            let [block_len, symbol_bits, sections, data_sections, guard, users] = numbers.map(|number| number as usize);
            let users = (users > 0).then_some(users);
            Profile::custom(ProfileParams { block_len, symbol_bits, sections, data_sections, guard, users })?
        } else {
            // SAFETY: it is not null, so the caller vouches for it.
            unsafe { CStr::from_ptr(name) }.to_str().ok().and_then(Profile::find).ok_or(Fault::Profile)?
        };
        profile.check_user(user as usize).map_err(|_| Fault::User)?;
        Ok(Self { framing: Framing::new(&profile)?, profile, user: user as usize })
    }
}

impl PacketOptions {
    /// The packet of `payload`. The key is as for [`pointer::read`].
    pub(crate) unsafe fn packet(&self, framing: Framing, payload: &[u8]) -> Result<Packet, Fault> {
        const ANONYMOUS: u32 = 1;
        const ADDRESSED: u32 = 2;
        const KEYED: u32 = 3;
        let (address, counter) = (self.address, self.counter);
        let key;
        let sender = match self.kind {
            ANONYMOUS if self.key.is_null() => Sender::Anonymous,
            ADDRESSED if self.key.is_null() => Sender::Addressed { address, counter },
            KEYED => {
                // SAFETY: the caller vouches for it.
                key = Key::new(*unsafe { pointer::read(self.key) }?);
                Sender::Keyed { address, counter, key: &key }
            }
            _ => return Err(Fault::Choice),
        };
        let redundancy_percent = self.redundancy_percent.try_into().map_err(|_| Fault::Packet)?;
        Ok(Packet::new(framing, payload, sender, redundancy_percent)?)
    }
}

impl From<Word> for CWord {
    fn from(word: Word) -> Self {
        Self(word.0.to_be_bytes())
    }
}

impl From<CWord> for Word {
    fn from(word: CWord) -> Self {
        Self(u128::from_be_bytes(word.0))
    }
}
