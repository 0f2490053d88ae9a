//! Adding a burst of any shape to a stream, at the highest level that its peak allows.

use std::f64::consts::TAU;

use super::error::TransmitError;
use super::footprint::Footprint;
use crate::Sample;
use crate::air::{AirError, BurstFormat, Modulator, Placement, Shape};
use crate::code::Word;
use crate::node::fsk::{self, FskEncoder};
use crate::traffic::{Burst, Waveform};

/// No sample is greater than this. A LimeSDR wraps around beyond 1, and radios' own filters overshoot a little.
pub(super) const FULL_SCALE: f32 = 0.9;

/// Every shape begins at this instant of the burst's clock, which counts samples at twice the bandwidth.
pub(super) const FIRST_INSTANT: f64 = -0.5;

/// Rounding error, on the same clock, that must not move a sample across the sharp edge of an FSK burst.
const SLACK: f64 = 1e-6;

/// The word that `burst` carries.
pub(super) fn word(format: BurstFormat, burst: &Burst) -> Result<Word, AirError> {
    let user = burst.user.unwrap_or(0);
    if burst.is_fragment { format.frame_fragment(&burst.payload, user) } else { format.frame(&burst.payload, user) }
}

/// Makes bursts at one sample rate: for OFDM, a whole multiple of twice the bandwidth.
pub(super) struct Painter {
    modulator: Modulator,
    fsk: FskEncoder,
    rate_hz: f64,
    oversampling: f64,
    level: f32,
}

impl Painter {
    pub fn new(waveform: &Waveform, footprint: &Footprint, rate_hz: f64) -> Result<Self, TransmitError> {
        let (modulator, overlap) = (Modulator::new(&waveform.profile)?, footprint.overlap.max(1.0));
        let peak = footprint.shapes.iter().map(|&shape| modulator.shaped_peak_bound(shape)).fold(0.0, f32::max);
        // A few bursts may peak together. Many add up to something like noise, as a linear burst's subcarriers do.
        let sum_peak = (peak * overlap as f32).min(modulator.peak_bound() * overlap.sqrt() as f32);
        let (fsk, oversampling) = (FskEncoder::new(&waveform.profile), rate_hz / waveform.air_rate_hz());
        Ok(Self { modulator, fsk, rate_hz, oversampling, level: FULL_SCALE / sum_peak })
    }

    /// The samples that `air_len` samples at twice the bandwidth last.
    pub fn stretch(&self, air_len: usize) -> usize {
        (air_len as f64 * self.oversampling).ceil() as usize
    }

    /// Samples in a burst.
    pub fn burst_len(&self) -> usize {
        self.stretch(self.modulator.format().burst_len())
    }

    /// Adds `burst` to `stream`, with instant 0 of its clock at the fractional index `start`.
    pub fn add(&self, stream: &mut [Sample], burst: &Burst, start: f64) -> Result<(), AirError> {
        let (cfo, gain) = (burst.cfo_hz / self.rate_hz, burst.gain * self.level);
        if (burst.shape, burst.is_fragment, self.oversampling) == (Shape::Linear, false, 1.0) {
            return self.modulator.add_burst(stream, &burst.payload, burst.user, Placement { start, cfo, gain });
        }
        let first = (start + (FIRST_INSTANT - SLACK) * self.oversampling).ceil().max(0.0);
        let samples = self.samples(burst, (first - start) / self.oversampling)?;
        for (index, (sum, sample)) in stream.iter_mut().skip(first as usize).zip(samples).enumerate() {
            *sum += sample * gain * Sample::cis((TAU * (cfo * index as f64).fract()) as f32);
        }
        Ok(())
    }

    fn samples(&self, burst: &Burst, first_instant: f64) -> Result<Vec<Sample>, AirError> {
        let (word, user) = (word(self.modulator.format(), burst)?, burst.user.unwrap_or(0));
        if burst.shape != Shape::Fsk {
            return self.modulator.shaped_burst(word, user, burst.shape, self.oversampling as usize, first_instant);
        }
        let mut samples = vec![Sample::ZERO; self.burst_len()];
        fsk::modulate(&self.fsk.to_bits(word, user), first_instant + SLACK, self.oversampling.recip(), &mut samples);
        Ok(samples)
    }
}
