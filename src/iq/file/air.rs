//! What a recording of ours says of its signal.

use serde::{Deserialize, Serialize};

use crate::air::Access;
use crate::profile::{Profile, ProfileError, ProfileParams};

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
    /// Where there are several channels, each one's distance from the centre.
    pub offsets_hz: Vec<f64>,
}

impl AirSettings {
    /// Settings that say nothing of the carrier offset.
    pub fn new(profile: Profile, bandwidth_hz: f64, access: Access) -> Self {
        Self { profile, bandwidth_hz, access, max_cfo_hz: None, offsets_hz: Vec::new() }
    }

    /// The same, with the carrier offset to search.
    pub fn with_max_cfo(self, max_cfo_hz: f64) -> Self {
        Self { max_cfo_hz: Some(max_cfo_hz), ..self }
    }

    /// The same, with several channels.
    pub fn with_offsets(self, offsets_hz: Vec<f64>) -> Self {
        Self { offsets_hz, ..self }
    }
}

/// A profile in a file: its numbers, and its name, since `s36` spaces its users as no custom profile does.
#[derive(Serialize, Deserialize)]
pub(super) struct StoredProfile {
    name: String,
    #[serde(flatten)]
    params: ProfileParams,
}

impl From<&Profile> for StoredProfile {
    fn from(profile: &Profile) -> Self {
        Self { name: profile.name().into(), params: profile.params() }
    }
}

impl StoredProfile {
    /// The numbers decide, where they are not those of the name.
    pub(super) fn restore(&self) -> Result<Profile, ProfileError> {
        let named = Profile::named(&self.name).and_then(|named| match self.params.users {
            Some(users) => named.with_users(users),
            None => Ok(named),
        });
        named.ok().filter(|named| named.params() == self.params).map_or_else(|| Profile::custom(self.params), Ok)
    }
}
