//! Runs the [receiver](throng_phy::receiver) on threads: samples from any [`Source`](crate::iq::Source) in, messages out.
//!
//! ```text
//! capture ──chunks──▶ framer ──jobs──▶ workers ──outcomes──▶ merger, on the caller's thread
//! ```
//!
//! Every queue is bounded, so memory does not grow with the length of a stream. A source that can wait is held back
//! when the decoders are busy. A live one never is: its segments get less effort, and then are dropped.

mod capture;
mod config;
mod dating;
mod error;
mod framer;
mod hearing;
mod latency;
mod monitor;
mod open;
mod pacing;
mod record;
mod setup;
mod spectrogram;
mod stats;
mod stream;
mod swapped;
mod threads;
mod worker;

pub use config::StreamConfig;
pub use error::StreamError;
pub use latency::Latency;
pub use monitor::Monitor;
pub use stats::{ChannelStats, InputState, RecordingStats, Stats};
pub use stream::MessageStream;
pub use throng_phy::receiver::{Message, PacketInfo};
// What only `throng-rx` needs.
#[doc(hidden)]
pub use {
    capture::Feed,
    latency::LatencyHistogram,
    record::{DatedName, Series},
    setup::Pipeline,
    spectrogram::Spectrogram,
    stream::Batch,
    swapped::Swapped,
};
