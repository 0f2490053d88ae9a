//! What an FSK radio chip makes of a burst's bits. Only the bits and the nominal rates are the receiver's too.

use std::f64::consts::FRAC_PI_2;

use rand::Rng;
use serde::{Deserialize, Serialize};

use super::error::{TrafficError, check_range};
use super::faults::turned;
use super::keying::{GaussianPulse, LEAST_BT, Symbols};
use super::radiated::Radiated;
use super::random::{self, Random};
use crate::node::fsk::{BITS_PER_SAMPLE, MODULATION_INDEX};

/// A chip's signal is made at this many times the air format's rate. Less than −50 dB of its power lies beyond.
pub(super) const CHIP_OVERSAMPLING: usize = 16;
/// The sync word, which is repeated or cut to the length asked for.
const SYNC_WORD: u16 = 0x2dd4;

/// The faults of an FSK chip. Start from [`Chip::IDEAL`] or [`Chip::FAULTY`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Chip {
    /// The bandwidth of its Gaussian filter, if it has one, times the length of a bit.
    pub bt: Option<f64>,
    /// Its deviation is off by just this much, upwards or downwards at random.
    pub deviation_error_percent: f64,
    /// So is its bit rate.
    pub rate_error_ppm: f64,
    /// Its power rises for this long while the first bits are sent, and falls for as long after the last.
    pub ramp_us: f64,
    /// Alternating bits before the sync word.
    pub preamble_bits: usize,
    /// Bits of the sync word, between those and the burst's.
    pub sync_bits: usize,
}

impl Chip {
    /// Plain FSK of the burst's bits alone.
    pub const IDEAL: Self = Self {
        bt: None,
        deviation_error_percent: 0.0,
        rate_error_ppm: 0.0,
        ramp_us: 0.0,
        preamble_bits: 0,
        sync_bits: 0,
    };

    /// Every fault at once.
    pub const FAULTY: Self = Self {
        bt: Some(0.5),
        deviation_error_percent: 2.0,
        rate_error_ppm: 100.0,
        ramp_us: 40.0,
        preamble_bits: 32,
        sync_bits: 16,
    };

    /// Whether this is [`Chip::IDEAL`].
    pub fn is_ideal(&self) -> bool {
        *self == Self::IDEAL
    }

    pub(super) fn check(&self, burst_s: f64) -> Result<(), TrafficError> {
        check_range("the chip's BT", self.bt.unwrap_or(1.0), LEAST_BT, 10.0)?;
        check_range("the chip's error of deviation in percent", self.deviation_error_percent, 0.0, 50.0)?;
        check_range("the chip's error of bit rate in ppm", self.rate_error_ppm, 0.0, 10e3)?;
        check_range("the chip's ramp in µs", self.ramp_us, 0.0, (burst_s * 1e6).floor())?;
        check_range("the length of the chip's preamble in bits", self.preamble_bits as f64, 0.0, 1024.0)?;
        check_range("the length of the chip's sync word in bits", self.sync_bits as f64, 0.0, 64.0)
    }
}

/// The chips of some traffic. Each burst draws the signs of its errors from one seeded stream, in turn.
pub(super) struct ChipModulator {
    chip: Chip,
    filter: Option<GaussianPulse>,
    ramp_bits: f64,
    random: Random,
}

impl ChipModulator {
    pub fn new(chip: Chip, air_rate_hz: f64, seed: u64) -> Self {
        let ramp_bits = chip.ramp_us * 1e-6 * air_rate_hz * BITS_PER_SAMPLE as f64;
        Self {
            chip,
            filter: chip.bt.map(GaussianPulse::new),
            ramp_bits,
            random: random::stream(seed, random::CHIP_STREAM),
        }
    }

    /// The most samples at the air format's rate that its signal takes before or after a burst of `burst_len`.
    pub fn overhang(&self, burst_len: usize) -> usize {
        let extra = ((self.chip.preamble_bits + self.chip.sync_bits) as f64 + self.ramp_bits) / BITS_PER_SAMPLE as f64;
        (extra + 2e-6 * self.chip.rate_error_ppm * (extra + burst_len as f64)).ceil() as usize
    }

    /// The signal of `bytes`, most significant bit first, at unit envelope.
    pub fn modulate(&mut self, bytes: &[u8]) -> Radiated {
        let Chip { preamble_bits, sync_bits, deviation_error_percent, rate_error_ppm, .. } = self.chip;
        let mut off_by = |error: f64| if self.random.random() { 1.0 + error } else { 1.0 - error };
        let (deviation, rate) = (off_by(deviation_error_percent / 100.0), off_by(rate_error_ppm * 1e-6));

        let preamble = (0..preamble_bits).map(|bit| bit % 2 == 0);
        let sync = (0..sync_bits).map(|bit| (SYNC_WORD << (bit % 16)) & 0x8000 != 0);
        let data = bytes.iter().flat_map(|byte| (0..8).map(move |bit| (byte << bit) & 0x80 != 0));
        let mut bits: Vec<bool> = preamble.chain(sync).chain(data).collect();
        let end = bits.len() as f64 + self.ramp_bits;
        // The frequency stays that of the last bit while the power falls.
        bits.resize(end.ceil() as usize, bits.last() == Some(&true));
        let symbols = Symbols::of_bits(bits.into_iter());

        let bits_a_sample = BITS_PER_SAMPLE as f64 * rate;
        let (step, cycles_a_bit) =
            (bits_a_sample / CHIP_OVERSAMPLING as f64, MODULATION_INDEX / 2.0 * deviation / rate);
        let sample = |index: usize| {
            let position = (index as f64 + 0.5) * step;
            let inside = position.min(end - position);
            let level = if inside < self.ramp_bits { (FRAC_PI_2 * inside / self.ramp_bits).sin().powi(2) } else { 1.0 };
            turned(cycles_a_bit * symbols.integral(position, self.filter.as_ref())) * level as f32
        };
        // The burst's first bit begins half a sample before the burst's start.
        let lead = 0.5 + ((preamble_bits + sync_bits) as f64 - step / 2.0) / bits_a_sample;
        Radiated {
            samples: (0..(end / step).round() as usize).map(sample).collect(),
            multiple: CHIP_OVERSAMPLING,
            lead,
        }
    }
}
