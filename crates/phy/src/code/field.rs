//! GF(2^m) by logarithm tables, with α = x.

use std::sync::OnceLock;

/// Primitive polynomials for m = 2 to 16. They are part of the air format.
const POLYNOMIALS: [u32; 15] =
    [0x7, 0xB, 0x13, 0x25, 0x43, 0x89, 0x11D, 0x211, 0x409, 0x805, 0x1053, 0x201B, 0x4443, 0x8003, 0x1100B];

/// A binary extension field. Addition is XOR. Elements must be below [`Field::size`].
#[derive(Clone, Copy, Debug)]
pub struct Field {
    /// Two periods of α^i, so that a sum of two logarithms needs no reduction.
    powers: &'static [u16],
    logs: &'static [u16],
}

impl Field {
    /// GF(2^`bits`). Its tables are built on first use and shared.
    ///
    /// # Panics
    /// If `bits` is outside 2 to 16, which a `Profile` rules out.
    pub fn new(bits: usize) -> Self {
        static TABLES: [OnceLock<(Vec<u16>, Vec<u16>)>; 15] = [const { OnceLock::new() }; 15];
        let (powers, logs) = TABLES[bits - 2].get_or_init(|| {
            let times_alpha =
                |&value: &u32| Some(value << 1 ^ if value >> (bits - 1) == 1 { POLYNOMIALS[bits - 2] } else { 0 });
            let order = (1 << bits) - 1;
            let powers: Vec<u16> =
                std::iter::successors(Some(1), times_alpha).take(2 * order).map(|value| value as u16).collect();
            let mut logs = vec![0; 1 << bits];
            for (log, &power) in powers[..order].iter().enumerate() {
                logs[usize::from(power)] = log as u16;
            }
            (powers, logs)
        });
        Self { powers, logs }
    }

    /// Number of elements (q).
    pub fn size(&self) -> usize {
        self.logs.len()
    }

    /// α^`exponent`.
    pub fn alpha_pow(&self, exponent: usize) -> u16 {
        self.powers[exponent % (self.size() - 1)]
    }

    /// The product of `a` and `b`.
    #[inline]
    pub fn mul(&self, a: u16, b: u16) -> u16 {
        if a == 0 || b == 0 { 0 } else { self.powers[self.log(a) + self.log(b)] }
    }

    /// The quotient of `a` by `b`, which must not be zero.
    #[inline]
    pub fn div(&self, a: u16, b: u16) -> u16 {
        debug_assert_ne!(b, 0);
        if a == 0 { 0 } else { self.powers[self.log(a) + self.size() - 1 - self.log(b)] }
    }

    #[inline]
    fn log(&self, element: u16) -> usize {
        usize::from(self.logs[usize::from(element)])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn alpha_generates_every_field() {
        for bits in 2..=16 {
            let field = Field::new(bits);
            let mut powers: Vec<usize> = (0..field.size() - 1).map(|i| field.alpha_pow(i).into()).collect();
            powers.sort_unstable();
            assert!(powers.into_iter().eq(1..field.size()), "m = {bits}");
        }
    }

    #[test]
    fn products_match_shift_and_add_multiplication() {
        for bits in 2..=16 {
            let field = Field::new(bits);
            for (a, b) in (0..2000u32).map(|i| (i * 7919 % (1 << bits), i * i % (1 << bits))) {
                let wide = (0..bits).filter(|bit| b >> bit & 1 == 1).fold(0, |sum, bit| sum ^ a << bit);
                let reduced = (0..bits).rev().fold(wide, |rest, shift| {
                    if rest >> (bits + shift) & 1 == 1 { rest ^ POLYNOMIALS[bits - 2] << shift } else { rest }
                });
                assert_eq!(u32::from(field.mul(a as u16, b as u16)), reduced);
            }
        }
    }
}
