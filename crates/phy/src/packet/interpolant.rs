//! Newton's interpolation over GF(256), in the monomial basis.
//!
//! A fragment does not say how many its packet needs. So the polynomial through a set grows one fragment at a time, and
//! is a candidate frame at every size. A step costs about two products for each byte of that frame.

use super::Fragment;
use crate::code::Field;

/// The polynomial of least degree through some fragments. Coefficients stand highest first, as in a frame.
pub(super) struct Interpolant {
    field: Field,
    row_bytes: usize,
    /// A row of coefficients for each fragment.
    rows: Vec<u8>,
    /// The monic polynomial whose roots are their points.
    vanishing: Vec<u8>,
}

impl Interpolant {
    pub fn new(row_bytes: usize) -> Self {
        Self { field: Field::new(8), row_bytes, rows: Vec::new(), vanishing: vec![1] }
    }

    /// Takes in a fragment whose point is new.
    pub fn add(&mut self, fragment: &Fragment) {
        let (field, point) = (self.field, fragment.point());
        let scale = evaluate(field, self.vanishing.iter(), point);
        self.rows.splice(..0, std::iter::repeat_n(0, self.row_bytes));
        for (column, value) in fragment.value().iter().enumerate() {
            let miss = value ^ evaluate(field, self.rows[column..].iter().step_by(self.row_bytes), point);
            let weight = field.div(miss.into(), scale.into()) as u8;
            for (byte, &term) in self.rows[column..].iter_mut().step_by(self.row_bytes).zip(&self.vanishing) {
                *byte ^= product(field, weight, term);
            }
        }
        self.vanishing.push(0);
        for place in (1..self.vanishing.len()).rev() {
            self.vanishing[place] ^= product(field, self.vanishing[place - 1], point);
        }
    }

    /// The coefficients, row by row.
    pub fn bytes(&self) -> impl Iterator<Item = u8> + Clone {
        self.rows.iter().copied()
    }

    /// The same for the polynomial through all the fragments but the one at `point`, at one product a byte.
    ///
    /// The two differ by a multiple of the vanishing polynomial over (x − point): the one that clears the top row.
    pub fn bytes_without(&self, point: u8) -> impl Iterator<Item = u8> + Clone {
        let (field, (top, rest)) = (self.field, self.rows.split_at(self.row_bytes));
        let quotient = self.vanishing[1..].iter().scan(1, move |carry, term| {
            *carry = term ^ product(field, *carry, point);
            Some(*carry)
        });
        let rows = rest.chunks_exact(self.row_bytes).zip(quotient);
        rows.flat_map(move |(row, term)| row.iter().zip(top).map(move |(byte, &top)| byte ^ product(field, top, term)))
    }
}

/// Whether `fragment` is one of those that `frame` gives.
pub(super) fn is_part_of(frame: &[u8], fragment: &Fragment) -> bool {
    let (field, value) = (Field::new(8), fragment.value());
    let column = |index: usize| frame[index..].iter().step_by(value.len());
    value.iter().enumerate().all(|(index, &byte)| evaluate(field, column(index), fragment.point()) == byte)
}

/// Horner's rule.
fn evaluate<'a>(field: Field, coefficients: impl Iterator<Item = &'a u8>, point: u8) -> u8 {
    coefficients.fold(0, |sum, coefficient| product(field, sum, point) ^ coefficient)
}

fn product(field: Field, a: u8, b: u8) -> u8 {
    field.mul(a.into(), b.into()) as u8
}
