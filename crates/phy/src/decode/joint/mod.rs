//! The joint receiver: AMP, a search for whole words after every iteration, and cancellation.
//!
//! Each round correlates the residual with the dictionary, scores the accepted words again and drops those that others
//! have explained away, accepts the new words whose posterior odds are good, and takes one AMP step on what is left.
//! When AMP settles with nothing new the search widens, and after that doubtful words are followed up.

mod axes;
mod budget;
mod estimate;
mod explore;
mod fit;
mod roster;

use axes::Axes;
use budget::{Budget, Scope};
use estimate::Estimate;
use roster::{Member, Roster};

pub use fit::JointFit;

use super::amp::{Amp, Observations};
use super::linear::energy;
use super::model::{Model, norm_sqr};
use super::search::{Candidate, Search};
use super::{DecodeError, Decoded, DecoderConfig, Effort, Gains};
use crate::Sample;
use crate::profile::Profile;

// These were set by simulation at the loads and error rate of the paper, on seeds that no published figure uses.

/// Log-odds: below which a candidate is forgotten, and an accepted word dropped; from which a word is accepted; and
/// the same for a user's word, which is better left to AMP while any of its symbols is in doubt.
const FORGET: f32 = -5.0;
const DROP: f32 = -3.0;
const ACCEPT: f32 = 1.0;
const ACCEPT_USER: f32 = 4.0;

/// Where words may hide each other, far more doubtful ones are worth following up.
const FORGET_HIDDEN: f32 = -10.0;

/// Log-odds from which a word is reported among others that are near the threshold, and from which it is reported
/// in a block that gives no reason to expect such a weak one.
const REPORT: f32 = -1.5;
const REPORT_UNEXPECTED: f32 = 14.0;

/// Noise makes no word of this many times the least decodable energy. Such a word needs no higher odds, and could not
/// reach them: against other words' atoms, its parity bounds them.
const STRONG: f32 = 2.5;

/// Summed log-odds from which a block of weak words is not taken for noise. Under 1% of empty blocks reach it.
const OCCUPIED: f32 = 7.0;

/// A candidate with less than this share of the best one's score may be made of its sidelobes, and waits a round.
const SIDELOBE_SHARE: f32 = 0.3;

/// The share of an AMP step that is taken while no word comes or goes.
const DAMPED_STEP: f32 = 0.8;

/// AMP starts afresh when new words leave less than this share of what was left before.
const MUCH_CLEARER: f32 = 0.6;

/// AMP has run away when its residual is this many times what the accepted words leave.
const RUNAWAY: f32 = 2.0;

/// AMP mostly explains less than this share of a block of noise. With one branch, users hide so well that it must
/// be lower.
const EMPTY_SHARE: f32 = 0.015;
const EMPTY_SHARE_ONE_BRANCH: f32 = 0.008;

/// The wide search costs ten rounds, so among strong words it needs this much to be left.
const WIDE_SHARE: f32 = 0.04;

/// Words can hide each other when one makes up this share of the residual.
const HIDING_SHARE: f32 = 0.15;

/// Words are near the threshold while their mean energy is under this many times the least decodable: with equal
/// powers, and with fading, where the weakest lie far below the mean.
const NEAR_EQUAL: f32 = 3.0;
const NEAR_FADING: f32 = 5.5;

/// Most rounds in one go, and most times that exploring may lead to more. No decodable block comes near either.
const MOST_ROUNDS: usize = 200;
const MOST_EXPLORATIONS: usize = 4;

/// With fewer samples than this for each antenna, their covariance is too rough to turn them by.
const SAMPLES_PER_AXIS: usize = 8;

pub struct JointDecoder {
    profile: Profile,
    gains: Gains,
    budgets: [Budget; 3],
    budget: Budget,
    /// The block, its antennas turned to `axes` again and again.
    block: Vec<Sample>,
    axes: Axes,
    amp: Amp,
    search: Search,
    estimate: Estimate,
    observations: Observations,
    /// The share of the residual that AMP can explain.
    explained: f32,
    roster: Roster,
    /// The energy that the accepted words leave.
    left: f32,
    /// Words that were accepted and then dropped.
    rejected: Vec<Candidate>,
    /// The model by which whole words are scored, and an accepted word's gain.
    own_model: Model,
    gain: Vec<Sample>,
    /// Working space for exploring.
    sets: [Vec<Member>; 3],
    rest: Vec<Sample>,
}

