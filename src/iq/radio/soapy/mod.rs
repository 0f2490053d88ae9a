//! The calls into SoapySDR.
//!
//! A driver accepts a setting that it lacks without complaint, so every value is read back. Its errors mostly have no
//! message, so they are told apart by their code.

mod device;
mod driver_log;
mod front_end;
mod habits;
mod listing;
mod receiver;
mod reference;
mod setup;
mod sink;

pub use driver_log::relay_driver_log;
pub(super) use listing::describe_radios;
pub(super) use receiver::Receiver;
pub use sink::{RadioSink, SinkReport};
use soapysdr::{ErrorCode, Range};

use super::tuning::Span;
use super::{Direction, RadioError};

impl From<Direction> for soapysdr::Direction {
    fn from(direction: Direction) -> Self {
        match direction {
            Direction::Receive => Self::Rx,
            Direction::Transmit => Self::Tx,
        }
    }
}

/// The values that a driver lists, or none if it will not say.
fn spans(ranges: Result<Vec<Range>, soapysdr::Error>) -> Vec<Span> {
    ranges.unwrap_or_default().iter().map(|range| range.minimum..=range.maximum).collect()
}

/// A driver's error in words.
fn cause(error: &soapysdr::Error) -> String {
    match error.code {
        ErrorCode::Timeout => "timeout",
        ErrorCode::StreamError => "stream error",
        ErrorCode::Corruption => "corrupt data",
        ErrorCode::Overflow => "overflow",
        ErrorCode::NotSupported => "not supported",
        ErrorCode::TimeError => "its start time had passed",
        ErrorCode::Underflow => "underflow",
        _ if error.message.is_empty() => "the driver gave no reason",
        _ => &error.message,
    }
    .to_owned()
}

/// Makes a driver's error into the failure of `action`.
fn failed(action: &'static str) -> impl Fn(soapysdr::Error) -> RadioError {
    move |error| RadioError::Driver { action, cause: cause(&error) }
}

/// Advice to choose among `names`, or to leave `flag` out if there are none.
fn choices(flag: &str, names: &[String]) -> String {
    if names.is_empty() { format!("leave out {flag}") } else { format!("give {flag} one of {}", names.join(", ")) }
}
