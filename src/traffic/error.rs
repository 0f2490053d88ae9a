//! Why traffic cannot be made.

use crate::units::format_hz;

/// Why traffic cannot be made.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum TrafficError {
    /// A parameter is out of range.
    #[error("{name} is {value}: give a value from {min} to {max}")]
    Range {
        /// The parameter, in words.
        name: &'static str,
        /// What was given.
        value: f64,
        /// The least value allowed.
        min: f64,
        /// The greatest value allowed.
        max: f64,
    },
    /// One parameter means nothing without another.
    #[error("{0}")]
    Needs(&'static str),
    /// A foreign signal cannot be brought to the traffic's sample rate.
    #[error(transparent)]
    Resample(#[from] crate::dsp::ResampleError),
    /// Two channels cannot be told apart.
    #[error("the channels at {} and {} are too close to tell apart: move one, or lower --cfo", format_hz(*.0), format_hz(*.1))]
    Channels(f64, f64),
    /// The packets cannot be made.
    #[error(transparent)]
    Packet(#[from] crate::node::packet::PacketError),
    /// The crowd cannot be played.
    #[error(transparent)]
    Crowd(#[from] super::crowd::CrowdError),
    /// The profile cannot go on the air.
    #[error(transparent)]
    Air(#[from] crate::air::AirError),
}

/// Refuses a value outside `min..=max`, and NaN.
pub(crate) fn check_range(name: &'static str, value: f64, min: f64, max: f64) -> Result<(), TrafficError> {
    if (min..=max).contains(&value) { Ok(()) } else { Err(TrafficError::Range { name, value, min, max }) }
}
