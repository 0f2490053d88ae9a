//! The variance of the pilot's correlation: the power of the samples that a burst would cover, at each delay and offset.
//!
//! A block's spectrum is cut into slices, and each goes back to time alone. So a strong signal beside a burst, in time or
//! in frequency, neither hides it nor passes for it.

use std::sync::Arc;

use rustfft::{Fft, FftPlanner};

use crate::Sample;
use crate::air::BurstFormat;

/// Bins in a slice, and so instants in a block. Offsets within one slice share a variance.
pub(super) const SLICE: usize = 32;

/// A block's delays fall into this many cells, each with one variance.
pub(super) const CELLS: usize = 2 * SLICE;

/// No burst's samples count as less than this share of their block, whose weights have levelled it. In a silence the
/// correlation still holds the far tails of what is beside it.
const LEAST_SHARE: f32 = 1e-3;

/// One over the variance in each cell.
pub(super) type Scales = [f32; CELLS];

pub(super) struct Variance {
    inverse: Arc<dyn Fft<f32>>,
    scratch: Vec<Sample>,
    /// Slices in a burst's band.
    band_slices: usize,
    /// Where a burst's samples begin after its start, and how many they are, in cells. The ramps count as half.
    window: (f32, f32),
    /// Turns the energy of a band's slices over that window into a variance.
    unit: f32,
    slices: Vec<Sample>,
    /// The energy at each instant of all the slices before each.
    below: Vec<[f64; SLICE]>,
}

impl Variance {
    /// For blocks of `len` samples, and `groups` bands that lie one slice apart.
    pub fn new(format: BurstFormat, len: usize, groups: usize) -> Self {
        let inverse = FftPlanner::new().plan_fft_inverse(SLICE);
        let band_slices = ((format.occupied() * len as f64 / SLICE as f64).round() as usize).max(1);
        let (window_len, cell_len) = (format.burst_len() - format.ramp_len, len as f32 / CELLS as f32);
        let slices = band_slices + groups - 1;
        Self {
            scratch: vec![Sample::ZERO; inverse.get_inplace_scratch_len()],
            inverse,
            band_slices,
            window: (format.ramp_len as f32 / 2.0 / cell_len, window_len as f32 / cell_len),
            unit: (SLICE * SLICE * band_slices * window_len) as f32,
            slices: vec![Sample::ZERO; slices * SLICE],
            below: vec![[0.0; SLICE]; slices + 1],
        }
    }

    /// Fills in the scales of each band, of which the lowest is centred on bin `lowest` of `spectrum`. Only the first
    /// `cells` cells are wanted, and the others get zero.
    pub fn measure(&mut self, spectrum: &[Sample], lowest: isize, cells: usize, bands: &mut [Scales]) {
        let first = (lowest - (self.band_slices * SLICE / 2) as isize).rem_euclid(spectrum.len() as isize) as usize;
        let bins = spectrum[first..].iter().chain(spectrum.iter().cycle());
        self.slices.iter_mut().zip(bins).for_each(|(out, bin)| *out = *bin);
        self.inverse.process_with_scratch(&mut self.slices, &mut self.scratch);
        for (number, slice) in self.slices.chunks_exact(SLICE).enumerate() {
            self.below[number + 1] = std::array::from_fn(|at| self.below[number][at] + f64::from(slice[at].norm_sqr()));
        }

        // Rounding errors are all that is left in a silent band.
        let least = 1e-6 * self.below[self.below.len() - 1].iter().sum::<f64>() as f32 + 1e-12;
        for (lower, scales) in bands.iter_mut().enumerate() {
            let (below, above) = (&self.below[lower], &self.below[lower + self.band_slices]);
            // An instant stands for the cell before it and the cell after it.
            let mut running = [0.0; 2 * CELLS];
            for cell in 0..2 * CELLS - 1 {
                let instant = cell.div_ceil(2) % SLICE;
                running[cell + 1] = running[cell] + 0.5 * (above[instant] - below[instant]) as f32;
            }
            let least = least + LEAST_SHARE * running[CELLS];
            let until = |time: f32| {
                let (cell, share) = (time as usize, time - (time as usize) as f32);
                running[cell] + share * (running[cell + 1] - running[cell])
            };
            scales.fill(0.0);
            for (cell, scale) in scales.iter_mut().enumerate().take(cells) {
                let from = cell as f32 + 0.5 + self.window.0;
                *scale = self.unit / (until(from + self.window.1) - until(from) + least);
            }
        }
    }
}
