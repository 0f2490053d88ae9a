//! Validation: a word that was worth cancelling is reported only if noise would seldom have made it.

use super::estimate::Estimate;
use super::roster::Member;
use super::sic::Canceller;
use crate::decode::search::Candidate;
use crate::decode::tuning::TUNING;

/// The accepted words that are worth reporting, by their last fit.
pub fn valid_words<'a>(
    sic: &'a Canceller,
    estimate: &'a Estimate,
    expects_weak_words: bool,
) -> impl Iterator<Item = &'a Candidate> {
    // Unlike a member's own log-odds, these leave aside the same user's other words.
    let against_noise = |member: &Member| member.candidate.llr() + estimate.log_prior();
    let is_occupied = sic.members().iter().map(against_noise).sum::<f32>() > TUNING.occupied_log_odds;
    sic.members().iter().enumerate().filter_map(move |(place, member)| {
        let is_expected = is_occupied && expects_weak_words;
        let is_clear = against_noise(member) > TUNING.report_log_odds_unexpected;
        let is_strong = member.log_odds > TUNING.accept_log_odds
            && sic.word_energy(place) > TUNING.strong_ratio * estimate.least_word_energy();
        (member.log_odds > TUNING.report_log_odds && (is_expected || is_clear || is_strong))
            .then_some(&member.candidate)
    })
}
