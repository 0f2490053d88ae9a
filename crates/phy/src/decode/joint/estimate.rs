//! Learns the prior from the residual, by expectation-maximisation: how many words are still in it, and how strong.

use std::f32::consts::LN_2;

use super::sic::Canceller;
use crate::Sample;
use crate::decode::Gains;
use crate::decode::amp::Observations;
use crate::decode::model::{Model, norm_sqr};
use crate::decode::search::UserBeliefs;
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
    /// With equal gains and user-specific dictionaries: the words and the gain, in the block's units, that the last
    /// search of users found. Their atoms are too weak to show either one by one.
    from_users: Option<(f32, f32)>,
    /// Atoms for each sample that the block is taken to hold, however few of them show.
    pub assumed_load: Option<f32>,
}

/// Whether users share their atoms, and have the parity to tell a word from one that is stitched of others' atoms.
pub fn has_rivals(profile: &Profile) -> bool {
    let parity_bits = (profile.sections() - profile.data_sections()) * profile.symbol_bits();
    profile.users().is_none() && parity_bits >= TUNING.least_parity_bits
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
            has_rivals: has_rivals(profile),
            taps: profile.guard(),
            from_users: (gains == Gains::EqualReal && profile.users().is_some()).then_some((0.0, 0.0)),
            assumed_load: None,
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
        self.assumed_load = None;
    }

    /// Takes up what a search of users believes.
    pub fn learn_from_users(&mut self, beliefs: &UserBeliefs, sic: &Canceller) {
        self.explained_share = beliefs.explained / sic.samples() as f32;
        if self.from_users.is_some() {
            // The old gain counts as one more atom.
            let ((along, weight), old) = (beliefs.gain_sums, norm_sqr(&self.model.mean));
            let gain = (along + old) / (weight + old) * self.model.mean[0].re / sic.amp.scales()[0];
            // Users whose symbols are all in doubt do not count, or noise would seem ever fuller of weak ones.
            self.from_users = Some((weight / (old * self.sections), gain));
        }
    }

    /// Correlates the residual, gathers the atoms whose energy exceeds `threshold`, and adapts to them.
    pub fn observe(&mut self, sic: &mut Canceller, threshold: f32) {
        sic.amp.correlate();
        let explained = if let Some(load) = self.assumed_load {
            // The words that are left share all the power that is left.
            let words = (load * self.most_words - sic.members().len() as f32).max(1.0);
            let variance = sic.rest_over_residual() * self.most_words / words;
            self.model.set(variance, words / self.all_section_len);
            sic.amp
                .gather(threshold.min(self.model.least_energy(TUNING.siege_least_probability)), &mut self.observations);
            self.model.moments(&self.observations).explained
        } else {
            sic.amp.gather(threshold, &mut self.observations);
            self.adapt(sic.amp.scales(), sic.equal_gain(), sic.members().len())
        };
        self.explained_share = explained / sic.samples() as f32;
    }

    /// Adapts to the observations of a shared dictionary, and returns the energy that an estimate from them explains.
    /// `amplitude` is the equal gain, in the block's units, as the `accepted` words show it.
    fn adapt(&mut self, scales: &[f32], amplitude: Option<f32>, accepted: usize) -> f32 {
        if self.model.density() == 0.0 {
            let strongest = self.observations.iter().map(|(_, observed)| norm_sqr(observed)).fold(0.0, f32::max);
            self.set(2.0, 0.5 * strongest, scales);
            let gain = (TUNING.first_user_energy_share * strongest / self.direct_energy(scales)).sqrt();
            self.from_users = self.from_users.and(Some((1.0, gain)));
        }
        let known = amplitude.map(|amplitude| amplitude.powi(2) * self.direct_energy(scales));
        if let Some((words, gain)) = self.from_users {
            let own = gain.powi(2) * self.direct_energy(scales);
            let energy = own + (known.unwrap_or(own) - own) * accepted as f32 / (accepted as f32 + words).max(1.0);
            self.set(1.0 + words, energy, scales);
            return self.model.moments(&self.observations).explained;
        }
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
