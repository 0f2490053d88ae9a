//! IQ recordings: SigMF, WAV, GNU Radio, SDRangel and raw files, and pipes.
//!
//! Each container's parser only describes where the samples lie and what is known of them (a `Layout`). One reader
//! then streams them all, so damage, scaling and gaps are handled in one place.

mod air;
mod blocks;
mod container;
mod dates;
mod error;
mod extent;
mod format;
mod gnuradio;
mod inspect;
mod layout;
mod levels;
mod lookahead;
mod name;
mod numpy;
mod open;
mod output;
mod pipe;
mod reading;
mod recording;
mod retune;
mod sdriq;
mod sidecar;
mod sigmf;
mod signature;
mod track;
mod wav;
mod write_options;
mod writer;

pub use air::AirSettings;
pub use dates::Dates;
pub use error::{FileError, Problem};
pub use format::{SampleFormat, UnknownFormat};
pub(crate) use reading::RateOrigin;
pub use reading::ReadOptions;
pub use recording::Recording;
pub use sigmf::Annotation;
pub use write_options::WriteOptions;
pub use writer::RecordingWriter;

/// Most antennas in a recording, over all its files.
pub const MAX_CHANNELS: usize = 8;
/// Highest sample rate of a recording. The lowest is 1 S/s.
pub const MAX_RATE_HZ: f64 = 100e6;
/// Largest SigMF metadata. That is room for over a million annotations.
pub const MAX_METADATA_BYTES: u64 = 256 << 20;
/// Most SigMF captures, which unlike annotations are held in memory.
pub const MAX_CAPTURES: usize = 100_000;

/// Most samples lost in a whole recording: the largest count that a double holds exactly.
const MAX_LOST: u64 = 1 << 53;
/// The path that stands for standard input or output.
const STANDARD_STREAM: &str = "-";

fn check_rate(rate_hz: f64) -> Result<f64, Problem> {
    if (1.0..=MAX_RATE_HZ).contains(&rate_hz) { Ok(rate_hz) } else { Err(Problem::Rate(rate_hz)) }
}

fn check_channels(channels: usize) -> Result<usize, Problem> {
    if (1..=MAX_CHANNELS).contains(&channels) { Ok(channels) } else { Err(Problem::Channels(channels)) }
}
