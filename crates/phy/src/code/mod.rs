//! The constant-weight code, in integers only: a Reed-Solomon word whose symbols each pick one atom of a section.

mod field;
mod reed_solomon;
mod word;

pub use field::Field;
pub use reed_solomon::{Completion, ReedSolomon};
pub use word::{Word, WordError};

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
        let (bits, mask) = (self.profile.symbol_bits(), self.profile.section_len() as u128 - 1);
        let data: Vec<u16> =
            (0..self.profile.data_sections()).rev().map(|place| (word.0 >> (place * bits) & mask) as u16).collect();
        self.outer.encode(&data)
    }

    /// The word whose symbols begin with `symbols`.
    pub fn word(&self, symbols: &[u16]) -> Word {
        let data = symbols.iter().take(self.profile.data_sections());
        Word(data.fold(0, |word, &symbol| word << self.profile.symbol_bits() | u128::from(symbol)))
    }

    /// The n atoms with which `user` sends `word`.
    pub fn atoms(&self, word: Word, user: usize) -> Vec<usize> {
        let symbols = self.symbols(word).into_iter().enumerate();
        symbols.map(|(section, symbol)| self.profile.atom(user, section, symbol)).collect()
    }
}
