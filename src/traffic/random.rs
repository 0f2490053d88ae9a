//! Seeded randomness. Every draw of the simulator comes from here, so a seed fixes a result on any machine.

use std::f32::consts::{FRAC_1_SQRT_2, TAU};

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use crate::Sample;

/// The simulator's generator.
pub(crate) type Random = ChaCha8Rng;

/// The streams that traffic draws from, besides 0 for its schedule and one an antenna, from 1, for its noise.
pub(super) const CHANNEL_STREAM: u64 = 1 << 32;
pub(super) const INTERFERER_STREAM: u64 = CHANNEL_STREAM + 1;
pub(super) const CHIP_STREAM: u64 = CHANNEL_STREAM + 2;
pub(super) const KEY_STREAM: u64 = CHANNEL_STREAM + 3;
/// From these on, one for each channel's senders.
const SCHEDULE_STREAMS: u64 = 2 << 32;
const DETAIL_STREAMS: u64 = 3 << 32;

/// One of a seed's 2^64 independent streams.
pub(crate) fn stream(seed: u64, index: u64) -> Random {
    let mut random = Random::seed_from_u64(seed);
    random.set_stream(index);
    random
}

/// The streams of one channel's senders: for their schedule, and for its details.
pub(super) fn sender_streams(seed: u64, channel: usize) -> (Random, Random) {
    let schedule = if channel == 0 { 0 } else { SCHEDULE_STREAMS + channel as u64 };
    (stream(seed, schedule), stream(seed, DETAIL_STREAMS + channel as u64))
}

/// A circular Gaussian value of unit variance.
pub(crate) fn gaussian(random: &mut Random) -> Sample {
    Sample::new(random.sample(StandardNormal), random.sample(StandardNormal)) * FRAC_1_SQRT_2
}

/// A value of unit magnitude and uniform phase.
pub(crate) fn phasor(random: &mut Random) -> Sample {
    Sample::cis(TAU * random.random::<f32>())
}

/// A uniform value within `±limit`. It takes one draw even when the limit is zero, so later draws do not shift.
pub(crate) fn within(random: &mut Random, limit: f64) -> f64 {
    (2.0 * random.random::<f64>() - 1.0) * limit
}
