//! Algorithm 1: damped MMV-AMP with the Bernoulli (AWGN) or the Rayleigh denoiser, and a prior for each atom.
//!
//! The paper's receiver knows the mean gain. This one takes blocks of any scale, so it learns that gain as it goes, by
//! expectation-maximisation.

use super::tuning::TUNING;
use crate::Sample;
use crate::decode::amp::{Amp, Denoiser, Observations};
use crate::decode::linear::add_scaled;
use crate::decode::model::{Model, logistic, norm_sqr};
use crate::decode::{DecoderConfig, Effort, Gains};
use crate::gabor::Unavailable;
use crate::profile::Profile;

/// The range of an atom's energy over the noise, within which single precision holds its likelihood ratio.
const SNR_RANGE: (f32, f32) = (1e-3, 1e5);

/// The atoms' prior log-odds of being sent.
#[derive(Clone, Copy)]
pub(super) enum Priors<'a> {
    /// The same for all.
    Equal(f32),
    /// One for each of some atoms of the frame. The others are not sent.
    Each { atoms: &'a [u32], log_odds: &'a [f32] },
}

pub(super) struct Inner {
    amp: Amp,
    gains: Gains,
    taps: usize,
    first_snr: f32,
    block: Vec<Sample>,
    /// A sent atom's mean energy on one branch, in the block's units.
    energy: f32,
    /// The same belief, in units of the noise. Its density is not used.
    model: Model,
    observations: Observations,
    /// For each atom observed, the posterior probability that it was sent (φ).
    chances: Vec<f32>,
    observed: Vec<Sample>,
}

impl Inner {
    /// Plans for blocks that hold `active` users.
    pub fn new(profile: &Profile, config: &DecoderConfig, active: usize) -> Result<Self, Unavailable> {
        // With equal gains every antenna has the same signal, so their sum holds all that there is to know.
        let antennas = if config.gains == Gains::EqualReal { 1 } else { config.antennas };
        let (block_len, taps) = (profile.block_len(), profile.guard());
        Ok(Self {
            amp: Amp::new(profile, antennas, config.backend)?,
            gains: config.gains,
            taps,
            first_snr: TUNING.first_snr.min(0.5 * block_len as f32 / (active * profile.sections()) as f32),
            block: vec![Sample::ZERO; antennas * block_len],
            energy: 0.0,
            model: Model::new(antennas * taps, 0.0, 0.5),
            observations: Observations::default(),
            chances: Vec::new(),
            observed: vec![Sample::ZERO; antennas * taps],
        })
    }

    /// Begins on a block of unit power, its antennas back to back.
    pub fn start(&mut self, block: &[Sample]) {
        self.block.fill(Sample::ZERO);
        block.chunks_exact(self.block.len()).for_each(|part| add_scaled(&mut self.block, Sample::ONE, part));
        self.amp.start(&self.block);
        self.amp.correlate();
        let spread = if self.gains == Gains::EqualReal { 1 } else { self.taps };
        self.energy = self.first_snr * self.noise() / spread as f32;
        self.set_model();
    }

    /// The log-likelihood ratio (LLR) of "sent" against "not sent" for an atom of the frame.
    pub fn llr(&mut self, atom: usize) -> f32 {
        self.amp.observe(atom, &mut self.observed);
        self.model.llr(&self.observed)
    }

    /// Runs `iterations`, or at fast effort only until they settle. Returns whether they were settled from the start.
    pub fn run(&mut self, priors: Priors, iterations: usize, effort: Effort) -> bool {
        let mut calm = 0;
        for done in 1..=iterations {
            let (noise, energy) = (self.noise(), self.energy);
            self.iterate(priors);
            let change = (self.noise() / noise - 1.0).abs().max((self.energy / energy - 1.0).abs());
            calm = if change < TUNING.settled_share { calm + 1 } else { 0 };
            if effort == Effort::Fast && calm == 2 {
                return done == calm;
            }
        }
        false
    }

    fn iterate(&mut self, priors: Priors) {
        self.chances.clear();
        match priors {
            Priors::Equal(prior) => {
                self.amp.gather(self.least_energy(TUNING.estimate_log_odds - prior), &mut self.observations);
                self.chances.extend(self.observations.iter().map(|(_, seen)| logistic(prior + self.model.llr(seen))));
            }
            Priors::Each { atoms, log_odds } => {
                self.observations.clear();
                for (&atom, prior) in atoms.iter().zip(log_odds) {
                    let posterior = prior + self.llr(atom as usize);
                    if posterior > TUNING.estimate_log_odds {
                        self.observations.atoms.push(atom);
                        self.observations.values.extend(&self.observed);
                        self.chances.push(logistic(posterior));
                    }
                }
            }
        }
        self.learn_energy();
        self.amp.denoise(&self.observations, &Posterior { model: &self.model, chances: &self.chances }, TUNING.damping);
        self.amp.update_residual(&self.block, |_| 0);
        self.amp.correlate();
        self.set_model();
    }

    /// The residual's power (τ), averaged over the antennas.
    fn noise(&self) -> f32 {
        self.amp.scales().iter().map(|scale| scale.powi(-2)).sum::<f32>() / self.observed.len() as f32
    }

    fn set_model(&mut self) {
        let snr = (self.energy / self.noise()).clamp(SNR_RANGE.0, SNR_RANGE.1);
        match self.gains {
            Gains::EqualReal => self.model.mean[0] = snr.sqrt().into(),
            Gains::Complex => self.model.set(snr, 0.5),
        }
    }

    /// One step of expectation-maximisation. The old value counts as one more atom, which steadies it while few show.
    fn learn_energy(&mut self) {
        let weighted = self.observations.iter().zip(&self.chances);
        let mean = |old: f32, moment: &dyn Fn(&[Sample]) -> f32| {
            let sum: f32 = weighted.map(|((_, seen), chance)| chance * moment(seen)).sum();
            (old + sum) / (1.0 + self.chances.iter().sum::<f32>())
        };
        let (old, shrink) = (self.energy / self.noise(), shrink(&self.model));
        let snr = match self.gains {
            Gains::EqualReal => mean(old.sqrt(), &|seen| seen[0].re).powi(2),
            Gains::Complex => mean(old, &|seen| shrink * (shrink * norm_sqr(seen) / seen.len() as f32 + 1.0)),
        };
        self.energy = snr * self.noise();
    }

    /// An energy, summed over the branches, below which no atom has this log-likelihood ratio.
    fn least_energy(&self, llr: f32) -> f32 {
        let (amplitude, variance) = (self.model.mean[0].re, self.model.variance());
        match self.gains {
            Gains::EqualReal => ((llr / amplitude + amplitude) / 2.0).max(0.0).powi(2),
            Gains::Complex => (llr + self.observed.len() as f32 * variance.ln_1p()) / shrink(&self.model),
        }
    }
}

/// σ²/(σ² + τ).
fn shrink(model: &Model) -> f32 {
    model.variance() / (1.0 + model.variance())
}

/// The denoiser, once each atom's probability of being sent is known.
struct Posterior<'a> {
    model: &'a Model,
    chances: &'a [f32],
}

impl Denoiser for Posterior<'_> {
    fn denoise(&self, index: usize, observed: &[Sample], estimate: &mut [Sample], slopes: &mut [f32]) {
        self.model.estimate(self.chances[index], observed, estimate, slopes);
    }
}
