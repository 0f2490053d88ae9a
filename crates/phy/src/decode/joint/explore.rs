//! The way on when no word is sure: follow up the best doubtful ones, and judge whole sets of words.
//!
//! In a short block, users near the threshold hide each other, since each is much of the others' noise. No one word
//! then stands out, but cancelling a right guess makes the next word likelier, and the whole set is far likelier than
//! any other.

use std::f32::consts::LN_2;

use super::JointDecoder;
use super::roster::Member;
use crate::decode::Gains;
use crate::decode::linear::energy;
use crate::decode::tuning::TUNING;

impl JointDecoder {
    /// Tries each of the last search's best candidates, and says whether that led to a likelier set of words.
    /// With `follow_up`, further words are sought after each. The roster is left as the likeliest set.
    pub(super) fn explore(&mut self, follow_up: bool) -> bool {
        let deepest = if follow_up { TUNING.explore_depth } else { 0 };
        let [mut best, mut base, mut guesses] = std::mem::take(&mut self.sets);
        best.clear();
        best.extend(self.sic.members());
        // Accepted words that are not sure may be what stands in the way, so they become guesses too.
        let is_sure = |member: &&Member| !follow_up || member.log_odds > TUNING.sure_log_odds;
        base.clear();
        base.extend(best.iter().filter(is_sure));
        guesses.clear();
        guesses.extend(best.iter().filter(|member| !is_sure(member)));
        guesses.extend(self.best_candidates());
        if follow_up && self.estimate.explained_share > TUNING.plainly_occupied_share {
            self.sic.restart();
            self.observe(self.budget.medium);
            self.detector.search(&self.sic, &mut self.estimate, self.budget.medium.breadth, f32::NEG_INFINITY);
            guesses.extend(self.best_candidates());
        }

        let at_first = self.merit();
        // Following up tries many more sets, so a set must be likelier to be believed.
        let mut best_merit = at_first + if follow_up { 0.0 } else { -1.0 } + TUNING.word_prior_nats;
        let mut improved = false;
        for guess in &guesses {
            self.sic.assign(&base);
            let mut next = Some(*guess);
            for depth in 0..=deepest {
                if !next.is_some_and(|member| self.sic.accept(member)) {
                    break;
                }
                let merit = self.merit();
                if merit > best_merit {
                    (best_merit, improved) = (merit, true);
                    best.clear();
                    best.extend(self.sic.members());
                }
                if depth == deepest || (depth > 0 && merit < at_first - TUNING.hopeless_nats) {
                    break;
                }
                self.sic.restart();
                self.observe(self.budget.narrow);
                self.step(1.0);
                self.observe(self.budget.medium);
                self.search(self.budget.medium);
                next = self.detector.candidates(&self.estimate).next();
            }
            if best_merit > at_first + TUNING.enough_nats {
                break;
            }
        }
        self.sic.assign(&best);
        if improved {
            self.sic.restart();
        }
        self.sets = [best, base, guesses];
        improved
    }

    fn best_candidates(&self) -> impl Iterator<Item = Member> {
        self.detector.candidates(&self.estimate).take(self.budget.guesses.max(1))
    }

    /// The log-posterior of the roster, less a constant, with all that it leaves taken as white noise.
    fn merit(&mut self) -> f32 {
        let (len, sections) = (self.profile.block_len(), self.profile.sections() as f32);
        let (words, branches) = (self.sic.members().len(), self.sic.branches());
        let rest = self.sic.refit();
        let noises = rest.chunks_exact(len).map(|antenna| (energy(antenna) / len as f32).max(1e-9));
        let fit = -(len as f32) * noises.clone().map(f32::ln).sum::<f32>();
        let noise = noises.sum::<f32>() * len as f32 / rest.len() as f32;

        // What each word's gain costs: its distance from the equal gain, or the room that a free one had.
        let amplitude = self.sic.equal_gain().unwrap_or(0.0);
        let gain_cost = |place| {
            let gains = self.sic.roster.gains(place, branches).zip(0..);
            let direct = |branch: usize| if branch.is_multiple_of(self.profile.guard()) { amplitude } else { 0.0 };
            let energy = gains.map(|(gain, branch)| (gain - direct(branch)).norm_sqr()).sum::<f32>() * sections / noise;
            if self.sic.gains == Gains::EqualReal {
                energy
            } else {
                branches as f32 * (1.0 + (energy / branches as f32).ln_1p())
            }
        };
        let word_cost = self.profile.word_bits() as f32 * LN_2 - TUNING.word_prior_nats;
        fit - (0..words).map(|place| word_cost + gain_cost(place)).sum::<f32>()
    }
}
