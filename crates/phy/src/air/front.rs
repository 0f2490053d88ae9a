//! Cleans a segment before the search: spikes, scale, steady tones, and all that lies outside the band.

use std::f64::consts::PI;
use std::sync::Arc;

use rustfft::{Fft, FftPlanner};

use super::BurstFormat;
use super::residual::Residual;
use crate::Sample;
use crate::decode::linear::normalise;
use crate::dsp::ToneCanceller;

/// The filter is flat this far beyond the outermost subcarrier, in cycles a sample. A burst's skirts are some 35 dB
/// down by then. It falls over `TRANSITION` more, gently enough to keep an impulse short.
const SKIRT: f64 = 0.02;
const TRANSITION: f64 = 0.05;

/// A sample this many times above the level that some burst holds for a quarter of its length is a spike.
/// Bursts peak at about 1.5 times that level.
const SPIKE_RATIO: f32 = 8.0;

/// Stretches in a burst whose peaks give that level.
const STRETCHES_PER_BURST: usize = 16;

pub(super) struct FrontEnd {
    stretch_len: usize,
    peaks: Vec<f32>,
    tones: ToneCanceller,
    forward: Arc<dyn Fft<f32>>,
    inverse: Arc<dyn Fft<f32>>,
    scratch: Vec<Sample>,
    /// The filter's gain in each bin, over the segment's length.
    response: Vec<f32>,
}

impl FrontEnd {
    /// For bursts with carrier offsets up to `max_cfo` cycles a sample.
    pub fn new(format: BurstFormat, segment_len: usize, max_cfo: f64) -> Self {
        let edge = format.occupied() / 2.0 + max_cfo + SKIRT;
        let gain = |bin: usize| {
            let beyond = (bin.min(segment_len - bin) as f64 / segment_len as f64 - edge) / TRANSITION;
            ((0.5 + 0.5 * (PI * beyond.clamp(0.0, 1.0)).cos()) / segment_len as f64) as f32
        };
        let mut planner = FftPlanner::new();
        let (forward, inverse) = (planner.plan_fft_forward(segment_len), planner.plan_fft_inverse(segment_len));
        Self {
            stretch_len: format.burst_len().div_ceil(STRETCHES_PER_BURST),
            peaks: Vec::new(),
            tones: ToneCanceller::new(segment_len),
            scratch: vec![Sample::ZERO; forward.get_inplace_scratch_len().max(inverse.get_inplace_scratch_len())],
            forward,
            inverse,
            response: (0..segment_len).map(gain).collect(),
        }
    }

    /// The share of white noise that the filter passes.
    pub fn noise_share(&self) -> f64 {
        f64::from(self.response.iter().map(|gain| gain * gain).sum::<f32>()) * self.response.len() as f64
    }

    /// Cleans `segment` into `residual`, and returns the power that a unit there stands for, or `None` for silence.
    pub fn run(&mut self, segment: &mut [Vec<Sample>], residual: &mut Residual) -> Option<f64> {
        segment.iter_mut().for_each(|samples| self.blank_spikes(samples));
        let power = normalise(segment)?;
        residual.mark_silence(segment);
        for samples in segment.iter_mut() {
            self.tones.clean(samples);
            self.forward.process_with_scratch(samples, &mut self.scratch);
            samples.iter_mut().zip(&self.response).for_each(|(bin, gain)| *bin *= gain);
            self.inverse.process_with_scratch(samples, &mut self.scratch);
        }
        residual.load(segment);
        Some(power)
    }

    /// Zeroes what is not finite, and spikes that would otherwise drown the segment in rounding errors.
    fn blank_spikes(&mut self, samples: &mut [Sample]) {
        // Magnitudes order like their bit patterns, with NaN above infinity, and integers vectorise.
        let size = |sample: &Sample| sample.re.abs().to_bits().max(sample.im.abs().to_bits());
        let peak = |stretch: &[Sample]| f32::from_bits(stretch.iter().map(size).max().unwrap_or(0));
        self.peaks.clear();
        self.peaks.extend(samples.chunks(self.stretch_len).map(peak));
        let (higher, level, _) = self.peaks.select_nth_unstable_by(STRETCHES_PER_BURST / 4, |a, b| b.total_cmp(a));
        let limit = (*level * SPIKE_RATIO).min(f32::MAX).to_bits();
        if higher.iter().any(|peak| peak.to_bits() > limit) {
            samples.iter_mut().filter(|sample| size(sample) > limit).for_each(|sample| *sample = Sample::ZERO);
        }
    }
}
