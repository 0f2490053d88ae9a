//! The search in user-specific dictionaries, where a user's atoms all belong to one word and so share one gain.
//!
//! Strong atoms point to the users worth a closer look. For each, a beam that ignores the code finds the gain. Given
//! the gain, every symbol has a posterior, which is AMP's next estimate; and if there is parity, a second beam takes
//! the most reliable sections first and completes the rest.

use super::shortlist::{Entry, NEVER};
use super::{Path, Search, Update};
use crate::Sample;
use crate::decode::amp::{Amp, Denoiser, Observations};
use crate::decode::linear::dot;
use crate::decode::model::{Model, distance_sqr, logistic, norm_sqr, soft_max};
use crate::decode::tuning::TUNING;

/// A symbol or a word this much less likely than the best gets no weight.
const NEGLIGIBLE_NATS: f32 = 12.0;

/// The posterior of each likely atom of the users examined, as a denoiser for AMP.
#[derive(Clone, Debug, Default)]
pub struct UserBeliefs {
    /// The atoms, each with its user's gain.
    pub gains: Observations,
    probabilities: Vec<f32>,
    /// The posterior variance of a gain.
    variance: f32,
    /// The expected number of active users.
    pub active: f32,
    /// The energy of their atoms' gains, one atom each.
    pub energy: f32,
    /// The energy that the estimate explains.
    pub explained: f32,
    /// Sums whose ratio is the users' equal gain over the model's, by Stein's identity.
    pub(crate) gain_sums: (f32, f32),
}

impl Denoiser for UserBeliefs {
    fn denoise(&self, index: usize, gain: &[Sample], estimate: &mut [Sample], slopes: &mut [f32]) {
        let probability = self.probabilities[index];
        for ((estimate, slope), gain) in estimate.iter_mut().zip(slopes).zip(gain) {
            *estimate = gain * probability;
            *slope += probability * (self.variance + (1.0 - probability) * gain.norm_sqr());
        }
    }
}

/// Working space.
pub(super) struct UserSearch {
    ranking: Vec<(f32, usize)>,
    section_sums: Vec<f32>,
    /// One user's atoms, in order.
    values: Vec<Sample>,
    weights: Vec<f32>,
    doubts: Vec<f32>,
    /// The codewords that the coded beam found.
    words: Vec<Path>,
    others: Vec<Sample>,
    /// The model of one user's atoms: none is another user's.
    prior: Model,
    /// The same once the gain is found.
    posterior: Model,
    pub beliefs: UserBeliefs,
}

impl UserSearch {
    pub fn new(branches: usize) -> Self {
        let model = Model::new(branches, 1.0, 0.0);
        Self {
            ranking: Vec::new(),
            section_sums: Vec::new(),
            values: Vec::new(),
            weights: Vec::new(),
            doubts: Vec::new(),
            words: Vec::new(),
            others: model.mean.clone(),
            prior: model.clone(),
            posterior: model,
            beliefs: UserBeliefs::default(),
        }
    }
}

