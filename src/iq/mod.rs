//! Sample sources and sinks: recordings and radios.

pub mod file;
pub mod radio;

use crate::Sample;

/// What is known of a stream before its first sample.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct StreamInfo {
    /// Samples a second on each channel.
    pub rate_hz: f64,
    /// Number of antennas.
    pub channels: usize,
    /// The radio frequency at the centre of the samples, if known.
    pub centre_hz: Option<f64>,
    /// Samples on each channel in the whole stream, if known.
    pub length: Option<u64>,
    /// A live source cannot wait: when decoding falls behind, samples are dropped and counted.
    pub live: bool,
}

impl StreamInfo {
    /// A stream of unknown length and centre that can wait for its reader.
    pub fn new(rate_hz: f64, channels: usize) -> Self {
        Self { rate_hz, channels, centre_hz: None, length: None, live: false }
    }
}

/// Consecutive samples from a [`Source`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Chunk {
    /// One vector an antenna, all of one length, which may be zero. Every value is finite.
    pub channels: Vec<Vec<Sample>>,
    /// Set when samples were lost just before this chunk.
    pub gap: Option<Gap>,
    /// The shared clock's reading at the first sample, in nanoseconds, where the source has one to trust.
    pub clock_ns: Option<i64>,
    /// How many of these samples, over all channels, sit at the converter's limit.
    pub clipped: u64,
    /// Set on the empty chunks of a radio that has stalled or gone, for as long as it is being revived.
    pub outage: bool,
}

/// A break in a stream.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Gap {
    /// Samples lost on each channel: exact where the source has timestamps, otherwise its best estimate.
    pub lost: u64,
}

/// Why a [`Source`] stopped early.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum SourceError {
    /// A recording or pipe could not be read.
    #[error(transparent)]
    Input(Box<dyn std::error::Error + Send + Sync>),
    /// A radio stalled or went away, and did not come back in time.
    #[error(transparent)]
    RadioLost(Box<dyn std::error::Error + Send + Sync>),
}

/// A stream of samples: a recording, a pipe or a radio.
pub trait Source: Send {
    /// The stream's fixed properties.
    fn info(&self) -> &StreamInfo;

    /// Overwrites `chunk` with the next samples, or returns `false` at the end of the stream.
    ///
    /// A live source returns within about 200 ms, with an empty chunk if it must, so that its reader can stop.
    fn read(&mut self, chunk: &mut Chunk) -> Result<bool, SourceError>;

    /// The recording that this is, if it is one.
    #[doc(hidden)]
    fn recording(&self) -> Option<&file::Recording> {
        None
    }
}
