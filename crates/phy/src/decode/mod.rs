//! One block in, words out: approximate message passing (AMP), the searches on top of it, and the two receivers.

pub mod amp;
mod block;
mod config;
pub(crate) mod joint;
pub mod linear;
pub mod model;
mod paper;
pub mod search;
pub(crate) mod tails;

pub use block::{BlockDecoder, Decoded};
pub use config::{DecodeError, DecoderConfig, Effort, Gains, MAX_BRANCHES, Receiver};
