//! What a block decoder gives.

use crate::code::Word;

/// A word found in a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub struct Decoded {
    /// Who sent it, with a user-specific profile.
    pub user: Option<usize>,
    /// The word.
    pub word: Word,
}
