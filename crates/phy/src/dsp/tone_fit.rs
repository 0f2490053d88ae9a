//! Fit of one tone whose frequency is roughly known.
//!
//! The tone is mixed to zero and averaged over short blocks. Those averages give the exact frequency and then a
//! slow envelope: a polynomial with only as many terms as stand out from the noise, so a clean tone takes one and
//! a drifting one more. Each block counts inversely to the power of everything else in it, so a strong burst
//! neither spoils the fit nor has a part of itself spread over the segment. Nothing is subtracted where a keyed
//! carrier is off. Phase noise, which is too rough for a polynomial, is followed as a random walk on top of it.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::random_walk::{Observation, RandomWalk};
use crate::Sample;

/// Samples in a block: a fraction of the shortest burst, yet enough to estimate a power.
pub(super) const BLOCK: usize = 64;
/// Blocks up to this many times the power of the quietest tenth count in full; that covers the scatter of noise.
const QUIET_MARGIN: f64 = 2.0;
/// Most terms of the envelope. They follow a wander of about six cycles over the segment.
const MAX_TERMS: usize = 24;
/// Blocks for each term, at the least.
const BLOCKS_PER_TERM: usize = 5;
/// The energy, in units of the noise, that a further term must explain.
const TERM_EVIDENCE: f64 = 5.0;
/// Phase noise fades in the later terms. When their last third holds this share of the fit, it is a second tone.
const SECOND_TONE_SHARE: f64 = 0.05;
/// The energy, in units of the noise, that the whole fit must explain.
const TONE_EVIDENCE: f64 = 12.0;
/// The squared distance from the usual level, in units of its scatter, at which a block is not just the tone.
const OUTLIER_EVIDENCE: f64 = 8.0;
/// A complex Gaussian's variance over the median square of one of its components.
const VARIANCE_PER_MEDIAN: f64 = 4.4;
/// The most that phase noise moves a tone from block to block, in rad²: a line 20 Hz wide at 250 kS/s.
const MOST_PHASE_STEP: f64 = 0.03;
/// The variance of a block's mean over that of a sample. Noise that fills only the signal's half of the band has twice
/// that of white noise.
const MEAN_VARIANCE: f64 = 2.0 / BLOCK as f64;
/// Halvings of the frequency search's step, which starts at half a cell. The envelope takes up what remains.
const SEARCH_STEPS: usize = 12;

#[derive(Clone, Copy)]
struct Block {
    /// The block's centre, in samples from the start.
    time: f64,
    /// Its length as a share of `BLOCK`.
    fill: f64,
    /// Its mean after mixing.
    mean: Complex64,
    /// The power of everything but that mean.
    other_power: f64,
    weight: f64,
    /// Whether the tone is clearly absent from it.
    off: bool,
    /// The fitted amplitude at its centre.
    envelope: Complex64,
    /// The current and the previous orthonormal polynomial at its centre.
    basis: [f64; 2],
}

/// A fitted tone.
#[derive(Default)]
pub(super) struct Tone {
    /// In cycles a sample.
    pub(super) frequency: f64,
    /// For each block, the amplitude at its first sample and the change from one sample to the next.
    ramps: Vec<[Complex64; 2]>,
}

impl Tone {
    /// Whether its last fit found anything.
    pub(super) fn is_present(&self) -> bool {
        !self.ramps.is_empty()
    }

    /// Adds the tone times `gain` to the samples that it was fitted to.
    pub(super) fn add_to(&self, samples: &mut [Sample], gain: f64) {
        let turns = oscillator(self.frequency);
        for (index, (block, ramp)) in samples.chunks_mut(BLOCK).zip(&self.ramps).enumerate() {
            let carrier = Complex64::from_polar(gain, TAU * self.frequency * (index * BLOCK) as f64);
            let [first, slope] = ramp.map(|value| value * carrier);
            for (offset, (sample, turn)) in block.iter_mut().zip(&turns).enumerate() {
                let value = (first + slope * offset as f64) * turn;
                *sample += Sample::new(value.re as f32, value.im as f32);
            }
        }
    }
}

/// Scratch space for fitting.
#[derive(Default)]
pub(super) struct ToneFit {
    blocks: Vec<Block>,
    sorted: Vec<f64>,
    /// The coefficient of each polynomial.
    terms: Vec<Complex64>,
    /// The power beside the tone in a block of weight one.
    quiet: f64,
    residuals: Vec<Observation>,
    walk: RandomWalk,
}

