//! The encoders' error.

use crate::ProfileError;

/// Why a burst cannot be made.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message says what it means")]
pub enum EncodeError {
    #[error("a word of {0} bits cannot hold a byte and its check; choose k·m of 16 or more, or bare access")]
    WordTooShort(usize),
    #[error("the message is {bytes} bytes but this profile carries {most}; shorten it or choose a larger profile")]
    PayloadTooLong { bytes: usize, most: usize },
    #[error("this profile gives each user a dictionary; name a user from 0 to {last}")]
    UserNeeded { last: usize },
    #[error("the buffer has {len} samples but this profile needs exactly {needed}")]
    BufferLen { len: usize, needed: usize },
    #[error("the buffer has {len} bytes but this profile's FSK bursts have exactly {needed}")]
    BitsLen { len: usize, needed: usize },
    #[error("the scratch has {len} values but this profile needs at least {needed}")]
    ScratchLen { len: usize, needed: usize },
    #[error(transparent)]
    Profile(#[from] ProfileError),
}
