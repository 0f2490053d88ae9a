//! What the joint receiver believes of atoms and their gains, and the likelihoods that follow.
//!
//! An atom is in use with probability ε. If so, its gain at each branch is complex Gaussian around a mean: zero for
//! fading, known for the AWGN channel, and roughly known after a pilot. All values are in units of the noise.

use super::amp::{Denoiser, Observations};
use crate::Sample;

/// Log-odds beyond which a probability is taken as 0 or 1, which spares the exponential and any denormal.
const CERTAIN: f32 = 12.0;

/// The belief about one atom.
#[derive(Clone, Debug)]
pub struct Model {
    /// The mean gain at each branch.
    pub mean: Vec<Sample>,
    variance: f32,
    density: f32,
    /// ln(1 + variance), times the branches.
    log_spread: f32,
    /// ln ε and ln(1 − ε).
    log_used: f32,
    log_unused: f32,
}

impl Model {
    /// A model with a mean of zero.
    pub fn new(branches: usize, variance: f32, density: f32) -> Self {
        let mean = vec![Sample::ZERO; branches];
        let mut model = Self { mean, variance, density, log_spread: 0.0, log_used: 0.0, log_unused: 0.0 };
        model.set(variance, density);
        model
    }

    /// Sets the variance of each gain, and the probability ε of being in use, from 0 to less than 1.
    pub fn set(&mut self, variance: f32, density: f32) {
        (self.variance, self.density) = (variance, density);
        self.log_spread = self.mean.len() as f32 * variance.ln_1p();
        (self.log_used, self.log_unused) = (density.ln(), (-density).ln_1p());
    }

    /// The variance of each gain.
    pub fn variance(&self) -> f32 {
        self.variance
    }

    /// The probability ε that an atom is in use.
    pub fn density(&self) -> f32 {
        self.density
    }

    /// The log-likelihood ratio (LLR) of "in use" to "noise".
    #[inline]
    pub fn llr(&self, observed: &[Sample]) -> f32 {
        norm_sqr(observed) - self.cost_if_used(observed)
    }

    /// The posterior probability of "in use".
    #[inline]
    pub fn posterior(&self, observed: &[Sample]) -> f32 {
        logistic(self.llr(observed) + self.log_used - self.log_unused)
    }

    /// The negative log-likelihood of an atom that is noise or some other word's, less a constant.
    ///
    /// A word is scored against this, not against noise alone. Otherwise words stitched from several users' strong
    /// atoms would outrank the true ones.
    #[inline]
    pub fn background_cost(&self, observed: &[Sample]) -> f32 {
        -soft_max(self.log_unused - norm_sqr(observed), self.log_used - self.cost_if_used(observed))
    }

    /// The negative log-likelihood of an atom that holds `gain` and another word's gain as well.
    #[inline]
    pub fn shared_cost(&self, observed: &[Sample], gain: &[Sample]) -> f32 {
        let misses = observed.iter().zip(gain).zip(&self.mean).map(|((value, gain), mean)| value - gain - mean);
        misses.map(|miss| miss.norm_sqr()).sum::<f32>() / (1.0 + self.variance) + self.log_spread - self.log_used
    }

    /// With a mean of zero, the energy from which an atom is in use with about this small `probability`.
    pub(crate) fn least_energy(&self, probability: f32) -> f32 {
        (probability.ln() - self.log_used + self.log_spread) * (1.0 + self.variance.recip())
    }

    /// About the most that one atom can add to the score of a word that is near the threshold.
    #[inline]
    pub fn atom_worth(&self) -> f32 {
        self.log_spread - self.log_used + 1.0
    }

    #[inline]
    fn cost_if_used(&self, observed: &[Sample]) -> f32 {
        distance_sqr(observed, &self.mean) / (1.0 + self.variance) + self.log_spread
    }

    /// The sums over `observations` that expectation-maximisation needs.
    pub(crate) fn moments(&self, observations: &Observations) -> Moments {
        let mut moments = Moments::default();
        for (_, observed) in observations.iter() {
            let (used, energy) = (self.posterior(observed), norm_sqr(observed));
            moments.count += used;
            moments.energy += used * energy;
            moments.explained += used * used * energy;
            moments.along_mean += used * observed.iter().zip(&self.mean).map(|(a, b)| (a * b.conj()).re).sum::<f32>();
        }
        moments
    }
}

/// Sums over atoms, each weighted by its probability of being in use.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Moments {
    pub count: f32,
    pub energy: f32,
    /// The energy that an estimate would take out of the block.
    pub explained: f32,
    /// The real inner product with the mean gain.
    pub along_mean: f32,
}

