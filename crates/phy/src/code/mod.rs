//! The constant-weight code, in integers only: a Reed-Solomon word whose symbols each pick one atom of a section.
//!
//! [`throng_node::code`] defines it. This module adds what decoding needs: fast field arithmetic and erasure decoding.

mod field;
mod reed_solomon;

pub use field::Field;
pub use reed_solomon::{Completion, ReedSolomon};
pub use throng_node::{Word, WordError};

use throng_node::code;

use crate::profile::Profile;

/// The mapping between words and the symbols of their sections.
#[derive(Clone, Debug)]
pub struct Code {
    profile: Profile,
    outer: ReedSolomon,
}

impl Code {
    /// The code of `profile`.
    pub fn new(profile: &Profile) -> Self {
        let outer = ReedSolomon::new(Field::new(profile.symbol_bits()), profile.sections(), profile.data_sections());
        Self { profile: profile.clone(), outer }
    }

    /// The Reed-Solomon code.
    pub fn outer(&self) -> &ReedSolomon {
        &self.outer
    }

    /// The n symbols of `word`, data first. Bits above the word's length are ignored.
    pub fn symbols(&self, word: Word) -> Vec<u16> {
        code::symbols(&self.profile, word).collect()
    }

    /// The word whose symbols begin with `symbols`.
    pub fn word(&self, symbols: &[u16]) -> Word {
        code::word(&self.profile, symbols)
    }

    /// The n atoms with which `user` sends `word`.
    pub fn atoms(&self, word: Word, user: usize) -> Vec<usize> {
        code::atoms(&self.profile, word, user).collect()
    }
}
