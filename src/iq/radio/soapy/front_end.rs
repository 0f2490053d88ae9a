//! One direction of a radio, and its settings, each read back.

use soapysdr::Device;
use tracing::{debug, warn};

use super::habits::Habits;
use super::{cause, choices, failed, reference, spans};
use crate::iq::radio::error::unable;
use crate::iq::radio::{Direction, RadioConfig, RadioError, tuning};
use crate::units::{format_hz, format_rate};

/// A gain this far from the one asked for is more than a step of the amplifier.
const GAIN_TOLERANCE_DB: f64 = 3.0;

pub(super) struct FrontEnd {
    pub device: Device,
    pub habits: Habits,
    pub config: RadioConfig,
    pub direction: Direction,
}

impl FrontEnd {
    fn side(&self) -> soapysdr::Direction {
        self.direction.into()
    }

    fn channels(&self) -> impl Iterator<Item = usize> {
        self.config.channels.iter().copied()
    }

    fn first(&self) -> usize {
        self.config.channels[0]
    }

    pub fn check_channels(&self) -> Result<(), RadioError> {
        let verb = if self.direction == Direction::Receive { "receive" } else { "transmit" };
        let count = self.device.num_channels(self.side()).map_err(failed("count its channels"))?;
        let Some(last) = count.checked_sub(1) else {
            return Err(unable(verb, "choose another; --list-radios shows what each can do"));
        };
        match self.channels().find(|&channel| channel > last) {
            Some(channel) => {
                Err(unable(format!("{verb} on channel {channel}"), format!("it has channels 0 to {last}")))
            }
            None => Ok(()),
        }
    }

    pub fn set_rate(&self) -> Result<f64, RadioError> {
        let rates = spans(self.device.get_sample_rate_range(self.side(), self.first()));
        let least_hz = self.habits.least_rate_hz.unwrap_or(0.0);
        let asked_hz = tuning::choose_rate_hz(&self.config, self.direction, &rates, least_hz);
        let refusal = || tuning::refuse_rate(asked_hz, &rates);
        if self.habits.echoes_any_rate && !tuning::contains(&rates, asked_hz) {
            return Err(refusal());
        }
        self.channels()
            .try_for_each(|channel| self.device.set_sample_rate(self.side(), channel, asked_hz))
            .map_err(|_| refusal())?;
        let rate_hz = self.rate_hz()?;
        if (rate_hz / asked_hz - 1.0).abs() > 1e-6 {
            warn!("the radio runs at {}, not {}; resampling", format_rate(rate_hz), format_rate(asked_hz));
        }
        if asked_hz < least_hz {
            warn!("below {} this radio may filter its neighbours poorly; leave out --rate", format_rate(least_hz));
        }
        Ok(rate_hz)
    }

    pub fn rate_hz(&self) -> Result<f64, RadioError> {
        const ACTION: &str = "report its sample rate";
        match self.device.sample_rate(self.side(), self.first()).map_err(failed(ACTION))? {
            rate_hz @ 1.0..1e12 => Ok(rate_hz),
            rate_hz => Err(RadioError::Driver { action: ACTION, cause: format!("it says {rate_hz}") }),
        }
    }

    /// Returns the tuner's true frequency. Drivers disagree on the `OFFSET` argument, so it is never used.
    pub fn tune(&self, asked_hz: f64, rate_hz: f64, speed: f64) -> Result<f64, RadioError> {
        let (device, config, side) = (&self.device, &self.config, self.side());
        let bands = spans(device.frequency_range(side, self.first()));
        let refusal = || tuning::refuse_frequency(config.middle_hz(), &bands);
        if !bands.is_empty() && !tuning::contains(&bands, asked_hz) {
            return Err(refusal());
        }
        self.channels()
            .try_for_each(|channel| device.set_frequency(side, channel, asked_hz, ()))
            .map_err(|_| refusal())?;
        let centre_hz = device.frequency(side, self.first()).map_err(failed("report its frequency"))? * speed;
        // A tuner that lands a little off does no harm, since the mixer makes up the rest.
        let fits = (config.middle_hz() - centre_hz).abs() + config.whole_reach_hz() <= rate_hz * speed / 2.0 + 1.0;
        if !fits {
            return Err(refusal());
        }
        for channel in self.channels() {
            let sensors = device.list_channel_sensors(side, channel).unwrap_or_default();
            let locked = || Ok(device.read_channel_sensor(side, channel, "lo_locked")? == "true");
            if sensors.iter().any(|name| name == "lo_locked") && !reference::soon(locked)? {
                let mend = "try another frequency, and check its reference and power";
                return Err(RadioError::Unlocked { what: format_hz(asked_hz), mend });
            }
        }
        Ok(centre_hz)
    }

