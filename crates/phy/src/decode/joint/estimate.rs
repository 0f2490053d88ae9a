//! Learns the prior from the residual, by expectation-maximisation: how many words are still in it, and how strong.

use std::f32::consts::LN_2;

use super::sic::Canceller;
use crate::Sample;
use crate::decode::Gains;
use crate::decode::amp::Observations;
use crate::decode::model::{Model, norm_sqr};
use crate::decode::tuning::TUNING;
use crate::profile::Profile;

/// The belief about the atoms that no accepted word explains.
pub struct Estimate {
    pub model: Model,
    /// The strong atoms of the residual.
    pub observations: Observations,
    /// The share of the residual that AMP can explain.
    pub explained_share: f32,
    gains: Gains,
    /// Atoms in a word, in a section, and in one section of all dictionaries.
    sections: f32,
    section_len: f32,
    all_section_len: f32,
    /// The energy of one atom of the weakest word that could be decoded. Looking for less would only fit the noise.
    least_energy: f32,
    /// Most words that a block could hold.
    most_words: f32,
    word_nats: f32,
    has_rivals: bool,
    taps: usize,
}

impl Estimate {
    pub fn new(profile: &Profile, branches: usize, gains: Gains) -> Self {
        let (sections, section_len) = (profile.sections() as f32, profile.section_len() as f32);
        let all_section_len = section_len * profile.users().unwrap_or(1) as f32;
        Self {
            model: Model::new(branches, 1.0, 0.0),
            observations: Observations::default(),
            explained_share: 0.0,
            gains,
            sections,
            section_len,
            all_section_len,
            least_energy: (profile.word_bits() as f32 * LN_2 + TUNING.energy_per_branch * branches as f32) / sections,
            most_words: (profile.block_len() as f32 / sections).min(0.5 * all_section_len).max(1.0),
            word_nats: profile.word_bits() as f32 * LN_2,
            has_rivals: profile.users().is_none()
                && (profile.sections() - profile.data_sections()) * profile.symbol_bits() >= TUNING.least_parity_bits,
            taps: profile.guard(),
        }
    }

    /// The energy of the weakest word that could be decoded, against the noise.
    pub fn least_word_energy(&self) -> f32 {
        self.least_energy * self.sections
    }

    /// The probability that an atom of a word is some other word's instead, as the LLR of a word should take it.
    ///
    /// No other user has a user's own atoms. And with too little parity nothing could tell a word from one stitched
    /// of others' atoms, so no word would ever be believed.
    pub fn rival_density(&self) -> f32 {
        if self.has_rivals { self.model.density() } else { 0.0 }
    }

    /// The log-odds, before the block is seen, that one given word was sent.
    pub fn log_prior(&self) -> f32 {
        (self.model.density() * self.section_len).ln() - self.word_nats
    }

    /// Gets ready for a new block.
    pub fn forget(&mut self) {
        self.model.set(1.0, 0.0);
    }

    /// Correlates the residual, gathers the atoms whose energy exceeds `threshold`, and adapts to them.
    pub fn observe(&mut self, sic: &mut Canceller, threshold: f32) {
        sic.amp.correlate();
        sic.amp.gather(threshold, &mut self.observations);
        let explained = self.adapt(sic.amp.scales(), sic.equal_gain(), sic.members().len());
        self.explained_share = explained / sic.samples() as f32;
    }

    /// Adapts to the observations of a shared dictionary, and returns the energy that an estimate from them explains.
    /// `amplitude` is the equal gain, in the block's units, as the `accepted` words show it.
    fn adapt(&mut self, scales: &[f32], amplitude: Option<f32>, accepted: usize) -> f32 {
        if self.model.density() == 0.0 {
            let strongest = self.observations.iter().map(|(_, observed)| norm_sqr(observed)).fold(0.0, f32::max);
            self.set(2.0, 0.5 * strongest, scales);
        }
        let known = amplitude.map(|amplitude| amplitude.powi(2) * self.direct_energy(scales));
        let mut explained = 0.0;
        for _ in 0..TUNING.em_steps {
            let moments = self.model.moments(&self.observations);
            let count = moments.count.max(1e-3);
            let energy = match self.gains {
                Gains::Complex => moments.energy / count - scales.len() as f32,
                Gains::EqualReal => {
                    let own = (moments.along_mean / count).powi(2) / norm_sqr(&self.model.mean);
                    own + (known.unwrap_or(own) - own) * accepted as f32 / (accepted as f32 + count / self.sections)
                }
            };
            // Atoms too weak to be gathered go uncounted.
            let unseen = match (self.gains, scales.len()) {
                (Gains::EqualReal, _) => TUNING.unseen_words_equal,
                (_, 1) => TUNING.unseen_words_one_branch,
                _ => TUNING.unseen_words,
            };
            self.set(unseen + moments.count / self.sections, energy, scales);
            explained = moments.explained;
        }
        explained
    }

    /// Believes in `words` more words, with `energy` in each atom.
    fn set(&mut self, words: f32, energy: f32, scales: &[f32]) {
        let (energy, density) =
            (energy.max(self.least_energy), words.clamp(1.0, self.most_words) / self.all_section_len);
        if self.gains == Gains::Complex {
            return self.model.set(energy / scales.len() as f32, density);
        }
        let amplitude = (energy / self.direct_energy(scales)).sqrt();
        for (mean, scale) in self.model.mean.iter_mut().zip(scales).step_by(self.taps) {
            *mean = Sample::from(amplitude * scale);
        }
        // The estimate's error grows with the gain for as long as other words are in the block.
        self.model.set(TUNING.equal_gain_variance + TUNING.equal_gain_variance_slope * energy, density);
    }

    /// The energy, against the noise, of a unit gain on each antenna's first tap.
    fn direct_energy(&self, scales: &[f32]) -> f32 {
        scales.iter().step_by(self.taps).map(|scale| scale * scale).sum()
    }
}
