//! Throng: a software-radio transmitter and receiver for massive random access.
//!
//! Everything starts from a [`Profile`], which transmitter and receiver must share.
//!
//! | To | Use |
//! |---|---|
//! | decode samples in memory, whole or in pieces | [`receiver::decode`] and [`receiver::StreamDecoder`] |
//! | decode a recording, a radio or your own [`iq::Source`] on every core | [`MessageStream`] |
//! | send messages to a recording or a radio | [`transmit`] |
//! | make the burst of a message | [`Modulator`], or [`node::Encoder`] on a small device |
//! | use one layer alone | [`code`], [`gabor`], [`decode`] and [`air`] |
//!
//! ```
//! use throng::receiver::{ReceiverConfig, decode};
//! use throng::{Modulator, Profile};
//!
//! let profile = Profile::named("u65")?;
//! let burst = Modulator::new(&profile)?.burst(b"hello", None)?;
//! let messages = decode(&ReceiverConfig::new(profile, 250e3), &[burst])?;
//! assert_eq!(messages[0].text(), Some("hello"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! `docs/library.md` is a short guide, and `examples/` has a program for each use. All that is documented here keeps
//! working in later releases.

// Each module uses only those above it. The hidden ones serve the commands, tests and benchmarks, and may change.
#[doc(inline)]
pub use throng_phy::{Sample, air, code, decode, gabor, node, packet, profile, receiver};
#[doc(hidden)]
pub use throng_phy::{dsp, units};

#[doc(hidden)]
pub mod text;

pub mod trust;

pub mod iq;

#[doc(hidden)]
pub mod diagnose;

pub mod pipeline;

#[doc(hidden)]
pub mod report;

#[doc(hidden)]
pub mod traffic;

#[doc(hidden)]
pub mod sim;

pub mod transmit;

#[doc(hidden)]
pub mod cli;

pub use air::{Access, AirError, BurstFormat, Modulator, Shape};
pub use code::{Word, WordError};
pub use decode::{BlockDecoder, DecodeError, Decoded, DecoderConfig, Effort, Gains, Receiver};
pub use gabor::{Backend, Dictionary};
pub use pipeline::{Message, MessageStream, StreamConfig, StreamError};
pub use profile::{Profile, ProfileError, ProfileParams};

/// Runs the guide's examples as tests.
#[cfg(doctest)]
#[doc = include_str!("../docs/library.md")]
struct LibraryGuide;
