//! The samples around one burst while its model is fitted, and what is the same for every burst.

use crate::air::BurstFormat;
use crate::air::format::smooth_from;

use crate::air::residual::Residual;

use crate::Sample;
use crate::air::tuning::TUNING;
use crate::gabor::kernel::{MAX_LANES, Simd};

pub(super) struct Window {
    pub simd: Simd,
    /// Samples in the window, and those of them before the burst's first.
    pub len: usize,
    pub margin: usize,
    /// The farthest echo, in samples.
    pub reach: isize,
    /// Runs from −1 to 1 over the burst.
    pub time: Vec<f32>,
    /// Antenna after antenna: the samples with this burst still in them, and what its model leaves of them.
    pub received: Vec<Sample>,
    pub error: Vec<Sample>,
    /// The roots of the weights, on a scale that makes a weighted energy a log-likelihood.
    pub roots: Vec<f32>,
    /// Independent values in one antenna's samples that have a weight.
    pub freedom: f64,
    pub occupied: f32,
}

impl Window {
    pub fn new(format: BurstFormat, antennas: usize, simd: Simd) -> Self {
        let (margin, burst_len) = (format.prefix_len + format.ramp_len, format.burst_len());
        let len = MAX_LANES / 4 * smooth_from((burst_len + 1 + 2 * margin).div_ceil(MAX_LANES / 4));
        let time = |at: usize| (2.0 * (at as f32 - margin as f32) / burst_len as f32 - 1.0).clamp(-1.0, 1.0);
        Self {
            simd,
            len,
            margin,
            reach: (margin - format.ramp_len / 2) as isize,
            time: (0..len).map(time).collect(),
            received: vec![Sample::ZERO; antennas * len],
            error: vec![Sample::ZERO; antennas * len],
            roots: vec![0.0; len],
            freedom: 0.0,
            occupied: format.occupied() as f32,
        }
    }

    /// Takes the weights of the samples from `first` on, for a burst of this `power`.
    pub fn weigh(&mut self, residual: &Residual, first: usize, power: f32) {
        // Beyond this, a few quiet samples would outweigh what single precision resolves of the rest.
        let most = TUNING.deepest_sinr / power;
        residual.weights(first, &mut self.roots);
        self.roots.iter_mut().for_each(|weight| *weight = (weight.min(most) * self.occupied).sqrt());
        self.freedom = self.roots.iter().filter(|&&root| root > 0.0).count() as f64 * f64::from(self.occupied);
    }

    /// The weights as a [`Regression`](super::regression::Regression) takes them.
    pub fn weights(&self) -> (&[f32], f64) {
        (&self.roots, self.freedom)
    }

    /// The weighted energy of `samples`, antenna after antenna, for each independent value.
    pub fn power(&self, samples: &[Sample]) -> f32 {
        let mut sums = [0.0; MAX_LANES];
        for antenna in samples.chunks_exact(self.len) {
            for (values, roots) in antenna.as_chunks::<MAX_LANES>().0.iter().zip(self.roots.as_chunks::<MAX_LANES>().0)
            {
                (0..MAX_LANES).for_each(|lane| sums[lane] += values[lane].norm_sqr() * roots[lane] * roots[lane]);
            }
        }
        sums.iter().sum::<f32>() / (self.freedom as f32 * (samples.len() / self.len) as f32)
    }
}
