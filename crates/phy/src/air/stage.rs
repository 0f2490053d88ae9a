//! The stages of decoding a segment. The signal path has no clock, so its caller times them.

/// One stage of decoding a segment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// Removing interference, and filtering to the band.
    Cleaning,
    /// Correlating with the pilot.
    Pilots,
    /// From a pilot peak or a slot to a word.
    Decoding,
    /// Fitting, cancelling and validating bursts.
    Cancellation,
}

impl Stage {
    /// Its name in summaries and metrics.
    pub fn name(self) -> &'static str {
        match self {
            Self::Cleaning => "cleaning",
            Self::Pilots => "pilot search",
            Self::Decoding => "decoding",
            Self::Cancellation => "cancellation",
        }
    }
}

/// Whatever times the stages. `()` does not.
pub trait StageTimer {
    /// The time since the last call, or since decoding began, was spent in `stage`.
    fn lap(&mut self, stage: Stage);
}

impl StageTimer for () {
    fn lap(&mut self, _: Stage) {}
}
