//! What to listen for, and with how many threads.

use std::num::NonZeroUsize;
use std::time::Duration;

use throng_phy::receiver::ReceiverConfig;

use super::StreamError;
use crate::air::Access;
use crate::decode::DecoderConfig;
use crate::iq::StreamInfo;
use crate::profile::Profile;

/// More threads than any machine that this is meant for has cores; each costs megabytes.
const MAX_THREADS: usize = 256;

/// The settings of a [`MessageStream`](super::MessageStream). Start from [`new`](Self::new) and change fields.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct StreamConfig {
    /// The waveform, which must be the transmitters'.
    pub profile: Profile,
    /// How bursts share the air. Free by default.
    pub access: Access,
    /// The signal's bandwidth, which must be the transmitters'. 125 kHz by default.
    pub bandwidth_hz: f64,
    /// The signal's distance from the centre of the samples. By default, what the recording says, or else zero.
    pub offset_hz: Option<f64>,
    /// The largest carrier offset to search. 10 kHz by default.
    pub max_cfo_hz: f64,
    /// The block decoder's settings. Its number of antennas is taken from the source.
    pub decoder: DecoderConfig,
    /// Number of decoding threads. One for each core by default; the messages do not depend on it.
    pub threads: usize,
    /// Ends the stream after this much signal.
    pub duration: Option<Duration>,
}

impl StreamConfig {
    /// The settings that `throng-rx --profile` has by default.
    pub fn new(profile: Profile) -> Self {
        Self {
            profile,
            access: Access::Free,
            bandwidth_hz: 125e3,
            offset_hz: None,
            max_cfo_hz: 10e3,
            decoder: DecoderConfig::default(),
            threads: std::thread::available_parallelism().map_or(1, NonZeroUsize::get).min(MAX_THREADS),
            duration: None,
        }
    }

    /// The rate of a recording that gives none. Only bare blocks, whose rate means nothing, can do without.
    #[doc(hidden)]
    pub fn fallback_rate_hz(&self) -> Option<f64> {
        (self.access == Access::Bare).then_some(self.bandwidth_hz)
    }

    /// The receiver's settings for a source like this.
    pub fn receiver(&self, info: &StreamInfo) -> ReceiverConfig {
        let mut config = ReceiverConfig::new(self.profile.clone(), info.rate_hz);
        config.antennas = info.channels;
        config.access = self.access;
        config.bandwidth_hz = self.bandwidth_hz;
        config.offset_hz = self.offset_hz.unwrap_or_default();
        config.max_cfo_hz = self.max_cfo_hz;
        config.decoder = self.decoder;
        config
    }

    pub(super) fn check_threads(&self) -> Result<(), StreamError> {
        match self.threads {
            1..=MAX_THREADS => Ok(()),
            threads => Err(StreamError::settings(format!("--threads is {threads}: give 1 to {MAX_THREADS}"))),
        }
    }
}
