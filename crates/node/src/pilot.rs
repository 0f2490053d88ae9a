//! The pilot that every burst carries.

use core::f64::consts::TAU;

use crate::Sample;
use crate::gabor::phasor;

/// The Björck sequence of the prime length `len`, at unit energy. It has one sharp peak in delay and carrier offset,
/// and unlike a chirp it resembles no atom.
pub fn pilot(len: usize) -> impl ExactSizeIterator<Item = Sample> {
    let (size, root) = (len as f64, libm::sqrt(len as f64));
    let (square_angle, other_angle) = if len % 4 == 1 {
        let angle = libm::acos(1.0 / (1.0 + root));
        (angle, -angle)
    } else {
        (0.0, libm::acos((1.0 - size) / (1.0 + size)))
    };
    let [first, square, other] = [0.0, square_angle, other_angle].map(|angle| phasor(angle / TAU) / root as f32);
    (0..len).map(move |index| match legendre(index, len) {
        0 => first,
        1 => square,
        _ => other,
    })
}

/// The Legendre symbol, by Euler's criterion: 0 for zero, 1 for any other square, and otherwise `prime` − 1.
fn legendre(value: usize, prime: usize) -> usize {
    let (mut power, mut base, mut exponent) = (1, value, prime / 2);
    while exponent > 0 {
        if exponent % 2 == 1 {
            power = power * base % prime;
        }
        (base, exponent) = (base * base % prime, exponent / 2);
    }
    power
}
