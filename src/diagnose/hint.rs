//! Each cause of silence, and its mend in words.

use std::fmt::{self, Display};

use crate::iq::file::SampleFormat;
use crate::units::{format_hz, format_rate};

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Hint {
    Format {
        read_as: SampleFormat,
        format: SampleFormat,
    },
    Swap {
        is_swapping: bool,
    },
    MaxCfo {
        cfo_hz: f64,
        max_cfo_hz: f64,
    },
    Offset {
        offset_hz: f64,
    },
    Frequency {
        freq_hz: f64,
    },
    Profile {
        name: &'static str,
    },
    Users {
        users: usize,
    },
    /// A wrong rate and a wrong bandwidth give the same samples, so each comes with the other reading if that is as likely.
    Bandwidth {
        bandwidth_hz: f64,
        or_rate_hz: Option<f64>,
    },
    Rate {
        rate_hz: f64,
        or_bandwidth_hz: Option<f64>,
    },
    /// The samples lie on a line, which no flag mends.
    RealOnly {
        are_alike: bool,
    },
}

impl Hint {
    pub(super) fn has_same_cause(&self, other: &Self) -> bool {
        std::mem::discriminant(self) == std::mem::discriminant(other)
    }
}

impl Display for Hint {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Format { read_as, format } => write!(out, "the samples are not {read_as}: give --format {format}"),
            Self::Swap { is_swapping: false } => write!(out, "I and Q are swapped: give --swap-iq"),
            Self::Swap { is_swapping: true } => write!(out, "I and Q were in the right order: leave out --swap-iq"),
            Self::MaxCfo { cfo_hz, max_cfo_hz } => {
                write!(out, "their carrier is {} off: give --max-cfo {}", format_hz(cfo_hz), flag_value(max_cfo_hz))
            }
            Self::Offset { offset_hz } => {
                write!(
                    out,
                    "they lie {} from the centre: give --offset {}",
                    format_hz(offset_hz),
                    flag_value(offset_hz)
                )
            }
            Self::Frequency { freq_hz } => {
                write!(out, "they lie at {}: give --freq {}", format_hz(freq_hz), flag_value(freq_hz))
            }
            Self::Profile { name } => write!(out, "they have another profile: give --profile {name}"),
            Self::Users { users } => write!(out, "their user is not searched for: give --users {users}"),
            Self::Bandwidth { bandwidth_hz, or_rate_hz } => {
                let other = or_rate_hz.map(|hz| format!(" (or else the samples were taken at {})", format_rate(hz)));
                let (width, other) = (format_hz(bandwidth_hz), other.unwrap_or_default());
                write!(out, "they are {width} wide{other}: give --bandwidth {}", flag_value(bandwidth_hz))
            }
            Self::Rate { rate_hz, or_bandwidth_hz } => {
                let other = or_bandwidth_hz.map(|hz| format!(" (or else the bursts are {} wide)", format_hz(hz)));
                let (rate, other) = (format_rate(rate_hz), other.unwrap_or_default());
                write!(out, "the samples were taken at {rate}{other}: give --rate {}", flag_value(rate_hz))
            }
            Self::RealOnly { are_alike } => {
                let fault = if are_alike { "I and Q carry the same signal" } else { "one of I and Q is silent" };
                write!(out, "{fault}: record complex baseband, not audio or one channel")
            }
        }
    }
}

/// A frequency as a flag takes it: `868.3M`.
fn flag_value(hz: f64) -> String {
    format_hz(hz).trim_end_matches("Hz").replace(' ', "")
}
