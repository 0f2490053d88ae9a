//! Why a stream cannot start or did not end well.

use std::error::Error;
use std::io;

use crate::iq::SourceError;
use crate::trust::TrustError;

type Cause = Box<dyn Error + Send + Sync>;

/// Why a [`MessageStream`](super::MessageStream) cannot start, or ended early.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum StreamError {
    /// The settings cannot work, alone or with this source.
    #[error(transparent)]
    Settings(Cause),
    /// A recording or pipe could not be read.
    #[error(transparent)]
    Input(Cause),
    /// A radio stalled or went away, and did not come back in time.
    #[error(transparent)]
    RadioLost(Cause),
    /// The samples could not all be saved.
    #[error(transparent)]
    Record(Cause),
    /// The counters could not be read, or not be stored. No packet comes out whose counter was not.
    #[error(transparent)]
    State(TrustError),
    /// The system had no thread to spare.
    #[error("cannot start a thread: {0}; lower --threads")]
    Thread(#[source] io::Error),
    /// A thread of the receiver panicked.
    #[error("a thread of the receiver crashed; this is a bug, please report it with the input")]
    Crashed,
}

impl StreamError {
    pub(super) fn settings(cause: impl Into<Cause>) -> Self {
        Self::Settings(cause.into())
    }
}

impl From<SourceError> for StreamError {
    fn from(error: SourceError) -> Self {
        match error {
            SourceError::Input(cause) => Self::Input(cause),
            SourceError::RadioLost(cause) => Self::RadioLost(cause),
        }
    }
}
