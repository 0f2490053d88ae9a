//! The likeliest atoms of each section, laid out for vector code.

use crate::Sample;
use crate::decode::join::MAX_LIST;
use crate::decode::model::Model;
use crate::gabor::kernel::{Buffer, MAX_LANES};

/// The score of a lane that holds no atom. Finite, so that sums of it stay numbers.
pub const NEVER: f32 = -1e30;

/// One atom on a list.
#[derive(Clone, Copy, Debug)]
pub struct Entry {
    pub symbol: u16,
    /// Its log-likelihood ratio against noise.
    pub llr: f32,
    /// Where its values are, in the slice that the list is built from.
    pub index: u32,
}

/// The list of one section.
#[derive(Clone, Debug, Default)]
pub struct Shortlist {
    /// Likeliest first, after [`Shortlist::finish`].
    pub entries: Vec<Entry>,
    /// Rows of [`Shortlist::row_len`] floats: the background costs, then each branch's real and imaginary parts.
    pub rows: Buffer,
}

impl Shortlist {
    /// Keeps the best `len` entries, and lays out their values.
    pub fn finish(&mut self, len: usize, values: &[Sample], model: &Model) {
        let likelier = |a: &Entry, b: &Entry| b.llr.total_cmp(&a.llr);
        let len = len.min(MAX_LIST);
        if self.entries.len() > len {
            self.entries.select_nth_unstable_by(len, likelier);
            self.entries.truncate(len);
        }
        self.entries.sort_unstable_by(likelier);

        let (row_len, branches) = (self.row_len(), model.mean.len());
        self.rows.grow(row_len * (1 + 2 * branches));
        self.rows[..row_len].fill(NEVER);
        self.rows[row_len..row_len * (1 + 2 * branches)].fill(0.0);
        for (place, entry) in self.entries.iter().enumerate() {
            let observed = &values[entry.index as usize * branches..][..branches];
            self.rows[place] = model.background_cost(observed);
            for (branch, value) in observed.iter().enumerate() {
                self.rows[(1 + 2 * branch) * row_len + place] = value.re;
                self.rows[(2 + 2 * branch) * row_len + place] = value.im;
            }
        }
    }

    #[inline(always)]
    pub fn row_len(&self) -> usize {
        self.entries.len().next_multiple_of(MAX_LANES)
    }

    /// What the atom at `place` shows at `branch`.
    #[inline(always)]
    pub fn value(&self, place: usize, branch: usize) -> Sample {
        let at = (1 + 2 * branch) * self.row_len() + place;
        Sample::new(self.rows[at], self.rows[at + self.row_len()])
    }
}
