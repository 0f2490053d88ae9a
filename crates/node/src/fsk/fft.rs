//! An inverse FFT in fixed point: Cooley-Tukey by decimation in time, in place, with radices 2, 3 and 5 and no scaling.
//!
//! A length is split by its least prime first. That order and every rounding are part of the air format.

use core::array;

use super::fixed::{Fixed, phasor, product, sum};

/// Where [`inverse`] expects bin `bin` of `len`: at its index with the digits reversed.
#[inline]
pub(super) fn place(mut bin: usize, mut len: usize) -> usize {
    let mut place = 0;
    for radix in [2, 3, 5] {
        while len.is_multiple_of(radix) {
            len /= radix;
            place += bin % radix * len;
            bin /= radix;
        }
    }
    place
}

/// Turns bins, each at its [`place`], into samples in order. The length must have no prime factor above 5.
pub(super) fn inverse(values: &mut [Fixed]) {
    let done = passes::<5>(values, 1);
    let done = passes::<3>(values, done);
    passes::<2>(values, done);
}

/// Joins transforms of length `done`, `RADIX` at a time, for as long as that divides. Returns the length reached.
fn passes<const RADIX: usize>(values: &mut [Fixed], mut done: usize) -> usize {
    while (values.len() / done).is_multiple_of(RADIX) {
        for offset in 0..done {
            let twiddles: [Fixed; RADIX] = array::from_fn(|part| phasor(part * offset, RADIX * done));
            for group in values.chunks_exact_mut(RADIX * done) {
                let mut parts = [group[offset]; RADIX];
                for part in 1..RADIX {
                    parts[part] = product(group[offset + part * done], twiddles[part]);
                }
                for output in 0..RADIX {
                    let turned = (1..RADIX).map(|part| product(parts[part], phasor(part * output, RADIX)));
                    group[offset + output * done] = turned.fold(parts[0], sum);
                }
            }
        }
        done *= RADIX;
    }
    done
}
