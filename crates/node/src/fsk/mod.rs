//! A burst for a plain FSK chip: the bits whose continuous-phase FSK signal best follows the linear burst.
//!
//! The bits are found in integers alone, so every processor finds the same ones, and a receiver can cancel what was
//! really sent. Bytes are sent most significant bit first, and a 1 is the higher frequency.
//!
//! ```
//! use throng_node::fsk::FskEncoder;
//! use throng_node::{Framing, Profile};
//!
//! let profile = Profile::default();
//! let word = Framing::new(&profile)?.frame(b"hello", 0)?;
//! let (mut scratch, mut bits) = ([0; 2754], [0; 140]);
//! FskEncoder::new(&profile).encode(word, 0, &mut scratch, &mut bits)?;
//! # Ok::<(), throng_node::EncodeError>(())
//! ```

mod fft;
mod fixed;
mod target;
mod viterbi;

#[cfg(feature = "alloc")]
use alloc::{vec, vec::Vec};

use crate::gabor::phasor;
use crate::{BurstLayout, EncodeError, Profile, Sample, Word};

/// Bits in each sample of the linear burst, so the bit rate is four times the bandwidth.
pub const BITS_PER_SAMPLE: usize = 2;

/// Twice the deviation over the bit rate. A bit turns the phase by π/4, and the deviation is half the bandwidth.
pub const MODULATION_INDEX: f64 = 0.25;

/// Finds the FSK bits of one profile's words, in the caller's buffers.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FskEncoder {
    profile: Profile,
    layout: BurstLayout,
}

impl FskEncoder {
    /// The encoder of `profile`.
    pub fn new(profile: &Profile) -> Self {
        Self { profile: profile.clone(), layout: BurstLayout::new(profile) }
    }

    /// Bytes in a burst: as many whole ones as fit in the linear burst's time, which is 140 for `u65`.
    pub fn byte_len(&self) -> usize {
        self.layout.burst_len() * BITS_PER_SAMPLE / 8
    }

    /// The least length of the scratch for [`FskEncoder::encode`], which is 2,754 for `u65`.
    pub fn scratch_len(&self) -> usize {
        2 * (self.layout.subcarriers() + 8 * self.byte_len())
    }

    /// Fills `bits`, of [`FskEncoder::byte_len`] bytes, with the burst of `word` for `user` (0 with a shared dictionary).
    pub fn encode(&self, word: Word, user: usize, scratch: &mut [i16], bits: &mut [u8]) -> Result<(), EncodeError> {
        self.profile.check_user(user)?;
        if bits.len() != self.byte_len() {
            return Err(EncodeError::BitsLen { len: bits.len(), needed: self.byte_len() });
        }
        if scratch.len() < self.scratch_len() {
            return Err(EncodeError::ScratchLen { len: scratch.len(), needed: self.scratch_len() });
        }
        self.search(word, user, &mut scratch[..self.scratch_len()], bits);
        Ok(())
    }

    /// The bits of [`FskEncoder::encode`], in new memory. The caller answers for `user` being one of the profile's.
    #[cfg(feature = "alloc")]
    pub fn to_bits(&self, word: Word, user: usize) -> Vec<u8> {
        let mut bits = vec![0; self.byte_len()];
        self.search(word, user, &mut vec![0; self.scratch_len()], &mut bits);
        bits
    }

    fn search(&self, word: Word, user: usize, scratch: &mut [i16], bits: &mut [u8]) {
        let (subcarriers, burst) = scratch.as_chunks_mut().0.split_at_mut(self.layout.subcarriers());
        target::subcarriers(&self.profile, self.layout, word, user, burst, subcarriers);
        target::burst(self.layout, subcarriers, burst);
        viterbi::follow(burst, bits);
    }
}

/// Fills `out` with the signal that a chip makes of `bits`, at the instants `first_instant`, `first_instant + step`, …
///
/// Instants are those of [`BurstLayout::sample`], in samples at twice the bandwidth, and the two signals agree in time and
/// phase. Bit k lasts from (k − 1)/2 to k/2. The magnitude is 1 during the bits, and 0 before and after.
pub fn modulate(bits: &[u8], first_instant: f64, step: f64, out: &mut [Sample]) {
    let direction = |bit: usize| i32::from(bits[bit / 8] >> (7 - bit % 8) & 1) * 2 - 1;
    let (mut passed, mut phase_steps) = (0, 0);
    for (index, sample) in out.iter_mut().enumerate() {
        let elapsed_bits = (first_instant + index as f64 * step + 0.5) * BITS_PER_SAMPLE as f64;
        if !(0.0..(8 * bits.len()) as f64).contains(&elapsed_bits) {
            *sample = Sample::ZERO;
            continue;
        }
        let bit = elapsed_bits as usize;
        phase_steps += (passed..bit).map(direction).sum::<i32>() - (bit..passed).map(direction).sum::<i32>();
        passed = bit;
        let steps = f64::from(phase_steps % 8) + f64::from(direction(bit)) * (elapsed_bits - bit as f64);
        *sample = phasor(steps * MODULATION_INDEX / 2.0);
    }
}

#[cfg(test)]
mod tests;
