//! A meet-in-the-middle search on the parity checks.
//!
//! When users have equal gains, the gain cannot tell whose atom is whose, and a beam would have to hold Ka^k paths.
//! Here the sections are split in two halves, the likeliest choices within each half are listed with their syndromes,
//! and pairs with equal syndromes are codewords. That covers the square of what it lists.

use crate::code::ReedSolomon;
use crate::profile::MAX_SECTIONS;

/// Longest list of a section, so that a place in it fits a byte.
pub const MAX_LIST: usize = 256;

/// Costs are counted in whole steps, this many to a nat, up to `STEPS`.
const STEPS_PER_NAT: f32 = 4.0;
const STEPS: usize = 96;

/// One atom from each section of a half.
#[derive(Clone, Copy, Debug)]
struct Choice {
    syndrome: u64,
    /// Each atom's place in its list, a byte each, the last section's lowest.
    places: u128,
    cost: usize,
}

#[derive(Default)]
pub struct Join {
    /// For each section, the listed symbols, and how much less likely each is than the first.
    symbols: [Vec<u16>; MAX_SECTIONS],
    costs: [Vec<usize>; MAX_SECTIONS],
    /// The negative log-probability of each section's first symbol.
    firsts: [f32; MAX_SECTIONS],
    halves: [Vec<Choice>; 2],
    shorter: Vec<Choice>,
    syndromes: Vec<u64>,
    sections: Vec<usize>,
    /// A hash table of the first half, as linked lists. Zero ends a list.
    heads: Vec<u32>,
    links: Vec<u32>,
}

impl Join {
    /// Sets the list of `section`: its symbols, likeliest first, each with its negative log-probability.
    pub fn list(&mut self, section: usize, entries: impl Iterator<Item = (u16, f32)>) {
        let (symbols, costs, mut least) = (&mut self.symbols[section], &mut self.costs[section], None);
        symbols.clear();
        costs.clear();
        for (symbol, nats) in entries.take(MAX_LIST) {
            let steps = ((nats - *least.get_or_insert(nats)) * STEPS_PER_NAT) as usize;
            if steps >= STEPS {
                break;
            }
            symbols.push(symbol);
            costs.push(steps);
        }
        self.firsts[section] = least.unwrap_or(f32::INFINITY);
    }

    /// Hands `finish` the likely sets of listed symbols that pass the checks, one from each section whose bit is not
    /// set in `erased`. Each half lists at most `size` choices, and sets whose negative log-probability exceeds
    /// `most_nats` are left out. At least one check must remain.
    pub fn run(
        &mut self,
        code: &ReedSolomon,
        erased: u32,
        size: usize,
        most_nats: f32,
        mut finish: impl FnMut([u16; MAX_SECTIONS]),
    ) {
        let mut sections = std::mem::take(&mut self.sections);
        sections.clear();
        sections.extend((0..code.length()).filter(|&section| erased >> section & 1 == 0));
        let spare_nats = most_nats - sections.iter().map(|&section| self.firsts[section]).sum::<f32>();
        let most_cost = (spare_nats * STEPS_PER_NAT) as usize;
        let (first, second) = sections.split_at(sections.len() / 2);
        self.list_half(0, first, (size, most_cost), code, erased);
        self.list_half(1, second, (size, most_cost), code, erased);

        let buckets = (2 * self.halves[0].len()).next_power_of_two();
        let bucket =
            |choice: &Choice| (choice.syndrome.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 40) as usize & (buckets - 1);
        self.heads.clear();
        self.heads.resize(buckets, 0);
        self.links.clear();
        for (choice, number) in self.halves[0].iter().zip(1..) {
            self.links.push(std::mem::replace(&mut self.heads[bucket(choice)], number));
        }
        // With small symbols most pairs pass by chance, so the work is bounded here.
        let mut left = size;
        for right in &self.halves[1] {
            let mut next = self.heads[bucket(right)] as usize;
            while next > 0 && left > 0 {
                let choice = &self.halves[0][next - 1];
                next = self.links[next - 1] as usize;
                if choice.syndrome == right.syndrome && choice.cost + right.cost <= most_cost {
                    let mut symbols = [0; MAX_SECTIONS];
                    for (half, places) in [(first, choice.places), (second, right.places)] {
                        for (&section, place) in half.iter().rev().zip(places.to_le_bytes()) {
                            symbols[section] = self.symbols[section][usize::from(place)];
                        }
                    }
                    finish(symbols);
                    left -= 1;
                }
            }
        }
        self.sections = sections;
    }

    fn list_half(
        &mut self,
        half: usize,
        sections: &[usize],
        (size, most_cost): (usize, usize),
        code: &ReedSolomon,
        erased: u32,
    ) {
        let budget = self.budget(sections, size).min(most_cost);
        let (field, choices) = (code.field(), &mut self.halves[half]);
        let checks = code.length() - code.data_len() - erased.count_ones() as usize;
        choices.clear();
        choices.push(Choice { syndrome: 0, places: 0, cost: 0 });
        for &section in sections {
            // This factor turns the checks into those that do not involve the erased sections.
            let factor = (0..code.length()).filter(|other| erased >> other & 1 == 1).fold(1, |product, other| {
                field.mul(product, code.check_weight(0, section) ^ code.check_weight(0, other))
            });
            let weights: [u16; 4] =
                std::array::from_fn(
                    |row| {
                        if row < checks { field.mul(code.check_weight(row, section), factor) } else { 0 }
                    },
                );
            let syndrome =
                |symbol| weights.iter().fold(0, |all, &weight| all << 16 | u64::from(field.mul(weight, symbol)));
            self.syndromes.clear();
            self.syndromes.extend(self.symbols[section].iter().copied().map(syndrome));
            std::mem::swap(choices, &mut self.shorter);
            choices.clear();
            for start in &self.shorter {
                let affordable = self.costs[section].iter().take_while(|&&cost| start.cost + cost <= budget);
                let longer = affordable.zip(&self.syndromes).zip(0..).map(|((cost, syndrome), place)| Choice {
                    syndrome: start.syndrome ^ syndrome,
                    places: start.places << 8 | place,
                    cost: start.cost + cost,
                });
                choices.extend(longer.take(size - choices.len()));
            }
        }
    }

    /// The greatest total cost that at most `size` choices stay within, from the convolved histograms of the costs.
    fn budget(&self, sections: &[usize], size: usize) -> usize {
        let mut counts = [0f32; STEPS];
        counts[0] = 1.0;
        for &section in sections {
            let before = std::mem::replace(&mut counts, [0.0; STEPS]);
            for equal in self.costs[section].chunk_by(|a, b| a == b) {
                counts[equal[0]..].iter_mut().zip(before).for_each(|(count, ways)| *count += ways * equal.len() as f32);
            }
        }
        let totals = counts.iter().scan(0.0, |total, count| {
            *total += count;
            Some(*total)
        });
        totals.take_while(|&total| total <= size as f32).count().saturating_sub(1)
    }
}
