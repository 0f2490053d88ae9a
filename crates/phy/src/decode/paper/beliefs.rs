//! What one user's structure says about each of its atoms: the activity and sequence updates of Algorithm 2.
//!
//! A user is silent, or sends one atom in every section. With L the atoms' likelihood ratios and Λ their mean over a
//! section, the odds of activity are the prior's times every Λ. An atom that the code believes in with probability π
//! then has the odds ρπ / (ρ·Σ π′L′ + 1 − ρ), where the sum is over the section's *other* atoms and ρ is the activity
//! by the *other* sections. Its own L stays out, since the inner decoder adds that itself.

/// Ratios further than this below their section's best, in nats, count as this: none may be zero.
const RANGE: f32 = 40.0;

/// One user's atoms, as the inner decoder sees them.
#[derive(Default)]
pub(super) struct UserBeliefs {
    section_len: usize,
    /// Each atom's likelihood ratio over the sum of its section's.
    shares: Vec<f64>,
    /// ln Λ for each section.
    log_means: Vec<f64>,
}

impl UserBeliefs {
    /// Takes in the log-likelihood ratios of a user's atoms, section after section.
    pub fn observe(&mut self, llrs: &[f32], section_len: usize) {
        self.section_len = section_len;
        self.shares.clear();
        self.log_means.clear();
        for section in llrs.chunks(section_len) {
            let (peak, first) = (section.iter().copied().fold(f32::MIN, f32::max), self.shares.len());
            self.shares.extend(section.iter().map(|llr| f64::from((llr - peak).max(-RANGE).exp())));
            let sum: f64 = self.shares[first..].iter().sum();
            self.shares[first..].iter_mut().for_each(|share| *share /= sum);
            self.log_means.push(f64::from(peak) + (sum / section_len as f64).ln());
        }
    }

    /// The log-likelihood ratio of activity against silence.
    pub fn activity(&self) -> f64 {
        self.log_means.iter().sum()
    }

    /// For each section, the probability of each symbol if the user is active.
    pub fn symbols(&self) -> &[f64] {
        &self.shares
    }

    /// Writes each atom's extrinsic log-odds. `prior` is the log-odds of activity, and `code` holds π.
    pub fn feed_back(&self, prior: f64, code: &[f64], log_odds: &mut [f32]) {
        let (size, activity) = (self.section_len, prior + self.activity());
        // Divided by ρ·q·Λ, the odds' denominator is Σ π′·share′ plus this.
        let silence = (-activity).clamp(-600.0, 600.0).exp() / size as f64;
        let sections = self.shares.chunks(size).zip(code.chunks(size)).zip(&self.log_means);
        for (((shares, code), log_mean), log_odds) in sections.zip(log_odds.chunks_mut(size)) {
            let terms = || shares.iter().zip(code).map(|(share, belief)| share * belief).enumerate();
            // The sum without its greatest term is taken apart, since a subtraction would leave only rounding.
            let (best, greatest) = terms().fold((0, 0.0), |best, term| if term.1 > best.1 { term } else { best });
            let rest = silence + terms().filter(|term| term.0 != best).map(|term| term.1).sum::<f64>();
            let scale = log_mean + (size as f64).ln();
            for (((symbol, term), belief), log_odds) in terms().zip(code).zip(log_odds) {
                let others = if symbol == best { rest } else { rest + (greatest - term) };
                *log_odds = ((belief / others).ln() - scale) as f32;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    #[test]
    fn activity_and_feedback_are_those_of_brute_force() {
        let mut random = ChaCha8Rng::seed_from_u64(1);
        for centre in [-6.0, 0.0, 6.0] {
            let llrs: Vec<f32> = (0..12).map(|_| centre + random.random_range(-6.0..6.0)).collect();
            let (mut beliefs, mut log_odds, active) = (UserBeliefs::default(), [0.0; 12], 0.2f64);
            beliefs.observe(&llrs, 4);
            beliefs.feed_back((active / (1.0 - active)).ln(), &[0.25; 12], &mut log_odds);

            // Silence, and each of the 64 choices of an atom in three sections of four.
            let (mut total, mut with_atom) = (1.0 - active, [0.0; 12]);
            for choice in 0..64 {
                let atoms = [choice % 4, 4 + choice / 4 % 4, 8 + choice / 16];
                let weight = active / 64.0 * atoms.iter().map(|&atom| f64::from(llrs[atom])).sum::<f64>().exp();
                total += weight;
                atoms.iter().for_each(|&atom| with_atom[atom] += weight);
            }
            assert!((beliefs.activity() - ((total - (1.0 - active)) / active).ln()).abs() < 1e-4);
            for atom in 0..12 {
                let posterior = (with_atom[atom] / (total - with_atom[atom])).ln() as f32;
                assert!((log_odds[atom] + llrs[atom] - posterior).abs() < 1e-3, "atom {atom}");
            }
        }
    }
}
