//! Newton's interpolation over GF(256), in the monomial basis.
//!
//! A fragment does not say how many its packet needs. So the polynomial through a set grows one fragment at a time, and
//! is a candidate frame at every size. A step costs about two products for each byte of that frame.

use std::sync::LazyLock;

use throng_node::MAX_PAYLOAD_BYTES;

use super::Fragment;
use crate::code::Field;

/// The multiplication table. Nearly every loop here multiplies by one constant, and so reads one line of it.
static PRODUCTS: LazyLock<Vec<[u8; 256]>> = LazyLock::new(|| {
    let field = Field::new(8);
    (0..256).map(|a| std::array::from_fn(|b| field.mul(a, b as u16) as u8)).collect()
});

/// The polynomial of least degree through some fragments. Coefficients stand highest first, as in a frame.
pub(super) struct Interpolant {
    row_bytes: usize,
    /// A row of coefficients for each fragment.
    rows: Vec<u8>,
    /// The monic polynomial whose roots are their points.
    vanishing: Vec<u8>,
}

impl Interpolant {
    pub fn new(row_bytes: usize) -> Self {
        Self { row_bytes, rows: Vec::new(), vanishing: vec![1] }
    }

    /// Takes in a fragment whose point is new, by adding the multiple of the vanishing polynomial that meets it.
    pub fn add(&mut self, fragment: &Fragment) {
        let [scale, ..] = evaluate(&self.vanishing, 1, fragment.point());
        let over_scale = times(Field::new(8).div(1, scale.into()) as u8);
        let mut weights = evaluate(&self.rows, self.row_bytes, fragment.point());
        for (weight, value) in weights.iter_mut().zip(fragment.value()) {
            *weight = over_scale(*weight ^ value);
        }
        self.rows.splice(..0, std::iter::repeat_n(0, self.row_bytes));
        for (row, &term) in self.rows.chunks_exact_mut(self.row_bytes).zip(&self.vanishing) {
            let times_term = times(term);
            row.iter_mut().zip(weights).for_each(|(byte, weight)| *byte ^= times_term(weight));
        }

        let (times_point, mut higher) = (times(fragment.point()), 0);
        self.vanishing.push(0);
        for term in &mut self.vanishing {
            (*term, higher) = (*term ^ times_point(higher), *term);
        }
    }

    /// The coefficients, row by row.
    pub fn bytes(&self) -> impl Iterator<Item = u8> {
        self.rows.iter().copied()
    }

    /// The same for the polynomial through all the fragments but the one at `point`, at one product a byte.
    ///
    /// The two differ by a multiple of the vanishing polynomial over (x − point): the one that clears the top row.
    pub fn bytes_without(&self, point: u8) -> impl Iterator<Item = u8> {
        let (times_point, mut quotient) = (times(point), 1);
        let (top, rest) = self.rows.split_at(self.row_bytes);
        let (mut row, mut column) = (0, 0);
        rest.iter().map(move |byte| {
            if column == 0 {
                row += 1;
                quotient = self.vanishing[row] ^ times_point(quotient);
            }
            let byte = byte ^ times(quotient)(top[column]);
            column = if column + 1 == top.len() { 0 } else { column + 1 };
            byte
        })
    }
}

/// Whether `fragment` is one of those that `frame` gives.
pub(super) fn is_part_of(frame: &[u8], fragment: &Fragment) -> bool {
    evaluate(frame, fragment.value().len(), fragment.point()).starts_with(fragment.value())
}

/// Horner's rule, in each column.
fn evaluate(rows: &[u8], row_bytes: usize, point: u8) -> [u8; MAX_PAYLOAD_BYTES] {
    let (times_point, mut sums) = (times(point), [0; MAX_PAYLOAD_BYTES]);
    for row in rows.chunks_exact(row_bytes) {
        sums.iter_mut().zip(row).for_each(|(sum, coefficient)| *sum = times_point(*sum) ^ coefficient);
    }
    sums
}

fn times(factor: u8) -> impl Fn(u8) -> u8 {
    let line = &PRODUCTS[usize::from(factor)];
    move |byte| line[usize::from(byte)]
}