    /// Narrows the analogue filter as far as the radio allows. Where that fails, the driver's own choice serves.
    pub fn set_filter(&self, rate_hz: f64) {
        let widths = spans(self.device.bandwidth_range(self.side(), self.first()));
        let needed_hz = tuning::needed_width_hz(&self.config, self.direction).min(rate_hz);
        let floor_hz = if self.habits.least_rate_hz.is_some() { needed_hz } else { rate_hz };
        let Some(width_hz) = tuning::least_from(&widths, floor_hz) else { return };
        for channel in self.channels() {
            if let Err(error) = self.device.set_bandwidth(self.side(), channel, width_hz) {
                debug!("the radio refused a filter of {}: {}", format_hz(width_hz), cause(&error));
            }
        }
    }

    /// Returns the port that the radio is then on.
    pub fn set_antenna(&self) -> Result<String, RadioError> {
        let (device, side) = (&self.device, self.side());
        let mut actual = String::new();
        for channel in self.channels() {
            let offered = device.antennas(side, channel).unwrap_or_default();
            let refusal = |name: &str| unable(format!("use the antenna `{name}`"), choices("--antenna", &offered));
            let listed =
                |name| offered.iter().find(|port| port.eq_ignore_ascii_case(name)).ok_or_else(|| refusal(name));
            let wanted = self.choose_antenna(channel).map(listed).transpose()?;
            if let Some(name) = wanted {
                device.set_antenna(side, channel, name.as_str()).map_err(|_| refusal(name))?;
            }
            actual = device.antenna(side, channel).unwrap_or_default();
            // A LimeSDR Mini answers "Auto" with the port that it chose.
            if let Some(name) = wanted.filter(|&name| *name != actual && name != "Auto") {
                return Err(refusal(name));
            }
            if actual.eq_ignore_ascii_case("NONE") {
                warn!("channel {channel} has no antenna port selected; {}", choices("--antenna", &offered));
            }
        }
        Ok(actual)
    }

    /// The port to select, or none to stay on the driver's. Only the user's own choice may be one that does not suit.
    fn choose_antenna(&self, channel: usize) -> Option<&str> {
        let (config, freq) = (&self.config, format_hz(self.config.freq_hz));
        let better = |name: &str| self.habits.better_port(name, self.direction, config.freq_hz);
        match (config.antenna.as_deref(), config.usual_antenna.as_deref()) {
            (Some(name), _) => {
                if let Some(better) = better(name) {
                    warn!("on this radio {name} is not matched for {freq}; try --antenna {better}");
                }
                Some(name)
            }
            (None, Some(name)) => better(name)
                .inspect(|better| warn!("on this radio {name} is not matched for {freq}; using {better}"))
                .or(Some(name)),
            (None, None) => better(&self.device.antenna(self.side(), channel).unwrap_or_default()),
        }
    }

    /// The gain that was asked for, or the default.
    pub fn choose_gain_db(&self) -> Result<f64, RadioError> {
        let gains = self.gains_db()?;
        let middle_db = ((gains.start() + gains.end()) / 2.0).floor().max(*gains.start());
        let gain_db = self.config.gain_db.unwrap_or(match self.direction {
            Direction::Receive => self.habits.usual_gain_db.unwrap_or(middle_db),
            Direction::Transmit => *gains.start(),
        });
        tuning::check_gain(gain_db, &gains).map(|()| gain_db)
    }

