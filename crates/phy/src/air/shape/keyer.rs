//! An FSK burst as the receiver sees it: through the band filter, at any start and carrier offset.
//!
//! Its skirts reach far beyond the sampled band, so it is worked out at four times the rate and kept as a spectrum. Placing
//! it then costs one short inverse FFT, as placing a linear burst does.

use std::f32::consts::PI;
use std::sync::Arc;

use rustfft::{Fft, FftPlanner};
use throng_node::fsk::{BITS_PER_SAMPLE, MODULATION_INDEX};

use crate::Sample;
use crate::air::BurstFormat;
use crate::air::filter::BandFilter;
use crate::air::ofdm::{Position, phase_ramp};

/// The signal is worked out at two points in each bit, a quarter of it from each end.
pub(in crate::air) const POINTS_PER_SAMPLE: usize = 2 * BITS_PER_SAMPLE;

/// The burst's instant of the first point.
const FIRST_POINT: f64 = 0.5 / POINTS_PER_SAMPLE as f64 - 0.5;

/// Steps in a turn, if the phase takes four in each bit.
const STEPS: usize = (8.0 / MODULATION_INDEX) as usize;
const STEP_RADIANS: f32 = 2.0 * PI / STEPS as f32;

/// One word's FSK signal.
#[derive(Clone, Debug)]
pub(in crate::air) struct Keying {
    /// The unwrapped phase at each point.
    steps: Vec<i16>,
    /// From the lowest frequency to the highest.
    pub spectrum: Vec<Sample>,
}

impl Keying {
    /// The unwrapped phase at each point, in radians.
    pub fn phases(&self) -> impl Iterator<Item = f32> {
        self.steps.iter().map(|&steps| f32::from(steps) * STEP_RADIANS)
    }

    /// The signal at each point.
    ///
    /// Where the frequency jumps, the phase is moved by a 24th of its second difference. That is the midpoint rule's
    /// correction, and takes out most of what would alias.
    pub fn points(&self) -> impl Iterator<Item = Sample> {
        let phasors: [Sample; STEPS] = std::array::from_fn(|steps| Sample::cis(steps as f32 * STEP_RADIANS));
        let corrections = [1.0, 0.0, -1.0].map(|sign| Sample::cis(sign * STEP_RADIANS / 12.0));
        let last = self.steps.len() - 1;
        self.steps.iter().enumerate().map(move |(at, &steps)| {
            let bend = if at == 0 || at == last { 0 } else { self.steps[at - 1] + self.steps[at + 1] - 2 * steps };
            phasors[steps.rem_euclid(STEPS as i16) as usize] * corrections[(1 + bend.signum()) as usize]
        })
    }
}

/// Works on windows of one length, which hold a burst and the filter's tails.
pub(in crate::air) struct Keyer {
    /// The instant at which the carrier offset's phase is zero.
    middle: f64,
    filter: BandFilter,
    /// The filter's response from the lowest frequency to the highest, both included.
    response: Vec<f32>,
    forward: Arc<dyn Fft<f32>>,
    inverse: Arc<dyn Fft<f32>>,
    scratch: Vec<Sample>,
    bins: Vec<Sample>,
}

impl Keyer {
    /// For windows of `len` samples, and a band filter that passes carrier offsets up to `max_cfo` cycles a sample.
    pub fn new(format: BurstFormat, len: usize, max_cfo: f64) -> Self {
        let (filter, mut planner) = (BandFilter::new(format, len, max_cfo), FftPlanner::new());
        let points = POINTS_PER_SAMPLE * len;
        let (forward, inverse) = (planner.plan_fft_forward(points), planner.plan_fft_inverse(points));
        Self {
            middle: (format.burst_len() - 1) as f64 / 2.0,
            response: (0..=len).map(|bin| filter.response[(bin + len / 2) % len]).collect(),
            filter,
            scratch: vec![Sample::ZERO; forward.get_inplace_scratch_len().max(inverse.get_inplace_scratch_len())],
            forward,
            inverse,
            bins: vec![Sample::ZERO; points],
        }
    }

    /// Samples in a window.
    pub fn len(&self) -> usize {
        self.filter.response.len()
    }

    /// The signal that a chip makes of `bits`.
    pub fn key(&mut self, bits: &[u8]) -> Keying {
        let directions = bits.iter().flat_map(|byte| (0..8).rev().map(move |bit| i16::from(byte >> bit & 1) * 2 - 1));
        let (mut keying, mut phase) = (Keying { steps: Vec::with_capacity(16 * bits.len()), spectrum: Vec::new() }, 0);
        for direction in directions {
            keying.steps.extend([phase + direction, phase + 3 * direction]);
            phase += 4 * direction;
        }
        let mut spectrum = keying.points().collect();
        self.analyse(&mut spectrum);
        Keying { spectrum, ..keying }
    }

