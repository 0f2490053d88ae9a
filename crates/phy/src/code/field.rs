//! GF(2^m) by logarithm tables, which a decoder needs for their speed.

use std::sync::OnceLock;

use throng_node::GaloisField;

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
            let (field, order) = (GaloisField::new(bits), (1 << bits) - 1);
            let powers = std::iter::successors(Some(1), |&power| Some(field.times_alpha(power)));
            let powers: Vec<u16> = powers.take(2 * order).collect();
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

    /// The same field without its tables.
    pub(super) fn definition(&self) -> GaloisField {
        GaloisField::new(self.size().ilog2() as usize)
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
                assert_eq!(field.mul(a as u16, b as u16), field.definition().product(a as u16, b as u16));
            }
        }
    }
}
