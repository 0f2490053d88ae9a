//! Complex vectors as real and imaginary planes, whose products need no shuffle, and loops over samples in the
//! backend's instruction set.

use std::ops::Range;

use num_complex::Complex64;

use crate::Sample;
use crate::gabor::kernel::{Kernel, Lanes, MAX_LANES, Simd};

/// Weighted samples, followed by zeros so that any stretch can be read in whole vectors.
#[derive(Clone, Default)]
pub(super) struct Planes {
    re: Vec<f32>,
    im: Vec<f32>,
    len: usize,
}

impl Planes {
    /// Takes up `values` times `weights`.
    pub fn load(&mut self, simd: Simd, values: &[Sample], weights: &[f32]) {
        self.len = values.len();
        for plane in [&mut self.re, &mut self.im] {
            plane.resize(self.len + MAX_LANES, 0.0);
            plane[self.len..].fill(0.0);
        }
        vectorised(
            simd,
            #[inline(always)]
            || {
                for (((re, im), value), weight) in self.re.iter_mut().zip(&mut self.im).zip(values).zip(weights) {
                    (*re, *im) = (value.re * weight, value.im * weight);
                }
            },
        );
    }

    /// Σ conj(`self`)·`other`, with `self` made `lag` samples late. They have one length.
    pub fn correlate(&self, simd: Simd, other: &Self, lag: isize) -> Complex64 {
        let (early, late) = (lag.min(0).unsigned_abs().min(self.len), lag.max(0).unsigned_abs().min(self.len));
        let len = (self.len - early - late).next_multiple_of(MAX_LANES);
        simd.run(Dot(self.part(early..early + len), other.part(late..late + len)))
    }

    fn part(&self, range: Range<usize>) -> [&[f32]; 2] {
        [&self.re[range.clone()], &self.im[range]]
    }
}

struct Dot<'a>([&'a [f32]; 2], [&'a [f32]; 2]);

impl Kernel for Dot<'_> {
    type Output = Complex64;

    #[inline(always)]
    fn run<V: Lanes>(self) -> Complex64 {
        let [a, b, c, d] = [self.0[0], self.0[1], self.1[0], self.1[1]].map(|plane| plane.chunks_exact(V::WIDTH));
        let mut sums = [V::splat(0.0); 4];
        for (((a, b), c), d) in a.zip(b).zip(c).zip(d) {
            let (a, b, c, d) = (V::load(a, 0), V::load(b, 0), V::load(c, 0), V::load(d, 0));
            sums = [a.mul_add(c, sums[0]), b.mul_add(d, sums[1]), a.mul_add(d, sums[2]), b.mul_add(c, sums[3])];
        }
        let (re, im) = (sums[0] + sums[1], sums[2] - sums[3]);
        Complex64::new(re.lanes().iter().sum::<f32>().into(), im.lanes().iter().sum::<f32>().into())
    }
}

/// Runs plain loops with the backend's instruction set. `body` must be `#[inline(always)]`.
pub(super) fn vectorised(simd: Simd, body: impl FnOnce()) {
    struct Plain<F>(F);
    impl<F: FnOnce()> Kernel for Plain<F> {
        type Output = ();

        #[inline(always)]
        fn run<V: Lanes>(self) {
            (self.0)();
        }
    }
    simd.run(Plain(body));
}

pub(super) fn multiply(simd: Simd, left: &[Sample], right: &[Sample], out: &mut [Sample]) {
    vectorised(
        simd,
        #[inline(always)]
        || out.iter_mut().zip(left).zip(right).for_each(|((out, left), right)| *out = left * right),
    );
}

pub(super) fn multiply_by(simd: Simd, factors: &[Sample], values: &mut [Sample]) {
    vectorised(
        simd,
        #[inline(always)]
        || values.iter_mut().zip(factors).for_each(|(value, factor)| *value *= factor),
    );
}

pub(super) fn scale(simd: Simd, factors: &[f32], values: &mut [Sample]) {
    vectorised(
        simd,
        #[inline(always)]
        || values.iter_mut().zip(factors).for_each(|(value, factor)| *value *= factor),
    );
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::decode::linear::widen;
    use crate::gabor::Backend;

    #[test]
    fn correlation_matches_a_plain_loop_at_every_length_and_lag() {
        let wave =
            |len, pitch: f32| -> Vec<Sample> { (0..len).map(|at| Sample::cis(pitch * (at * at) as f32)).collect() };
        let (mut left, mut right) = (Planes::default(), Planes::default());
        for simd in Backend::available().map(|backend| Simd::new(backend).unwrap()) {
            for len in (0..40).rev() {
                let (first, second, weights) = (wave(len, 0.3), wave(len, 1.1), vec![2.0; len]);
                left.load(simd, &first, &weights);
                right.load(simd, &second, &weights);
                for lag in -20..=20 {
                    let pairs =
                        (0..len).filter_map(|at| Some(first[at].conj() * second.get(at.checked_add_signed(lag)?)?));
                    assert!(
                        (left.correlate(simd, &right, lag) - widen(pairs.sum()) * 4.0).norm() < 1e-4,
                        "{len} {lag}"
                    );
                }
            }
        }
    }
}
