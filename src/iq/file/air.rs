//! What a recording of ours says of its signal.

use crate::air::Access;
use crate::profile::Profile;

/// What transmitter and receiver must agree on, as a recording of ours stores it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct AirSettings {
    /// The waveform.
    pub profile: Profile,
    /// The signal's bandwidth.
    pub bandwidth_hz: f64,
    /// How bursts share the air.
    pub access: Access,
    /// The carrier offset to search, where the writer knows how far bursts lie from the carrier.
    pub max_cfo_hz: Option<f64>,
}

impl AirSettings {
    /// Settings that say nothing of the carrier offset.
    pub fn new(profile: Profile, bandwidth_hz: f64, access: Access) -> Self {
        Self { profile, bandwidth_hz, access, max_cfo_hz: None }
    }

    /// The same, with the carrier offset to search.
    pub fn with_max_cfo(self, max_cfo_hz: f64) -> Self {
        Self { max_cfo_hz: Some(max_cfo_hz), ..self }
    }
}
