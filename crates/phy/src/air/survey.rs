//! The pilot peaks of one band, and which of its starts are worth searching again.
//!
//! A search is repeated only where cancellations have raised the SINR, since nothing new can show elsewhere.

use std::ops::Range;

use super::BurstFormat;
use super::detect::{Detector, Peak};
use super::residual::Residual;
use super::tuning::TUNING;

/// Starts are taken this many pieces to a burst's length.
const PIECES_PER_BURST: usize = 4;

/// How clear a burst would be that starts in one piece.
#[derive(Clone, Copy)]
struct Clarity {
    unit_sinr: f32,
    power: f32,
}

impl Clarity {
    fn of(residual: &Residual, piece: &Range<usize>) -> Self {
        let middle = piece.start.midpoint(piece.end);
        Self { unit_sinr: residual.unit_sinr(middle), power: residual.burst_power(middle) }
    }

    /// The factor by which this is clearer than `before`. Weights are flat near the noise, where the power tells more.
    fn gain_over(self, before: Self) -> f32 {
        (self.unit_sinr / before.unit_sinr).max(before.power / self.power)
    }
}

/// What a renewal looks for.
#[derive(Clone, Copy)]
pub(super) struct Renewal {
    /// The rise in SINR from which starts are searched again.
    pub least_gain: f32,
    pub least_height: f32,
    /// The height from which a peak is kept when the samples under it change but are not searched again.
    pub lasting_height: f32,
}

#[derive(Default)]
pub(super) struct Survey {
    /// Highest first.
    pub peaks: Vec<Peak>,
    /// For each piece, how clear it was when it was last searched. Empty before the first search.
    searched: Vec<Clarity>,
}

impl Survey {
    /// Has the next renewal search everything.
    pub fn clear(&mut self) {
        self.peaks.clear();
        self.searched.clear();
    }

    /// Searches the starts that have become clearer and still hold more than noise, or at first all.
    pub fn renew(&mut self, detector: &mut Detector, format: BurstFormat, residual: &mut Residual, renewal: Renewal) {
        let burst_len = format.burst_len();
        let overhang = (TUNING.overhang * burst_len as f64) as usize;
        let starts = residual.padding - overhang..residual.len() - residual.padding - burst_len + overhang;
        let piece_len = burst_len.div_ceil(PIECES_PER_BURST);
        let piece = |number: usize| {
            let first = starts.start + number * piece_len;
            first..starts.end.min(first + piece_len)
        };
        let is_first = self.searched.is_empty();
        let mut covered = 0;
        for number in 0..starts.len().div_ceil(piece_len) {
            let (piece, now) = (piece(number), Clarity::of(residual, &piece(number)));
            let gain = if is_first {
                self.searched.push(now);
                f32::INFINITY
            } else {
                now.gain_over(self.searched[number])
            };
            if piece.end <= covered {
                self.searched[number] = now;
                continue;
            }
            // Silence gives NaN.
            if gain.is_nan() || gain < TUNING.retry_gain {
                continue;
            }
            let first = piece.start.max(covered);
            let is_loud = residual.loudest(piece.clone()) > if is_first { 0.0 } else { residual.energy_threshold };
            if is_loud && gain >= renewal.least_gain {
                covered = (first + detector.coverage()).min(starts.end);
                self.peaks.retain(|peak| !peak.is_in(&(first..covered)));
                detector.search(residual, first, covered - first, renewal.least_height, &mut self.peaks);
                self.searched[number] = now;
            } else {
                let changed = first..piece.end;
                self.peaks.retain(|peak| !peak.is_in(&changed) || (is_loud && peak.height > renewal.lasting_height));
                self.peaks.iter_mut().for_each(|peak| peak.is_outdated |= peak.is_in(&changed));
            }
        }
        self.peaks.sort_unstable_by(|a, b| b.height.total_cmp(&a.height));
    }
}