impl JointDecoder {
    pub fn new(profile: &Profile, config: &DecoderConfig) -> Result<Self, DecodeError> {
        let branches = config.antennas * profile.guard();
        let budgets = [Effort::Fast, Effort::Normal, Effort::Deep]
            .map(|effort| Budget::new(effort, profile, branches, config.gains));
        Ok(Self {
            profile: profile.clone(),
            gains: config.gains,
            budgets,
            budget: budgets[0],
            block: Vec::new(),
            axes: Axes::default(),
            amp: Amp::new(profile, config.antennas, config.backend)?,
            search: Search::new(profile, branches, config.backend)?,
            estimate: Estimate::new(profile, branches, config.gains),
            observations: Observations::default(),
            explained: 0.0,
            roster: Roster::new(profile),
            left: 0.0,
            rejected: Vec::new(),
            own_model: Model::new(branches, 1.0, 0.0),
            gain: vec![Sample::ZERO; branches],
            sets: Default::default(),
            rest: vec![Sample::ZERO; config.antennas * profile.block_len()],
        })
    }

    /// Lets every block hold any amount of `waveform`.
    pub fn ignore(&mut self, waveform: &[Sample]) {
        self.roster.ignore(waveform);
    }

    /// Decodes a block of unit power, its antennas back to back.
    pub fn decode(&mut self, block: &[Sample], effort: Effort) -> Vec<Decoded> {
        self.budget = self.budgets[effort as usize];
        self.roster.retain(|_| false);
        self.rejected.clear();
        self.block.clear();
        self.block.extend(block);
        self.restart();
        self.estimate.forget();
        self.left = energy(block);
        // Whether weak words are to be expected in this block.
        let mut expected = false;
        for left in (0..=MOST_EXPLORATIONS).rev() {
            let settled = self.pursue();
            expected = self.is_near_threshold();
            let promising = settled && (expected || !self.looks_empty()) && self.profile.users().is_none();
            if !(promising && left > 0 && self.explore(self.may_hide_words())) {
                break;
            }
        }
        if self.profile.users().is_some() {
            self.accept_above(REPORT);
        }
        self.rest.copy_from_slice(&self.block);
        self.roster.fit.cancel(&mut self.rest);
        self.believed(expected)
    }

    /// The members that are worth reporting, given whether weak words are `expected`.
    fn believed(&self, expected: bool) -> Vec<Decoded> {
        let evidence = |member: &Member| member.candidate.score() + self.estimate.log_prior();
        let occupied = self.roster.members().iter().map(evidence).sum::<f32>() > OCCUPIED;
        let is_believed = |&(place, member): &(usize, &Member)| {
            let is_strong =
                || member.odds > ACCEPT && self.word_energy(place) > STRONG * self.estimate.least_word_energy();
            member.odds > REPORT && ((occupied && expected) || evidence(member) > REPORT_UNEXPECTED || is_strong())
        };
        let user = |found: &Candidate| self.profile.users().map(|_| found.user);
        let believed = self.roster.members().iter().enumerate().filter(is_believed);
        believed.map(|(_, Member { candidate, .. })| Decoded { word: candidate.word, user: user(candidate) }).collect()
    }

    /// The energy of the member at `place` against the noise, from the last fit.
    fn word_energy(&self, place: usize) -> f32 {
        let gains = self.roster.gains(place, self.gain.len()).zip(self.amp.scales());
        gains.map(|(gain, scale)| (gain * scale).norm_sqr()).sum::<f32>() * self.profile.sections() as f32
    }

