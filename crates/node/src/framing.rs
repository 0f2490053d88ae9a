//! Between a payload and a word: padding, check bits and the scrambler.

use crate::profile::MAX_WORD_BITS;
use crate::{EncodeError, Profile, Word};

/// The CRC-32 of zlib and Ethernet, with a table of only 1 KB.
pub(crate) static CRC32: crc::Crc<u32> = crc::Crc::<u32>::new(&crc::CRC_32_ISO_HDLC);

/// The version of the air format. It is covered by each burst's check bits.
pub const FORMAT_VERSION: u8 = 1;

/// What the check of a packet's burst covers in place of the version. The CRC is linear, and with this byte the two
/// checks differ in their low bits for every payload, so no receiver takes a fragment for a message.
const FRAGMENT_VERSION: u8 = 0x81;

/// Most bytes that one burst of any profile carries.
pub const MAX_PAYLOAD_BYTES: usize = (MAX_WORD_BITS - MIN_CHECK_BITS) / 8;

/// Fewest check bits. Whatever else does not fill a payload byte joins them.
const MIN_CHECK_BITS: usize = 8;

/// The scrambler's odd multiplier and its increment: the first 128 fractional bits of the golden ratio (made odd) and
/// of π.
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

/// How a profile's words hold a payload: its bytes, then the low bits of a CRC-32, all scrambled.
///
/// Real payloads differ in few bits. Unscrambled, they would share most of their atoms.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Framing {
    word_bits: usize,
}

impl Framing {
    /// The framing of `profile`, whose words must hold at least one byte and the check.
    pub fn new(profile: &Profile) -> Result<Self, EncodeError> {
        let word_bits = profile.word_bits();
        if word_bits < 8 + MIN_CHECK_BITS {
            return Err(EncodeError::WordTooShort(word_bits));
        }
        Ok(Self { word_bits })
    }

    /// Bytes in a payload.
    pub fn payload_bytes(&self) -> usize {
        (self.word_bits - MIN_CHECK_BITS) / 8
    }

    /// Bits of the word that check the payload.
    pub fn check_bits(&self) -> usize {
        self.word_bits - 8 * self.payload_bytes()
    }

    /// The word that carries `payload`, padded with zeros, for `user` (0 with a shared dictionary).
    pub fn frame(&self, payload: &[u8], user: usize) -> Result<Word, EncodeError> {
        self.frame_as(FORMAT_VERSION, payload, user)
    }

    /// The same for a fragment of a [packet](crate::packet).
    pub fn frame_fragment(&self, fragment: &[u8], user: usize) -> Result<Word, EncodeError> {
        self.frame_as(FRAGMENT_VERSION, fragment, user)
    }

    /// The payload in `word`, as the first bytes of `out`, if its check bits hold for `user`.
    pub fn unframe<'a>(&self, word: Word, user: usize, out: &'a mut [u8; MAX_PAYLOAD_BYTES]) -> Option<&'a [u8]> {
        self.unframe_as(FORMAT_VERSION, word, user, out)
    }

    /// The same for a fragment of a [packet](crate::packet). No word is both.
    pub fn unframe_fragment<'a>(
        &self,
        word: Word,
        user: usize,
        out: &'a mut [u8; MAX_PAYLOAD_BYTES],
    ) -> Option<&'a [u8]> {
        self.unframe_as(FRAGMENT_VERSION, word, user, out)
    }

    fn frame_as(&self, version: u8, payload: &[u8], user: usize) -> Result<Word, EncodeError> {
        let most = self.payload_bytes();
        if payload.len() > most {
            return Err(EncodeError::PayloadTooLong { bytes: payload.len(), most });
        }
        let mut padded = [0; 16];
        padded[16 - most..][..payload.len()].copy_from_slice(payload);
        let plain = u128::from_be_bytes(padded) << self.check_bits() | self.check(version, &padded[16 - most..], user);
        Ok(Word(self.scramble(plain)))
    }

    fn unframe_as<'a>(
        &self,
        version: u8,
        word: Word,
        user: usize,
        out: &'a mut [u8; MAX_PAYLOAD_BYTES],
    ) -> Option<&'a [u8]> {
        let (plain, payload) = (self.descramble(word.0), &mut out[..self.payload_bytes()]);
        payload.copy_from_slice(&(plain >> self.check_bits()).to_be_bytes()[16 - self.payload_bytes()..]);
        (plain & Word::ones(self.check_bits()).0 == self.check(version, payload, user)).then_some(payload)
    }

    fn scramble(&self, plain: u128) -> u128 {
        let mask = Word::ones(self.word_bits).0;
        (0..ROUNDS).fold(plain, |bits, _| self.fold(bits.wrapping_mul(MULTIPLIER).wrapping_add(INCREMENT) & mask))
    }

    fn descramble(&self, scrambled: u128) -> u128 {
        let mask = Word::ones(self.word_bits).0;
        (0..ROUNDS).fold(scrambled, |bits, _| self.fold(bits).wrapping_sub(INCREMENT).wrapping_mul(INVERSE) & mask)
    }

    /// Adds the upper half of the bits to the lower half, which undoes itself.
    fn fold(&self, bits: u128) -> u128 {
        bits ^ bits >> self.word_bits.div_ceil(2)
    }

    /// The check covers the user, so that a burst which a wrong delay moves onto another user's atoms fails it.
    fn check(&self, version: u8, payload: &[u8], user: usize) -> u128 {
        let mut crc = CRC32.digest();
        crc.update(&[version]);
        crc.update(&(user as u32).to_be_bytes());
        crc.update(payload);
        u128::from(crc.finalize()) & Word::ones(self.check_bits()).0
    }
}
