//! The paper's outer decoder for a shared dictionary: every codeword that an OR channel's output covers.
//!
//! The code is systematic, so each choice of one detected symbol in each of the k data sections fixes a codeword, which
//! is kept if its parity symbols were detected too. That is S^k paths for S symbols a section. Parity is linear, so a
//! path costs one XOR and one table look-up, and [`MAX_PATHS`] bounds their number.

use crate::code::{Field, ReedSolomon};

/// About 20 ms of search. It holds 10 symbols a section for k = 7, and 27 for k = 5.
const MAX_PATHS: f64 = (1 << 24) as f64;

/// A symbol that the inner decoder detected.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Detected {
    pub symbol: u16,
    /// The logarithm of the probability that its atom was sent.
    pub log_probability: f32,
}

/// A codeword whose symbols were all detected.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Covered {
    /// Its k data symbols.
    pub data: Vec<u16>,
    /// The sum over its n symbols.
    pub log_probability: f32,
}

/// The search for one systematic linear code.
pub(super) struct OrSearch {
    field: Field,
    /// The generator matrix without its identity part: a row of n − k for each data section.
    parity_rows: Vec<Vec<u16>>,
}

impl OrSearch {
    pub fn new(code: &ReedSolomon) -> Self {
        let data_len = code.data_len();
        let unit = |row: usize| (0..data_len).map(|column| u16::from(column == row)).collect::<Vec<_>>();
        let parity_rows = (0..data_len).map(|row| code.encode(&unit(row)).split_off(data_len)).collect();
        Self { field: code.field(), parity_rows }
    }

    /// The `limit` covered codewords that are likeliest, best first. `support` lists each section's symbols, best first;
    /// where they make too many paths, the weakest of the data sections are left out.
    pub fn search(&self, support: &[Vec<Detected>], limit: usize) -> Vec<Covered> {
        let (data, parity) = support.split_at(self.parity_rows.len());
        let bits = self.field.size().ilog2() as usize;
        let steps = within_bound(data).into_iter().zip(&self.parity_rows).map(|(section, row)| {
            let packed = |symbol| row.iter().rfold(0, |sum, &by| sum << bits | u128::from(self.field.mul(symbol, by)));
            section.iter().map(|&detected| (detected, packed(detected.symbol))).collect()
        });
        let tables = parity.iter().map(|section| {
            let mut table = vec![None; self.field.size()];
            section.iter().for_each(|detected| table[usize::from(detected.symbol)] = Some(detected.log_probability));
            table
        });
        let mut walk = Walk { tables: tables.collect(), bits, limit, path: Vec::new(), best: Vec::new() };
        walk.descend(&steps.collect::<Vec<_>>(), 0, 0.0);
        walk.best
    }
}

/// Shortens the sections, weakest symbol first, until their product is within [`MAX_PATHS`].
fn within_bound(sections: &[Vec<Detected>]) -> Vec<&[Detected]> {
    let mut kept: Vec<&[Detected]> = sections.iter().map(Vec::as_slice).collect();
    while kept.iter().map(|section| section.len() as f64).product::<f64>() > MAX_PATHS {
        let weakest = |section: &[Detected]| section[section.len() - 1].log_probability;
        let longer = kept.iter_mut().filter(|section| section.len() > 1);
        if let Some(section) = longer.min_by(|a, b| weakest(a).total_cmp(&weakest(b))) {
            section.split_off_last();
        }
    }
    kept
}

/// A depth-first walk of the Cartesian product.
struct Walk {
    /// For each parity section, the log-probability of each symbol that was detected.
    tables: Vec<Vec<Option<f32>>>,
    bits: usize,
    limit: usize,
    path: Vec<u16>,
    best: Vec<Covered>,
}

impl Walk {
    /// `steps` holds the sections still to choose from: each symbol with what it adds to the packed parity.
    fn descend(&mut self, steps: &[Vec<(Detected, u128)>], parity: u128, log_probability: f32) {
        let Some((section, rest)) = steps.split_first() else { return };
        for &(detected, added) in section {
            if !rest.is_empty() {
                self.path.push(detected.symbol);
                self.descend(rest, parity ^ added, log_probability + detected.log_probability);
                self.path.pop();
            } else if let Some(more) = self.parity_log_probability(parity ^ added) {
                self.keep(detected.symbol, log_probability + detected.log_probability + more);
            }
        }
    }

    fn parity_log_probability(&self, mut parity: u128) -> Option<f32> {
        self.tables.iter().try_fold(0.0, |sum, table| {
            let log_probability = table[parity as usize & (table.len() - 1)]?;
            parity >>= self.bits;
            Some(sum + log_probability)
        })
    }

