//! A crowd of virtual nodes that one transmitter plays, and that a receiver can work out from the same description.
//!
//! Each node has a carrier offset, a power, a shape and a channel of its own, and sends once a round at a moment of its
//! own choosing. Message number i is node i mod nodes in round i div nodes. Its payload gives that number away, beside
//! bits that depend on the description, so that a receiver tells the crowd's messages from any other.

mod description;
mod plan;
mod score;
#[cfg(test)]
mod tests;

pub use description::{Crowd, CrowdError};
pub(super) use plan::CrowdMessage;
pub use plan::CrowdPlan;
pub use score::{CrowdScore, CrowdScorer, Spread};
