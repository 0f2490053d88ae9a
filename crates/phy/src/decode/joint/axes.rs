//! Turns the antennas to the principal axes of the residual.
//!
//! AMP keeps one noise level and one Onsager factor for each antenna. That holds only if their residuals are
//! uncorrelated, and a strong user that is not yet cancelled correlates them all. Turned to the eigenvectors of their
//! covariance they are uncorrelated again, that user has an axis of its own, and the others are heard past it.

use num_complex::Complex64;

use crate::Sample;
use crate::decode::linear::{add_scaled, dot, narrow, widen};
use crate::decode::tuning::TUNING;

/// A unitary change of antennas.
#[derive(Clone, Debug, Default)]
pub struct Axes {
    antennas: usize,
    covariance: Vec<Complex64>,
    /// Row i gives new antenna i from the old ones.
    rows: Vec<Complex64>,
    old: Vec<Sample>,
}

impl Axes {
    /// Finds the axes of `block`, which holds its `antennas` back to back, unless their summed squared correlation
    /// is under `least_correlation`.
    pub fn find(&mut self, block: &[Sample], antennas: usize, least_correlation: f64) -> bool {
        let (size, len) = (antennas, block.len() / antennas);
        self.antennas = antennas;
        self.rows.clear();
        self.rows.extend((0..size * size).map(|at| Complex64::from(f64::from(at / size == at % size))));
        self.covariance.resize(size * size, Complex64::ZERO);
        for (row, column) in (0..size).flat_map(|row| (0..=row).map(move |column| (row, column))) {
            let product = widen(dot(&block[column * len..][..len], &block[row * len..][..len]));
            (self.covariance[row * size + column], self.covariance[column * size + row]) = (product, product.conj());
        }
        let pairs = (0..size).flat_map(|a| (a + 1..size).map(move |b| (a, b)));
        let entry = |a: usize, b: usize| self.covariance[a * size + b];
        let excess = |(a, b)| entry(a, b).norm_sqr() / (entry(a, a).re * entry(b, b).re + 1e-30) - 1.0 / len as f64;
        if pairs.clone().map(excess).sum::<f64>() < least_correlation {
            return false;
        }
        for (a, b) in (0..TUNING.jacobi_sweeps).flat_map(|_| pairs.clone()) {
            let (product, gap) =
                (self.covariance[a * size + b], (self.covariance[a * size + a] - self.covariance[b * size + b]).re);
            let spread = gap.abs() + (gap * gap + 4.0 * product.norm_sqr()).sqrt();
            let tangent = product * (2.0 / (spread + 1e-30)).copysign(gap);
            let cosine = (1.0 + tangent.norm_sqr()).sqrt().recip();
            let turn = |values: &mut [Complex64], (a, b): (usize, usize), tangent: Complex64| {
                (values[a], values[b]) =
                    ((values[a] + tangent * values[b]) * cosine, (values[b] - tangent.conj() * values[a]) * cosine);
            };
            for other in 0..size {
                turn(&mut self.rows, (a * size + other, b * size + other), tangent);
                turn(&mut self.covariance, (a * size + other, b * size + other), tangent);
            }
            (0..size)
                .for_each(|other| turn(&mut self.covariance, (other * size + a, other * size + b), tangent.conj()));
        }
        true
    }

    /// Turns `values`, which hold the antennas back to back, to these axes.
    pub fn turn(&mut self, values: &mut [Sample]) {
        let len = values.len() / self.antennas;
        if len == 0 {
            return;
        }
        self.old.clear();
        self.old.extend(&*values);
        values.fill(Sample::ZERO);
        for (new, row) in values.chunks_exact_mut(len).zip(self.rows.chunks_exact(self.antennas)) {
            row.iter().zip(self.old.chunks_exact(len)).for_each(|(&weight, old)| add_scaled(new, narrow(weight), old));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::decode::linear::energy;

    #[test]
    fn turned_antennas_are_uncorrelated_and_keep_their_energy() {
        let chirp = |pitch: usize, t: usize| Sample::cis((pitch * t * t % 101) as f32 * 0.0622);
        let sample =
            |at: usize| chirp(1 + at / 101, at % 101) + chirp(9, at % 101) * Sample::cis((at / 101) as f32) * 5.0;
        let mut block: Vec<_> = (0..404).map(sample).collect();
        let (before, mut axes) = (energy(&block), Axes::default());
        assert!(axes.find(&block, 4, TUNING.least_antenna_correlation));
        axes.turn(&mut block);
        assert!((energy(&block) / before - 1.0).abs() < 1e-5);
        let antennas: Vec<_> = block.chunks(101).collect();
        for (a, b) in [(0, 1), (0, 2), (0, 3), (1, 2), (1, 3), (2, 3)].map(|(a, b)| (antennas[a], antennas[b])) {
            assert!(dot(a, b).norm() < 0.05 * (energy(a) * energy(b)).sqrt());
        }
    }
}
