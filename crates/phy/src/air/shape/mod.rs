//! The shapes in which a word may have been sent, and how a receiver tells them apart.

mod classifier;
mod compactor;
mod compression;
mod keyer;

pub(super) use classifier::{Classifier, Doubt, Tools};
pub(super) use compactor::Compactor;
pub(super) use compression::Compression;
pub(super) use keyer::{Keyer, Keying, POINTS_PER_SAMPLE};

use super::Shape;
use crate::Sample;

/// What a transmitter without faults sends.
#[derive(Clone, Debug)]
pub(super) enum Waveform {
    /// With its subcarriers.
    Linear(Vec<Sample>),
    Compact(Vec<Sample>),
    Fsk(Keying),
}

impl Waveform {
    pub fn shape(&self) -> Shape {
        match self {
            Self::Linear(_) => Shape::Linear,
            Self::Compact(_) => Shape::Compact,
            Self::Fsk(_) => Shape::Fsk,
        }
    }
}