    /// Turns the values at a burst's points into their spectrum.
    pub fn analyse(&mut self, values: &mut Vec<Sample>) {
        values.resize(self.bins.len(), Sample::ZERO);
        // Alternating signs put the lowest frequency first.
        let scale = (POINTS_PER_SAMPLE as f32).recip();
        values.as_chunks_mut().0.iter_mut().for_each(|[even, odd]| (*even, *odd) = (*even * scale, *odd * -scale));
        self.forward.process_with_scratch(values, &mut self.scratch);
    }

    /// Writes what the band filter passes of a burst with this `spectrum`, whose `position` counts from the start of `out`.
    /// That may be shorter than a window.
    pub fn place(&mut self, spectrum: &[Sample], position: Position, out: &mut [Sample]) {
        let (len, shift) = (self.len(), position.cfo.clamp(-1.0, 1.0) * self.len() as f64);
        let (lowest, fraction) = (-(shift.floor() as isize) - len as isize / 2, (shift - shift.floor()) as f32);
        let (bins, turns) = (&mut self.bins[..len], -(FIRST_POINT + position.start) / len as f64);
        phase_ramp(bins, turns * lowest as f64, turns);
        let values = &spectrum[(spectrum.len() as isize / 2 + lowest) as usize..];
        for ((bin, value), (below, above)) in
            bins.iter_mut().zip(values).zip(self.response.iter().zip(&self.response[1..]))
        {
            *bin *= value * (below + (above - below) * fraction);
        }
        self.filter.synthesise(bins);
        phase_ramp(out, -position.cfo * (position.start + self.middle), position.cfo + lowest as f64 / len as f64);
        out.iter_mut().zip(bins).for_each(|(out, value)| *out *= *value);
    }

    /// Writes the same burst unfiltered, at [`POINTS_PER_SAMPLE`] times the sample rate, over a whole window.
    pub fn place_whole(&mut self, spectrum: &[Sample], position: Position, out: &mut [Sample]) {
        let (len, turns) = (self.len() as f32, -(FIRST_POINT + position.start) / self.len() as f64);
        phase_ramp(&mut self.bins, -turns * (spectrum.len() / 2) as f64, turns);
        self.bins.iter_mut().zip(spectrum).for_each(|(bin, value)| *bin *= value / len);
        self.inverse.process_with_scratch(&mut self.bins, &mut self.scratch);
        phase_ramp(out, -position.cfo * (position.start + self.middle), position.cfo / POINTS_PER_SAMPLE as f64 - 0.5);
        out.iter_mut().zip(&self.bins).for_each(|(out, value)| *out *= value);
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use throng_node::fsk::{self, FskEncoder};

    use super::*;
    use crate::code::Word;
    use crate::decode::linear::energy;
    use crate::profile::Profile;

    #[test]
    fn a_placed_burst_is_the_nodes_signal_at_a_high_rate_through_the_filter() {
        const RATE: usize = 64;
        let (profile, len, max_cfo) = (Profile::default(), 640, 0.1);
        let (format, bits) = (BurstFormat::new(&profile).unwrap(), FskEncoder::new(&profile).to_bits(Word(77), 0));
        let (mut keyer, mut filter) = (Keyer::new(format, len, max_cfo), BandFilter::new(format, len, max_cfo));
        let keying = keyer.key(&bits);
        for (start, cfo) in [(32.0 + 0.5 / RATE as f64, 0.0), (20.3, 0.0871), (40.77, -0.1)] {
            let mut fine = vec![Sample::ZERO; RATE * len];
            fsk::modulate(&bits, -start, 1.0 / RATE as f64, &mut fine);
            let carrier = |at: usize| Sample::cis((TAU * cfo * (at as f64 / RATE as f64 - start - 279.5)) as f32);
            fine.iter_mut().enumerate().for_each(|(at, value)| *value *= carrier(at));
            let error_db = |found: &[Sample], exact: &[Sample]| {
                let error: f32 = found.iter().zip(exact).map(|(found, exact)| (found - exact).norm_sqr()).sum();
                10.0 * (error / energy(exact)).log10()
            };
            let mut found = vec![Sample::ZERO; POINTS_PER_SAMPLE * len];
            keyer.place_whole(&keying.spectrum, Position { start, cfo }, &mut found);
            let exact: Vec<_> = fine.iter().step_by(RATE / POINTS_PER_SAMPLE).copied().collect();
            // The jumps at the ends reach beyond even this rate.
            assert!(error_db(&found, &exact) < -25.0, "{start}, {cfo}: {}", error_db(&found, &exact));

            FftPlanner::new().plan_fft_forward(fine.len()).process(&mut fine);
            let bins = fine[..len / 2].iter().chain(&fine[fine.len() - len / 2..]);
            let mut exact: Vec<_> = bins.zip(&filter.response).map(|(bin, gain)| bin * gain / RATE as f32).collect();
            filter.synthesise(&mut exact);
            keyer.place(&keying.spectrum, Position { start, cfo }, &mut found[..len]);
            assert!(error_db(&found, &exact) < -52.0, "{start}, {cfo}: {}", error_db(&found, &exact));
        }
    }
}