    /// Runs rounds until AMP has settled and even the widest search finds no sure word. False if it ran away instead.
    fn pursue(&mut self) -> bool {
        let sure = if self.profile.users().is_some() { ACCEPT_USER } else { ACCEPT };
        let (mut idle, mut last_level) = (0, f32::INFINITY);
        for _ in 0..MOST_ROUNDS {
            self.look(self.budget.narrow);
            let mut changed = self.review();
            // A search of users also says how much is left. Otherwise an empty block goes straight to a wider search.
            if changed || !self.looks_empty() || self.profile.users().is_some() {
                self.run_search(self.budget.narrow);
                changed |= self.accept_above(sure);
            }

            // The noise level, in nats. It falls for as long as AMP makes headway.
            let level = -2.0 * self.amp.scales().iter().map(|scale| scale.ln()).sum::<f32>() / self.gain.len() as f32;
            let stalled = self.budget.patience.is_over(idle, last_level - level, self.explained);
            if !changed && (stalled || self.looks_empty() || self.is_nearly_cleared()) {
                let scopes = [self.budget.medium, self.budget.wide];
                changed = scopes.into_iter().take(if self.may_hold_more() { 2 } else { 1 }).any(|scope| {
                    self.amp.gather(scope.threshold, &mut self.observations);
                    self.run_search(scope);
                    self.accept_above(sure)
                });
                if !changed {
                    break;
                }
            }
            (idle, last_level) = (if changed { 0 } else { idle + 1 }, level);
            if changed && self.is_much_clearer() {
                self.restart();
            } else {
                self.step(if changed { 1.0 } else { DAMPED_STEP });
            }
            if self.has_run_away() {
                self.restart();
                self.look(self.budget.narrow);
                self.review();
                self.restart();
                return false;
            }
        }
        true
    }

    /// Whether AMP has made things far worse, as it can when what is left is distortion and not noise. If it went
    /// on, it would drown even the strongest words.
    fn has_run_away(&self) -> bool {
        let free = 1.0 - self.roster.fit.count() as f32 / self.profile.block_len() as f32;
        energy(self.amp.residual()) * free * free > RUNAWAY * self.left
    }

    /// Whether the words accepted since the last call take so much out of the block that AMP's estimate, made under
    /// their sidelobes, is worth less than none.
    fn is_much_clearer(&mut self) -> bool {
        self.rest.copy_from_slice(&self.block);
        self.roster.fit.cancel(&mut self.rest);
        let left = energy(&self.rest);
        left < MUCH_CLEARER * std::mem::replace(&mut self.left, left)
    }

    fn looks_empty(&self) -> bool {
        self.explained < if self.gain.len() == 1 { EMPTY_SHARE_ONE_BRANCH } else { EMPTY_SHARE }
    }

    /// Whether strong words have left so little that more AMP steps would hardly lower the noise.
    fn is_nearly_cleared(&self) -> bool {
        self.budget.spares_rounds && !self.roster.members().is_empty() && !self.may_hold_more()
    }

    /// Whether there is good reason to expect another word.
    fn may_hold_more(&self) -> bool {
        self.is_near_threshold() || self.explained > WIDE_SHARE || (self.may_hide_words() && !self.looks_empty())
    }

    /// Whether the accepted words are so weak that more like them could go unseen.
    fn is_near_threshold(&self) -> bool {
        let words = self.roster.members().len();
        let energy: f32 = (0..words).map(|place| self.word_energy(place)).sum();
        let reach = if self.gain.len() > 1 && self.gains == Gains::Complex { NEAR_FADING } else { NEAR_EQUAL };
        energy < reach * words as f32 * self.estimate.least_word_energy()
    }

    /// Whether words that are left could be hiding each other.
    fn may_hide_words(&self) -> bool {
        self.budget.guesses > 0
            && self.explained + self.estimate.least_word_energy() / self.rest.len() as f32 > HIDING_SHARE
    }

    /// Correlates the residual, gathers its strong atoms, and updates the estimate of what is left.
    fn look(&mut self, scope: Scope) {
        self.amp.correlate();
        self.amp.gather(scope.threshold, &mut self.observations);
        let (amplitude, accepted) = (self.amplitude(), self.roster.members().len());
        let explained = self.estimate.adapt(&self.observations, self.amp.scales(), amplitude, accepted);
        self.explained = explained / self.rest.len() as f32;
    }

    /// The equal gain, if gains are equal and some word is accepted.
    fn amplitude(&self) -> Option<f32> {
        let (words, taps) = (self.roster.members().len(), self.profile.guard());
        let gains = (0..words).flat_map(|place| self.roster.gains(place, self.gain.len()).step_by(taps));
        let mean = || gains.map(|gain| gain.re).sum::<f32>() / (words * self.gain.len() / taps) as f32;
        (self.gains == Gains::EqualReal && words > 0).then(mean)
    }

