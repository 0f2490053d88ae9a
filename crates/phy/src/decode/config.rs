//! What a block decoder is told.

use serde::{Deserialize, Serialize};

use crate::gabor::{Backend, Unavailable};
use crate::profile::Profile;

/// Most antennas times guard taps. Each such branch costs one adjoint and 8·N² bytes.
pub const MAX_BRANCHES: usize = 128;

/// Which algorithm decodes a block.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[cfg_attr(feature = "clap", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Receiver {
    /// Searches for whole words that share one channel, and cancels them. It is told nothing about the traffic.
    #[default]
    Joint,
    /// The paper's receiver, as a baseline. It must be told the number of active users.
    Paper,
}

/// What is known of the users' channels.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[cfg_attr(feature = "clap", derive(clap::ValueEnum))]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Gains {
    /// Any complex gain at each antenna.
    #[default]
    Complex,
    /// One real, positive gain for every user and antenna: the paper's AWGN channel.
    EqualReal,
}

/// How much work to spend on the last fraction of a decibel.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[cfg_attr(feature = "clap", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
pub enum Effort {
    /// For small computers and wide bands.
    Fast,
    /// For most uses.
    #[default]
    Normal,
    /// For recordings, where time matters less.
    Deep,
}

/// The settings of a block decoder. End a literal with `..Default::default()`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DecoderConfig {
    /// The algorithm.
    pub receiver: Receiver,
    /// Users in each block (the paper's Ka). Only [`Receiver::Paper`] reads it.
    pub active: Option<usize>,
    /// What is known of the channels.
    pub gains: Gains,
    /// How hard [`Receiver::Joint`] searches. At the lowest, [`Receiver::Paper`] stops once AMP has settled.
    pub effort: Effort,
    /// The vector code to use.
    pub backend: Backend,
    /// Receive antennas.
    pub antennas: usize,
}

impl Default for DecoderConfig {
    fn default() -> Self {
        let (receiver, gains, effort, backend) = Default::default();
        Self { receiver, active: None, gains, effort, backend, antennas: 1 }
    }
}

impl DecoderConfig {
    pub(crate) fn check(&self, profile: &Profile) -> Result<(), DecodeError> {
        let most = MAX_BRANCHES / profile.guard();
        if !(1..=most).contains(&self.antennas) {
            return Err(DecodeError::Antennas { antennas: self.antennas, most });
        }
        let most = profile.users().unwrap_or(profile.block_len());
        if self.receiver == Receiver::Paper && !self.active.is_some_and(|active| (1..=most).contains(&active)) {
            return Err(DecodeError::Active { most });
        }
        Ok(())
    }
}

/// Why a decoder cannot be built.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message says what it means")]
pub enum DecodeError {
    #[error("{antennas} antennas do not suit this profile; use 1 to {most}")]
    Antennas { antennas: usize, most: usize },
    #[error("the paper's receiver must be told how many users are in a block; give --active from 1 to {most}")]
    Active { most: usize },
    #[error(transparent)]
    Backend(#[from] Unavailable),
}
