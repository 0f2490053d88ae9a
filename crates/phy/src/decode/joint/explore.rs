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

/// Most words that are added after a guess.
const DEPTH: usize = 3;

/// In nats: the odds of a word that stays in every set; how far a set may fall behind before it is given up; and the
/// gain at which the other guesses are not worth trying.
const SURE: f32 = 3.0;
const HOPELESS: f32 = 8.0;
const ENOUGH: f32 = 10.0;

/// If AMP explains this share of the residual and yet no word is sure, words may be sharing many atoms, so that none
/// fits one gain. They are then sought before AMP has sharpened that misfit, and however poor their odds.
const PLAINLY_OCCUPIED: f32 = 0.6;

/// The log-odds in favour of each further word. This much keeps false words under 2% of those sent.
const WORD_PRIOR: f32 = 2.0;

impl JointDecoder {
    /// Tries each of the last search's best candidates, and says whether that led to a likelier set of words.
    /// With `follow_up`, further words are sought after each. The roster is left as the likeliest set.
    pub(super) fn explore(&mut self, follow_up: bool) -> bool {
        let deepest = if follow_up { DEPTH } else { 0 };
        let [mut best, mut base, mut guesses] = std::mem::take(&mut self.sets);
        best.clear();
        best.extend(self.roster.members());
        // Accepted words that are not sure may be what stands in the way, so they become guesses too.
        let is_sure = |member: &&Member| !follow_up || member.odds > SURE;
        base.clear();
        base.extend(best.iter().filter(is_sure));
        guesses.clear();
        guesses.extend(best.iter().filter(|member| !is_sure(member)));
        guesses.extend(self.best_candidates());
        if follow_up && self.explained > PLAINLY_OCCUPIED {
            self.restart();
            self.look(self.budget.medium);
            self.search_above(self.budget.medium, f32::NEG_INFINITY);
            guesses.extend(self.best_candidates());
        }

        let at_first = self.merit();
        // Following up tries many more sets, so a set must be likelier to be believed.
        let mut best_merit = at_first + if follow_up { 0.0 } else { -1.0 } + WORD_PRIOR;
        let mut improved = false;
        for guess in &guesses {
            self.roster.assign(&base, &mut self.amp);
            let mut next = Some(*guess);
            for depth in 0..=deepest {
                if !next.is_some_and(|member| self.roster.add(member, &mut self.amp)) {
                    break;
                }
                let merit = self.merit();
                if merit > best_merit {
                    (best_merit, improved) = (merit, true);
                    best.clear();
                    best.extend(self.roster.members());
                }
                if depth == deepest || (depth > 0 && merit < at_first - HOPELESS) {
                    break;
                }
                self.restart();
                self.look(self.budget.narrow);
                self.step(1.0);
                self.look(self.budget.medium);
                self.run_search(self.budget.medium);
                next = self.search.candidates().first().map(|&found| self.member(found));
            }
            if best_merit > at_first + ENOUGH {
                break;
            }
        }
        self.roster.assign(&best, &mut self.amp);
        if improved {
            self.restart();
        }
        self.sets = [best, base, guesses];
        improved
    }

    fn best_candidates(&self) -> impl Iterator<Item = Member> {
        self.search.candidates().iter().take(self.budget.guesses.max(1)).map(|&found| self.member(found))
    }

    /// The log-posterior of the roster, less a constant, with all that it leaves taken as white noise.
    fn merit(&mut self) -> f32 {
        let (len, sections) = (self.profile.block_len(), self.profile.sections() as f32);
        let (words, branches) = (self.roster.members().len(), self.gain.len());
        self.rest.copy_from_slice(&self.block);
        self.roster.fit.cancel(&mut self.rest);
        let noises = self.rest.chunks_exact(len).map(|antenna| (energy(antenna) / len as f32).max(1e-9));
        let fit = -(len as f32) * noises.clone().map(f32::ln).sum::<f32>();
        let noise = noises.sum::<f32>() * len as f32 / self.rest.len() as f32;

        // What each word's gain costs: its distance from the equal gain, or the room that a free one had.
        let amplitude = self.amplitude().unwrap_or(0.0);
        let gain_cost = |place| {
            let gains = self.roster.gains(place, branches).zip(0..);
            let direct = |branch: usize| if branch.is_multiple_of(self.profile.guard()) { amplitude } else { 0.0 };
            let energy = gains.map(|(gain, branch)| (gain - direct(branch)).norm_sqr()).sum::<f32>() * sections / noise;
            if self.gains == Gains::EqualReal {
                energy
            } else {
                branches as f32 * (1.0 + (energy / branches as f32).ln_1p())
            }
        };
        let word_cost = self.profile.word_bits() as f32 * LN_2 - WORD_PRIOR;
        fit - (0..words).map(|place| word_cost + gain_cost(place)).sum::<f32>()
    }
}
