//! The settings of a transmitter.

use std::ops::RangeInclusive;

use super::error::TransmitError;
use crate::air::Access;
use crate::iq::file::SampleFormat;
use crate::profile::Profile;
use crate::units::format_rate;

/// The settings of a transmitter. Start from [`new`](Self::new) and change fields.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TransmitConfig {
    /// The waveform, which must be the receiver's.
    pub profile: Profile,
    /// How bursts share the air. Free by default.
    pub access: Access,
    /// The signal's bandwidth, from 1 kHz to 20 MHz. 125 kHz by default.
    pub bandwidth_hz: f64,
    /// Who sends, counted from 0. A user-specific profile needs one, and any other takes none.
    pub user: Option<usize>,
    /// The time from the start of one burst to the start of the next. Four burst lengths by default.
    pub interval_s: Option<f64>,
    /// The most of the time to be on the air, as a fraction. It stretches the interval if need be.
    pub duty_cycle: Option<f64>,
    /// On a radio: how long before their time bursts are handed over, from 0.01 to 1 s. 0.2 s by default, which rides
    /// out the scheduling hiccups of an ordinary desktop.
    pub lead_s: f64,
    /// In a recording: samples a second. By default twice the bandwidth, or the multiple of that which the offset needs.
    pub rate_hz: Option<f64>,
    /// In a recording: the signal's distance from its centre. None by default.
    pub offset_hz: Option<f64>,
    /// In a recording: the signal's radio frequency, which only labels it.
    pub freq_hz: Option<f64>,
    /// In a recording: the sample type. By default a raw file's extension, cs16 for WAV, and otherwise cf32.
    pub format: Option<SampleFormat>,
    /// Whether a recording may replace a file. Not by default.
    pub overwrite: bool,
}

impl TransmitConfig {
    /// The defaults of `throng-tx`.
    pub fn new(profile: Profile) -> Self {
        Self {
            profile,
            access: Access::Free,
            bandwidth_hz: 125e3,
            user: None,
            interval_s: None,
            duty_cycle: None,
            lead_s: 0.2,
            rate_hz: None,
            offset_hz: None,
            freq_hz: None,
            format: None,
            overwrite: false,
        }
    }

    pub(super) fn check_numbers(&self) -> Result<(), TransmitError> {
        check("the bandwidth in Hz", Some(self.bandwidth_hz), 1e3..=20e6)?;
        check("the interval in seconds", self.interval_s, 0.0..=1e9)?;
        check("the duty cycle", self.duty_cycle, 1e-9..=1.0)?;
        check("the lead in seconds", Some(self.lead_s), 0.01..=1.0)?;
        check("the sample rate", self.rate_hz, 1e3..=100e6)?;
        check("the offset in Hz", self.offset_hz, -50e6..=50e6)?;
        check("the frequency in Hz", self.freq_hz, 0.0..=f64::INFINITY)
    }

    pub(super) fn check_user(&self) -> Result<(), TransmitError> {
        let name = self.profile.name();
        let cause = match (self.user, self.profile.users()) {
            (Some(user), Some(_)) => self.profile.check_user(user).err().map(|error| error.to_string()),
            (None, Some(users)) => Some(format!(
                "profile {name} gives each user a dictionary; give --user a number from 0 to {}",
                users - 1
            )),
            (Some(_), None) => Some(format!("profile {name} has no users; leave out --user, or choose an s… profile")),
            (None, None) => None,
        };
        cause.map_or(Ok(()), |cause| Err(TransmitError::Setup(cause)))
    }

    /// The rate of a recording whose bursts lie up to `cfo_hz` from the carrier. Bare blocks are not resampled.
    pub(super) fn recording_rate_hz(&self, cfo_hz: f64) -> Result<f64, TransmitError> {
        let needed_hz = self.bandwidth_hz + 2.0 * (self.offset_hz.unwrap_or(0.0).abs() + cfo_hz);
        let air_rate_hz = 2.0 * self.bandwidth_hz;
        let rate_hz = self.rate_hz.unwrap_or(air_rate_hz * (needed_hz / air_rate_hz).ceil());
        if rate_hz < needed_hz && self.access != Access::Bare {
            let (rate, needed) = (format_rate(rate_hz), format_rate(needed_hz));
            return Err(TransmitError::Setup(format!(
                "the signal does not fit in {rate}; give a --rate of {needed} or more"
            )));
        }
        Ok(rate_hz)
    }
}

fn check(name: &str, value: Option<f64>, range: RangeInclusive<f64>) -> Result<(), TransmitError> {
    match value.filter(|value| !range.contains(value)) {
        Some(value) => Err(TransmitError::Setup(format!(
            "{name} is {value}; give a value from {} to {}",
            range.start(),
            range.end()
        ))),
        None => Ok(()),
    }
}
