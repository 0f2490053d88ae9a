//! What both ends of a link agree on, and a burst that is to be sent on it.

use super::band::search_hz;
use crate::Sample;
use crate::air::{Access, AirConfig, AirError, BurstFormat, Shape};
use crate::iq::file::AirSettings;
use crate::node::Framing;
use crate::profile::Profile;

/// What both ends of a link agree on.
#[derive(Clone, Debug)]
pub struct Waveform {
    pub(crate) profile: Profile,
    pub(crate) format: BurstFormat,
    pub(super) framing: Framing,
    pub(crate) slotted: bool,
    pub(crate) bandwidth_hz: f64,
}

impl Waveform {
    /// The bursts of `profile`, on slots if `access` is slotted.
    pub fn new(profile: &Profile, access: Access, bandwidth_hz: f64) -> Result<Self, AirError> {
        let (format, slotted) = (BurstFormat::new(profile)?, access == Access::Slotted);
        Ok(Self { profile: profile.clone(), format, framing: Framing::new(profile)?, slotted, bandwidth_hz })
    }

    /// Bytes in a message.
    pub fn payload_bytes(&self) -> usize {
        self.format.payload_bytes()
    }

    /// The length of a burst.
    pub fn airtime_s(&self) -> f64 {
        self.format.burst_len() as f64 / self.air_rate_hz()
    }

    pub(crate) fn air_rate_hz(&self) -> f64 {
        2.0 * self.bandwidth_hz
    }

    /// Slots in a second. They time a packet's bursts with free access too.
    pub(super) fn slots_per_second(&self) -> f64 {
        self.format.slots_per_second(self.bandwidth_hz) as f64
    }

    /// The least whole number of slots, or with free access of samples, that lasts `seconds`.
    pub(crate) fn round_up_s(&self, seconds: f64) -> f64 {
        let per_second = if self.slotted { self.slots_per_second() } else { self.air_rate_hz() };
        (seconds * per_second - 1e-4).ceil().max(0.0) / per_second
    }
}

/// A burst to send.
#[derive(Clone, Debug, PartialEq)]
pub struct Burst {
    /// When it starts, from the start of the transmission.
    pub start_s: f64,
    /// What it carries.
    pub payload: Vec<u8>,
    /// Whether that is a fragment of a packet.
    pub is_fragment: bool,
    /// The form in which it is sent.
    pub shape: Shape,
    /// Who sends it, with a user-specific profile.
    pub user: Option<usize>,
    /// Its distance from the carrier.
    pub cfo_hz: f64,
    /// What it is multiplied by; at most 1 in magnitude.
    pub gain: Sample,
}

/// What a recording must say to replay with no flag, if its bursts lie up to `cfo_hz` from the carrier.
pub(crate) fn air_settings(profile: &Profile, bandwidth_hz: f64, access: Access, cfo_hz: f64) -> AirSettings {
    searching(AirSettings::new(profile.clone(), bandwidth_hz, access), search_hz(bandwidth_hz, cfo_hz))
}

/// `settings` with a search within ±`search_hz`, which goes without saying if it is a receiver's default.
pub(crate) fn searching(settings: AirSettings, search_hz: f64) -> AirSettings {
    if search_hz == AirConfig::default().max_cfo_hz { settings } else { settings.with_max_cfo(search_hz) }
}
