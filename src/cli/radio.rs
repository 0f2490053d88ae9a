//! The flags that choose a radio and set it up.

use std::ffi::OsString;
use std::io::{self, Write};
use std::ops::RangeInclusive;
use std::time::Duration;

use crate::air::Access;
use crate::iq::radio::{self, DeviceArgs, Direction, Preset, RadioConfig, RadioError};
use crate::profile::Profile;
use crate::traffic::{Crowd, CrowdScorer};
use crate::units::parse_seconds;
use clap::builder::{PossibleValue, PossibleValuesParser};
use tracing::warn;

use super::app::Failure;

/// The flags that a recording has no use for.
pub const RADIO_ONLY: [&str; 10] =
    ["device", "preset", "gain", "antenna", "ppm", "clock_source", "time_source", "radio_delay", "channels", "reopen"];

/// No radio's filters take this long, so more is a forgotten unit.
const MOST_DELAY_S: f64 = 0.1;

/// The flags for either direction.
#[derive(clap::Args, Clone, Debug)]
#[command(next_help_heading = "Radio")]
pub struct RadioArgs {
    /// The radio: SoapySDR's arguments, such as driver=uhd,serial=31F92C2, or rtl_tcp://HOST:PORT
    #[arg(long, value_name = "ARGS")]
    pub device: Option<DeviceArgs>,

    /// Settings for a common radio, which also stand in for --device; other flags override them
    #[arg(long, value_name = "NAME", value_parser = presets(), ignore_case = true)]
    pub preset: Option<String>,

    /// List the radios (that match --device) and what they can do, and exit
    #[arg(long, alias = "list-devices")]
    pub list_radios: bool,

    /// Gain [default: moderate to receive, the lowest to transmit]
    #[arg(long, value_name = "DB", allow_negative_numbers = true, value_parser = number(-200.0..=200.0))]
    pub gain: Option<f64>,

    /// Antenna port, as --list-radios names it
    #[arg(long, value_name = "NAME")]
    pub antenna: Option<String>,

    /// Correct a crystal that runs this many parts per million fast (or, if negative, slow)
    #[arg(long, allow_negative_numbers = true, value_parser = number(-1000.0..=1000.0))]
    pub ppm: Option<f64>,

    /// Lock to this frequency reference, such as external or gpsdo
    #[arg(long, value_name = "NAME")]
    pub clock_source: Option<String>,

    /// Set the radio's clock by this pulse per second, such as external or gpsdo
    #[arg(long, value_name = "NAME")]
    pub time_source: Option<String>,

    /// Correct slots for the time that the radio's filters and cables take, such as 35us
    #[arg(long, value_name = "SECONDS", allow_hyphen_values = true, value_parser = parse_delay)]
    pub radio_delay: Option<f64>,
}

/// The flags for receiving.
#[derive(clap::Args, Clone, Debug)]
#[command(next_help_heading = "Radio")]
pub struct ReceiveArgs {
    /// The radio's channels to receive on, one an antenna [default: 0]
    #[arg(long, value_name = "0,1", value_delimiter = ',')]
    pub channels: Vec<usize>,

    /// Try this long to revive a radio that stalls or goes, then exit with status 3 [default: 30]
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds)]
    pub reopen: Option<f64>,

    /// Score the messages against what `throng-tx --crowd` plays; give it once for each transmitter
    #[arg(long, value_name = "SEED[,…]")]
    pub crowd: Vec<Crowd>,
}

/// Where the signal is, from flags that recordings use too.
pub struct Band {
    pub freq_hz: Option<f64>,
    pub rate_hz: Option<f64>,
    pub offset_hz: Option<f64>,
    pub bandwidth_hz: f64,
    pub max_cfo_hz: f64,
    pub slotted: bool,
}

fn presets() -> PossibleValuesParser {
    Preset::all().iter().map(|preset| PossibleValue::new(&preset.name).help(&preset.description)).into()
}

/// A parser of plain numbers within `range`.
pub fn number(range: RangeInclusive<f64>) -> impl Fn(&str) -> Result<f64, String> + Clone {
    move |text| {
        let number = text.trim().parse().ok().filter(|number| range.contains(number));
        number.ok_or_else(|| format!("give a number from {} to {}", range.start(), range.end()))
    }
}

fn parse_delay(text: &str) -> Result<f64, String> {
    let (sign, size) = text.trim().strip_prefix('-').map_or((1.0, text), |size| (-1.0, size));
    let size_s = parse_seconds(size).ok().filter(|&size_s| size_s <= MOST_DELAY_S);
    size_s
        .map(|size_s| sign * size_s)
        .ok_or_else(|| "give a time within 100ms, with its unit, like 35us or -2us".into())
}

