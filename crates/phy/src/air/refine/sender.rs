//! The first stage of the full model, whose faults depend on the burst's shape.

use super::chip::Chip;
use super::path::Path;
use super::regression::Regression;
use super::transmitter::{Stages, Transmitter};
use super::window::Window;
use crate::Sample;

#[derive(Clone, Debug)]
pub(super) enum Sender {
    /// Of a linear or a compact burst.
    Transmitter(Transmitter),
    Chip(Chip),
}

impl Sender {
    /// What it sends, as the band filter passes it.
    pub fn sent(&self) -> &[Sample] {
        match self {
            Self::Transmitter(transmitter) => &transmitter.sent,
            Self::Chip(chip) => &chip.sent,
        }
    }

    /// How many coefficients are fitted, beside the gain.
    pub fn terms(&self) -> usize {
        match self {
            Self::Transmitter(transmitter) => transmitter.terms(),
            Self::Chip(chip) => chip.terms(),
        }
    }

    /// Fits them to all antennas at once, and takes on more while they pay.
    pub fn fit(&mut self, window: &Window, paths: &[Path], stages: &mut Stages, regression: &mut Regression) {
        match self {
            Self::Transmitter(transmitter) => transmitter.fit(window, paths, stages, regression),
            Self::Chip(chip) => chip.fit(window, paths, stages, regression),
        }
    }
}
