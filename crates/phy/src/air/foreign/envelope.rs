//! Removes a signal of constant envelope, such as LoRa or FSK, or one that is keyed on and off.
//!
//! Under a strong signal of amplitude A, all else shows as |y| − A along y's own direction. That keeps one of its two
//! real dimensions, so it costs 3 dB, and it needs no knowledge of the modulation. It is the locally optimum
//! nonlinearity for such interference. Echoes and filters make A depend on the signal's momentary frequency, so A is
//! regressed on that.

use num_complex::Complex64;

use crate::Sample;
use crate::air::tuning::TUNING;
use crate::decode::linear::Cholesky;

/// Samples that share one estimate of the amplitude, and those on each side that it also rests on.
const BLOCK: usize = 64;
const CONTEXT: usize = 96;

/// The amplitude is a constant, plus terms in the frequency, its square and its rate of change.
const TERMS: usize = 4;

/// Deviations beyond this many times their mean size are edges of the keying, and are blanked.
const OUTLIER: f32 = 5.0;

#[derive(Default)]
pub(super) struct EnvelopeCanceller {
    magnitudes: Vec<f32>,
    /// The phase step into each sample.
    steps: Vec<f32>,
    gram: Cholesky,
}

impl EnvelopeCanceller {
    /// Overwrites the `wanted` parts of `out` with what is under such a signal in `samples`, at its own scale.
    /// Where there is none, that is the samples themselves.
    pub fn run(&mut self, samples: &[Sample], wanted: impl Fn(usize) -> bool, out: &mut [Sample]) {
        out.copy_from_slice(samples);
        self.magnitudes.clear();
        self.magnitudes.extend(samples.iter().map(|sample| sample.norm_sqr().sqrt()));
        self.steps.clear();
        self.steps.push(0.0);
        self.steps.extend(samples.windows(2).map(|pair| (pair[1] * pair[0].conj()).arg()));
        self.steps.push(0.0);
        for (out, first) in out.chunks_mut(BLOCK).zip((0usize..).step_by(BLOCK)).filter(|(_, first)| wanted(*first)) {
            let Some(ring) = self.fit(first.saturating_sub(CONTEXT)..samples.len().min(first + BLOCK + CONTEXT)) else {
                continue;
            };
            for (out, at) in out.iter_mut().zip(first..) {
                let magnitude = self.magnitudes[at];
                let (left, gain) = match magnitude > ring.keyed_above {
                    true => (magnitude - self.amplitude(&ring.coefficients, at), 2.0),
                    false => (magnitude, 1.0),
                };
                *out *= if left.abs() < OUTLIER * ring.deviation && magnitude > 0.0 {
                    gain * left / magnitude
                } else {
                    0.0
                };
            }
        }
    }

    /// The ring on which the samples in `range` lie whenever the signal is on, if they lie on one.
    fn fit(&mut self, range: std::ops::Range<usize>) -> Option<Ring> {
        let magnitudes = &self.magnitudes[range.clone()];
        let moment = |order| magnitudes.iter().map(|magnitude| magnitude.powi(order)).sum::<f32>();
        let keyed_above = 0.5 * moment(3) / moment(2);
        let keyed = range.filter(|&at| self.magnitudes[at] > keyed_above);
        let (mut products, mut solution) = ([[0.0; TERMS]; TERMS], [Complex64::ZERO; TERMS]);
        for at in keyed.clone() {
            let terms = self.terms(at).map(f64::from);
            for (row, term) in terms.iter().enumerate() {
                products[row].iter_mut().zip(terms).for_each(|(product, other)| *product += term * other);
                solution[row].re += term * f64::from(self.magnitudes[at]);
            }
        }
        let count = products[0][0];
        self.gram.truncate(0);
        for (row, products) in products.iter().enumerate() {
            // The ridge keeps a steady frequency's terms at zero.
            self.gram
                .push(|column| (products[column] + if column == row && row > 0 { 1e-3 * count } else { 0.0 }).into());
        }
        self.gram.solve(&mut solution);
        let coefficients = solution.map(|value| value.re as f32);
        let deviations = keyed.map(|at| (self.magnitudes[at] - self.amplitude(&coefficients, at)).abs());
        let deviation = deviations.sum::<f32>() / count as f32;
        let is_ring = count > 4.0 * TERMS as f64 && 2.0 * keyed_above > TUNING.ring_ratio * deviation;
        is_ring.then_some(Ring { keyed_above, coefficients, deviation })
    }

    fn terms(&self, at: usize) -> [f32; TERMS] {
        let (before, after) = (self.steps[at], self.steps[at + 1]);
        let frequency = 0.5 * (before + after);
        [1.0, frequency, frequency * frequency, after - before]
    }

    fn amplitude(&self, coefficients: &[f32; TERMS], at: usize) -> f32 {
        self.terms(at).iter().zip(coefficients).map(|(term, coefficient)| term * coefficient).sum()
    }
}

struct Ring {
    /// The signal is on wherever the magnitude is above this.
    keyed_above: f32,
    coefficients: [f32; TERMS],
    /// The mean distance of those samples from the ring.
    deviation: f32,
}
