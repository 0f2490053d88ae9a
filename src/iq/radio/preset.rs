//! Settings for common radios, from `hardware/presets.toml`.

use std::sync::LazyLock;

use serde::Deserialize;

use super::{DeviceArgs, Direction, RadioConfig, RadioError};

static PRESETS: LazyLock<Presets> = LazyLock::new(|| {
    toml::from_str(include_str!("../../../hardware/presets.toml")).expect("a test reads the built-in presets")
});

#[derive(Deserialize)]
struct Presets {
    preset: Vec<Preset>,
}

/// A named radio and the settings that suit it.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Preset {
    /// What `--preset` takes.
    pub name: String,
    /// Which radio this is, in words.
    pub description: String,
    device: String,
    /// Its settings for receiving.
    pub receive: Settings,
    /// Its settings for transmitting, if it can.
    pub transmit: Option<Settings>,
}

/// What a preset says of one direction.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// The antenna port.
    pub antenna: Option<String>,
    /// The gain.
    pub gain_db: Option<f64>,
    /// The channels.
    pub channels: Option<Vec<usize>>,
}

impl Preset {
    /// Every preset.
    pub fn all() -> &'static [Self] {
        &PRESETS.preset
    }

    /// The preset called `name`, in any letter case.
    pub fn named(name: &str) -> Result<&'static Self, RadioError> {
        let found = Self::all().iter().find(|preset| preset.name.eq_ignore_ascii_case(name));
        found.ok_or_else(|| RadioError::UnknownPreset { name: name.to_owned(), known: Self::names() })
    }

    /// The arguments that find this kind of radio.
    pub fn device(&self) -> Result<DeviceArgs, RadioError> {
        self.device.parse()
    }

    /// Gives `config` this preset's settings. The device arguments that it has refine the preset's.
    pub fn apply(&self, config: &mut RadioConfig, direction: Direction) -> Result<(), RadioError> {
        let settings = match direction {
            Direction::Receive => &self.receive,
            Direction::Transmit => self.transmit.as_ref().ok_or_else(|| RadioError::ReceiveOnly(self.name.clone()))?,
        };
        config.device = config.device.over(&self.device()?);
        config.usual_antenna.clone_from(&settings.antenna);
        config.gain_db = settings.gain_db;
        config.channels = settings.channels.clone().unwrap_or(vec![0]);
        Ok(())
    }

    fn names() -> String {
        Self::all().iter().map(|preset| preset.name.as_str()).collect::<Vec<_>>().join(", ")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_preset_names_its_driver_and_none_raises_the_transmit_gain() {
        assert_eq!(Preset::named("B210").unwrap().receive.channels, Some(vec![0, 1]));
        for preset in Preset::all() {
            assert!(preset.device().unwrap().pairs().any(|(key, _)| key == "driver"), "{}", preset.name);
            assert!(preset.transmit.as_ref().is_none_or(|settings| settings.gain_db.is_none()), "{}", preset.name);
        }
    }
}
