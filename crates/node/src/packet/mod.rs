//! Packets: messages of any length, as fragments in several bursts.
//!
//! A packet's [`Frame`] is cut into k rows, which are the coefficients of a polynomial over GF(256). Each burst carries
//! a point and the polynomial's value there, so any k of them give the frame: a Reed-Solomon code in evaluation form.
//! The points count up, and fix when each burst is sent. That one byte is all the header that a burst needs.
//!
//! ```
//! use throng_node::packet::{DEFAULT_REDUNDANCY_PERCENT, Key, Packet, Sender};
//! use throng_node::{Framing, Profile};
//!
//! let framing = Framing::new(&Profile::named("u65")?)?;
//! let sender = Sender::Keyed { address: 42, counter: 7, key: &Key::new([0x5a; 16]) };
//! let packet = Packet::new(framing, b"21.5 C, 48%, 1013 mb", sender, DEFAULT_REDUNDANCY_PERCENT)?;
//! assert_eq!((packet.needed(), packet.burst_count()), (6, 9));
//! for burst in packet.bursts() {
//!     println!("slot {}: {:?}", burst.slot, framing.frame_fragment(burst.fragment(), 0)?);
//! }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod builder;
mod cipher;
mod frame;
#[cfg(test)]
mod tests;

pub use builder::{Burst, Packet, SLOTS_A_POINT, burst_count, dither_slots};
pub use cipher::{KEY_BYTES, Key};
pub use frame::{Frame, Header, Kind, MAX_FRAME_BYTES, Sender};

/// Most bytes in a packet's payload.
pub const MAX_PACKET_BYTES: usize = 255;

/// Most bursts in a packet: one for each point of GF(256).
pub const MAX_BURSTS: usize = 256;

/// Spare bursts for every hundred that are needed, unless the sender chooses. A third of the bursts may then be lost.
pub const DEFAULT_REDUNDANCY_PERCENT: u16 = 50;

/// The most that a sender may choose. A receiver expects no spare bursts beyond it.
pub const MAX_REDUNDANCY_PERCENT: u16 = 400;

/// Why a packet cannot be made.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message says what it means")]
pub enum PacketError {
    #[error("the message is empty, but a packet holds 1 to {MAX_PACKET_BYTES} bytes")]
    Empty,
    #[error("the message is {0} bytes but a packet holds at most {MAX_PACKET_BYTES}; shorten or split it")]
    TooLong(usize),
    #[error("a redundancy of {0}% is too much; choose 0 to {MAX_REDUNDANCY_PERCENT}")]
    Redundancy(u16),
    #[error("this profile's bursts hold one byte, too little for a packet; choose k·m of 24 or more")]
    BurstTooSmall,
    #[error(
        "this packet would take {0} bursts but {MAX_BURSTS} is the most; lower the redundancy, shorten the message or \
         choose a larger profile"
    )]
    TooManyBursts(usize),
}
