//! Time-frequency excision: turns down the loud cells of a short-time Fourier transform.
//!
//! A burst fills the band evenly, so it loses only the share of cells that narrow signals take, however many there are.

use std::f32::consts::PI;
use std::sync::Arc;

use rustfft::{Fft, FftPlanner};

use crate::Sample;
use crate::air::tuning::TUNING;

/// Frames over each sample. Hann windows at this overlap, squared, add up to `WINDOW_SUM`.
const OVERLAP: usize = 4;
const WINDOW_SUM: f32 = 1.5;

/// Frames on each side over which the level and the gain are taken.
const CONTEXT: usize = 6;

pub(super) struct Exciser {
    forward: Arc<dyn Fft<f32>>,
    inverse: Arc<dyn Fft<f32>>,
    window: Vec<f32>,
    /// The bins within the bandwidth.
    band: Vec<usize>,
    scratch: Vec<Sample>,
    /// Frame after frame.
    cells: Vec<Sample>,
    weights: Vec<f32>,
    /// For each frame, the lower quartile of the band's powers, and then its mean weight.
    levels: Vec<f32>,
    sorted: Vec<f32>,
}

impl Exciser {
    /// With frames of `len` samples, for a signal that takes the share `occupied` of the sample rate.
    pub fn new(len: usize, occupied: f64) -> Self {
        let mut planner = FftPlanner::new();
        let (forward, inverse) = (planner.plan_fft_forward(len), planner.plan_fft_inverse(len));
        let (cells, weights, levels, sorted) = Default::default();
        Self {
            window: (0..len).map(|at| (PI * (at as f32 + 0.5) / len as f32).sin().powi(2)).collect(),
            band: (0..len).filter(|&bin| (bin.min(len - bin) as f64) < occupied * len as f64 / 2.0).collect(),
            scratch: vec![Sample::ZERO; forward.get_inplace_scratch_len().max(inverse.get_inplace_scratch_len())],
            forward,
            inverse,
            cells,
            weights,
            levels,
            sorted,
        }
    }

    /// The spectral kurtosis of the band in `samples`: about 2 for noise and bursts, and more with a narrow signal.
    pub fn kurtosis(&mut self, samples: &[Sample]) -> f32 {
        let len = self.window.len();
        self.cells.clear();
        for frame in samples.chunks_exact(len) {
            self.cells.extend(frame.iter().zip(&self.window).map(|(sample, window)| sample * window));
        }
        if self.cells.is_empty() {
            return 0.0;
        }
        self.forward.process_with_scratch(&mut self.cells, &mut self.scratch);
        let of_frame = |frame: &[Sample]| {
            let powers = self.band.iter().map(|&bin| f64::from(frame[bin].norm_sqr()));
            let (sum, squares) =
                powers.fold((0.0, 0.0), |(sum, squares), power| (sum + power, squares + power * power));
            if sum > 0.0 { (self.band.len() as f64 * squares / (sum * sum)) as f32 } else { 0.0 }
        };
        self.cells.chunks_exact(len).map(of_frame).sum::<f32>() / (samples.len() / len) as f32
    }

    /// Writes `samples` without their loud cells, scaled so that a signal which fills the band keeps its gain.
    pub fn run(&mut self, samples: &[Sample], out: &mut [Sample]) {
        let (len, hop) = (self.window.len(), self.window.len() / OVERLAP);
        let frames = samples.len().div_ceil(hop) + OVERLAP - 1;
        // The first frames begin before the samples do.
        let place = |frame: usize| ((frame * hop).saturating_sub(len - hop), (len - hop).saturating_sub(frame * hop));
        self.cells.clear();
        self.cells.resize(frames * len, Sample::ZERO);
        for (frame, cells) in self.cells.chunks_exact_mut(len).enumerate() {
            let (first, skipped) = place(frame);
            let windowed = samples[first..].iter().zip(&self.window[skipped..]).map(|(sample, window)| sample * window);
            cells[skipped..].iter_mut().zip(windowed).for_each(|(cell, value)| *cell = value);
        }
        self.forward.process_with_scratch(&mut self.cells, &mut self.scratch);
        self.weigh(frames);
        self.inverse.process_with_scratch(&mut self.cells, &mut self.scratch);
        out.fill(Sample::ZERO);
        for (frame, cells) in self.cells.chunks_exact(len).enumerate() {
            let (first, skipped) = place(frame);
            let windowed = cells.iter().zip(&self.window).skip(skipped).map(|(cell, window)| cell * window);
            out[first..].iter_mut().zip(windowed).for_each(|(sum, value)| *sum += value);
        }
    }

    /// Weights each cell by one over its power where that is far above the level around it.
    fn weigh(&mut self, frames: usize) {
        let len = self.window.len();
        let around = |frame: usize, reach: usize| frame.saturating_sub(reach)..frames.min(frame + reach + 1);
        // Averaging over the neighbours keeps a cell's weight from following its own noise.
        self.weights.clear();
        self.weights.resize(frames * len, 0.0);
        for (frame, powers) in self.weights.chunks_exact_mut(len).enumerate() {
            for other in around(frame, 2) {
                let cells = &self.cells[other * len..][..len];
                let share = [0.3, 0.2, 0.15][frame.abs_diff(other)];
                powers.iter_mut().zip(cells).for_each(|(power, cell)| *power += share * cell.norm_sqr());
            }
        }
        self.levels.clear();
        for powers in self.weights.chunks_exact(len) {
            self.sorted.clear();
            self.sorted.extend(self.band.iter().map(|&bin| powers[bin]));
            self.levels.push(*self.sorted.select_nth_unstable_by(self.band.len() / 4, f32::total_cmp).1);
        }
        for (frame, weights) in self.weights.chunks_exact_mut(len).enumerate() {
            self.sorted.clear();
            self.sorted.extend(&self.levels[around(frame, CONTEXT)]);
            let middle = self.sorted.len() / 2;
            let limit = TUNING.excision_ratio * *self.sorted.select_nth_unstable_by(middle, f32::total_cmp).1;
            weights.iter_mut().for_each(|power| *power = if *power > limit { limit / *power } else { 1.0 });
        }
        let mean = |weights: &[f32]| self.band.iter().map(|&bin| weights[bin]).sum::<f32>() / self.band.len() as f32;
        self.levels.clear();
        self.levels.extend(self.weights.chunks_exact(len).map(mean));
        for (frame, (cells, weights)) in
            self.cells.chunks_exact_mut(len).zip(self.weights.chunks_exact(len)).enumerate()
        {
            let means = &self.levels[around(frame, CONTEXT)];
            let gain = (means.iter().sum::<f32>() / means.len() as f32).max(0.1) * WINDOW_SUM * len as f32;
            cells.iter_mut().zip(weights).for_each(|(cell, weight)| *cell *= weight / gain);
        }
    }
}
