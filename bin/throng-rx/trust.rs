//! The flags that say whose packets are accepted.

use std::path::PathBuf;

use throng::cli::app::Failure;
use throng::cli::config::Origins;
use throng::pipeline::StreamConfig;
use throng::trust::{AcceptedCounters, TrustError, read_keys};

#[derive(clap::Args, Debug)]
#[command(next_help_heading = "Trust")]
pub struct TrustArgs {
    /// Pass on only packets that a key in this file authenticates, and that are new
    #[arg(long, value_name = "FILE")]
    pub keys: Option<PathBuf>,

    /// Keep the senders' counters in this folder, so that a replay is refused after a restart too
    #[arg(long, value_name = "FOLDER", requires = "keys")]
    state: Option<PathBuf>,
}

impl TrustArgs {
    /// Puts the keys and the folder into `config`, once both have been tried.
    pub fn apply(&self, config: &mut StreamConfig, origins: &Origins) -> Result<(), Failure> {
        let Some(path) = &self.keys else { return Ok(()) };
        let keys = read_keys(path).map_err(|error| origins.blame("keys", error))?;
        if let Some(folder) = &self.state {
            AcceptedCounters::open(folder, &keys).map_err(|error| match error {
                TrustError::InUse(_) => Failure::input(error),
                _ => origins.blame("state", error),
            })?;
        }
        (config.keys, config.state) = (Some(keys), self.state.clone());
        Ok(())
    }

    /// Says what keys alone do not protect against.
    pub fn warn(&self) {
        if self.keys.is_some() && self.state.is_none() {
            tracing::warn!("without --state, counters are forgotten at the end, and the next run accepts a replay");
        }
    }
}
