//! Bursts on the air: their format, and how a receiver finds, decodes and cancels them.

mod attempt;
mod detect;
mod fit;
mod format;
mod framing;
mod free;
mod front;
mod ledger;
mod modulator;
mod ofdm;
mod segment;
mod slotted;
mod stage;
mod stream;
mod verify;

use serde::{Deserialize, Serialize};

pub use format::BurstFormat;
pub use modulator::{Modulator, Placement};
pub use segment::{AirConfig, AirStats, BOUNDARY_SLACK, Geometry, Reception, SegmentDecoder};
pub use stage::{Stage, StageTimer};

use crate::decode::DecodeError;
use crate::profile::ProfileError;

/// The version of the air format. It is covered by each burst's check bits.
pub const FORMAT_VERSION: u8 = 1;

/// How transmitters share the channel.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "clap", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
pub enum Access {
    /// Anyone sends at any time, with no shared clock.
    #[default]
    Free,
    /// Bursts start on a slot grid from a shared clock.
    Slotted,
    /// Back-to-back blocks with no pilot, prefix, mixer or check: the paper's model.
    Bare,
}

/// Why a burst cannot be made, or a receiver not built.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message says what it means")]
pub enum AirError {
    #[error("a word of {0} bits cannot hold a byte and its check; choose k·m of 16 or more, or bare access")]
    WordTooShort(usize),
    #[error("the message is {bytes} bytes but this profile carries {most}; shorten it or choose a larger profile")]
    PayloadTooLong { bytes: usize, most: usize },
    #[error("this profile gives each user a dictionary; name a user from 0 to {last}")]
    UserNeeded { last: usize },
    #[error("a bandwidth of {hz} Hz does not suit this profile; choose {least} Hz to 10 MHz")]
    Bandwidth { hz: f64, least: usize },
    #[error("a carrier offset of {hz} Hz cannot be searched at this bandwidth; choose --max-cfo from 0 to {most} Hz")]
    MaxCfo { hz: f64, most: f64 },
    #[error("the paper's receiver needs aligned users; choose slotted or bare access, or the joint receiver")]
    PaperNeedsAlignment,
    #[error(transparent)]
    Decode(#[from] DecodeError),
    #[error(transparent)]
    Profile(#[from] ProfileError),
}
