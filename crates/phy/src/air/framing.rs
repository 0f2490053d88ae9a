//! Between a payload and a word: padding, check bits and the mixer.

use super::{AirError, BurstFormat, FORMAT_VERSION};
use crate::code::Word;

/// The mixer's odd multiplier and its increment: the first 128 fractional bits of the golden ratio (made odd) and of π.
const MULTIPLIER: u128 = 0x9e37_79b9_7f4a_7c15_f39c_c060_5ced_c835;
const INCREMENT: u128 = 0x243f_6a88_85a3_08d3_1319_8a2e_0370_7344;

/// After three rounds each input bit flips each output bit half the time.
const ROUNDS: usize = 3;

/// The inverse of [`MULTIPLIER`] modulo 2^128, by Newton's method, which doubles the correct bits at each step.
const INVERSE: u128 = {
    let mut inverse = MULTIPLIER;
    while inverse.wrapping_mul(MULTIPLIER) != 1 {
        inverse = inverse.wrapping_mul(2u128.wrapping_sub(inverse.wrapping_mul(MULTIPLIER)));
    }
    inverse
};

impl BurstFormat {
    /// The word that carries `payload`, padded with zeros, for `user` (0 with a shared dictionary).
    ///
    /// Real payloads differ in few bits. Unmixed, they would share most of their atoms.
    #[doc(hidden)]
    pub fn frame(&self, payload: &[u8], user: usize) -> Result<Word, AirError> {
        let most = self.payload_bytes();
        if payload.len() > most {
            return Err(AirError::PayloadTooLong { bytes: payload.len(), most });
        }
        let mut padded = [0; 16];
        padded[16 - most..][..payload.len()].copy_from_slice(payload);
        let plain = u128::from_be_bytes(padded) << self.check_bits() | self.check(&padded[16 - most..], user);
        let mask = Word::ones(self.word_bits).0;
        Ok(Word(
            (0..ROUNDS).fold(plain, |bits, _| self.fold(bits.wrapping_mul(MULTIPLIER).wrapping_add(INCREMENT) & mask)),
        ))
    }

    /// The payload in `word`, if its check bits hold.
    #[doc(hidden)]
    pub fn unframe(&self, word: Word, user: usize) -> Option<Vec<u8>> {
        let mask = Word::ones(self.word_bits).0;
        let plain =
            (0..ROUNDS).fold(word.0, |bits, _| self.fold(bits).wrapping_sub(INCREMENT).wrapping_mul(INVERSE) & mask);
        let payload = &(plain >> self.check_bits()).to_be_bytes()[16 - self.payload_bytes()..];
        (plain & Word::ones(self.check_bits()).0 == self.check(payload, user)).then(|| payload.to_vec())
    }

    /// Adds the upper half of the bits to the lower half, which undoes itself.
    fn fold(&self, bits: u128) -> u128 {
        bits ^ bits >> self.word_bits.div_ceil(2)
    }

    /// The check covers the user, so that a burst which a wrong delay moves onto another user's atoms fails it.
    fn check(&self, payload: &[u8], user: usize) -> u128 {
        let mut crc = crc32fast::Hasher::new();
        crc.update(&[FORMAT_VERSION]);
        crc.update(&(user as u32).to_be_bytes());
        crc.update(payload);
        u128::from(crc.finalize()) & Word::ones(self.check_bits()).0
    }
}
