//! The receiver for a shared dictionary: AMP, a hard support, and the OR-channel search.

use super::inner::{Inner, Priors};
use super::or_search::{Covered, Detected, OrSearch};
use super::tuning::TUNING;
use crate::code::Code;
use crate::decode::{Decoded, Effort};
use crate::profile::Profile;

pub(super) struct Shared {
    profile: Profile,
    code: Code,
    search: OrSearch,
    active: usize,
}

impl Shared {
    pub fn new(profile: &Profile, active: usize) -> Self {
        let code = Code::new(profile);
        Self { profile: profile.clone(), search: OrSearch::new(code.outer()), code, active }
    }

    /// The likeliest words that the support covers, each with its log-likelihood ratio.
    pub fn decode(&self, inner: &mut Inner, effort: Effort) -> Vec<(Decoded, f32)> {
        let sent = (self.active as f32 / self.profile.section_len() as f32).min(0.5);
        let prior = (sent / (1.0 - sent)).ln();
        inner.run(Priors::Equal(prior), TUNING.iterations, effort);
        let support: Vec<_> = (0..self.profile.sections()).map(|section| self.support(inner, section, prior)).collect();
        let with_llr = |found: &Covered| {
            let word = self.code.word(&found.data);
            (Decoded { word, user: None }, self.code.atoms(word, 0).into_iter().map(|atom| inner.llr(atom)).sum())
        };
        self.search.search(&support, self.active).iter().map(with_llr).collect()
    }

    /// The likeliest symbols of a section, best first.
    fn support(&self, inner: &mut Inner, section: usize, prior: f32) -> Vec<Detected> {
        let with_log_odds = |symbol| (symbol, prior + inner.llr(self.profile.atom(0, section, symbol)));
        let mut symbols: Vec<_> = (0..=(self.profile.section_len() - 1) as u16).map(with_log_odds).collect();
        let (kept, best_first) = (self.support_len(), |a: &(u16, f32), b: &(u16, f32)| b.1.total_cmp(&a.1));
        symbols.select_nth_unstable_by(kept - 1, best_first);
        symbols.truncate(kept);
        symbols.sort_by(best_first);
        // Words are ranked by their atoms' posterior probabilities. The odds would favour any word of strong atoms.
        let detected = |(symbol, log_odds): (u16, f32)| Detected {
            symbol,
            log_probability: log_odds.min(0.0) - (-log_odds.abs()).exp().ln_1p(),
        };
        symbols.into_iter().map(detected).collect()
    }

    /// Symbols kept in each section. S of them cover about S^n/q^(n−k) words by chance.
    fn support_len(&self) -> usize {
        let (sections, size) = (self.profile.sections() as f32, self.profile.section_len());
        let parity_sections = sections - self.profile.data_sections() as f32;
        let safe = ((TUNING.false_words.ln() + parity_sections * (size as f32).ln()) / sections).exp();
        (safe as usize).clamp(self.active, self.active + TUNING.spare_atoms).min(size)
    }
}
