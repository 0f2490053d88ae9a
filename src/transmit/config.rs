//! The settings of a transmitter.

use std::ops::RangeInclusive;
use std::path::PathBuf;

use super::error::TransmitError;
use super::footprint::Footprint;
use crate::air::{Access, Shape};
use crate::iq::file::SampleFormat;
use crate::node::packet::{DEFAULT_REDUNDANCY_PERCENT, Key, MAX_REDUNDANCY_PERCENT};
use crate::profile::Profile;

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
    /// How bursts are formed. Linear by default. One with a lower peak is sent that much stronger.
    pub shape: Shape,
    /// Each message goes at a random offset within ± this. 0 by default.
    pub hop_hz: f64,
    /// What the hops are drawn from. By default they differ from run to run.
    pub seed: Option<u64>,
    /// Whether a message that fits a burst is sent as a packet too. Not by default, unless there is an address.
    pub packet: bool,
    /// A packet's spare bursts, in per cent of those that it needs. 50 by default.
    pub redundancy_percent: u16,
    /// The sender's address, which each packet then carries with a counter.
    pub address: Option<u32>,
    /// The key that encrypts and authenticates each packet. It needs an address and a state folder.
    pub key: Option<Key>,
    /// The folder that keeps the counter from run to run. Without one, each run counts from 0.
    pub state: Option<PathBuf>,
    /// The time from the start of one message to the start of the next. Four burst lengths by default, and never less
    /// than a packet lasts.
    pub interval_s: Option<f64>,
    /// The most of the time to be on the air, as a fraction. It stretches the interval if need be.
    pub duty_cycle: Option<f64>,
    /// On a radio: how long before their time bursts are handed over, from 0.01 to 1 s. 0.2 s by default, which rides
    /// out the scheduling hiccups of an ordinary desktop.
    pub lead_s: f64,
    /// In a recording: samples a second. By default twice the bandwidth, or a multiple that holds the signal.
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
            shape: Shape::Linear,
            hop_hz: 0.0,
            seed: None,
            packet: false,
            redundancy_percent: DEFAULT_REDUNDANCY_PERCENT,
            address: None,
            key: None,
            state: None,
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
        check("the hop in Hz", Some(self.hop_hz), 0.0..=10e6)?;
        check("the redundancy in per cent", Some(self.redundancy_percent.into()), 0.0..=MAX_REDUNDANCY_PERCENT.into())?;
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

    pub(super) fn check_trust(&self) -> Result<(), TransmitError> {
        let cause = match (self.address, &self.key, &self.state) {
            (_, Some(_), None) => "a key must never use a counter twice; give --state a folder that outlives this run",
            (None, Some(_), _) => "a key belongs to an address; give --address",
            (None, None, Some(_)) => {
                "--state keeps the counter of an address; give --address or --keys, or leave it out"
            }
            _ => return Ok(()),
        };
        Err(TransmitError::Setup(cause.into()))
    }

    pub(super) fn sends_only_packets(&self) -> bool {
        self.packet || self.address.is_some()
    }

    /// That of its messages, one at a time.
    pub(super) fn footprint(&self) -> Footprint {
        Footprint { cfo_hz: self.hop_hz, ..Footprint::new(self.bandwidth_hz, self.shape) }
    }

    /// The rate of a recording of this `footprint`. Bare blocks are not resampled.
    pub(super) fn recording_rate_hz(&self, footprint: &Footprint) -> Result<f64, TransmitError> {
        let offset_hz = self.offset_hz.unwrap_or(0.0);
        let rate_hz = self.rate_hz.unwrap_or_else(|| footprint.default_rate_hz(offset_hz));
        if self.access != Access::Bare {
            footprint.check_rate(rate_hz, offset_hz)?;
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
