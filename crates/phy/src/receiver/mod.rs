//! The whole receiver: samples at any rate in, messages in order of time out.
//!
//! | To | Use |
//! |---|---|
//! | decode samples that are in memory | [`decode`] |
//! | decode a stream piece by piece, on the caller's thread | [`StreamDecoder`] |
//! | spread the work over threads | [`StreamDecoder::split`] |
//!
//! ```
//! use throng_phy::Sample;
//! use throng_phy::air::{Modulator, Placement};
//! use throng_phy::profile::Profile;
//! use throng_phy::receiver::{ReceiverConfig, decode};
//!
//! let profile = Profile::named("u65")?;
//! let mut samples = vec![Sample::ZERO; 2000];
//! let placement = Placement { start: 500.0, cfo: 0.0, gain: Sample::ONE };
//! Modulator::new(&profile)?.add_burst(&mut samples, b"hello", None, placement)?;
//!
//! let messages = decode(&ReceiverConfig::new(profile, 250e3), &[samples])?;
//! assert_eq!((messages[0].text(), messages[0].sample), (Some("hello"), 500));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! ```text
//! samples ──▶ Framer ──jobs──▶ JobDecoder ──outcomes──▶ Merger ──▶ messages
//! ```
//!
//! Packets need no setting: the merger puts their bursts together, and each comes out as one [`Message`].
//!
//! Segments are cut at fixed sample counts and decoded independently, so the messages depend neither on the sizes of
//! the pieces nor on which decoder took which job.

mod baseband;
mod channels;
mod config;
mod error;
mod framer;
mod job;
mod merger;
mod message;
mod packets;
mod segmenter;
mod stream;
#[cfg(test)]
mod tests;
mod timeline;

pub use config::{ReceiverConfig, check_channels};
pub use error::ReceiverError;
pub use framer::{Framer, check_shape};
pub use job::{Job, JobDecoder, Outcome};
pub use merger::Merger;
pub use message::{Message, PacketInfo};
pub use stream::{StreamDecoder, decode};