    /// Scores each accepted word as if all the others, but not itself, were cancelled. Drops those that are no longer
    /// likely, and says whether there were any.
    fn review(&mut self) -> bool {
        let model = &self.estimate.model;
        let density = self.estimate.rival_density();
        self.own_model.mean.copy_from_slice(&model.mean);
        for place in 0..self.roster.members().len() {
            let gains = self.roster.gains(place, self.amp.scales().len()).zip(self.amp.scales());
            self.gain.iter_mut().zip(gains).for_each(|(out, (gain, scale))| *out = gain * scale);
            // The estimate describes the words that are left, and this one may be far stronger.
            let own = if self.gains == Gains::Complex { norm_sqr(&self.gain) / self.gain.len() as f32 } else { 0.0 };
            self.own_model.set(model.variance().max(own), density);
            let member = self.roster.member_mut(place);
            self.search.rescore(&self.amp, &self.own_model, &mut member.candidate, &self.gain);
            member.odds = member.candidate.odds(self.estimate.log_prior());
        }
        self.roster.retain(|member| {
            let keep = member.odds > DROP;
            self.rejected.extend((!keep).then_some(member.candidate));
            keep
        })
    }

    fn run_search(&mut self, scope: Scope) {
        self.search_above(scope, if self.may_hide_words() { FORGET_HIDDEN } else { FORGET });
    }

    fn search_above(&mut self, scope: Scope, least_odds: f32) {
        let (floor, model) = (least_odds - self.estimate.log_prior(), &self.estimate.model);
        self.own_model.mean.copy_from_slice(&model.mean);
        self.own_model.set(model.variance(), self.estimate.rival_density());
        let model = if self.profile.users().is_some() { model } else { &self.own_model };
        let settled = |user| self.roster.members().iter().any(|member| member.candidate.user == user);
        self.search.run((&self.amp, &self.observations, model), scope.breadth, floor, settled);
        if self.profile.users().is_some() {
            self.explained = self.search.beliefs().explained / self.rest.len() as f32;
        }
    }

    /// Accepts the candidates whose log-odds exceed `least`, best first, and says whether there were any. One that
    /// shares an atom with a better one must wait until that is cancelled.
    fn accept_above(&mut self, least: f32) -> bool {
        let before = self.roster.members().len();
        let best = self.search.candidates().first().map_or(0.0, Candidate::score);
        for &candidate in self.search.candidates().iter().filter(|found| found.score() >= SIDELOBE_SHARE * best) {
            let member = self.member(candidate);
            let failures = || self.rejected.iter().filter(|rejected| rejected.is_same(&candidate)).count() as f32;
            let overlaps =
                || candidate.atoms(&self.profile).any(|atom| self.roster.atoms_from(before).contains(&(atom as u32)));
            if member.odds > least && member.odds > least + 4.0 * failures().powi(2) && !overlaps() {
                self.roster.add(member, &mut self.amp);
            }
        }
        self.roster.members().len() > before
    }

    fn member(&self, candidate: Candidate) -> Member {
        Member { candidate, odds: candidate.odds(self.estimate.log_prior()) }
    }

    /// One AMP step on all that the accepted words do not explain, and a new fit of their gains.
    fn step(&mut self, step: f32) {
        let is_free = |atom| !self.roster.atoms_from(0).contains(&(atom as u32));
        self.observations.retain(is_free);
        self.search.denoise(&mut self.amp, &self.observations, &self.estimate.model, step);
        self.amp.retain(|atom, _| is_free(atom));
        self.cancel();
    }

    /// Starts AMP afresh on what the accepted words leave.
    fn restart(&mut self) {
        self.amp.start(&self.block);
        self.cancel();
    }

    fn cancel(&mut self) {
        self.amp.update_residual(&self.block, |rest| {
            self.roster.fit.cancel(rest);
            self.roster.fit.count()
        });
        let antennas = self.block.len() / self.profile.block_len();
        if self.gains == Gains::Complex
            && antennas > 1
            && antennas * SAMPLES_PER_AXIS < self.profile.block_len()
            && self.axes.find(self.amp.residual(), antennas)
        {
            self.axes.turn(&mut self.block);
            self.axes.turn(&mut self.roster.fit.gains);
            self.amp.turn_antennas(|values| self.axes.turn(values));
        }
    }
}
