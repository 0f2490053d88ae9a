//! Combines antennas and taps into one block, by a diagonally loaded MVDR beamformer.
//!
//! That block needs one adjoint, however many antennas there are.

use num_complex::Complex64;

use super::tuning::TUNING;
use super::verify::next_tap;
use crate::Sample;
use crate::decode::amp::shift_tone;
use crate::decode::linear::{Cholesky, add_scaled, dot, energy, narrow, widen};
use crate::gabor::roots_of_unity;
use crate::profile::Profile;

pub(super) struct Mvdr {
    taps: usize,
    roots: Vec<Sample>,
    covariance: Cholesky,
    products: Vec<Complex64>,
    weights: Vec<Complex64>,
}

impl Mvdr {
    pub fn new(profile: &Profile) -> Self {
        let (covariance, products, weights) = Default::default();
        Self { taps: profile.guard(), roots: roots_of_unity(profile.block_len()), covariance, products, weights }
    }

    /// Combines each antenna's subcarriers, in `blocks`, for the best SINR of a signal with these `gains`.
    pub fn combine(&mut self, blocks: &[Sample], gains: &[Sample], combined: &mut [Sample]) {
        let (len, taps) = (self.roots.len(), self.taps);
        let antennas = blocks.len() / len;
        if antennas * taps == 1 {
            return combined.copy_from_slice(blocks);
        }
        self.products.clear();
        for (row, block) in blocks.chunks_exact(len).enumerate() {
            self.products.extend(blocks.chunks_exact(len).take(row + 1).map(|other| widen(dot(other, block))));
        }
        // The covariance holds the burst itself, so a noisy gain would steer a null at it. Loading the diagonal with
        // about the noise's level prevents that, and still nulls a strong interferer.
        let mut loading = 1e-6 * f64::from(energy(blocks));
        for _ in 0..2 {
            self.covariance.truncate(0);
            for row in 0..antennas {
                let entries = &self.products[row * (row + 1) / 2..];
                self.covariance.push(|column| entries[column] + if column == row { loading } else { 0.0 });
            }
            loading = TUNING.diagonal_loading * self.covariance.least_pivot();
        }
        combined.fill(Sample::ZERO);
        for tap in 0..taps {
            self.weights.clear();
            self.weights.extend(gains.iter().skip(tap).step_by(taps).copied().map(widen));
            self.covariance.solve(&mut self.weights);
            // Each tap is turned on to the last one's place, and all are turned back together below.
            if tap > 0 {
                next_tap(combined, &self.roots);
            }
            for (block, weight) in blocks.chunks_exact(len).zip(&self.weights) {
                add_scaled(combined, narrow(weight.conj() * loading), block);
            }
        }
        shift_tone(combined, (len + 1 - taps) % len, &self.roots);
    }
}
