//! The Alltop Gabor frame by its definition: N² atoms of N samples, each a power of ω = exp(2πi/N).

use core::f64::consts::TAU;

use num_complex::Complex64;

use crate::Sample;

/// exp(2πi·`turns`), rounded once.
#[inline]
pub fn phasor(turns: f64) -> Sample {
    let exact = Complex64::cis(TAU * turns);
    Sample::new(exact.re as f32, exact.im as f32)
}

/// ω^`power`, for N = `len`.
#[inline]
pub fn root_of_unity(len: usize, power: usize) -> Sample {
    phasor(power as f64 / len as f64)
}

/// The N = `len` samples of atom `index`: ω^((t−r)³ + f·t)/√N for row r = index div N and tone f = index mod N.
///
/// `root` gives ω to a power below N, from [`root_of_unity`] or from a table of it.
///
/// # Panics
/// If `len` is zero.
#[inline]
pub fn atom(len: usize, index: usize, root: impl Fn(usize) -> Sample) -> impl Iterator<Item = Sample> {
    let scale = libm::sqrtf(len as f32).recip();
    exponents(len, index).map(move |power| root(power) * scale)
}

/// The powers of ω in atom `index`, each below N = `len`.
#[inline]
pub(crate) fn exponents(len: usize, index: usize) -> impl Iterator<Item = usize> {
    let (row, tone) = (index / len % len, index % len);
    // The exponent is a cubic in t, so it follows from its differences with no division.
    let start = len - row;
    let [mut exponent, mut first, mut second, third] =
        [start.pow(3), 3 * start * (start + 1) + 1 + tone, 6 * (start + 1), 6].map(|value| value % len);
    let add = move |a: usize, b: usize| (a + b).min((a + b).wrapping_sub(len));
    (0..len).map(move |_| {
        let power = exponent;
        (exponent, first, second) = (add(exponent, first), add(first, second), add(second, third));
        power
    })
}

/// Overwrites the N samples of `out` with the sum of n `atoms` over √n. `root` is as for [`atom`].
///
/// # Panics
/// If `out` is empty.
#[inline]
pub fn block(atoms: impl ExactSizeIterator<Item = usize>, root: impl Fn(usize) -> Sample, out: &mut [Sample]) {
    let (len, scale) = (out.len(), libm::sqrtf(atoms.len() as f32).recip());
    out.fill(Sample::ZERO);
    for index in atoms {
        out.iter_mut().zip(atom(len, index, &root)).for_each(|(sum, sample)| *sum += sample * scale);
    }
}
