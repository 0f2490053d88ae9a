//! What to listen for, and with how many threads.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use throng_phy::receiver::ReceiverConfig;

use super::StreamError;
use crate::air::Access;
use crate::decode::DecoderConfig;
use crate::iq::radio::{self, RadioConfig, RadioError};
use crate::iq::{Source, StreamInfo};
use crate::packet::Trust;
use crate::profile::Profile;
use crate::trust::{AcceptedCounters, Keys};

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
    /// The same for each of several channels, which then take the place of `offset_hz`. By default, those of the
    /// recording unless `offset_hz` is set.
    pub offsets_hz: Vec<f64>,
    /// The radio frequency at the centre of the samples, for a source that does not give it.
    pub centre_hz: Option<f64>,
    /// The largest carrier offset to search, as [`ReceiverConfig::max_cfo_hz`]. 10 kHz by default.
    pub max_cfo_hz: f64,
    /// The block decoder's settings. Its number of antennas is taken from the source.
    pub decoder: DecoderConfig,
    /// Number of decoding threads. One for each core by default; the messages do not depend on it.
    pub threads: usize,
    /// Ends the stream after this much signal.
    pub duration: Option<Duration>,
    /// With keys, only packets that are authentic and new come out. None by default.
    pub keys: Option<Keys>,
    /// With keys, a folder in which each packet's counter is stored before the packet comes out. Without it, a later
    /// stream accepts a replay of this one.
    pub state: Option<PathBuf>,
}

impl StreamConfig {
    /// The settings that `throng-rx --profile` has by default.
    pub fn new(profile: Profile) -> Self {
        Self {
            profile,
            access: Access::Free,
            bandwidth_hz: 125e3,
            offset_hz: None,
            offsets_hz: Vec::new(),
            centre_hz: None,
            max_cfo_hz: 10e3,
            decoder: DecoderConfig::default(),
            threads: std::thread::available_parallelism().map_or(1, NonZeroUsize::get).min(MAX_THREADS),
            duration: None,
            keys: None,
            state: None,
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
        config.offsets_hz.clone_from(&self.offsets_hz);
        config.centre_hz = info.centre_hz.or(self.centre_hz);
        config.max_cfo_hz = self.max_cfo_hz;
        config.decoder = self.decoder;
        config.trust = self.keys.clone().map(Trust::new).unwrap_or_default();
        config
    }

    /// Listens at `offsets_hz`: one channel, several, or with none the centre.
    pub(crate) fn place(&mut self, offsets_hz: Vec<f64>) {
        self.offset_hz = Some(offsets_hz.first().copied().unwrap_or_default());
        self.offsets_hz = if offsets_hz.len() > 1 { offsets_hz } else { Vec::new() };
    }

    /// Opens `radio` so that it holds every channel and the whole search, and notes where they lie in its samples.
    ///
    /// Several `offsets_hz` count from `radio.freq_hz`, to which it is then tuned.
    #[doc(hidden)]
    pub fn open_radio(&mut self, mut radio: RadioConfig, reopen: Duration) -> Result<Box<dyn Source>, RadioError> {
        radio.offset_hz = radio.offset_hz.or(self.offset_hz);
        if radio.freqs_hz.is_empty() && !self.offsets_hz.is_empty() {
            radio.freqs_hz = self.offsets_hz.iter().map(|offset_hz| radio.freq_hz + offset_hz).collect();
            radio.offset_hz = Some(radio.middle_hz() - radio.freq_hz);
        }
        let offsets_hz = |radio: &RadioConfig, centre_hz| radio.carriers_hz().iter().map(|hz| hz - centre_hz).collect();
        self.place(offsets_hz(&radio, radio.middle_hz() - radio.offset_hz.unwrap_or_default()));
        let receiver = self.receiver(&StreamInfo::new(radio.rate_hz.unwrap_or(f64::MAX), 1));
        // A wide search may reach the very edge of the samples.
        let reach_hz = self.bandwidth_hz / 2.0 + receiver.searched_cfo_hz();
        radio.reach_hz = reach_hz.min(receiver.widest_cfo_hz().max(self.bandwidth_hz));
        (radio.bandwidth_hz, radio.slotted) = (self.bandwidth_hz, self.access == Access::Slotted);
        let source = radio::open_source(&radio, reopen)?;
        self.place(offsets_hz(&radio, source.info().centre_hz.unwrap_or(radio.middle_hz())));
        Ok(source)
    }

    /// The stored counters, if there are to be any.
    pub(super) fn open_state(&self) -> Result<Option<AcceptedCounters>, StreamError> {
        match (&self.state, &self.keys) {
            (Some(folder), Some(keys)) => AcceptedCounters::open(folder, keys).map(Some).map_err(StreamError::State),
            (Some(_), None) => Err(StreamError::settings("--state keeps the counters of keys: give --keys too")),
            (None, _) => Ok(None),
        }
    }

    pub(super) fn check_threads(&self) -> Result<(), StreamError> {
        match self.threads {
            1..=MAX_THREADS => Ok(()),
            threads => Err(StreamError::settings(format!("--threads is {threads}: give 1 to {MAX_THREADS}"))),
        }
    }
}