impl ToneFit {
    /// Refines `tone` from its rough frequency, and says whether it is significant. If not, its amplitude is zero.
    /// `samples` must span three blocks or more.
    pub(super) fn fit(&mut self, samples: &[Sample], tone: &mut Tone) -> bool {
        self.average(samples, tone.frequency);
        tone.frequency += self.frequency_error(samples.len());
        self.average(samples, tone.frequency);
        tone.ramps.clear();
        if !self.fit_envelope() {
            return false;
        }
        self.store(tone);
        true
    }

    /// Fits whatever phase noise `tone` has left in `samples`, from which it has been subtracted, and puts that in
    /// its place. Says whether there is any. Other tones nearby would pass for phase noise, so they must go first.
    pub(super) fn fit_phase_noise(&mut self, samples: &[Sample], tone: &mut Tone) -> bool {
        let power = quantile(tone.ramps.iter().map(|ramp| ramp[0].norm_sqr()), 0.5, &mut self.sorted);
        self.average(samples, tone.frequency);
        self.residuals.clear();
        for (block, ramp) in self.blocks.iter_mut().zip(&tone.ramps) {
            block.off = ramp[0] == Complex64::ZERO;
            let variance = MEAN_VARIANCE * block.other_power.max(self.quiet / QUIET_MARGIN) / block.fill;
            self.residuals
                .push(Observation { value: block.mean, variance: if block.off { f64::INFINITY } else { variance } });
        }
        let Some(walk) = self.walk.smooth(&self.residuals, 0.0, MOST_PHASE_STEP * power) else { return false };
        self.blocks.iter_mut().zip(walk).for_each(|(block, value)| block.envelope = value);
        self.store(tone);
        true
    }

    fn store(&self, tone: &mut Tone) {
        tone.ramps.clear();
        tone.ramps.extend(self.blocks.iter().enumerate().map(|(index, block)| {
            let (before, after) = (&self.blocks[index.saturating_sub(1)], self.blocks.get(index + 1).unwrap_or(block));
            let slope = (after.envelope - before.envelope) / (after.time - before.time);
            let first = block.envelope - slope * (block.time - (index * BLOCK) as f64);
            if block.off { [Complex64::ZERO; 2] } else { [first, slope] }
        }));
    }

    /// Mixes `frequency` to zero, and finds each block's mean and weight.
    fn average(&mut self, samples: &[Sample], frequency: f64) {
        let turns = oscillator(-frequency);
        self.blocks.clear();
        self.blocks.extend(samples.chunks(BLOCK).enumerate().map(|(index, block)| {
            let (start, len) = ((index * BLOCK) as f64, block.len() as f64);
            let sum: Complex64 = block.iter().zip(&turns).map(|(&sample, turn)| widen(sample) * turn).sum();
            let mean = sum / len * Complex64::cis(-TAU * frequency * start);
            let power = mean_power(block);
            Block {
                time: start + (len - 1.0) / 2.0,
                fill: len / BLOCK as f64,
                mean,
                // Single precision leaves at least this much, which also keeps the difference positive.
                other_power: (power - mean.norm_sqr()).max(power * 1e-14).max(f64::MIN_POSITIVE),
                weight: 0.0,
                off: false,
                envelope: Complex64::ZERO,
                basis: [0.0; 2],
            }
        }));
        // A short last block cannot tell its own power.
        if let [.., before, last] = &mut self.blocks[..]
            && last.fill < 0.5
        {
            last.other_power = last.other_power.max(before.other_power);
        }
        self.weigh();
    }

    /// Magnitudes alone tell the outliers, so neither a frequency error nor a wandering phase makes any.
    fn weigh(&mut self) {
        let (blocks, sorted) = (&mut self.blocks, &mut self.sorted);
        let quiet = QUIET_MARGIN * quantile(blocks.iter().map(|block| block.other_power), 0.1, sorted);
        self.quiet = quiet;
        // A block that is loud for another reason says little about the level.
        let telling = blocks.iter().filter(|block| block.other_power <= 2.0 * quiet).map(|block| block.mean.norm());
        let level = quantile(telling.clone(), 0.5, sorted);
        let scatter = VARIANCE_PER_MEDIAN * quantile(telling.map(|mean| (mean - level).powi(2)), 0.5, sorted);
        for block in blocks {
            let variance_per_power = MEAN_VARIANCE / block.fill;
            let limit = OUTLIER_EVIDENCE * scatter.max(block.other_power * variance_per_power);
            let distance = (block.mean.norm() - level).powi(2);
            let surplus = if distance > limit { distance / variance_per_power } else { 0.0 };
            block.off = distance - block.mean.norm_sqr() > limit;
            block.weight = if block.off { 0.0 } else { block.fill * quiet / (block.other_power + surplus).max(quiet) };
        }
    }

