//! The paper's receiver: the baseline that the joint receiver is measured against.
//!
//! Its inner decoder is AMP, which treats atoms as independent. With a shared dictionary an OR-channel search then
//! finds the words among the likeliest atoms. With user-specific ones, each user's structure and code are fed back.

mod beliefs;
mod inner;
mod or_search;
mod shared;
mod siso;
mod tuning;
mod user_specific;

use std::f32::consts::LN_2;

use inner::Inner;
use shared::Shared;
use tuning::TUNING;
use user_specific::UserSpecific;

use super::{Decoded, DecoderConfig, Effort};
use crate::Sample;
use crate::gabor::Unavailable;
use crate::profile::Profile;

enum Outer {
    Shared(Shared),
    UserSpecific(UserSpecific),
}

/// Decodes blocks as the paper does.
pub(crate) struct PaperDecoder {
    inner: Inner,
    outer: Outer,
    active: usize,
    /// The log-likelihood ratio that noise alone seldom gives any word.
    threshold: f32,
}

impl PaperDecoder {
    /// Plans for a checked `config`, which says how many users are active.
    pub fn new(profile: &Profile, config: &DecoderConfig) -> Result<Self, Unavailable> {
        let active = config.active.unwrap_or(1);
        let outer = match profile.users() {
            None => Outer::Shared(Shared::new(profile, active)),
            Some(users) => Outer::UserSpecific(UserSpecific::new(profile, users, active)),
        };
        let threshold =
            profile.word_bits() as f32 * LN_2 + (profile.users().unwrap_or(1) as f32).ln() + TUNING.margin_nats;
        Ok(Self { inner: Inner::new(profile, config, active)?, outer, active, threshold })
    }

    /// At most one word for each active user. `block` has unit power, and its antennas lie back to back.
    pub fn decode(&mut self, block: &[Sample], effort: Effort) -> Vec<Decoded> {
        self.inner.start(block);
        let mut words = match &mut self.outer {
            Outer::Shared(outer) => outer.decode(&mut self.inner, effort),
            Outer::UserSpecific(outer) => outer.decode(&mut self.inner, effort),
        };
        words.sort_by(|a, b| b.1.total_cmp(&a.1));
        // One clear word shows that the block is not empty. Weak ones are then listed too, since their number is known.
        let count = if words.first().is_some_and(|best| best.1 > self.threshold) { self.active } else { 0 };
        words.into_iter().take(count).filter(|word| word.1 > 0.0).map(|word| word.0).collect()
    }
}
