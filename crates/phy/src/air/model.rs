//! What a burst is cancelled as: its waveform with one gain for each tap, or else its full model.

use super::fit::{Channel, Fitter};
use super::ofdm::Position;
use super::refine::{Arrival, Refiner};
use super::residual::Residual;
use super::shape::{POINTS_PER_SAMPLE, Waveform};
use crate::Sample;
use crate::decode::linear::{add_scaled, energy};

#[derive(Clone, Debug)]
pub(super) struct Model {
    pub waveform: Waveform,
    pub channel: Channel,
    /// The full model, once the plain one of `channel` has proved too poor.
    pub arrival: Option<Box<Arrival>>,
}

/// A burst with all that the band filter takes off it, at [`POINTS_PER_SAMPLE`] times the sample rate.
#[derive(Clone, Debug, Default)]
pub(super) struct Unfiltered {
    /// The residual's index of its first sample.
    pub first: usize,
    pub antennas: Vec<Vec<Sample>>,
}

impl Model {
    pub fn plain(waveform: Waveform, channel: Channel) -> Self {
        Self { waveform, channel, arrival: None }
    }

    /// Takes up the full model if the plain one, which `fitter` has just cancelled, leaves too much.
    pub fn refine(&mut self, residual: &mut Residual, fitter: &Fitter, refiner: &mut Refiner) {
        self.arrival = refiner.take_over(residual, fitter, &self.waveform, &self.channel).map(Box::new);
    }

    /// Adds `sign` times the burst, and leaves the power unmeasured.
    pub fn add(&self, residual: &mut Residual, fitter: &mut Fitter, sign: f32) {
        if let Some(arrival) = &self.arrival {
            return arrival.add(residual, sign);
        }
        fitter.place(&self.waveform, self.channel.position);
        fitter.add(residual, &self.channel, sign);
    }

    /// The burst's power between its ramps, over all antennas. That of FSK counts its skirts.
    pub fn power(&self, fitter: &mut Fitter) -> f64 {
        match &self.arrival {
            Some(arrival) => f64::from(arrival.energy()) / fitter.energy_of(&self.waveform, self.channel.position),
            None => energy(&self.channel.gains).into(),
        }
    }

    /// The whole burst, if it has skirts.
    pub fn unfiltered(&self, fitter: &mut Fitter, antennas: usize) -> Option<Unfiltered> {
        let Waveform::Fsk(keying) = &self.waveform else { return None };
        if let Some(arrival) = &self.arrival {
            return arrival.unfiltered(&mut fitter.keyer);
        }
        let (Channel { position, gains }, len) = (&self.channel, fitter.keyer.len());
        let (taps, format) = (gains.len() / antennas, fitter.format());
        let first = (position.first() as usize).saturating_sub((len - format.burst_len()) / 2);
        let mut path = vec![Sample::ZERO; POINTS_PER_SAMPLE * len];
        let mut antennas = vec![path.clone(); antennas];
        for tap in 0..taps {
            let start = position.start - first as f64 - tap as f64 * format.tap_spacing();
            fitter.keyer.place_whole(&keying.spectrum, Position { start, ..*position }, &mut path);
            let gains = gains.iter().skip(tap).step_by(taps);
            antennas.iter_mut().zip(gains).for_each(|(sums, &gain)| add_scaled(sums, gain, &path));
        }
        Some(Unfiltered { first, antennas })
    }
}

impl Unfiltered {
    /// Adds `sign` times the part of it that falls within `out`, which begins at the residual's sample `origin`.
    pub fn add_to(&self, out: &mut [Vec<Sample>], origin: usize, sign: f32) {
        let (skipped, first) = (origin.saturating_sub(self.first), self.first.saturating_sub(origin));
        for (sums, samples) in out.iter_mut().zip(&self.antennas) {
            let samples = samples.iter().skip(POINTS_PER_SAMPLE * skipped);
            sums.iter_mut().skip(POINTS_PER_SAMPLE * first).zip(samples).for_each(|(sum, value)| *sum += value * sign);
        }
    }
}