/// The command line `words`, with `--device` before a server's address that stands in place of a file.
pub fn name_devices(words: Vec<OsString>) -> Vec<OsString> {
    let mut named: Vec<OsString> = Vec::new();
    for word in words {
        if word.to_str().is_some_and(DeviceArgs::is_address) && named.last().is_some_and(|flag| flag != "--device") {
            named.push("--device".into());
        }
        named.push(word);
    }
    named
}

/// The exit status for `error`: a setting that the radio lacks is bad usage, and a missing radio is bad input.
pub fn failure(error: RadioError) -> Failure {
    match error {
        RadioError::Driver { .. } | RadioError::Stalled(_) | RadioError::Unplugged => Failure::radio(error),
        RadioError::NotFound { .. } | RadioError::Open { .. } | RadioError::Unlocked { .. } => Failure::input(error),
        _ => Failure::usage(error),
    }
}

impl RadioArgs {
    /// Whether the flags name a radio.
    pub fn is_chosen(&self) -> bool {
        self.device.is_some() || self.preset.is_some()
    }

    /// Prints what each matching radio can do.
    pub fn list(&self) -> Result<(), Failure> {
        #[cfg(feature = "soapysdr")]
        radio::relay_driver_log();
        let radios = radio::describe_radios(&self.device_args()?).map_err(failure)?;
        if radios.is_empty() {
            warn!("found no radio; plug it in and install its SoapySDR module, such as soapysdr-module-uhd");
        }
        Ok(radios.iter().try_for_each(|radio| writeln!(io::stdout(), "{radio}"))?)
    }

    /// Refuses a radio's settings where there is no radio.
    pub fn refuse_settings(&self) -> Result<(), Failure> {
        refuse_given([
            ("--gain", self.gain.is_some()),
            ("--antenna", self.antenna.is_some()),
            ("--ppm", self.ppm.is_some()),
            ("--clock-source", self.clock_source.is_some()),
            ("--time-source", self.time_source.is_some()),
            ("--radio-delay", self.radio_delay.is_some()),
        ])
    }

    /// The flags on top of the preset. With no `channels`, the preset's are used.
    pub fn config(&self, band: &Band, channels: &[usize], transmit: bool) -> Result<RadioConfig, Failure> {
        let freq_hz =
            band.freq_hz.ok_or_else(|| Failure::usage("a radio needs a frequency; give --freq, like 868.3M"))?;
        #[cfg(feature = "soapysdr")]
        radio::relay_driver_log();
        let mut config = RadioConfig::new(self.device.clone().unwrap_or_default(), freq_hz);
        if let Some(preset) = self.preset()? {
            preset
                .apply(&mut config, if transmit { Direction::Transmit } else { Direction::Receive })
                .map_err(failure)?;
        }
        Ok(RadioConfig {
            channels: if channels.is_empty() { config.channels } else { channels.to_vec() },
            bandwidth_hz: band.bandwidth_hz,
            reach_hz: band.bandwidth_hz / 2.0 + band.max_cfo_hz,
            rate_hz: band.rate_hz,
            offset_hz: band.offset_hz,
            gain_db: self.gain.or(config.gain_db),
            antenna: self.antenna.clone(),
            ppm: self.ppm,
            clock_source: self.clock_source.clone(),
            time_source: self.time_source.clone(),
            slotted: band.slotted,
            delay_s: self.radio_delay.unwrap_or(0.0),
            ..config
        })
    }

    fn preset(&self) -> Result<Option<&'static Preset>, Failure> {
        self.preset.as_deref().map(Preset::named).transpose().map_err(failure)
    }

    fn device_args(&self) -> Result<DeviceArgs, Failure> {
        let base = self.preset()?.map(Preset::device).transpose().map_err(failure)?;
        Ok(self.device.clone().unwrap_or_default().over(&base.unwrap_or_default()))
    }
}

impl ReceiveArgs {
    /// How long to try to revive a radio.
    pub fn reopen(&self) -> Duration {
        self.reopen.map_or(radio::DEFAULT_REOPEN, Duration::from_secs_f64)
    }

    /// The scorer for `--crowd`, if that was given.
    pub fn scorer(&self, profile: &Profile, access: Access, bandwidth_hz: f64) -> Result<Option<CrowdScorer>, Failure> {
        CrowdScorer::for_receiver(&self.crowd, profile, access, bandwidth_hz).map_err(Failure::usage)
    }
}

/// Refuses the first of the flags that was given.
pub fn refuse_given<const N: usize>(flags: [(&str, bool); N]) -> Result<(), Failure> {
    match flags.into_iter().find(|&(_, given)| given) {
        Some((flag, _)) => Err(Failure::usage(format!("{flag} is for a radio; leave it out, or give --device"))),
        None => Ok(()),
    }
}
