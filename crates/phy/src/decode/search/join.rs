//! A meet-in-the-middle search on the parity checks.
//!
//! When users have equal gains, the gain cannot tell whose atom is whose, and a beam would have to hold Ka^k paths.
//! Here the sections are split in two halves, the likeliest choices within each half are listed with their syndromes,
//! and pairs with equal syndromes are codewords. That covers the square of what it lists.

use super::Path;
use super::shortlist::Shortlist;
use crate::code::ReedSolomon;
use crate::decode::model::{Model, soft_max};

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
    /// For each section, how much less likely each listed atom is than the first.
    costs: Vec<Vec<usize>>,
    halves: [Vec<Choice>; 2],
    shorter: Vec<Choice>,
    syndromes: Vec<u64>,
    sections: Vec<usize>,
    /// A hash table of the first half, as linked lists. Zero ends a list.
    heads: Vec<u32>,
    links: Vec<u32>,
}

impl Join {
    /// Hands `finish` the likely sets of listed atoms, one from each section but `erased`, that pass the checks.
    /// Each half lists at most `size` choices. At least one check must remain.
    pub fn run(
        &mut self,
        (code, lists, model): (&ReedSolomon, &[Shortlist], &Model),
        erased: Option<usize>,
        size: usize,
        mut finish: impl FnMut(&Path),
    ) {
        self.costs.resize_with(lists.len(), Vec::new);
        for (costs, list) in self.costs.iter_mut().zip(lists) {
            let doubt = |llr: f32| soft_max(0.0, -llr - model.density().max(1e-6).ln());
            let steps =
                list.entries.iter().map(|entry| (doubt(entry.llr) - doubt(list.entries[0].llr)) * STEPS_PER_NAT);
            costs.clear();
            costs.extend(steps.map(|steps| steps as usize).take_while(|&steps| steps < STEPS));
        }
        let mut sections = std::mem::take(&mut self.sections);
        sections.clear();
        sections.extend((0..lists.len()).filter(|&section| Some(section) != erased));
        let (first, second) = sections.split_at(sections.len() / 2);
        self.list_half(0, first, size, code, lists, erased);
        self.list_half(1, second, size, code, lists, erased);

        let buckets = (2 * size).next_power_of_two();
        let bucket = |choice: &Choice| (choice.syndrome.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 40) as usize % buckets;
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
                if choice.syndrome == right.syndrome {
                    let mut path = Path::EMPTY;
                    for (half, places) in [(first, choice.places), (second, right.places)] {
                        for (&section, place) in half.iter().rev().zip(places.to_le_bytes()) {
                            path.take(section, lists[section].entries[usize::from(place)].symbol);
                        }
                    }
                    finish(&path);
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
        size: usize,
        code: &ReedSolomon,
        lists: &[Shortlist],
        erased: Option<usize>,
    ) {
        let budget = self.budget(sections, size);
        let (field, choices) = (code.field(), &mut self.halves[half]);
        let checks = code.length() - code.data_len() - usize::from(erased.is_some());
        choices.clear();
        choices.push(Choice { syndrome: 0, places: 0, cost: 0 });
        for &section in sections {
            // This factor turns the checks into those that do not involve the erased section.
            let factor = erased.map_or(1, |erased| code.check_weight(0, section) ^ code.check_weight(0, erased));
            let weights: [u16; 4] =
                std::array::from_fn(
                    |row| {
                        if row < checks { field.mul(code.check_weight(row, section), factor) } else { 0 }
                    },
                );
            let syndrome =
                |symbol| weights.iter().fold(0, |all, &weight| all << 16 | u64::from(field.mul(weight, symbol)));
            self.syndromes.clear();
            self.syndromes.extend(lists[section].entries.iter().map(|entry| syndrome(entry.symbol)));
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
