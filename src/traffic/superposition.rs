//! The sum of a schedule's bursts as they arrive, without noise.

use std::iter::Peekable;

use super::channel::RadioChannel;
use super::error::TrafficError;
use super::ideal::IdealChannel;
use super::schedule::Schedule;
use super::sent::SentBurst;
use super::shaper::Shaper;
use super::wide::WideChannel;
use crate::Sample;
use crate::air::Modulator;

/// How bursts reach the antennas.
pub(super) enum Route {
    Ideal(IdealChannel),
    Impaired(Box<RadioChannel>),
    /// The only one for shapes, packets, channels and other sample rates.
    Wide(Box<WideChannel>, Box<Shaper>),
}

impl Route {
    /// The samples at the air format's rate that a burst takes before the one in which it starts, and in all.
    pub fn margin_and_len(&self) -> (usize, usize) {
        match self {
            Self::Ideal(channel) => (channel.margin, channel.len),
            Self::Impaired(channel) => (channel.margin(), channel.air_len()),
            Self::Wide(wide, _) => (wide.channel.margin(), wide.channel.air_len()),
        }
    }

    /// The rate of its samples over the air format's.
    pub fn multiple(&self) -> usize {
        if let Self::Wide(wide, _) = self { wide.multiple } else { 1 }
    }
}

/// Gives the sum piece by piece, at the rate of its [`Route`].
pub(super) struct Superposition {
    modulator: Modulator,
    schedule: Peekable<Schedule>,
    route: Route,
    air_rate_hz: f64,
    /// Samples given out so far.
    position: u64,
    /// For each antenna, the bursts rendered so far from `position` on.
    ahead: Vec<Vec<Sample>>,
}

impl Superposition {
    pub fn new(modulator: Modulator, schedule: Schedule, route: Route, air_rate_hz: f64, antennas: usize) -> Self {
        let (schedule, ahead) = (schedule.peekable(), vec![Vec::new(); antennas]);
        Self { modulator, schedule, route, air_rate_hz, position: 0, ahead }
    }

    /// Samples a second.
    pub fn rate_hz(&self) -> f64 {
        self.route.multiple() as f64 * self.air_rate_hz
    }

    /// Appends the next `count` samples to each antenna's vector.
    pub fn append_to(&mut self, antennas: &mut [Vec<Sample>], count: usize) -> Result<(), TrafficError> {
        let margin = (self.route.margin_and_len().0 + 1) * self.route.multiple();
        let horizon_s = (self.position + (count + margin) as u64) as f64 / self.rate_hz();
        while let Some(burst) = self.schedule.next_if(|burst| burst.start_s < horizon_s) {
            self.add(&burst)?;
        }
        for (ahead, out) in self.ahead.iter_mut().zip(antennas) {
            ahead.resize(ahead.len().max(count), Sample::ZERO);
            out.extend(ahead.drain(..count));
        }
        self.position += count as u64;
        Ok(())
    }

    fn add(&mut self, burst: &SentBurst) -> Result<(), TrafficError> {
        let first = (burst.start_s * self.air_rate_hz) as i64 - self.route.margin_and_len().0 as i64;
        // Only at the very start of the stream can a margin reach back before `position`.
        let offset = first * self.route.multiple() as i64 - self.position as i64;
        let (skip, offset) = (offset.min(0).unsigned_abs() as usize, offset.max(0) as usize);
        let add = |ahead: &mut Vec<Sample>, samples: &[Sample], gain: Sample| {
            ahead.resize(ahead.len().max(offset + samples.len()), Sample::ZERO);
            ahead[offset..].iter_mut().zip(&samples[skip..]).for_each(|(sum, value)| *sum += value * gain);
        };
        let received = match &mut self.route {
            Route::Ideal(channel) => {
                for tap in 0..burst.gains[0].len() {
                    let copy = channel.copy(&self.modulator, burst, tap)?;
                    self.ahead.iter_mut().zip(&burst.gains).for_each(|(ahead, gains)| add(ahead, &copy, gains[tap]));
                }
                return Ok(());
            }
            Route::Impaired(channel) => channel.apply(&self.modulator.burst(&burst.payload, burst.user)?, burst),
            Route::Wide(wide, shaper) => wide.apply(&shaper.waveform(&self.modulator, burst)?, burst),
        };
        self.ahead.iter_mut().zip(&received).for_each(|(ahead, samples)| add(ahead, samples, Sample::ONE));
        Ok(())
    }
}
