//! The dimensions of a burst, and its pilot.

use std::f64::consts::TAU;

use super::AirError;
use crate::Sample;
use crate::gabor::phasor;
use crate::profile::Profile;

/// The pilot has the energy of this many bits of the word, rounded down to whole atoms, and of two atoms at least.
/// With much less it is lost before the word is.
const PILOT_BITS: usize = 16;
const LEAST_PILOT_ATOMS: usize = 2;

/// Fewest check bits. Whatever else does not fill a payload byte joins them.
const MIN_CHECK_BITS: usize = 8;

/// Each ramp, and the prefix, takes this share of a symbol: enough for 40 dB of rejection at 0.8 bandwidths from the
/// centre, at a cost of 0.23 dB.
const EDGE_DIVISOR: usize = 32;

/// The layout of a profile's bursts, in samples at twice the bandwidth: ramp, prefix, symbol, ramp.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BurstFormat {
    pub(super) subcarriers: usize,
    pub(super) word_bits: usize,
    pilot_atoms: usize,
    fft_len: usize,
    pub(super) ramp_len: usize,
    pub(super) prefix_len: usize,
}

impl BurstFormat {
    /// The format of `profile`, whose words must hold at least one byte and the check.
    pub fn new(profile: &Profile) -> Result<Self, AirError> {
        let (subcarriers, word_bits) = (profile.block_len(), profile.word_bits());
        if word_bits < 8 + MIN_CHECK_BITS {
            return Err(AirError::WordTooShort(word_bits));
        }
        let fft_len = smooth_from(2 * (subcarriers - 1));
        let ramp_len = fft_len.div_ceil(EDGE_DIVISOR);
        let prefix_len = ramp_len.max(2 * profile.guard());
        let pilot_atoms = (PILOT_BITS * profile.sections() / word_bits).max(LEAST_PILOT_ATOMS);
        Ok(Self { subcarriers, word_bits, pilot_atoms, fft_len, ramp_len, prefix_len })
    }

    /// Bytes in a message.
    pub fn payload_bytes(&self) -> usize {
        (self.word_bits - MIN_CHECK_BITS) / 8
    }

    /// Bits of the word that check the payload.
    pub fn check_bits(&self) -> usize {
        self.word_bits - 8 * self.payload_bytes()
    }

    /// Samples in the OFDM symbol. The subcarrier spacing is the sample rate over this.
    pub fn fft_len(&self) -> usize {
        self.fft_len
    }

    /// Samples in a whole burst.
    pub fn burst_len(&self) -> usize {
        self.fft_len + self.prefix_len + 2 * self.ramp_len
    }

    /// The sum of a burst's squared samples, on average over payloads.
    pub fn burst_energy(&self) -> f64 {
        (self.fft_len + self.prefix_len) as f64 + 0.75 * self.ramp_len as f64
    }

    /// Slots in each second of the shared clock, with slotted access: as many whole bursts as fit, but at least one.
    /// Slot i starts at i over this many seconds.
    pub fn slots_per_second(&self, bandwidth_hz: f64) -> u64 {
        ((2.0 * bandwidth_hz / self.burst_len() as f64) as u64).max(1)
    }

    /// The share of the sample rate that the subcarriers take: about a half.
    pub(super) fn occupied(&self) -> f64 {
        self.tap_spacing().recip()
    }

    /// Samples from one channel tap to the next.
    pub(super) fn tap_spacing(&self) -> f64 {
        self.fft_len as f64 / self.subcarriers as f64
    }

    /// The pilot's energy, counted in atoms.
    pub(super) fn pilot_atoms(&self) -> f32 {
        self.pilot_atoms as f32
    }

    /// The Björck sequence of length N, at unit energy. It has one sharp peak in delay and carrier offset, and unlike
    /// a chirp it resembles no atom.
    pub(super) fn pilot(&self) -> Vec<Sample> {
        let len = self.subcarriers;
        let size = len as f64;
        let (residue, other) = if len % 4 == 1 {
            let angle = (1.0 / (1.0 + size.sqrt())).acos();
            (angle, -angle)
        } else {
            (0.0, ((1.0 - size) / (1.0 + size)).acos())
        };
        let mut angles = vec![other; len];
        (1..len).for_each(|root| angles[root * root % len] = residue);
        angles[0] = 0.0;
        angles.into_iter().map(|angle| phasor(angle / TAU) / size.sqrt() as f32).collect()
    }
}

/// The least multiple of 4 from `least` up that has no prime factor above 5.
pub(super) fn smooth_from(least: usize) -> usize {
    let is_smooth = |mut rest: usize| {
        for prime in [2, 3, 5] {
            while rest.is_multiple_of(prime) {
                rest /= prime;
            }
        }
        rest == 1
    };
    let mut len = least.max(1).next_multiple_of(4);
    while !is_smooth(len) {
        len += 4;
    }
    len
}
