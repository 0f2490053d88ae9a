//! What trials on bare blocks and on the air share.

use super::SimError;
use super::tally::Tally;
use crate::decode::{DecoderConfig, Receiver};
use crate::traffic::Parts;
use crate::traffic::random::Random;

/// Runs trials of one scenario on one thread.
pub(super) trait Trial: Send {
    /// One trial. Its counts depend on its arguments alone, and its draws not on `ebn0_db`.
    fn run(&mut self, ebn0_db: f64, random: &mut Random) -> Result<(Tally, Parts), SimError>;
}

/// `decoder` for this many antennas. Only the paper's receiver is told how many users are `active`.
pub(super) fn told(decoder: &DecoderConfig, antennas: usize, active: Option<usize>) -> DecoderConfig {
    DecoderConfig { antennas, active: active.filter(|_| decoder.receiver == Receiver::Paper), ..*decoder }
}
