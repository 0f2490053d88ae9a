//! Erasure decoding of the Reed-Solomon codes of [`throng_node::code`], and their parity checks.

use throng_node::code::reed_solomon_parity;

use super::Field;

/// An RS(n, k) code. With n = k it has no parity.
#[derive(Clone, Debug)]
pub struct ReedSolomon {
    field: Field,
    length: usize,
    data_len: usize,
}

/// Recovers one fixed set of n − k erased symbols from the other k.
#[derive(Clone, Debug)]
pub struct Completion {
    field: Field,
    erased: Vec<usize>,
    kept: Vec<usize>,
    /// One row for each erased position: its weight on each kept position.
    weights: Vec<u16>,
}

impl ReedSolomon {
    /// RS(`length`, `data_len`), for `1 ≤ data_len ≤ length < field.size()` and a length of at most 32.
    pub fn new(field: Field, length: usize, data_len: usize) -> Self {
        Self { field, length, data_len }
    }

    /// The field of the symbols.
    pub fn field(&self) -> Field {
        self.field
    }

    /// Symbols in a codeword (n).
    pub fn length(&self) -> usize {
        self.length
    }

    /// Data symbols in a codeword (k).
    pub fn data_len(&self) -> usize {
        self.data_len
    }

    /// The codeword that starts with the k symbols of `data`.
    pub fn encode(&self, data: &[u16]) -> Vec<u16> {
        let mut codeword = data.to_vec();
        codeword.resize(self.length, 0);
        let (data, parity) = codeword.split_at_mut(self.data_len);
        reed_solomon_parity(self.field.definition(), data, parity);
        codeword
    }

    /// The entry of the parity-check matrix for check `row` (from 0) and symbol `position`.
    pub fn check_weight(&self, row: usize, position: usize) -> u16 {
        self.field.alpha_pow((row + 1) * (self.length - 1 - position))
    }

    /// The erasure decoder for the n − k positions whose bits are set in `erased`.
    pub fn completion(&self, erased: u32) -> Completion {
        debug_assert_eq!(erased.count_ones() as usize, self.length - self.data_len);
        Completion::new(self.field, self.length, erased)
    }
}

impl Completion {
    /// With locators X, every polynomial p of degree below n − k gives a check Σ c_i·X_i·p(X_i) = 0. The one that
    /// vanishes on all erased positions but one yields that symbol.
    fn new(field: Field, length: usize, erased: u32) -> Self {
        let (erased, kept): (Vec<usize>, Vec<usize>) = (0..length).partition(|position| erased >> position & 1 == 1);
        let locator = |position: usize| field.alpha_pow(length - 1 - position);
        let mut weights = Vec::with_capacity(erased.len() * kept.len());
        for &wanted in &erased {
            let check = |position: usize| {
                let others = erased.iter().filter(|&&other| other != wanted);
                others.fold(locator(position), |product, &other| field.mul(product, locator(position) ^ locator(other)))
            };
            let own = check(wanted);
            weights.extend(kept.iter().map(|&position| field.div(check(position), own)));
        }
        Self { field, erased, kept, weights }
    }

    /// The erased positions, in rising order.
    pub fn erased(&self) -> &[usize] {
        &self.erased
    }

    /// Overwrites the erased positions of `codeword` so that it satisfies every check.
    #[inline]
    pub fn fill(&self, codeword: &mut [u16]) {
        for (&position, weights) in self.erased.iter().zip(self.weights.chunks_exact(self.kept.len())) {
            let terms = self.kept.iter().zip(weights);
            codeword[position] = terms.fold(0, |sum, (&kept, &weight)| sum ^ self.field.mul(codeword[kept], weight));
        }
    }
}
