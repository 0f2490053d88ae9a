//! The receiver for a shared dictionary: AMP, a hard support, and the OR-channel search.

use super::ITERATIONS;
use super::inner::{Inner, Priors};
use super::or_search::{Covered, Detected, OrSearch};
use crate::code::Code;
use crate::decode::{Decoded, Effort};
use crate::profile::Profile;

/// The most atoms that the support of a section holds beyond one for each user. With 4, `u36` loses half as many again.
const SPARE_ATOMS: usize = 12;
/// The support shrinks, down to one atom for each user, until it covers fewer false words than this on average.
/// More would save a few messages and invent three times as many.
const FALSE_WORDS: f32 = 0.3;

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
        inner.run(Priors::Equal(prior), ITERATIONS, effort);
        let support: Vec<_> = (0..self.profile.sections()).map(|section| self.support(inner, section, prior)).collect();
        let with_ratio = |found: &Covered| {
            let word = self.code.word(&found.data);
            (Decoded { word, user: None }, self.code.atoms(word, 0).into_iter().map(|atom| inner.ratio(atom)).sum())
        };
        self.search.search(&support, self.active).iter().map(with_ratio).collect()
    }

    /// The likeliest symbols of a section, best first.
    fn support(&self, inner: &mut Inner, section: usize, prior: f32) -> Vec<Detected> {
        let detect = |symbol| Detected { symbol, evidence: prior + inner.ratio(self.profile.atom(0, section, symbol)) };
        let mut symbols: Vec<_> = (0..=(self.profile.section_len() - 1) as u16).map(detect).collect();
        let (kept, best_first) = (self.support_len(), |a: &Detected, b: &Detected| b.evidence.total_cmp(&a.evidence));
        symbols.select_nth_unstable_by(kept - 1, best_first);
        symbols.truncate(kept);
        symbols.sort_by(best_first);
        // Words are ranked by their atoms' posterior probabilities. The odds would favour any word of strong atoms.
        for Detected { evidence, .. } in &mut symbols {
            *evidence = evidence.min(0.0) - (-evidence.abs()).exp().ln_1p();
        }
        symbols
    }

    /// Symbols kept in each section. S of them cover about S^n/q^(n−k) words by chance.
    fn support_len(&self) -> usize {
        let (sections, size) = (self.profile.sections() as f32, self.profile.section_len());
        let parity_sections = sections - self.profile.data_sections() as f32;
        let safe = ((FALSE_WORDS.ln() + parity_sections * (size as f32).ln()) / sections).exp();
        (safe as usize).clamp(self.active, self.active + SPARE_ATOMS).min(size)
    }
}
