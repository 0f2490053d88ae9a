//! How to set a radio up.

use super::{DeviceArgs, RadioError};

/// The decoder's limit on antennas.
const MOST_CHANNELS: usize = 8;

/// The commands' defaults.
const USUAL_BANDWIDTH_HZ: f64 = 125e3;
const USUAL_MAX_CFO_HZ: f64 = 10e3;

/// Which way the samples go.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    /// From the antenna.
    Receive,
    /// To the antenna.
    Transmit,
}

/// How to set a radio up, in either direction.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RadioConfig {
    /// Which radio.
    pub device: DeviceArgs,
    /// Its channels, one an antenna. A transmitter has one.
    pub channels: Vec<usize>,
    /// The centre of the signal.
    pub freq_hz: f64,
    /// The centres of several signals to receive at once, which then take the place of `freq_hz`. None by default.
    pub freqs_hz: Vec<f64>,
    /// The width of the signal.
    pub bandwidth_hz: f64,
    /// How far to either side of each signal's centre the samples must reach.
    pub reach_hz: f64,
    /// The sample rate to ask for. By default, the lowest convenient one that suits the radio.
    pub rate_hz: Option<f64>,
    /// The distance from the tuner of the signal, or of the middle of several. By default a receiver keeps clear of
    /// its DC spike; a transmitter uses 0.
    pub offset_hz: Option<f64>,
    /// By default a moderate one when receiving, and the bottom of the range when transmitting.
    pub gain_db: Option<f64>,
    /// The antenna port, as the driver names it.
    pub antenna: Option<String>,
    /// The port to use if `antenna` names none, unless the radio is known to need another at this frequency.
    pub usual_antenna: Option<String>,
    /// How fast the radio's crystal runs, in parts per million. By default, as its driver or server believes.
    pub ppm: Option<f64>,
    /// The source of the frequency reference, as the driver names it.
    pub clock_source: Option<String>,
    /// The source of the pulse per second that sets the radio's clock.
    pub time_source: Option<String>,
    /// Whether the radio's clock must give a slot grid.
    pub slotted: bool,
    /// How long the radio's filters and cables hold samples up between its antenna and its clock.
    pub delay_s: f64,
}

impl RadioConfig {
    /// The defaults for a signal of 125 kHz at `freq_hz`, on the first channel of `device`.
    pub fn new(device: DeviceArgs, freq_hz: f64) -> Self {
        Self {
            device,
            channels: vec![0],
            freq_hz,
            freqs_hz: Vec::new(),
            bandwidth_hz: USUAL_BANDWIDTH_HZ,
            reach_hz: USUAL_BANDWIDTH_HZ / 2.0 + USUAL_MAX_CFO_HZ,
            rate_hz: None,
            offset_hz: None,
            gain_db: None,
            antenna: None,
            usual_antenna: None,
            ppm: None,
            clock_source: None,
            time_source: None,
            slotted: false,
            delay_s: 0.0,
        }
    }

    /// The middle of the signals.
    pub(crate) fn middle_hz(&self) -> f64 {
        let lowest_hz = self.carriers_hz().iter().copied().fold(f64::INFINITY, f64::min);
        lowest_hz + (self.carriers_hz().iter().copied().fold(lowest_hz, f64::max) - lowest_hz) / 2.0
    }

    /// How far to either side of that middle the samples must reach.
    pub(super) fn whole_reach_hz(&self) -> f64 {
        let middle_hz = self.middle_hz();
        self.carriers_hz().iter().fold(0.0, |furthest, hz| (hz - middle_hz).max(furthest)) + self.reach_hz
    }

    /// The distance from a tuner at `centre_hz` to the nearest signal's centre.
    pub(super) fn clearance_hz(&self, centre_hz: f64) -> f64 {
        self.carriers_hz().iter().fold(f64::INFINITY, |least, hz| (hz - centre_hz).abs().min(least))
    }

    /// `freqs_hz`, or else `freq_hz` alone.
    pub(crate) fn carriers_hz(&self) -> &[f64] {
        if self.freqs_hz.is_empty() { std::slice::from_ref(&self.freq_hz) } else { &self.freqs_hz }
    }

    /// Refuses what no radio could do.
    pub(super) fn check(&self) -> Result<(), RadioError> {
        let channels = &self.channels;
        let repeats = (1..channels.len()).any(|at| channels[..at].contains(&channels[at]));
        if repeats || !(1..=MOST_CHANNELS).contains(&channels.len()) {
            return Err(RadioError::BadChannels { most: MOST_CHANNELS });
        }
        Ok(())
    }
}
