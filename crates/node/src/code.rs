//! The constant-weight code, in integers only: a Reed-Solomon word whose symbols each pick one atom of a section.
//!
//! The Reed-Solomon code is shortened and systematic, with generator roots α^1 … α^(n−k), highest degree first.
//! The evaluation form is avoided on purpose. It contains the all-ones word, so a shift by one atom (a small delay or
//! carrier offset) would turn some words into other valid words.

use crate::profile::MAX_SECTIONS;
use crate::{GaloisField, Profile, Word};

/// Overwrites `parity` with the Reed-Solomon parity symbols of `data`.
///
/// # Panics
/// If `parity` has more than [`MAX_SECTIONS`] symbols, which a [`Profile`] rules out.
#[inline]
pub fn reed_solomon_parity(field: GaloisField, data: &[u16], parity: &mut [u16]) {
    let (mut generator, mut root) = ([0; MAX_SECTIONS + 1], 1);
    generator[0] = 1;
    for degree in 1..=parity.len() {
        root = field.times_alpha(root);
        for place in (1..=degree).rev() {
            generator[place] ^= field.product(generator[place - 1], root);
        }
    }
    // A shift register divides by the generator, and is left with the remainder.
    parity.fill(0);
    for symbol in data {
        let feedback = symbol ^ parity.first().unwrap_or(&0);
        for place in 0..parity.len() {
            parity[place] = parity.get(place + 1).unwrap_or(&0) ^ field.product(feedback, generator[place + 1]);
        }
    }
}

/// The n symbols of `word`, data first. Bits above the word's length are ignored.
#[inline]
pub fn symbols(profile: &Profile, word: Word) -> impl ExactSizeIterator<Item = u16> + use<> {
    let (bits, mask) = (profile.symbol_bits(), profile.section_len() as u128 - 1);
    let mut symbols = [0; MAX_SECTIONS];
    let (data, parity) = symbols[..profile.sections()].split_at_mut(profile.data_sections());
    for (place, symbol) in data.iter_mut().rev().enumerate() {
        *symbol = (word.0 >> (place * bits) & mask) as u16;
    }
    reed_solomon_parity(GaloisField::new(bits), data, parity);
    symbols.into_iter().take(profile.sections())
}

/// The word whose symbols begin with `symbols`.
#[inline]
pub fn word(profile: &Profile, symbols: &[u16]) -> Word {
    let data = symbols.iter().take(profile.data_sections());
    Word(data.fold(0, |word, &symbol| word << profile.symbol_bits() | u128::from(symbol)))
}

/// The n atoms with which `user` (0 for a shared dictionary) sends `word`.
#[inline]
pub fn atoms(profile: &Profile, word: Word, user: usize) -> impl ExactSizeIterator<Item = usize> {
    symbols(profile, word).enumerate().map(move |(section, symbol)| profile.atom(user, section, symbol))
}
