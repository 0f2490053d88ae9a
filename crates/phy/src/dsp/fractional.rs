//! Resampling by any ratio: a polyphase filter, interpolated between its phases.

use wide::f32x4;

use super::kaiser;
use crate::Sample;

/// Linear interpolation between 2⁸ phases errs by less than −90 dB.
const PHASE_BITS: u32 = 8;
const PHASES: usize = 1 << PHASE_BITS;
/// Every 64-bit processor has vectors of four floats, so no run-time dispatch is needed.
const LANES: usize = 4;

/// Output sample i lies at input time i × step.
#[derive(Clone, Debug)]
pub(super) struct Fractional {
    /// For each phase, its taps and their differences to the next phase.
    table: Vec<[f32x4; 2]>,
    /// Input samples to each side that an output depends on.
    reach: usize,
    /// Input samples for each output, with 64 fractional bits.
    step: u128,
    /// Where the next output's window starts in `re` and `im`, with 64 fractional bits.
    position: u128,
    re: Vec<f32>,
    im: Vec<f32>,
}

impl Fractional {
    /// Keeps ±`passband` cycles an input sample, below half of the lower rate, flat and free of aliases and images.
    pub(super) fn new(step: f64, passband: f64) -> Self {
        let cutoff = 0.5 / step.max(1.0);
        let reach = kaiser::reach(2.0 * (cutoff - passband)).next_multiple_of(LANES / 2);
        let taps = |phase: usize| -> Vec<f32x4> {
            let centre = (reach - 1) as f64 + phase as f64 / PHASES as f64;
            let tap = |index: usize| kaiser::low_pass(index as f64 - centre, cutoff, reach) as f32;
            (0..2 * reach)
                .step_by(LANES)
                .map(|first| f32x4::new(std::array::from_fn(|lane| tap(first + lane))))
                .collect()
        };
        let phases: Vec<_> = (0..=PHASES).map(taps).collect();
        let table = phases
            .windows(2)
            .flat_map(|pair| pair[0].iter().zip(&pair[1]).map(|(&tap, &next)| [tap, next - tap]))
            .collect();
        let step = (step * (1u128 << 64) as f64) as u128;
        Self { table, reach, step, position: 0, re: vec![0.0; reach - 1], im: vec![0.0; reach - 1] }
    }

    pub(super) fn reach(&self) -> usize {
        self.reach
    }

    pub(super) fn reset(&mut self) {
        self.position = 0;
        for history in [&mut self.re, &mut self.im] {
            history.clear();
            history.resize(self.reach - 1, 0.0);
        }
    }

    /// Appends the outputs that `input` completes.
    pub(super) fn process(&mut self, input: &[Sample], output: &mut Vec<Sample>) {
        self.re.extend(input.iter().map(|sample| sample.re));
        self.im.extend(input.iter().map(|sample| sample.im));
        let vectors = 2 * self.reach / LANES;
        loop {
            let first = (self.position >> 64) as usize;
            let window = first..first + 2 * self.reach;
            let (Some(re), Some(im)) = (self.re.get(window.clone()), self.im.get(window)) else { break };
            let fraction = self.position as u64;
            let taps = &self.table[(fraction >> (64 - PHASE_BITS)) as usize * vectors..][..vectors];
            let blend = f32x4::splat((fraction << PHASE_BITS >> 48) as f32 / 65_536.0);
            let (mut sum_re, mut sum_im) = (f32x4::ZERO, f32x4::ZERO);
            for ((&[tap, slope], &re), &im) in taps.iter().zip(re.as_chunks().0).zip(im.as_chunks().0) {
                let tap = tap + slope * blend;
                sum_re += tap * f32x4::new(re);
                sum_im += tap * f32x4::new(im);
            }
            output.push(Sample::new(sum_re.reduce_add(), sum_im.reduce_add()));
            self.position += self.step;
        }
        let used = self.re.len().min((self.position >> 64) as usize);
        self.re.drain(..used);
        self.im.drain(..used);
        self.position -= (used as u128) << 64;
    }
}
