//! Sweeps and plots.
//!
//! A [`Plan`] lists [`Job`]s, each a [`Scenario`] with a [`Goal`]. A [`Runner`] turns it into [`Results`] on the very
//! decoders that the receiver runs. What is on the air comes from [`crate::traffic`].

mod air;
mod air_settings;
mod air_trial;
mod block;
mod channel;
mod channel_name;
mod chart;
mod columns;
pub mod figures;
mod frame;
pub mod grid;
mod likelihood;
mod listing;
pub mod output;
mod plan;
mod plot;
mod published;
pub mod recording;
mod required;
mod results;
mod runner;
mod scenario;
pub mod score;
mod setting;
mod sweep;
mod table;
mod tally;
mod trial;

use std::io;
use std::path::{Path, PathBuf};

#[doc(hidden)]
pub use crate::traffic;
pub use air::AirLink;
pub use block::{BlockChoice, BlockLink};
pub use channel::Channel;
pub use channel_name::ChannelName;
pub use frame::FrameLink;
pub use listing::list_profiles;
pub use plan::{Goal, Job, Plan, Search, Shard};
pub use required::TARGET_ERROR;
pub use results::{Ending, Outcome, Point, Results};
pub use runner::{Progress, Runner};
pub use scenario::{Link, Scenario};
pub use sweep::{Case, Decoders, Length, Sweep};
pub use tally::{Count, Interval, Tally};

/// Why a simulation cannot be run, saved or read.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message says what it means")]
pub enum SimError {
    #[error("{0}")]
    Setup(String),
    #[error(transparent)]
    Profile(#[from] crate::profile::ProfileError),
    #[error(transparent)]
    Decode(#[from] crate::decode::DecodeError),
    #[error(transparent)]
    Air(#[from] crate::air::AirError),
    #[error(transparent)]
    Receiver(#[from] throng_phy::receiver::ReceiverError),
    #[error(transparent)]
    Traffic(#[from] traffic::TrafficError),
    #[error(transparent)]
    File(#[from] crate::iq::file::FileError),
    #[error("cannot merge these shards: {0}")]
    Merge(String),
    #[error("{} exists; choose another name or add --overwrite", .0.display())]
    Exists(PathBuf),
    #[error("cannot read {}: {source}", path.display())]
    Read { path: PathBuf, source: io::Error },
    #[error("cannot write {}: {source}", path.display())]
    Write { path: PathBuf, source: io::Error },
    #[error("{} is not {expected}: {cause}", path.display())]
    Malformed { path: PathBuf, expected: &'static str, cause: String },
    #[error("cannot draw the plot: {0}")]
    Plot(String),
    #[error(transparent)]
    Json(#[from] serde_json::Error),
    #[error(transparent)]
    Csv(#[from] csv::Error),
}

impl SimError {
    /// Whether the parameters are at fault, not a file.
    pub fn is_usage(&self) -> bool {
        matches!(
            self,
            Self::Setup(_) | Self::Profile(_) | Self::Decode(_) | Self::Air(_) | Self::Receiver(_) | Self::Traffic(_)
        )
    }

    /// Parameters that cannot be simulated, for this reason.
    pub fn setup(cause: &str) -> Self {
        Self::Setup(cause.into())
    }

    fn reading(path: &Path) -> impl Fn(io::Error) -> Self {
        move |source| Self::Read { path: path.into(), source }
    }

    fn writing(path: &Path) -> impl Fn(io::Error) -> Self {
        move |source| Self::Write { path: path.into(), source }
    }
}
