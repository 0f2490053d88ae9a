//! The joint receiver and the air decoder: exact cases, invariances, hostile input, and stored error rates.

mod air;
mod blocks;
mod curves;
mod outdoors;
mod packets;
mod shapes;
mod wide;

use rand::Rng;
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use throng::Sample;

/// Complex noise of unit variance.
fn gaussian(random: &mut ChaCha8Rng) -> Sample {
    Sample::new(random.sample(StandardNormal), random.sample(StandardNormal)) / 2f32.sqrt()
}

fn noise(len: usize, random: &mut ChaCha8Rng) -> Vec<Sample> {
    (0..len).map(|_| gaussian(random)).collect()
}
