//! Algorithm 2, for user-specific dictionaries: AMP, activity detection, the sequence update and the soft Reed-Solomon
//! decoder, in turn.

use super::beliefs::UserBeliefs;
use super::inner::{Inner, Priors};
use super::siso;
use super::tuning::TUNING;
use crate::code::Code;
use crate::decode::{Decoded, Effort};
use crate::profile::Profile;

pub(super) struct UserSpecific {
    profile: Profile,
    code: Code,
    /// The prior probability that a user is active (ρ).
    activity: f32,
    /// Every user's atoms in the frame, user after user.
    all_atoms: Vec<u32>,
    /// The atoms of the next round, and their prior log-odds.
    atoms: Vec<u32>,
    log_odds: Vec<f32>,
}

impl UserSpecific {
    pub fn new(profile: &Profile, users: usize, active: usize) -> Self {
        let symbols = |user, section| {
            (0..profile.section_len()).map(move |symbol| profile.atom(user, section, symbol as u16) as u32)
        };
        let all_atoms =
            (0..users).flat_map(|user| (0..profile.sections()).flat_map(move |section| symbols(user, section)));
        Self {
            profile: profile.clone(),
            code: Code::new(profile),
            activity: (active as f32 / users as f32).min(TUNING.most_activity),
            all_atoms: all_atoms.collect(),
            atoms: Vec::new(),
            log_odds: Vec::new(),
        }
    }

    /// The likeliest word of each user who may be active, with its log-likelihood ratio.
    pub fn decode(&mut self, inner: &mut Inner, effort: Effort) -> Vec<(Decoded, f32)> {
        let sent = self.activity / self.profile.section_len() as f32;
        let mut words = Vec::new();
        for round in 0..TUNING.outer_rounds {
            let priors = match round {
                0 => Priors::Equal((sent / (1.0 - sent)).ln()),
                _ => Priors::Each { atoms: &self.atoms, log_odds: &self.log_odds },
            };
            let settled = inner.run(priors, TUNING.iterations / TUNING.outer_rounds, effort);
            words = self.outer_round(inner);
            if settled && round > 0 {
                break;
            }
        }
        words
    }

    /// Turns the atoms' LLRs into their next priors, and returns the words that they point to.
    fn outer_round(&mut self, inner: &mut Inner) -> Vec<(Decoded, f32)> {
        let (size, prior) = (self.profile.section_len(), f64::from(self.activity / (1.0 - self.activity)).ln());
        let (user_len, mut beliefs) = (self.profile.sections() * size, UserBeliefs::default());
        let (mut llrs, mut log_odds) = (vec![0.0; user_len], vec![0.0; user_len]);
        let mut words = Vec::new();
        self.atoms.clear();
        self.log_odds.clear();
        for (user, atoms) in self.all_atoms.chunks(user_len).enumerate() {
            llrs.iter_mut().zip(atoms).for_each(|(llr, &atom)| *llr = inner.llr(atom as usize));
            beliefs.observe(&llrs, size);
            let activity = prior + beliefs.activity();
            // No atom is likelier than its user.
            if activity < f64::from(TUNING.round_log_odds) {
                continue;
            }
            let soft = siso::decode(self.code.outer(), beliefs.symbols());
            beliefs.feed_back(prior, &soft.extrinsic, &mut log_odds);
            for ((&atom, log_odds), llr) in atoms.iter().zip(&log_odds).zip(&llrs) {
                if log_odds + llr.max(0.0) > TUNING.round_log_odds {
                    self.atoms.push(atom);
                    self.log_odds.push(log_odds.clamp(-TUNING.feedback_log_odds, TUNING.feedback_log_odds));
                }
            }
            let chosen_llrs =
                llrs.chunks(size).zip(&soft.codeword).map(|(section, &symbol)| section[usize::from(symbol)]);
            words.push((Decoded { word: self.code.word(&soft.codeword), user: Some(user) }, chosen_llrs.sum()));
        }
        words
    }
}
