//! The ways to start a stream: from a recording, a radio or any other source.

use std::path::Path;
use std::sync::Arc;

use super::{MessageStream, Pipeline, StreamConfig, StreamError};
use crate::air::Access;
use crate::iq::Source;
use crate::iq::file::{ReadOptions, Recording};
use crate::iq::radio::{self, RadioConfig};

impl MessageStream {
    /// Starts decoding a recording whose metadata, header or name gives its sample type and rate.
    pub fn open(path: impl AsRef<Path>, config: &StreamConfig) -> Result<Self, StreamError> {
        let options = ReadOptions { fallback_rate_hz: config.fallback_rate_hz(), ..ReadOptions::default() };
        let recording = Recording::open(&[path], &options).map_err(|error| StreamError::Input(error.into()))?;
        let mut config = config.clone();
        if config.offset_hz.is_none() && config.offsets_hz.is_empty() {
            config.place(recording.offsets_hz());
        }
        let dates = recording.dates();
        let mut pipeline = Pipeline::new(Box::new(recording), &config, Arc::default())?;
        pipeline.date_by(dates);
        pipeline.start()
    }

    /// Opens a radio and starts decoding. The stream runs until it is dropped or [stopped](super::Monitor::stop).
    ///
    /// `config` decides the bandwidth, the reach and the access, whatever `radio` says of them. A radio that stalls or
    /// goes is tried again for 30 s, and then the stream ends with [`StreamError::RadioLost`].
    ///
    /// For several channels set [`RadioConfig::freqs_hz`], or else `config.offsets_hz` around `radio.freq_hz`.
    pub fn from_radio(radio: &RadioConfig, config: &StreamConfig) -> Result<Self, StreamError> {
        if config.access == Access::Bare {
            return Err(StreamError::settings("a radio cannot find bare blocks: use free or slotted access"));
        }
        let mut config = config.clone();
        let source = config.open_radio(radio.clone(), radio::DEFAULT_REOPEN);
        Pipeline::new(source.map_err(|error| StreamError::Input(error.into()))?, &config, Arc::default())?.start()
    }

    /// Starts decoding a source of your own, which is read on a thread of its own.
    ///
    /// A source that says it is [live](crate::iq::StreamInfo::live) is never made to wait: when decoding falls behind,
    /// segments get less effort and then are dropped, and the [statistics](super::Monitor::stats) count both.
    ///
    /// ```
    /// use throng::air::Placement;
    /// use throng::iq::{Chunk, Source, SourceError, StreamInfo};
    /// use throng::{MessageStream, Modulator, Profile, Sample, StreamConfig};
    ///
    /// struct Reads(StreamInfo, std::vec::IntoIter<Vec<Sample>>);
    ///
    /// impl Source for Reads {
    ///     fn info(&self) -> &StreamInfo {
    ///         &self.0
    ///     }
    ///
    ///     fn read(&mut self, chunk: &mut Chunk) -> Result<bool, SourceError> {
    ///         chunk.channels = Vec::from_iter(self.1.next());
    ///         Ok(!chunk.channels.is_empty())
    ///     }
    /// }
    ///
    /// let (profile, mut read) = (Profile::named("u65")?, vec![Sample::ZERO; 2000]);
    /// let placement = Placement { start: 500.0, cfo: 0.0, gain: Sample::ONE };
    /// Modulator::new(&profile)?.add_burst(&mut read, b"hello", None, placement)?;
    ///
    /// let source = Reads(StreamInfo::new(250e3, 1), vec![read].into_iter());
    /// let mut stream = MessageStream::from_source(source, &StreamConfig::new(profile))?;
    /// assert_eq!(stream.next().unwrap()?.text(), Some("hello"));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn from_source(source: impl Source + 'static, config: &StreamConfig) -> Result<Self, StreamError> {
        Pipeline::new(Box::new(source), config, Arc::default())?.start()
    }
}
