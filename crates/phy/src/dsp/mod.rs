//! Resampling, mixing, channelising and interference removal.

mod channeliser;
mod fractional;
mod half_band;
mod kaiser;
mod mixer;
mod random_walk;
mod resampler;
mod tone_canceller;
mod tone_fit;

pub(crate) use channeliser::Channeliser;
pub use mixer::Mixer;
pub(crate) use random_walk::{Observation, RandomWalk};
pub use resampler::{ResampleError, Resampler};
pub use tone_canceller::ToneCanceller;