    fn keep(&mut self, last: u16, log_probability: f32) {
        let place = self.best.partition_point(|other| other.log_probability >= log_probability);
        if place < self.limit {
            let data = self.path.iter().copied().chain([last]).collect();
            self.best.insert(place, Covered { data, log_probability });
            self.best.truncate(self.limit);
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::seq::index;
    use rand::{Rng, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    /// The paper's RS(6,2) over GF(8), by the generator matrix that it prints.
    fn example() -> OrSearch {
        OrSearch { field: Field::new(3), parity_rows: vec![vec![6, 1, 6, 7], vec![4, 1, 5, 5]] }
    }

    /// Its 64 codewords, the one of data (a, b) at index 8a + b.
    fn example_codewords() -> Vec<Vec<u16>> {
        let OrSearch { field, parity_rows: rows } = example();
        let parity = |a, b| rows[0].iter().zip(&rows[1]).map(move |(&x, &y)| field.mul(a, x) ^ field.mul(b, y));
        (0..64).map(|index| [index / 8, index % 8].into_iter().chain(parity(index / 8, index % 8)).collect()).collect()
    }

    /// A codeword after PPM: 48 bits of weight 6.
    fn binary(codeword: &[u16]) -> u64 {
        codeword.iter().enumerate().fold(0, |bits, (section, &symbol)| bits | 1 << (8 * section as u16 + symbol))
    }

    fn decode_example(superposition: u64) -> Vec<usize> {
        let section = |section: u16| {
            let symbols = (0..8).filter(|symbol| superposition >> (8 * section + symbol) & 1 == 1);
            symbols.map(|symbol| Detected { symbol, log_probability: 1.0 }).collect()
        };
        let found = example().search(&(0..6).map(section).collect::<Vec<_>>(), 64);
        found.iter().map(|word| usize::from(8 * word.data[0] + word.data[1])).collect()
    }

    /// Calls `visit` with every set of up to `left` more words, and its superposition.
    fn for_each_set(words: &[u64], set: &mut Vec<usize>, or: u64, left: usize, visit: &mut impl FnMut(&[usize], u64)) {
        visit(set, or);
        for next in set.last().map_or(0, |last| last + 1)..if left > 0 { words.len() } else { 0 } {
            set.push(next);
            for_each_set(words, set, or | words[next], left - 1, visit);
            set.pop();
        }
    }

    #[test]
    fn the_three_words_of_the_papers_example_come_back() {
        let (codewords, sent) = (example_codewords(), [[1, 0, 6, 1, 6, 7], [4, 2, 6, 6, 4, 0], [5, 0, 3, 5, 3, 6]]);
        assert_eq!([&codewords[8], &codewords[34], &codewords[40]], [&sent[0], &sent[1], &sent[2]]);
        assert_eq!(decode_example(sent.iter().fold(0, |or, word| or | binary(word))), [8, 34, 40]);
    }

    #[test]
    fn the_example_is_disjunctive_of_order_five_and_no_more() {
        let words: Vec<u64> = example_codewords().iter().map(|codeword| binary(codeword)).collect();
        let covered = |or: u64| words.iter().filter(|&&word| word & !or == 0).count();
        let mut sets = 0;
        for_each_set(&words, &mut Vec::new(), 0, 5, &mut |set, or| {
            assert_eq!(covered(or), set.len(), "{set:?}");
            sets += 1;
        });
        assert_eq!(sets, 1 + 64 + 2016 + 41_664 + 635_376 + 7_624_512);

        // Six words that each share one symbol with word 0 cover it.
        let sharing = |section: usize| words[1..].iter().find(|&&word| word >> (8 * section) & 1 == 1).unwrap();
        assert!(decode_example((0..6).fold(0, |or, section| or | sharing(section))).contains(&0));
    }

    #[test]
    fn the_search_resolves_every_set_of_up_to_five_words() {
        let words: Vec<u64> = example_codewords().iter().map(|codeword| binary(codeword)).collect();
        // The code is linear, so every set is a translate of one that holds word 0.
        for_each_set(&words, &mut vec![0], words[0], 4, &mut |set, or| assert_eq!(decode_example(or), set));
    }

    #[test]
    fn the_list_is_that_of_brute_force() {
        let (code, mut random) = (ReedSolomon::new(Field::new(4), 6, 3), ChaCha8Rng::seed_from_u64(1));
        let mut section = || {
            let symbols = index::sample(&mut random, 16, 8).into_iter();
            symbols
                .map(|symbol| Detected { symbol: symbol as u16, log_probability: random.random() })
                .collect::<Vec<_>>()
        };
        let support: Vec<_> = (0..6).map(|_| section()).collect();
        let mut expected: Vec<(Vec<u16>, f32)> = (0..4096)
            .filter_map(|word: u16| {
                let data = vec![word >> 8, word >> 4 & 15, word & 15];
                let symbols = code.encode(&data).into_iter().zip(&support);
                let found = symbols.map(|(symbol, section)| section.iter().find(|other| other.symbol == symbol));
                Some((data, found.map(|detected| Some(detected?.log_probability)).sum::<Option<f32>>()?))
            })
            .collect();
        expected.sort_by(|a, b| b.1.total_cmp(&a.1));
        assert!(expected.len() > 20);
        let found = OrSearch::new(&code).search(&support, 20);
        assert!(found.iter().map(|word| &word.data).eq(expected[..20].iter().map(|word| &word.0)));
    }

    #[test]
    fn a_search_of_ten_to_the_sixteenth_paths_ends_and_keeps_the_strong_word() {
        let code = ReedSolomon::new(Field::new(14), 11, 7);
        let sent = code.encode(&[1000, 2000, 3000, 4000, 5000, 6000, 7000]);
        let section = |&symbol: &u16| {
            let rank = |rank: u16| Detected { symbol: symbol ^ rank, log_probability: -f32::from(rank) };
            (0..200).map(rank).collect()
        };
        let found = OrSearch::new(&code).search(&sent.iter().map(section).collect::<Vec<_>>(), 1);
        assert_eq!(found[0].data, sent[..7]);
    }
}
