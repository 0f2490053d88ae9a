//! What the samples are, and what to look for in them.

use std::time::SystemTime;

use super::ReceiverError;
use crate::air::{Access, AirConfig};
use crate::decode::DecoderConfig;
use crate::profile::Profile;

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
    /// The largest carrier offset to search. 10 kHz by default.
    pub max_cfo_hz: f64,
    /// The block decoder's settings. Its own number of antennas is not read.
    pub decoder: DecoderConfig,
    /// When the first sample was taken, which dates the messages. The start of 1970 by default.
    pub start_time: SystemTime,
}

impl ReceiverConfig {
    /// The defaults of `throng-rx`, for samples at `rate_hz`.
    pub fn new(profile: Profile, rate_hz: f64) -> Self {
        let AirConfig { access, bandwidth_hz, max_cfo_hz, decoder, .. } = AirConfig::default();
        let start_time = SystemTime::UNIX_EPOCH;
        Self { profile, rate_hz, antennas: 1, access, bandwidth_hz, offset_hz: 0.0, max_cfo_hz, decoder, start_time }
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
        AirConfig { access: self.access, bandwidth_hz: self.bandwidth_hz, max_cfo_hz: self.max_cfo_hz, decoder }
    }

    /// Refuses a signal that the samples cannot hold.
    pub(super) fn check_band(&self) -> Result<(), ReceiverError> {
        let Self { rate_hz, bandwidth_hz, offset_hz, .. } = *self;
        let room_hz = (rate_hz - bandwidth_hz) / 2.0;
        if !(rate_hz.is_finite() && rate_hz > 0.0) {
            Err(ReceiverError::Rate { rate_hz })
        } else if self.access == Access::Bare {
            if offset_hz == 0.0 { Ok(()) } else { Err(ReceiverError::BareOffset) }
        } else if room_hz < 0.0 {
            Err(ReceiverError::RateBelowBandwidth { rate_hz, bandwidth_hz })
        } else if !(-room_hz..=room_hz).contains(&offset_hz) {
            Err(ReceiverError::Offset { offset_hz, rate_hz, room_hz })
        } else {
            Ok(())
        }
    }
}
