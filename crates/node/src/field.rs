//! GF(2^m) by shifts and additions, with α = x.

/// Primitive polynomials for m = 2 to 16. They are part of the air format.
const POLYNOMIALS: [u32; 15] =
    [0x7, 0xB, 0x13, 0x25, 0x43, 0x89, 0x11D, 0x211, 0x409, 0x805, 0x1053, 0x201B, 0x4443, 0x8003, 0x1100B];

/// A binary extension field. Addition is XOR. Elements must be below 2^m.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct GaloisField {
    bits: usize,
    polynomial: u32,
}

impl GaloisField {
    /// GF(2^`bits`).
    ///
    /// # Panics
    /// If `bits` is outside 2 to 16, which a [`Profile`](crate::Profile) rules out.
    pub fn new(bits: usize) -> Self {
        Self { bits, polynomial: POLYNOMIALS[bits - 2] }
    }

    /// The product of `element` and α.
    #[inline]
    pub fn times_alpha(self, element: u16) -> u16 {
        let shifted = u32::from(element) << 1;
        (if shifted >> self.bits == 0 { shifted } else { shifted ^ self.polynomial }) as u16
    }

    /// The product of `a` and `b`, in m steps.
    #[inline]
    pub fn product(self, a: u16, b: u16) -> u16 {
        (0..self.bits).rev().fold(0, |sum, bit| self.times_alpha(sum) ^ if b >> bit & 1 == 1 { a } else { 0 })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn products_are_the_remainders_of_long_division() {
        for bits in 2..=16 {
            let field = GaloisField::new(bits);
            for (a, b) in (0..2000u32).map(|i| (i * 7919 % (1 << bits), i * i % (1 << bits))) {
                let wide = (0..bits).filter(|bit| b >> bit & 1 == 1).fold(0, |sum, bit| sum ^ a << bit);
                let reduced = (0..bits).rev().fold(wide, |rest, shift| {
                    if rest >> (bits + shift) & 1 == 1 { rest ^ POLYNOMIALS[bits - 2] << shift } else { rest }
                });
                assert_eq!(u32::from(field.product(a as u16, b as u16)), reduced);
            }
        }
    }
}