impl Denoiser for Model {
    #[inline]
    fn denoise(&self, _: usize, observed: &[Sample], estimate: &mut [Sample], slopes: &mut [f32]) {
        self.estimate(self.posterior(observed), observed, estimate, slopes);
    }
}

impl Model {
    /// [`Denoiser::denoise`], for an atom that is in use with the posterior probability `used`.
    #[inline]
    pub(crate) fn estimate(&self, used: f32, observed: &[Sample], estimate: &mut [Sample], slopes: &mut [f32]) {
        let shrink = self.variance / (1.0 + self.variance);
        for (((estimate, slope), value), mean) in estimate.iter_mut().zip(slopes).zip(observed).zip(&self.mean) {
            let if_used = mean + (value - mean) * shrink;
            *estimate = if_used * used;
            // A posterior mean's derivative is the posterior variance.
            *slope += used * (shrink + (1.0 - used) * if_used.norm_sqr());
        }
    }
}

/// The probability that has these log-odds.
#[inline]
pub(crate) fn logistic(log_odds: f32) -> f32 {
    if log_odds.abs() > CERTAIN { f32::from(log_odds > 0.0) } else { (1.0 + (-log_odds).exp()).recip() }
}

/// ln(e^a + e^b) to within 0.04, with no exponential.
#[inline]
pub(crate) fn soft_max(a: f32, b: f32) -> f32 {
    a.max(b) + std::f32::consts::LN_2 * (1.0 - 0.22 * (a - b).abs()).max(0.0).powi(3)
}

#[inline]
pub(crate) fn norm_sqr(values: &[Sample]) -> f32 {
    values.iter().map(Sample::norm_sqr).sum()
}

#[inline]
pub(crate) fn distance_sqr(left: &[Sample], right: &[Sample]) -> f32 {
    left.iter().zip(right).map(|(left, right)| (left - right).norm_sqr()).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn denoised(model: &Model, observed: &[Sample]) -> (Vec<Sample>, Vec<f32>) {
        let (mut estimate, mut slopes) = (observed.to_vec(), vec![0.0; observed.len()]);
        model.denoise(0, observed, &mut estimate, &mut slopes);
        (estimate, slopes)
    }

    #[test]
    fn the_estimate_is_the_posterior_mean_by_numerical_integration() {
        let mut model = Model::new(1, 2.0, 0.01);
        model.mean[0] = Sample::new(1.0, -0.5);
        let observed = Sample::new(2.0, 0.7);
        let (mut weighted, mut total) = (Sample::ZERO, 0.99 * (-observed.norm_sqr()).exp());
        for (re, im) in (-90i16..90).flat_map(|re| (-90i16..90).map(move |im| (re, im))) {
            let gain = Sample::new(f32::from(re), f32::from(im)) / 10.0;
            let prior = 0.01 * (-(gain - model.mean[0]).norm_sqr() / 2.0).exp() / (2.0 * std::f32::consts::PI) / 100.0;
            let weight = prior * (-(observed - gain).norm_sqr()).exp();
            (weighted, total) = (weighted + gain * weight, total + weight);
        }
        assert!((denoised(&model, &[observed]).0[0] - weighted / total).norm() < 1e-3);
        assert!((model.background_cost(&[observed]) + total.ln()).abs() < 0.04);
    }

    #[test]
    fn slopes_match_finite_differences() {
        let mut model = Model::new(2, 3.0, 0.002);
        model.mean[1] = Sample::new(0.5, 0.5);
        let observed = [Sample::new(2.0, -1.5), Sample::new(0.3, 2.0)];
        for branch in 0..2 {
            let along = |direction: Sample| {
                let at = |sign: f32| {
                    let mut moved = observed;
                    moved[branch] += direction * sign * 0.005;
                    denoised(&model, &moved).0[branch]
                };
                (at(1.0) - at(-1.0)) / (direction * 0.01)
            };
            let wirtinger = (along(Sample::ONE) + along(Sample::I)) / 2.0;
            assert!((wirtinger - denoised(&model, &observed).1[branch]).norm() < 2e-3);
        }
    }

    #[test]
    fn soft_max_keeps_its_bound() {
        for gap in (0..100u8).map(|tenths| f32::from(tenths) / 10.0) {
            assert!((soft_max(0.0, -gap) - (-gap).exp().ln_1p()).abs() < 0.04, "{gap}");
        }
        assert_eq!(soft_max(1.0, f32::NEG_INFINITY), 1.0);
    }
}