impl Search {
    /// Examines the `count` users that look most active and are not `settled`. `model` gives the gain's prior, and
    /// its density times q the probability that a user is active.
    pub(super) fn search_users(
        &mut self,
        (amp, observations, model): (&Amp, &Observations, &Model),
        (count, width): (usize, usize),
        settled: impl Fn(usize) -> bool,
    ) {
        let (sections, log_len) = (self.profile.sections(), (self.profile.section_len() as f32).ln());
        let state = &mut self.users;
        state.section_sums.clear();
        state.section_sums.resize(self.profile.users().unwrap_or(1) * sections, 0.0);
        for (atom, observed) in observations.iter() {
            if let Some((user, section, _)) = self.profile.locate(atom) {
                let sum = &mut state.section_sums[user * sections + section];
                *sum = soft_max(*sum, model.llr(observed) - log_len + 1.0);
            }
        }
        state.ranking.clear();
        let activities = state.section_sums.chunks_exact(sections).map(|sums| sums.iter().sum::<f32>());
        state.ranking.extend(activities.zip(0..).filter(|&(_, user)| !settled(user)));
        state.ranking.sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));

        state.prior.mean.copy_from_slice(&model.mean);
        state.prior.set(model.variance(), 0.0);
        let beliefs = &mut state.beliefs;
        beliefs.gains.clear();
        beliefs.probabilities.clear();
        (beliefs.active, beliefs.energy, beliefs.explained) = (0.0, 0.0, 0.0);
        beliefs.gain_sums = (0.0, 0.0);
        beliefs.variance = Update::after(sections - 1, model).step;
        let chance = (model.density() * self.profile.section_len() as f32).min(0.9);
        for place in 0..count.min(self.users.ranking.len()) {
            self.examine(amp, self.users.ranking[place].1, (chance / (1.0 - chance)).ln(), width);
        }
    }

    fn examine(&mut self, amp: &Amp, user: usize, log_odds: f32, width: usize) {
        let (sections, section_len) = (self.profile.sections(), self.profile.section_len());
        let branches = self.users.others.len();
        self.users.values.resize(sections * section_len * branches, Sample::ZERO);
        for (index, values) in self.users.values.chunks_exact_mut(branches).enumerate() {
            amp.observe(self.profile.atom(user, 0, 0) + index * self.profile.guard(), values);
        }
        self.list_user(false);
        // The clearest sections go first, since they give the gain's direction.
        let lists = &self.lists;
        self.order
            .sort_unstable_by(|&a, &b| lists[b].entries[0].llr.total_cmp(&lists[a].entries[0].llr).then(a.cmp(&b)));
        let (state, mut best) = (&mut self.users, Path { llr: f32::NEG_INFINITY, ..Path::EMPTY });
        self.beam.run(lists, &self.order, &state.prior, (sections, TUNING.gain_width), |path, gain| {
            if path.llr > best.llr {
                best = *path;
                state.posterior.mean.copy_from_slice(gain);
            }
        });
        if best.sections == 0 {
            return;
        }
        let activity = self.weigh_symbols(&best);

        let data_sections = self.profile.data_sections();
        if data_sections == sections {
            self.judge.offer(user, best, -self.users.doubts.iter().sum::<f32>().exp_m1().max(1e-12).ln());
        } else if activity > TUNING.least_activity_llr {
            self.users.posterior.set(2.0 * self.users.beliefs.variance, 0.0);
            self.list_user(true);
            let UserSearch { doubts, words, prior, posterior, .. } = &mut self.users;
            self.order.sort_unstable_by(|&a, &b| doubts[a].total_cmp(&doubts[b]).then(a.cmp(&b)));
            let (judge, mut best) = (&mut self.judge, Path { llr: f32::NEG_INFINITY, ..Path::EMPTY });
            words.clear();
            judge.prepare(posterior);
            // When the uncoded choice is a codeword, nothing beats it, and one path will find it.
            let sure = doubts[self.order[data_sections - 1]] < 1e-4;
            let order =
                &self.order[..if sure { data_sections } else { sections.min(data_sections + TUNING.coded_beam_skips) }];
            self.beam.run(&self.lists, order, posterior, (data_sections, width), |path, gain| {
                let word = judge.complete(amp, posterior, user, path, gain);
                best = if word.llr > best.llr { word } else { best };
                words.extend((word.llr > best.llr - NEGLIGIBLE_NATS).then_some(word));
            });
            judge.prepare(prior);
            if best.sections != 0 {
                words.retain(|word| word.llr > best.llr - NEGLIGIBLE_NATS && word.symbols != best.symbols);
                words.sort_unstable_by_key(|word| word.symbols);
                words.dedup_by_key(|word| word.symbols);
                let second = words.iter().fold(NEVER, |sum, word| soft_max(sum, word.llr));
                let word = judge.rescore(amp, prior, user, &best);
                judge.offer(user, word, best.llr - second);
                self.weigh_words(&best);
            }
        }
        self.believe(user, logistic(activity + log_odds));
    }

    /// Moves the symbols' posteriors towards those that the code gives: `best` and the other words that were found.
    fn weigh_words(&mut self, best: &Path) {
        let UserSearch { weights, words, .. } = &mut self.users;
        let likelihoods = words.iter().chain([best]).map(|word| (word, (word.llr - best.llr).exp()));
        let total: f32 = likelihoods.clone().map(|(_, likelihood)| likelihood).sum();
        weights.iter_mut().for_each(|weight| *weight *= 1.0 - TUNING.coded_share);
        for (word, likelihood) in likelihoods {
            for (weights, symbol) in weights.chunks_exact_mut(self.profile.section_len()).zip(word.symbols) {
                weights[usize::from(symbol)] += TUNING.coded_share * likelihood / total;
            }
        }
    }

    /// Lists the best atoms of the user whose values are at hand, before or after the gain is found.
    fn list_user(&mut self, gain_found: bool) {
        let (state, section_len) = (&self.users, self.profile.section_len());
        let model = if gain_found { &state.posterior } else { &state.prior };
        let mut atoms = state.values.chunks_exact(model.mean.len()).zip(0..);
        for list in &mut self.lists {
            let entries = atoms.by_ref().take(section_len).zip(0..=u16::MAX);
            list.entries.clear();
            list.entries.extend(entries.map(|((observed, index), symbol)| Entry {
                symbol,
                llr: model.llr(observed),
                index,
            }));
            list.finish(TUNING.gain_list, &state.values, model);
        }
    }

    /// Works out the user's symbol posteriors, and returns the log-likelihood ratio of its being active.
    fn weigh_symbols(&mut self, best: &Path) -> f32 {
        let (sections, section_len) = (self.profile.sections(), self.profile.section_len());
        let UserSearch { values, weights, doubts, others, prior, posterior, .. } = &mut self.users;
        let (branches, last) = (others.len(), Update::after(sections - 1, prior));
        weights.clear();
        doubts.clear();
        for (section, values) in values.chunks_exact(section_len * branches).enumerate() {
            // A section is judged by the gain that the other sections give.
            let chosen = &values[usize::from(best.symbols[section]) * branches..][..branches];
            for ((other, gain), chosen) in others.iter_mut().zip(&posterior.mean).zip(chosen) {
                *other = (gain - chosen * last.step) / (1.0 - last.step).max(1e-3);
            }
            let fit = |observed: &[Sample]| norm_sqr(observed) - distance_sqr(observed, others) * last.precision;
            let own = fit(chosen);
            let relative = values.chunks_exact(branches).map(|observed| (fit(observed) - own).min(4.0));
            weights.extend(relative.map(|relative| if relative < -NEGLIGIBLE_NATS { 0.0 } else { relative.exp() }));
            let total: f32 = weights[section * section_len..].iter().sum();
            weights[section * section_len..].iter_mut().for_each(|weight| *weight /= total);
            doubts.push(total.ln());
        }
        best.llr + doubts.iter().sum::<f32>() - sections as f32 * (section_len as f32).ln()
    }

    /// Adds the symbol posteriors of a user who is `active` with that probability to the beliefs.
    fn believe(&mut self, user: usize, active: f32) {
        let UserSearch { values, weights, prior, posterior, beliefs, .. } = &mut self.users;
        let (section_len, branches, energy) = (self.profile.section_len(), prior.mean.len(), norm_sqr(&posterior.mean));
        beliefs.active += active;
        beliefs.energy += active * energy;
        for (section, weights) in weights.chunks_exact(section_len).enumerate() {
            let probabilities = weights.iter().map(|weight| weight * active).zip(0..=u16::MAX);
            for (probability, symbol) in
                probabilities.filter(|&(probability, _)| probability > TUNING.least_symbol_probability)
            {
                beliefs.gains.atoms.push(self.profile.atom(user, section, symbol) as u32);
                beliefs.gains.values.extend(&posterior.mean);
                beliefs.probabilities.push(probability);
                beliefs.explained += probability * probability * energy;
                let observed = &values[(section * section_len + usize::from(symbol)) * branches..][..branches];
                beliefs.gain_sums.0 += probability * probability * dot(&prior.mean, observed).re;
                beliefs.gain_sums.1 += probability * probability * (2.0 - probability) * norm_sqr(&prior.mean);
            }
        }
    }
}
