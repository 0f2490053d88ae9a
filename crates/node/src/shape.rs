//! The forms in which a burst may be sent.

/// How a burst's samples are formed. Every shape carries the same word, and a receiver needs no telling which.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(rename_all = "lowercase"))]
#[cfg_attr(feature = "clap", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Shape {
    /// The OFDM symbol as it is, with peaks of about 8 dB.
    #[default]
    Linear,
    /// Clipped and filtered, with peaks within 4 dB of the mean.
    Compact,
    /// The constant-envelope signal of an FSK radio chip.
    Fsk,
}
