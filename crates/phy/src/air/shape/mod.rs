//! The shapes in which a word may have been sent.

mod compactor;

pub(super) use compactor::Compactor;
