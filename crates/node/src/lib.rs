//! What a Throng transmitter needs: version 1 of the air format, from a payload to the samples of its burst.
//!
//! The encoders keep no tables and fill the caller's buffers, which suits a small device. The crate is `no_std`, and
//! without its default feature `alloc` it needs no allocator. The receiver is built on the same definitions.
//!
//! ```
//! use throng_node::{Encoder, Profile, Sample};
//!
//! let encoder = Encoder::new(&Profile::named("u65")?)?;
//! let (mut subcarriers, mut burst) = ([Sample::ZERO; 257], [Sample::ZERO; 560]);
//! encoder.subcarriers(b"hello", None, &mut subcarriers)?;
//! encoder.burst(&subcarriers, &mut burst)?;
//! assert!((burst[32] - Sample::new(0.628537, -0.607664)).norm() < 1e-4);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! [`Encoder`] takes these steps, each of which can be used alone:
//!
//! | From | To | By |
//! |---|---|---|
//! | a payload | a [`Word`] | [`Framing`]: padding, check bits and the scrambler |
//! | a word | atoms | [`code`]: Reed-Solomon over a [`GaloisField`] |
//! | atoms | a block | [`gabor`] |
//! | a block and the [`pilot`] | a burst | [`BurstLayout`]: one OFDM symbol |
//!
//! A plain radio chip sends the bits of [`fsk`] in place of samples.

#![cfg_attr(not(test), no_std)]

#[cfg(feature = "alloc")]
extern crate alloc;
#[cfg(all(feature = "clap", not(test)))]
extern crate std;

pub mod code;
pub mod compact;
mod encoder;
mod error;
mod field;
mod framing;
pub mod fsk;
pub mod gabor;
mod layout;
pub mod packet;
mod pilot;
pub mod profile;
mod shape;
mod word;

pub use encoder::{Encoder, PEAK_BOUND, limit_peak};
pub use error::EncodeError;
pub use field::GaloisField;
pub use framing::{FORMAT_VERSION, Framing, MAX_PAYLOAD_BYTES};
pub use layout::{BurstLayout, smooth_from};
pub use pilot::pilot;
pub use profile::{Profile, ProfileError, ProfileParams};
pub use shape::Shape;
pub use word::{Word, WordError};

/// One complex baseband sample. Full scale is ±1 on each axis.
pub type Sample = num_complex::Complex32;
