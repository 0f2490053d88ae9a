//! The waveform that a transmitter is given to send.

use crate::Sample;

/// One burst about its own carrier, at a mean power of about 1.
pub(super) struct Radiated {
    pub samples: Vec<Sample>,
    /// Their rate over the air format's.
    pub multiple: usize,
    /// How long before the burst's start they begin, in samples at the air format's rate.
    pub lead: f64,
}

impl Radiated {
    /// A burst at the air format's rate.
    pub fn plain(samples: Vec<Sample>) -> Self {
        Self { samples, multiple: 1, lead: 0.0 }
    }
}
