//! Why a receiver cannot be built, or cannot take what it is given.

use crate::air::AirError;
use crate::dsp::ResampleError;
use crate::units::{format_hz, format_rate};

/// Why a receiver cannot be built, or cannot take what it is given. Refused samples leave it as it was.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message says what it means")]
pub enum ReceiverError {
    #[error("{rate_hz} is not a sample rate; give a positive number")]
    Rate { rate_hz: f64 },
    #[error(
        "a rate of {} cannot hold a bandwidth of {}: check --rate and --bandwidth",
        format_rate(*.rate_hz),
        format_hz(*.bandwidth_hz)
    )]
    RateBelowBandwidth { rate_hz: f64, bandwidth_hz: f64 },
    #[error(
        "a signal {} off centre does not fit in {}: --offset or --freq must keep it within ±{}",
        format_hz(*.offset_hz),
        format_rate(*.rate_hz),
        format_hz(*.room_hz)
    )]
    Offset { offset_hz: f64, rate_hz: f64, room_hz: f64 },
    #[error(
        "channels {} and {} are the same, at {}: give each --offset or --freq once",
        .first + 1,
        .second + 1,
        format_hz(*.hz)
    )]
    SameChannel { first: usize, second: usize, hz: f64 },
    #[error("{count} channels are too many: give --offset or --freq at most {most} times")]
    TooManyChannels { count: usize, most: usize },
    #[error(
        "a carrier offset of {} cannot be searched in {} at this bandwidth and offset: choose --max-cfo from 0 to {}",
        format_hz(*.cfo_hz),
        format_rate(*.rate_hz),
        format_hz(*.most_hz)
    )]
    MaxCfo { cfo_hz: f64, rate_hz: f64, most_hz: f64 },
    #[error("bare blocks have no carrier to move: leave out --offset and --freq")]
    BareOffset,
    #[error("bare blocks carry no packets, so none could be authenticated: leave out --keys")]
    BareKeys,
    #[error("the receiver was set up for {expected} antennas, but samples came for {given}")]
    Antennas { given: usize, expected: usize },
    #[error("one antenna has {first} samples and another {other}; give equally many for each")]
    UnequalLengths { first: usize, other: usize },
    #[error("this job was cut for other settings; make its decoder from the same configuration")]
    ForeignJob,
    #[error(transparent)]
    Air(#[from] AirError),
    #[error(transparent)]
    Resample(#[from] ResampleError),
}