    /// The frequency, within a cell of zero, at which the blocks' means add up best.
    fn frequency_error(&self, len: usize) -> f64 {
        let strength = |frequency: f64| {
            let turn = Complex64::cis(-TAU * frequency * BLOCK as f64);
            self.blocks
                .iter()
                .rev()
                .fold(Complex64::ZERO, |sum, block| sum * turn + block.mean * block.weight)
                .norm_sqr()
        };
        let (mut best, mut step) = ((0.0, strength(0.0)), 0.5 / len as f64);
        for _ in 0..SEARCH_STEPS {
            for frequency in [best.0 - step, best.0 + step] {
                best = std::cmp::max_by(best, (frequency, strength(frequency)), |a, b| a.1.total_cmp(&b.1));
            }
            step /= 2.0;
        }
        best.0
    }

    /// Weighted least squares, with the number of terms that explains most beyond `TERM_EVIDENCE` for each.
    /// Says whether the result is significant.
    fn fit_envelope(&mut self) -> bool {
        let on = self.blocks.iter().filter(|block| !block.off).count();
        let most = MAX_TERMS.min(on.div_ceil(BLOCKS_PER_TERM));
        self.expand(most);
        let unexplained: f64 = self.blocks.iter().map(|b| b.weight * (b.mean - b.envelope).norm_sqr()).sum();
        let noise = unexplained / (on - most) as f64;
        let (mut gain, mut best) = (0.0, (0.0, 1));
        for (index, term) in self.terms.iter().enumerate().skip(1) {
            gain += term.norm_sqr() - TERM_EVIDENCE * noise;
            if gain > best.0 {
                best = (gain, index + 1);
            }
        }
        // Half of a second tone is harder to remove than all of it, so leave it for a fit of its own.
        let energy = |terms: &[Complex64]| terms.iter().map(Complex64::norm_sqr).sum::<f64>();
        if energy(&self.terms[most - most / 3..]) > SECOND_TONE_SHARE * energy(&self.terms) {
            best = (0.0, 1);
        }
        self.expand(best.1);
        self.terms[0].norm_sqr() + best.0 > TONE_EVIDENCE * noise
    }

    /// Projects the means on the first `count` polynomials that are orthonormal under the weights, which come from
    /// their three-term recurrence.
    fn expand(&mut self, count: usize) {
        self.terms.clear();
        for block in &mut self.blocks {
            (block.basis, block.envelope) = ([1.0, 0.0], Complex64::ZERO);
        }
        for _ in 0..count {
            let norm = self.blocks.iter().map(|b| b.weight * b.basis[0].powi(2)).sum::<f64>().sqrt();
            self.blocks.iter_mut().for_each(|b| b.basis[0] /= norm);
            let term: Complex64 = self.blocks.iter().map(|b| (b.mean - b.envelope) * (b.weight * b.basis[0])).sum();
            let centre: f64 = self.blocks.iter().map(|b| b.weight * b.time * b.basis[0].powi(2)).sum();
            for block in &mut self.blocks {
                let [current, previous] = block.basis;
                block.envelope += term * current;
                block.basis = [(block.time - centre) * current - norm * previous, current];
            }
            self.terms.push(term);
        }
    }
}

/// One block of exp(2πi·frequency·t).
fn oscillator(frequency: f64) -> [Complex64; BLOCK] {
    std::array::from_fn(|time| Complex64::cis(TAU * frequency * time as f64))
}

fn widen(sample: Sample) -> Complex64 {
    Complex64::new(sample.re.into(), sample.im.into())
}

/// In double precision, where the square of any finite sample fits.
pub(super) fn mean_power(samples: &[Sample]) -> f64 {
    samples.iter().map(|&sample| widen(sample).norm_sqr()).sum::<f64>() / samples.len() as f64
}

/// The value that `share` of the values, of which there must be one, lie below.
pub(super) fn quantile(values: impl Iterator<Item = f64>, share: f64, scratch: &mut Vec<f64>) -> f64 {
    scratch.clear();
    scratch.extend(values);
    let rank = (scratch.len() as f64 * share) as usize;
    *scratch.select_nth_unstable_by(rank, f64::total_cmp).1
}
