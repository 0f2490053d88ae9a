//! Complex numbers in 16-bit fixed point, and a table of phasors.

use core::f64::consts::TAU;

/// A real and an imaginary part.
pub(super) type Fixed = [i16; 2];

/// A factor of 1 is 2 to this power.
pub(super) const FRACTION_BITS: u32 = 14;

/// Angles in the table. Rounding to them leaves an error 55 dB down.
const ANGLES: usize = 1024;

/// 2^14·cos(2π·i/1024), to the nearest integer. The compiler sums its Taylor series.
const COSINES: [i16; ANGLES] = {
    let (mut table, mut index) = ([0; ANGLES], 0);
    while index < ANGLES {
        let angle = TAU * index as f64 / ANGLES as f64;
        let (mut sum, mut term, mut power) = (0.0f64, (1 << FRACTION_BITS) as f64, 0.0);
        while power < 50.0 {
            sum += term;
            power += 2.0;
            term *= -angle * angle / (power * (power - 1.0));
        }
        table[index] = (sum + 0.5f64.copysign(sum)) as i16;
        index += 1;
    }
    table
};

/// The factor exp(2πi·`numerator`/`denominator`), at the table's nearest angle.
#[inline]
pub(super) fn phasor(numerator: usize, denominator: usize) -> Fixed {
    let angle = (ANGLES * numerator + denominator / 2) / denominator;
    [COSINES[angle % ANGLES], COSINES[(angle + 3 * ANGLES / 4) % ANGLES]]
}

/// `value` times `factor`, with each part rounded half up.
#[inline]
pub(super) fn product(value: Fixed, factor: Fixed) -> Fixed {
    let ([a, b], [c, d]) = (value.map(i32::from), factor.map(i32::from));
    [a * c - b * d, a * d + b * c].map(|part| ((part + (1 << (FRACTION_BITS - 1))) >> FRACTION_BITS) as i16)
}

#[inline]
pub(super) fn sum(a: Fixed, b: Fixed) -> Fixed {
    [a[0].wrapping_add(b[0]), a[1].wrapping_add(b[1])]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_table_holds_rounded_cosines_and_none_is_near_a_tie() {
        for (index, &entry) in COSINES.iter().enumerate() {
            let exact = 16384.0 * (TAU * index as f64 / 1024.0).cos();
            assert!((exact - f64::from(entry)).abs() < 0.4999, "{index}: {exact}");
        }
    }
}
