//! What the samples are, and what to look for in them.

use std::time::SystemTime;

use super::ReceiverError;
use crate::air::{Access, AirConfig, WIDEST_CFO};
use crate::decode::DecoderConfig;
use crate::packet::Trust;
use crate::profile::Profile;

/// More channels than any computer could decode; each costs memory.
const MOST_CHANNELS: usize = 256;
/// Channels that are closer than this are the same.
const SAME_CHANNEL_HZ: f64 = 1.0;

/// The settings of a receiver. Start from [`new`](Self::new) and change fields.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ReceiverConfig {
    /// The waveform, which must be the transmitters'.
    pub profile: Profile,
    /// Samples a second on each antenna: the bandwidth or more.
    pub rate_hz: f64,
    /// Receive antennas. One by default.
    pub antennas: usize,
    /// How bursts share the air. Free by default.
    pub access: Access,
    /// The signal's bandwidth, which must be the transmitters'. 125 kHz by default.
    pub bandwidth_hz: f64,
    /// The signal's distance from the centre of the samples. Zero by default.
    pub offset_hz: f64,
    /// The same for each of several channels, which then take the place of `offset_hz`. None by default.
    pub offsets_hz: Vec<f64>,
    /// The radio frequency at the centre of the samples, which gives messages theirs. Unknown by default.
    pub centre_hz: Option<f64>,
    /// The largest carrier offset to search, up to all that the samples hold. The default of 10 kHz is never refused,
    /// but [narrowed](Self::searched_cfo_hz) where they hold less.
    pub max_cfo_hz: f64,
    /// The block decoder's settings. Its own number of antennas is not read.
    pub decoder: DecoderConfig,
    /// When the first sample was taken, which dates the messages. The start of 1970 by default.
    pub start_time: SystemTime,
    /// Keys, and the counters that are spent. With keys, only packets that are authentic and new come out. None by
    /// default.
    pub trust: Trust,
    /// Whether the bursts of a packet are put together, as by default. Otherwise each is a message by itself.
    pub reassembles: bool,
}

impl ReceiverConfig {
    /// The defaults of `throng-rx`, for samples at `rate_hz`.
    pub fn new(profile: Profile, rate_hz: f64) -> Self {
        let AirConfig { access, bandwidth_hz, max_cfo_hz, decoder, .. } = AirConfig::default();
        Self {
            profile,
            rate_hz,
            antennas: 1,
            access,
            bandwidth_hz,
            offset_hz: 0.0,
            offsets_hz: Vec::new(),
            centre_hz: None,
            max_cfo_hz,
            decoder,
            start_time: SystemTime::UNIX_EPOCH,
            trust: Trust::default(),
            reassembles: true,
        }
    }

    /// Each channel's distance from the centre of the samples: `offsets_hz`, or else `offset_hz` alone.
    pub fn channels_hz(&self) -> &[f64] {
        if self.offsets_hz.is_empty() { std::slice::from_ref(&self.offset_hz) } else { &self.offsets_hz }
    }

    /// The largest `max_cfo_hz` that is taken: half the bandwidth, or as far as every carrier stays among the samples.
    pub fn widest_cfo_hz(&self) -> f64 {
        let furthest_hz = self.channels_hz().iter().fold(0.0, |furthest, hz| hz.abs().max(furthest));
        (self.rate_hz / 2.0 - furthest_hz).min(WIDEST_CFO * self.bandwidth_hz).max(self.bandwidth_hz / 2.0)
    }

    /// The carrier offset that is searched: `max_cfo_hz`, unless that is the default or the access is slotted, and the
    /// samples do not hold whole bursts so far out.
    pub fn searched_cfo_hz(&self) -> f64 {
        let (half_hz, widest_hz) = (self.bandwidth_hz / 2.0, self.widest_cfo_hz());
        let is_default = self.max_cfo_hz == AirConfig::default().max_cfo_hz;
        if is_default || self.access == Access::Slotted && self.max_cfo_hz > widest_hz {
            self.max_cfo_hz.min((widest_hz - half_hz).max(half_hz))
        } else {
            self.max_cfo_hz
        }
    }

    /// The rate of the samples in a segment: twice the bandwidth, or a multiple of that which holds every offset that
    /// is searched. Bare blocks are not resampled.
    pub fn segment_rate_hz(&self) -> f64 {
        if self.access == Access::Bare {
            self.rate_hz
        } else {
            2.0 * self.bandwidth_hz * self.air().oversampling() as f64
        }
    }

    pub(super) fn air(&self) -> AirConfig {
        let decoder = DecoderConfig { antennas: self.antennas, ..self.decoder };
        AirConfig { access: self.access, bandwidth_hz: self.bandwidth_hz, max_cfo_hz: self.searched_cfo_hz(), decoder }
    }

    /// Refuses channels that the samples cannot hold or that are the same, and a search beyond the samples.
    pub(super) fn check_band(&self) -> Result<(), ReceiverError> {
        let Self { rate_hz, bandwidth_hz, .. } = *self;
        let (offsets_hz, room_hz) = (self.channels_hz(), (rate_hz - bandwidth_hz) / 2.0);
        if !(rate_hz.is_finite() && rate_hz > 0.0) {
            Err(ReceiverError::Rate { rate_hz })
        } else if self.access == Access::Bare {
            if offsets_hz == [0.0] { Ok(()) } else { Err(ReceiverError::BareOffset) }
        } else if room_hz < 0.0 {
            Err(ReceiverError::RateBelowBandwidth { rate_hz, bandwidth_hz })
        } else if let Some(&offset_hz) = offsets_hz.iter().find(|hz| !(-room_hz..=room_hz).contains(hz)) {
            Err(ReceiverError::Offset { offset_hz, rate_hz, room_hz })
        } else {
            check_channels(offsets_hz).and_then(|()| self.check_cfo(self.searched_cfo_hz()))
        }
    }

    /// Refuses a search of ±`cfo_hz` that goes beyond [`widest_cfo_hz`](Self::widest_cfo_hz), with free access.
    pub fn check_cfo(&self, cfo_hz: f64) -> Result<(), ReceiverError> {
        let most_hz = self.widest_cfo_hz();
        if self.access == Access::Free && !(0.0..=most_hz).contains(&cfo_hz) {
            return Err(ReceiverError::MaxCfo { cfo_hz, rate_hz: self.rate_hz, most_hz });
        }
        Ok(())
    }
}

/// Refuses too many channels, and two that are the same. They may be given as offsets or as radio frequencies.
pub fn check_channels(channels_hz: &[f64]) -> Result<(), ReceiverError> {
    if channels_hz.len() > MOST_CHANNELS {
        return Err(ReceiverError::TooManyChannels { count: channels_hz.len(), most: MOST_CHANNELS });
    }
    for (second, &hz) in channels_hz.iter().enumerate() {
        if let Some(first) = channels_hz[..second].iter().position(|other| (other - hz).abs() < SAME_CHANNEL_HZ) {
            return Err(ReceiverError::SameChannel { first, second, hz });
        }
    }
    Ok(())
}
