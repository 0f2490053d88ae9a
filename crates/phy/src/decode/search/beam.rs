//! Beam search for sets of atoms, one from each of several sections, that share one gain.
//!
//! A path carries the posterior mean of its gain, which each atom updates as a Kalman filter would. Its score is the
//! log-likelihood ratio (LLR) of "these atoms are one word's" to "each is noise or some other word's". A path may skip
//! sections, and paths compete only with those that hold as many atoms.

use super::shortlist::{NEVER, Shortlist};
use super::{Path, Update};
use crate::Sample;
use crate::decode::model::Model;
use crate::decode::tuning::TUNING;
use crate::gabor::kernel::{Buffer, Cx, Kernel, Lanes, MAX_LANES, Simd, set_bits};

/// Paths that hold the same number of atoms.
#[derive(Clone, Debug, Default)]
struct Level {
    paths: Vec<Path>,
    /// One value a branch for each path.
    gains: Vec<Sample>,
}

pub struct Beam {
    simd: Simd,
    levels: Vec<Level>,
    scores: Buffer,
}

impl Beam {
    pub fn new(simd: Simd) -> Self {
        Self { simd, levels: Vec::new(), scores: Buffer::default() }
    }

    /// Walks the sections in `order`, keeping about `width` paths of each size, and hands every path that reaches
    /// `atoms` atoms to `finish`, with its gain.
    pub fn run(
        &mut self,
        lists: &[Shortlist],
        order: &[usize],
        model: &Model,
        (atoms, width): (usize, usize),
        mut finish: impl FnMut(&Path, &[Sample]),
    ) {
        self.levels.resize_with(self.levels.len().max(atoms + 1), Level::default);
        self.levels.iter_mut().for_each(Level::clear);
        self.levels[0].paths.push(Path::EMPTY);
        self.levels[0].gains.extend(&model.mean);
        let skips = order.len() - atoms;
        for (passed, &section) in order.iter().enumerate() {
            // Longest first, so that no path takes two atoms of this section.
            for held in (passed.saturating_sub(skips)..=passed.min(atoms - 1)).rev() {
                let [from, to] = self.levels.get_disjoint_mut([held, held + 1]).expect("both levels exist");
                let (list, update) = (&lists[section], Update::after(held, model));
                self.simd.run(Extend { from, to, list, section, update, width, scores: &mut self.scores });
            }
            let done = &mut self.levels[atoms];
            // The best goes first, since it may spare the others.
            let best = (0..done.paths.len()).max_by(|&a, &b| done.paths[a].llr.total_cmp(&done.paths[b].llr));
            for place in best.into_iter().chain((0..done.paths.len()).filter(|&place| Some(place) != best)) {
                finish(&done.paths[place], &done.gains[place * model.mean.len()..][..model.mean.len()]);
            }
            done.clear();
        }
    }
}

impl Level {
    fn clear(&mut self) {
        self.paths.clear();
        self.gains.clear();
    }
}

/// Tries every atom of a list on every path of one level. The best of those, and of the paths that are already on
/// the next level and so skip this section, become the next level.
struct Extend<'a> {
    from: &'a Level,
    to: &'a mut Level,
    list: &'a Shortlist,
    section: usize,
    update: Update,
    width: usize,
    scores: &'a mut Buffer,
}

impl Kernel for Extend<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Lanes>(self) {
        let Self { from, to, list, section, update, width, scores } = self;
        let (row_len, new) = (list.row_len(), from.paths.len() * list.row_len());
        if new == 0 {
            return;
        }
        let (branches, all) = (from.gains.len() / from.paths.len(), new + to.paths.len().next_multiple_of(MAX_LANES));
        scores.grow(all);
        scores[new..all].fill(NEVER);
        scores[new..].iter_mut().zip(&to.paths).for_each(|(score, path)| *score = path.llr);
        let scores = &mut scores.view_mut::<V>()[..all / V::WIDTH];

        let (vectors, rows) = (row_len / V::WIDTH, list.rows.view::<V>());
        let paths = from.paths.iter().zip(from.gains.chunks_exact(branches));
        for ((path, gain), scores) in paths.zip(scores.chunks_exact_mut(vectors)) {
            for (vector, score) in scores.iter_mut().enumerate() {
                let mut distance = V::splat(0.0);
                for (branch, &gain) in gain.iter().enumerate() {
                    let at = (1 + 2 * branch) * vectors + vector;
                    distance = (Cx { re: rows[at], im: rows[at + vectors] } - Cx::splat(gain)).norm_sqr_add(distance);
                }
                let base = rows[vector] + V::splat(path.llr - update.log_spread);
                *score = distance.neg_mul_add(V::splat(update.precision), base);
            }
        }
        let cut = cut_for(scores, width);

        let mut kept = 0;
        for place in 0..to.paths.len() {
            if to.paths[place].llr > cut {
                to.paths[kept] = to.paths[place];
                to.gains.copy_within(place * branches..(place + 1) * branches, kept * branches);
                kept += 1;
            }
        }
        to.paths.truncate(kept);
        to.gains.truncate(kept * branches);
        let paths = from.paths.iter().zip(from.gains.chunks_exact(branches));
        for ((path, gain), scores) in paths.zip(scores.chunks_exact(vectors)) {
            for (vector, score) in scores.iter().enumerate() {
                for lane in set_bits(score.above(V::splat(cut))) {
                    // Only equal scores, which no cut can separate, get this far.
                    if to.paths.len() >= 2 * width {
                        return;
                    }
                    let place = vector * V::WIDTH + lane;
                    to.paths.push(Path { llr: score.lanes()[lane], ..*path });
                    let last = to.paths.len() - 1;
                    to.paths[last].take(section, list.entries[place].symbol);
                    let moved = gain.iter().enumerate();
                    to.gains
                        .extend(moved.map(|(branch, gain)| gain + (list.value(place, branch) - gain) * update.step));
                }
            }
        }
    }
}

/// A score that about `width` of `scores` exceed. A few counting passes cost less than a selection.
#[inline(always)]
fn cut_for<V: Lanes>(scores: &[V], width: usize) -> f32 {
    let mut best = V::splat(NEVER);
    for &score in scores {
        best = best.max(score);
    }
    let mut high = best.lanes().iter().copied().fold(NEVER, f32::max);
    let mut low = high - TUNING.beam_reach_nats - 1e-6 * high.abs();
    for round in 0..12 {
        let cut = low + (high - low) * if round == 0 { 0.75 } else { 0.5 };
        let mut count = 0;
        for score in scores {
            count += score.above(V::splat(cut)).count_ones() as usize;
        }
        if count.abs_diff(width) <= width / 4 {
            return cut;
        }
        *(if count > width { &mut low } else { &mut high }) = cut;
    }
    low
}
