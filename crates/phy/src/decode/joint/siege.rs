//! The way into a block so full that nearly all its users pass for noise.
//!
//! Expectation-maximisation then sees only the few strongest, so AMP explains too little and the search misjudges
//! which words are likely. Here the block is taken to be full instead. AMP creeps on under that prior, the wide search
//! is repeated from each section in turn, and doubtful words are cancelled on trial. A few right ones open the block.

use super::JointDecoder;
use crate::decode::search::Breadth;
use crate::decode::tuning::TUNING;

impl JointDecoder {
    /// Ends once a few words are added, or the budget is spent. AMP is left at its start.
    pub(super) fn besiege(&mut self) {
        let (before, period) = (self.sic.members().len(), TUNING.siege_period);
        let mut loads = TUNING.siege_loads.into_iter().cycle();
        for round in 0..self.budget.siege_searches * period {
            // AMP would go on to fit the noise. Another prior takes it along another path.
            if round == 0 || self.estimate.explained_share > TUNING.overfit_share {
                self.estimate.assumed_load = loads.next();
                self.sic.restart();
            }
            self.sic.turn_antennas(TUNING.siege_antenna_correlation);
            self.observe(self.budget.narrow);
            self.detector.review(&mut self.sic, &self.estimate);
            let is_noise = round == period - 1 && self.estimate.explained_share < TUNING.siege_noise_share;
            if is_noise || self.sic.members().len() >= before + TUNING.siege_words {
                break;
            }
            let mut scope = if (round + 1) % period == 0 { self.budget.wide } else { self.budget.medium };
            if round >= TUNING.siege_plain_searches * period {
                let Breadth { list, width, .. } = scope.breadth;
                scope.breadth = Breadth { list: 2 * list, width: 2 * width, ..scope.breadth };
            }
            self.detector.search.begin_at(round + 1);
            self.search(scope);
            self.accept_above(TUNING.siege_log_odds);
            self.sic.measure_rest();
            self.step(1.0);
        }
        self.detector.search.begin_at(0);
        self.estimate.forget();
        self.sic.restart();
    }
}
