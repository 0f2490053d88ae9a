//! A coarse picture of a segment, fine enough in time to tell bursts apart.

use std::f32::consts::PI;
use std::sync::Arc;

use rustfft::{Fft, FftPlanner};
use throng_phy::receiver::{Job, ReceiverConfig};

use crate::Sample;

/// Frequency bins, and samples a column, at twice the bandwidth: a default burst is then about nine columns wide.
const BINS: usize = 64;
/// The most bins of one channel and of all together, which is more than a screen shows, and the fewest of one.
const MOST_BINS: (usize, usize) = (256, 512);
const LEAST_BINS: usize = 8;

/// Power against time and frequency, over the rate of a segment.
#[derive(Clone, Debug)]
pub struct Spectrogram {
    /// The index of its channel.
    pub channel: usize,
    /// Stream time at the start of the first column.
    pub start_s: f64,
    /// Seconds a column.
    pub column_s: f64,
    /// Frequency bins in a column.
    pub bins: usize,
    /// Column after column of powers on an arbitrary scale, lowest frequency first.
    pub power: Vec<f32>,
}

impl Spectrogram {
    /// Stream time at the end of the last column.
    pub fn end_s(&self) -> f64 {
        self.start_s + self.column_s * (self.power.len() / self.bins) as f64
    }
}

/// Computes spectrograms by Welch's method: half-overlapping Hann windows over each column, on every antenna.
#[derive(Clone)]
pub(super) struct Analyser {
    fft: Arc<dyn Fft<f32>>,
    window: Vec<f32>,
    column_len: usize,
    spectrum: Vec<Sample>,
    scratch: Vec<Sample>,
}

impl Analyser {
    pub fn new(config: &ReceiverConfig) -> Self {
        let column_len = BINS * ((config.segment_rate_hz() / (2.0 * config.bandwidth_hz)).round() as usize).max(1);
        let most = column_len.min(MOST_BINS.0).min(MOST_BINS.1 / config.channels_hz().len());
        let bins = 1 << most.max(LEAST_BINS).ilog2();
        let fft = FftPlanner::new().plan_fft_forward(bins);
        let scratch = vec![Sample::ZERO; fft.get_inplace_scratch_len()];
        let window = (0..bins).map(|i| (PI * (i as f32 + 0.5) / bins as f32).sin().powi(2)).collect();
        Self { fft, window, column_len, spectrum: Vec::new(), scratch }
    }

    /// The picture of the core of `job`.
    pub fn draw(&mut self, job: &Job) -> Spectrogram {
        Spectrogram {
            channel: job.channel(),
            start_s: job.start_s(),
            column_s: self.column_len as f64 / job.rate_hz(),
            bins: self.window.len(),
            power: self.power(job.samples(), job.core().start, job.core().len()),
        }
    }

    /// The columns that cover `count` samples from `first` on.
    fn power(&mut self, antennas: &[Vec<Sample>], first: usize, count: usize) -> Vec<f32> {
        let bins = self.window.len();
        let mut power = vec![0.0; count.div_ceil(self.column_len) * bins];
        for (index, column) in power.chunks_exact_mut(bins).enumerate() {
            let from = (first + index * self.column_len).saturating_sub(bins / 2);
            for start in (from..=from + self.column_len).step_by(bins / 2) {
                for samples in antennas.iter().filter_map(|antenna| antenna.get(start..start + bins)) {
                    self.spectrum.clear();
                    self.spectrum.extend(samples.iter().zip(&self.window).map(|(sample, weight)| sample * weight));
                    self.fft.process_with_scratch(&mut self.spectrum, &mut self.scratch);
                    self.spectrum.rotate_left(bins / 2);
                    column.iter_mut().zip(&self.spectrum).for_each(|(sum, bin)| *sum += bin.norm_sqr());
                }
            }
        }
        power
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_short_tone_lands_in_its_column_and_bin_however_wide_the_search() {
        for (max_cfo_hz, bins) in [(1e3, 64), (58e3, 256)] {
            let mut config = ReceiverConfig::new(Default::default(), 125e3);
            (config.bandwidth_hz, config.max_cfo_hz) = (7812.5, max_cfo_hz);
            let mut analyser = Analyser::new(&config);
            let (len, mut samples) = (analyser.column_len, vec![Sample::ZERO; 20_000]);
            (500 + 5 * len..500 + 6 * len).for_each(|t| samples[t] = Sample::cis(-2.0 * PI * (t % 8) as f32 / 8.0));
            let power = analyser.power(&[samples], 500, 12 * len);
            let peak = (0..power.len()).max_by(|&a, &b| power[a].total_cmp(&power[b])).unwrap();
            assert_eq!((power.len(), peak / bins, peak % bins), (12 * bins, 5, bins / 2 - bins / 8));
        }
    }
}
