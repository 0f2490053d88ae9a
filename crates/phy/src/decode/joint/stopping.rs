//! The stopping rules: whether more work on a block is likely to find another word.

use super::budget::Budget;
use super::estimate::Estimate;
use super::sic::Canceller;
use crate::decode::Gains;
use crate::decode::tuning::TUNING;

/// How far a block's decoding has come.
#[derive(Clone, Copy)]
pub struct Progress<'a> {
    pub budget: &'a Budget,
    pub sic: &'a Canceller,
    pub estimate: &'a Estimate,
}

impl Progress<'_> {
    /// Whether AMP has done what it can, after `idle_rounds` with no new word, of which the last lowered the noise by
    /// `fall_nats`.
    pub fn has_settled(self, idle_rounds: usize, fall_nats: f32) -> bool {
        self.has_stalled(idle_rounds, fall_nats) || self.looks_empty() || self.is_nearly_cleared()
    }

    /// Whether the residual looks like noise.
    pub fn looks_empty(self) -> bool {
        let empty_share = if self.sic.branches() == 1 { TUNING.empty_share_one_branch } else { TUNING.empty_share };
        self.estimate.explained_share < empty_share
    }

    /// Whether there is good reason to expect another word.
    pub fn may_hold_more(self) -> bool {
        self.is_near_threshold()
            || self.estimate.explained_share > TUNING.wide_share
            || (self.may_hide_words() && !self.looks_empty() && self.sic.members().is_empty())
    }

    /// Whether doubtful words are worth following up. Beside strong words, a trace of power is nearly always noise.
    pub fn is_worth_exploring(self) -> bool {
        self.may_hold_more() || (self.sic.members().is_empty() && !self.looks_empty())
    }

    /// Whether the accepted words are so weak that more like them could go unseen.
    pub fn is_near_threshold(self) -> bool {
        let words = self.sic.members().len();
        let energy: f32 = (0..words).map(|place| self.sic.word_energy(place)).sum();
        let is_fading = self.sic.branches() > 1 && self.sic.gains == Gains::Complex;
        let ratio = if is_fading { TUNING.near_ratio_fading } else { TUNING.near_ratio_equal };
        energy < ratio * words as f32 * self.estimate.least_word_energy()
    }

    /// Whether words that are left could be hiding each other.
    pub fn may_hide_words(self) -> bool {
        let word_share = self.estimate.least_word_energy() / self.sic.samples() as f32;
        self.budget.guesses > 0 && self.estimate.explained_share + word_share > TUNING.hiding_share
    }

    fn has_stalled(self, idle_rounds: usize, fall_nats: f32) -> bool {
        idle_rounds >= self.budget.idle_rounds
            || (idle_rounds >= TUNING.least_idle_rounds && fall_nats < TUNING.least_noise_fall_nats)
    }

    /// Whether strong words have left so little that more AMP steps would hardly lower the noise.
    fn is_nearly_cleared(self) -> bool {
        self.budget.spares_rounds && !self.sic.members().is_empty() && !self.may_hold_more()
    }
}
