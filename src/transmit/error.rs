//! Why a transmission cannot start or go on.

use crate::air::AirError;
use crate::dsp::ResampleError;
use crate::iq::file::FileError;
use crate::iq::radio::RadioError;
use crate::traffic::CrowdError;
use crate::trust::TrustError;

/// Why a transmission cannot start or go on.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum TransmitError {
    /// The settings cannot work, alone or together.
    #[error("{0}")]
    Setup(String),
    /// A message cannot be sent, or there is none.
    #[error("{0}")]
    Input(String),
    /// The radio did not send all that it was given.
    #[error("bursts were lost: the radio reported {late} late and {underflows} cut by an underflow; raise --lead")]
    Lost {
        /// Bursts that reached it after their time.
        late: u64,
        /// Times that it ran out of samples within a burst.
        underflows: u64,
    },
    /// The profile cannot go on the air.
    #[error(transparent)]
    Air(#[from] AirError),
    /// The sample rate is too far from the bandwidth.
    #[error(transparent)]
    Resample(#[from] ResampleError),
    /// The crowd cannot be played.
    #[error(transparent)]
    Crowd(#[from] CrowdError),
    /// The recording cannot be written.
    #[error(transparent)]
    File(#[from] FileError),
    /// The counter cannot be kept, so nothing more is sent.
    #[error(transparent)]
    Trust(#[from] TrustError),
    /// Bits cannot be printed.
    #[error("cannot write to standard output")]
    Print(#[source] std::io::Error),
    /// The radio cannot be used.
    #[error(transparent)]
    Radio(#[from] RadioError),
}