    pub fn gains_db(&self) -> Result<tuning::Span, RadioError> {
        let range = self.device.gain_range(self.side(), self.first()).map_err(failed("report its gain range"))?;
        Ok(range.minimum..=range.maximum)
    }

    /// Sets a gain that stays put, and returns what the radio makes of it.
    pub fn fix_gain(&self, asked_db: f64) -> Result<f64, RadioError> {
        for channel in self.channels() {
            // Automatic gain would change in the middle of a burst.
            if self.device.has_gain_mode(self.side(), channel).unwrap_or(false) {
                self.device.set_gain_mode(self.side(), channel, false).map_err(failed("turn off automatic gain"))?;
            }
        }
        self.set_gain(asked_db)?;
        let gain_db = self.device.gain(self.side(), self.first()).map_err(failed("report its gain"))?;
        if (gain_db - asked_db).abs() > GAIN_TOLERANCE_DB {
            warn!("the radio's gain is {gain_db} dB, not {asked_db} dB");
        }
        Ok(gain_db)
    }

    pub fn set_gain(&self, gain_db: f64) -> Result<(), RadioError> {
        let by_stages = self.direction == Direction::Receive && !self.habits.gain_stages.is_empty();
        let set = |channel| match by_stages {
            true => self.set_stages(channel, gain_db),
            false => self.device.set_gain(self.side(), channel, gain_db),
        };
        self.channels().try_for_each(set).map_err(failed("set its gain"))
    }

    fn set_stages(&self, channel: usize, mut gain_db: f64) -> Result<(), soapysdr::Error> {
        let (device, side, named) = (&self.device, self.side(), self.habits.gain_stages);
        let most_db = |name: &str| device.gain_element_range(side, channel, name).map(|range| range.maximum);
        let stages = named.iter().map(|&(name, step_db)| Ok(Stage { most_db: most_db(name)?, step_db }));
        let stages = stages.collect::<Result<Vec<_>, _>>()?;
        if let Some(amplifier) = self.habits.amplifier {
            let is_needed = gain_db > stages.iter().map(|stage| stage.most_db).sum();
            device.set_gain(side, channel, if is_needed { amplifier.overall_on_db } else { 0.0 })?;
            gain_db -= if is_needed { most_db(amplifier.name)? } else { 0.0 };
        }
        let mut shares = named.iter().zip(share_gain(gain_db, &stages));
        shares.try_for_each(|(&(name, _), share_db)| device.set_gain_element(side, channel, name, share_db))
    }
}

/// An amplifier whose gain goes from zero in steps.
struct Stage {
    most_db: f64,
    step_db: f64,
}

/// Splits `gain_db` among `stages` as equally as their steps and limits allow.
fn share_gain(mut gain_db: f64, stages: &[Stage]) -> Vec<f64> {
    let share = |(at, stage): (usize, &Stage)| {
        let later_db: f64 = stages[at + 1..].iter().map(|stage| stage.most_db).sum();
        let equal = (gain_db / (stages.len() - at) as f64 / stage.step_db).round();
        let least = ((gain_db - later_db) / stage.step_db).floor();
        let share_db = (equal.max(least) * stage.step_db).clamp(0.0, stage.most_db);
        gain_db -= share_db;
        share_db
    };
    stages.iter().enumerate().map(share).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_gain_is_shared_in_whole_steps_that_add_up_to_it() {
        let stages = [Stage { most_db: 40.0, step_db: 8.0 }, Stage { most_db: 62.0, step_db: 2.0 }];
        assert_eq!(share_gain(32.0, &stages), [16.0, 16.0]);
        for gain_db in (0..=102).map(f64::from) {
            let shares = share_gain(gain_db, &stages);
            assert!((shares[0] + shares[1] - gain_db).abs() <= 1.0, "{gain_db} dB as {shares:?}");
            assert!(shares[0] % 8.0 == 0.0 && shares[1] % 2.0 == 0.0, "{gain_db} dB as {shares:?}");
        }
    }
}
