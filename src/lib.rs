//! Throng: a software-radio transmitter and receiver for massive random access.
//!
//! Everything starts from a [`Profile`], which transmitter and receiver must share.
//!
//! | To | Use |
//! |---|---|
//! | make the burst of a message | [`Modulator`] |
//! | get the messages of a recording | [`MessageStream`] |
//! | make and decode the paper's bare blocks | [`Dictionary`] and [`BlockDecoder`] |
//!
//! ```
//! use throng::{BlockDecoder, DecoderConfig, Dictionary, Profile, Sample, Word};
//!
//! let profile = Profile::named("u36")?;
//! let dictionary = Dictionary::new(&profile);
//! let (first, second) = (dictionary.block(Word(0x123456789), 0), dictionary.block(Word(0xabcdef012), 0));
//! let collision: Vec<Sample> = first.iter().zip(&second).map(|(a, b)| a + b * Sample::new(0.0, 0.5)).collect();
//!
//! let found = BlockDecoder::new(&profile, DecoderConfig::default())?.decode(&[collision]);
//! assert_eq!(found.iter().map(|found| found.word).collect::<Vec<_>>(), [Word(0x123456789), Word(0xabcdef012)]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

// Each module uses only those above it. They are visible for the binaries, tests and benchmarks;
// only what this page re-exports is a stable interface.
#[doc(hidden)]
pub use throng_phy::{air, code, decode, dsp, gabor, profile, units};

#[doc(hidden)]
pub mod text;

#[doc(hidden)]
pub mod iq;

#[doc(hidden)]
pub mod pipeline;

#[doc(hidden)]
pub mod report;

#[doc(hidden)]
pub mod traffic;

#[doc(hidden)]
pub mod sim;

#[doc(hidden)]
pub mod transmit;

#[doc(hidden)]
pub mod cli;

pub use air::{Access, AirError, BurstFormat, Modulator};
pub use code::{Word, WordError};
pub use decode::{BlockDecoder, DecodeError, Decoded, DecoderConfig, Effort, Gains, Receiver};
pub use gabor::{Backend, Dictionary};
pub use pipeline::{Message, MessageStream, StreamConfig, StreamError};
pub use profile::{Profile, ProfileError, ProfileParams};
pub use throng_phy::{Sample, node};
