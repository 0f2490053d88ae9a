//! The tuning constants of the paper's receiver. Log-odds are in nats. Their effect shows in a command such as:
//!
//! ```text
//! throng-sim blocks --receiver paper --profile u36 --channel awgn --active 3 --ebn0 3.8 --messages 600
//! ```

pub struct Tuning {
    // The inner decoder.
    /// AMP iterations for each block (the paper's T_max). Fast effort stops once they change nothing.
    pub iterations: usize,
    /// The share of new values in each iteration (θ). From 0.3 to 0.8 the error rate is the same.
    pub damping: f32,
    /// Atoms with lower posterior log-odds do not enter the estimate. From −3 to −5 the error rate is the same.
    pub estimate_log_odds: f32,
    /// The first guess of an atom's energy over the block's power, where the load allows it: about the least that shows.
    pub first_snr: f32,
    /// AMP has settled once the noise and the learnt gain change by less than this share, twice running.
    pub settled_share: f32,

    // The outer decoder of a shared dictionary.
    /// The most atoms that a section's support holds beyond one for each user. With 4, `u36` loses half as many again.
    pub spare_atoms: usize,
    /// The support shrinks, down to one atom for each user, until it covers fewer false words than this on average.
    /// More would save a few messages and invent three times as many.
    pub false_words: f32,

    // The outer decoder of user-specific dictionaries.
    /// Its rounds (the paper's L_max), which share the AMP iterations. Twice as many gain nothing.
    pub outer_rounds: usize,
    /// A user or an atom whose log-odds are below this sits the next round out.
    pub round_log_odds: f32,
    /// Beliefs that go back to AMP stay within these log-odds, so that it can still overrule them.
    pub feedback_log_odds: f32,
    /// The most that the prior may believe in a user's activity: users may be fewer than the decoder is told.
    pub most_activity: f32,

    // The soft Reed-Solomon decoder.
    /// Times that the matrix is adapted, each time to the beliefs so far. The rounds' extrinsic beliefs are averaged.
    pub siso_rounds: usize,
    /// Passes over the checks in a round. More make beliefs overconfident, since the graph is full of short cycles.
    pub siso_passes: usize,
    /// Runners-up tried in each reliable position when looking for the likeliest codeword.
    pub siso_runners_up: usize,

    /// By how much a word's LLR must beat the number of words, to show that it is more than noise.
    pub margin_nats: f32,
}

pub const TUNING: Tuning = Tuning {
    iterations: 100,
    damping: 0.5,
    estimate_log_odds: -4.0,
    first_snr: 8.0,
    settled_share: 1e-3,

    spare_atoms: 12,
    false_words: 0.3,

    outer_rounds: 10,
    round_log_odds: -10.0,
    feedback_log_odds: 20.0,
    most_activity: 0.9,

    siso_rounds: 3,
    siso_passes: 2,
    siso_runners_up: 3,

    margin_nats: 3.0,
};
