//! Opening a radio and setting it up for one direction, in the order that its settings need.

use std::fmt;

use soapysdr::Device;
use tracing::{info, warn};

use super::device::{keeps_time, make};
use super::front_end::FrontEnd;
use super::habits::Habits;
use super::reference;
use crate::iq::radio::error::unable;
use crate::iq::radio::{Direction, RadioConfig, RadioError, tuning};
use crate::units::{format_hz, format_rate};

/// Two readings of the rate that are this close differ only by the rounding of a synthesiser.
const SAME_RATE: f64 = 1e-7;

/// A radio that is set up, and what it says that it is doing.
pub(super) struct Radio {
    front_end: FrontEnd,
    hardware: String,
    /// The sample rate by the radio's own clock.
    pub nominal_rate_hz: f64,
    /// How much faster than true time that clock runs.
    pub speed: f64,
    /// The true frequency of the tuner.
    pub centre_hz: f64,
    /// Whether its timestamps can be believed.
    pub timed: bool,
    lowest_gain_db: f64,
    asked_gain_db: f64,
    gain_db: f64,
    antenna: String,
}

impl Radio {
    pub fn open(config: &RadioConfig, direction: Direction) -> Result<Self, RadioError> {
        let device = make(&config.device)?;
        let (habits, timed) = (Habits::of(&device), keeps_time(&device));
        let hardware = device.hardware_key().unwrap_or_default();
        let front_end = FrontEnd { device, habits, config: config.clone(), direction };
        front_end.check_channels()?;
        let lowest_gain_db = *front_end.gains_db()?.start();
        if direction == Direction::Transmit {
            front_end.set_gain(lowest_gain_db)?;
        }
        if config.slotted && !timed {
            return Err(unable("keep slots, having no timestamps", "use --access free"));
        }
        if config.slotted && config.time_source.is_none() {
            warn!(
                "slots follow this radio's own clock; give every radio --clock-source and --time-source to share them"
            );
        }
        match (config.clock_source.as_deref(), config.time_source.as_deref()) {
            (Some("external"), Some("external")) if habits.one_reference_socket => {
                info!("this radio has one reference socket: feed it the PPS, which then steers its crystal too");
            }
            (Some(source), _) => reference::lock_clock(&front_end.device, source)?,
            (None, _) => {}
        }
        let speed = 1.0 + config.ppm.unwrap_or(0.0) * 1e-6;
        let nominal_rate_hz = front_end.set_rate()?;
        let offset_hz = tuning::choose_offset_hz(config, direction, nominal_rate_hz)?;
        let centre_hz = front_end.tune((config.middle_hz() - offset_hz) / speed, nominal_rate_hz, speed)?;
        let antenna = front_end.set_antenna()?;
        let asked_gain_db = front_end.choose_gain_db()?;
        let gain_db = front_end.fix_gain(asked_gain_db)?;
        Ok(Self {
            front_end,
            hardware,
            nominal_rate_hz,
            speed,
            centre_hz,
            timed,
            lowest_gain_db,
            asked_gain_db,
            gain_db,
            antenna,
        })
    }

    /// Ends the set-up, once every stream is made: making one can change a USRP's master clock, which resets its
    /// filters and its time.
    pub fn settle(&mut self) -> Result<(), RadioError> {
        let rate_hz = self.front_end.rate_hz()?;
        // A LimeSDR's driver turns times into samples by the rate that it was last given.
        if (rate_hz / self.nominal_rate_hz - 1.0).abs() > SAME_RATE {
            self.nominal_rate_hz = rate_hz;
        }
        self.front_end.set_filter(self.nominal_rate_hz);
        self.config().time_source.as_ref().map_or(Ok(()), |source| reference::lock_time(self.device(), source))
    }

    pub fn device(&self) -> &Device {
        &self.front_end.device
    }

    pub fn habits(&self) -> &Habits {
        &self.front_end.habits
    }

    pub fn config(&self) -> &RadioConfig {
        &self.front_end.config
    }

    /// The true sample rate.
    pub fn rate_hz(&self) -> f64 {
        self.nominal_rate_hz * self.speed
    }

    /// Whether [`Self::lower_gain`] makes any difference.
    pub fn has_gain_to_lower(&self) -> bool {
        self.asked_gain_db > self.lowest_gain_db
    }

    pub fn lower_gain(&self) -> Result<(), RadioError> {
        self.front_end.set_gain(self.lowest_gain_db)
    }

    pub fn restore_gain(&self) -> Result<(), RadioError> {
        self.front_end.set_gain(self.asked_gain_db)
    }
}

impl fmt::Display for Radio {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (rate, centre) = (format_rate(self.nominal_rate_hz), format_hz(self.centre_hz));
        write!(out, "{}: {rate}, tuned to {centre}, gain {:.1} dB", self.hardware, self.gain_db)?;
        if !self.antenna.is_empty() {
            write!(out, ", antenna {}", self.antenna)?;
        }
        match self.config().channels.len() {
            1 => Ok(()),
            channels => write!(out, ", {channels} channels"),
        }
    }
}
