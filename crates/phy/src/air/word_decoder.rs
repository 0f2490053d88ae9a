//! From the combined subcarriers of one burst to its likeliest word. The pilot tells the search which gain to look for.

use std::f32::consts::LN_2;

use super::BurstFormat;
use super::tuning::TUNING;
use crate::Sample;
use crate::decode::amp::{Amp, Observations};
use crate::decode::linear::{add_scaled, dot, energy};
use crate::decode::model::Model;
use crate::decode::search::{Breadth, Candidate, Search};
use crate::decode::{DecodeError, DecoderConfig};
use crate::profile::Profile;

/// How hard one peak is tried.
#[derive(Clone, Copy, Debug)]
pub(super) struct SearchBudget {
    pub breadth: Breadth,
    /// AMP iterations before the search. They take the burst's own atoms out of each other's noise.
    pub iterations: usize,
}

pub(super) struct WordDecoder {
    profile: Profile,
    format: BurstFormat,
    amp: Amp,
    search: Search,
    model: Model,
    observations: Observations,
    pilot: Vec<Sample>,
    /// The subcarriers without the pilot, at unit power.
    block: Vec<Sample>,
    /// The pilot's gain on that scale, and the number of antennas and taps that it was combined from.
    pilot_gain: Sample,
    branches: usize,
}

impl WordDecoder {
    pub fn new(profile: &Profile, format: BurstFormat, config: &DecoderConfig) -> Result<Self, DecodeError> {
        Ok(Self {
            profile: profile.clone(),
            format,
            amp: Amp::with_taps(profile, 1, 1, config.backend)?,
            search: Search::new(profile, 1, config.backend)?.for_best_word(),
            model: Model::new(1, 1.0, 0.0),
            observations: Observations::default(),
            pilot: format.pilot(),
            block: vec![Sample::ZERO; profile.block_len()],
            pilot_gain: Sample::ZERO,
            branches: config.antennas * profile.guard(),
        })
    }

    /// Takes up the subcarriers that `fill` writes. Returns the pilot's energy against all else.
    pub fn load(&mut self, fill: impl FnOnce(&mut [Sample])) -> f32 {
        fill(&mut self.block);
        let gain = dot(&self.pilot, &self.block);
        add_scaled(&mut self.block, -gain, &self.pilot);
        let noise = energy(&self.block) / self.block.len() as f32;
        let scale = (noise + 1e-6 * gain.norm_sqr()).sqrt().recip();
        if !scale.is_normal() {
            return 0.0;
        }
        self.block.iter_mut().for_each(|value| *value *= scale);
        self.pilot_gain = gain * scale;
        self.pilot_gain.norm_sqr()
    }

    /// The likeliest word in what was loaded, if its LLR is worth a full fit.
    pub fn decode(&mut self, budget: SearchBudget) -> Option<Candidate> {
        self.amp.start(&self.block);
        for _ in 0..budget.iterations {
            self.estimate(budget.breadth);
            self.amp.update_residual(&self.block, |_| 0);
        }
        self.observe(budget.breadth);
        self.search(budget.breadth);
        self.search.candidates().first().copied()
    }

    /// The mean of the burst's subcarriers, given what was loaded, on the scale of a pilot of unit energy.
    pub fn expected(&mut self, budget: SearchBudget) -> Vec<Sample> {
        self.amp.start(&self.block);
        self.estimate(budget.breadth);
        let mut expected = vec![Sample::ZERO; self.pilot.len()];
        self.amp.synthesise(&mut expected);
        let scale = self.pilot_gain.conj() / (self.pilot_gain.norm_sqr() + f32::MIN_POSITIVE);
        expected.iter_mut().zip(&self.pilot).for_each(|(value, pilot)| *value = *value * scale + pilot);
        expected
    }

    /// The first half of an AMP iteration.
    fn estimate(&mut self, breadth: Breadth) {
        self.observe(breadth);
        if self.profile.users().is_some() {
            self.search(breadth);
        }
        self.search.denoise(&mut self.amp, &self.observations, &self.model, 1.0);
    }

    /// Gathers the strong atoms of AMP's residual, and tells the model which gain to look for.
    fn observe(&mut self, breadth: Breadth) {
        let (section_len, users) = (self.profile.section_len() as f32, self.profile.users());
        if users.is_some() {
            // The search of users' dictionaries reads many atoms that are not strong.
            self.amp.correlate();
            self.amp.gather((section_len / (0.03 * section_len).max(0.5)).ln(), &mut self.observations);
        } else {
            let listed = TUNING.gather_surplus * breadth.list as f32;
            self.amp.correlate_strong((section_len / listed).ln(), &mut self.observations);
        }
        // Combining has added up the pilot's noise at every branch, as if it were signal.
        let (pilot, branches, pilot_atoms) = (self.pilot_gain, self.branches as f32, self.format.pilot_atoms());
        let gain = pilot * ((1.0 - (branches - 1.0) / pilot.norm_sqr()).max(0.5) / pilot_atoms).sqrt();
        let scale = self.amp.scales()[0];
        self.model.mean[0] = gain * scale;
        self.model.set(scale * scale / pilot_atoms, (section_len * users.unwrap_or(1) as f32).recip());
    }

    fn search(&mut self, breadth: Breadth) {
        // A code with under 10 nats of parity cannot earn such an LLR.
        let parity =
            ((self.profile.sections() - self.profile.data_sections()) * self.profile.symbol_bits()) as f32 * LN_2;
        let least_llr = TUNING.least_word_llr + (parity - 10.0).min(0.0);
        let floor = self.profile.word_bits() as f32 * LN_2
            + self.profile.users().map_or(least_llr, |users| (users as f32).ln());
        self.search.run((&self.amp, &self.observations, &self.model), breadth, floor, |_| false);
    }
}
