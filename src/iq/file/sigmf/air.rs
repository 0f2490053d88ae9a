//! The fields of our extension that tell a receiver what is on the air.

use serde::Deserialize;
use serde_json::{Map, Value, json};

use super::document::Global;
use super::fields::{self, Fields};
use crate::air::Access;
use crate::iq::file::AirSettings;
use crate::iq::file::air::StoredProfile;
use crate::profile::Profile;

impl AirSettings {
    /// Its fields in the global object.
    pub(super) fn fields(&self) -> Map<String, Value> {
        let profile = json!(StoredProfile::from(&self.profile));
        let always = [("profile", profile), ("bandwidth_hz", json!(self.bandwidth_hz)), ("access", json!(self.access))];
        let fields = always.into_iter().chain(self.max_cfo_hz.map(|hz| ("max_cfo_hz", json!(hz))));
        let fields = fields.chain((!self.offsets_hz.is_empty()).then(|| ("offsets_hz", json!(self.offsets_hz))));
        fields.map(|(key, value)| (format!("{}{key}", super::NAMESPACE), value)).collect()
    }

    /// `None` for a recording that has none of the fields. One that is missing or broken has its default.
    pub(super) fn read(global: &Global, fields: &mut Fields) -> Option<Self> {
        let positive = |value: &Value| fields::frequency(value).ok().filter(|&hz| hz > 0.0).ok_or(NO_BANDWIDTH.into());
        let access = |value: &Value| Access::deserialize(value).map_err(|_| "it is not free, slotted or bare".into());
        let profile = fields.optional("throng:profile", &global.profile, profile);
        let bandwidth_hz = fields.optional("throng:bandwidth_hz", &global.bandwidth_hz, positive);
        let access = fields.optional("throng:access", &global.access, access);
        let max_cfo_hz = fields.optional("throng:max_cfo_hz", &global.max_cfo_hz, fields::frequency).map(f64::abs);
        let offsets_hz = fields.optional("throng:offsets_hz", &global.offsets_hz, offsets);
        (profile.is_some() || bandwidth_hz.is_some() || access.is_some() || offsets_hz.is_some()).then(|| Self {
            profile: profile.unwrap_or_default(),
            bandwidth_hz: bandwidth_hz.unwrap_or(crate::air::AirConfig::default().bandwidth_hz),
            access: access.unwrap_or_default(),
            max_cfo_hz,
            offsets_hz: offsets_hz.unwrap_or_default(),
        })
    }
}

const NO_BANDWIDTH: &str = "it is not a bandwidth in hertz";

fn offsets(value: &Value) -> Result<Vec<f64>, String> {
    value.as_array().ok_or("it is not a list of offsets in hertz")?.iter().map(fields::frequency).collect()
}

fn profile(value: &Value) -> Result<Profile, String> {
    if let Some(name) = value.as_str() {
        return Profile::named(name).map_err(|error| error.to_string());
    }
    StoredProfile::deserialize(value).map_err(|error| error.to_string())?.restore().map_err(|error| error.to_string())
}
