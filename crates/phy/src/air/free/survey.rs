//! The pilot peaks of one band, and which of its starts are worth searching again.
//!
//! A search is repeated only where cancellations have raised the SINR, since nothing new can show elsewhere.

use std::ops::Range;

use crate::air::BurstFormat;
use crate::air::detect::{Detector, Grid, Peak};
use crate::air::residual::Residual;
use crate::air::tuning::TUNING;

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

    /// Whether this is clearer than `before` by `factor`. Weights are flat near the noise, where the power tells more.
    fn exceeds(self, before: Option<Self>, factor: f32) -> bool {
        before.is_none_or(|before| self.unit_sinr > factor * before.unit_sinr || factor * self.power < before.power)
    }
}

/// How clear one piece was at its last search, and at its last fine one.
#[derive(Clone, Copy, Default)]
struct Searched {
    any: Option<Clarity>,
    fine: Option<Clarity>,
}

/// What a renewal looks for.
#[derive(Clone, Copy)]
pub(super) struct Renewal {
    pub is_fine: bool,
    /// Whether a fine search may take half the grid where the band is busy.
    pub may_halve: bool,
    /// The rise in SINR from which starts are searched again.
    pub least_gain: f32,
    pub least_height: f32,
    /// The same for a fine search where the power is that of one weak burst.
    pub faint_height: f32,
    /// The height from which a peak outlasts a change of the samples under it, until a fine search.
    pub lasting_height: f32,
}

#[derive(Default)]
pub(super) struct Survey {
    /// Highest first.
    pub peaks: Vec<Peak>,
    pieces: Vec<Searched>,
    /// Renewals so far, and the fine ones among them.
    turn: usize,
    fine_turn: usize,
}
impl Survey {
    /// Has the next renewal search everything.
    pub fn clear(&mut self) {
        self.peaks.clear();
        self.pieces.clear();
        (self.turn, self.fine_turn) = (0, 0);
    }

    /// Searches the starts that have become clearer and still hold more than noise, or at first all.
    pub fn renew(&mut self, detector: &mut Detector, format: BurstFormat, residual: &mut Residual, renewal: Renewal) {
        let burst_len = format.burst_len();
        let overhang = (TUNING.overhang * burst_len as f64) as usize;
        let starts = residual.padding - overhang..residual.len() - residual.padding - burst_len + overhang;
        let piece_len = burst_len.div_ceil(PIECES_PER_BURST);
        self.pieces.resize(starts.len().div_ceil(piece_len), Searched::default());
        let grid = match renewal.is_fine {
            false => Grid::Coarse { turn: self.turn },
            true if renewal.may_halve && self.turn >= TUNING.busy_turns => Grid::Half { turn: self.fine_turn },
            true => Grid::Fine,
        };
        self.fine_turn += usize::from(renewal.is_fine);
        self.turn += 1;

        let mut covered = 0;
        for (searched, first) in self.pieces.iter_mut().zip(starts.clone().step_by(piece_len)) {
            let piece = first..starts.end.min(first + piece_len);
            let (now, last) =
                (Clarity::of(residual, &piece), if renewal.is_fine { searched.fine } else { searched.any });
            if piece.end > covered {
                let rest = first.max(covered)..piece.end;
                let is_ungated = searched.any.is_none() || last.is_none() && !residual.shows_weak_bursts();
                let is_loud = match is_ungated {
                    true => residual.loudest(piece) > 0.0,
                    false => residual.loudest(piece.clone()) > residual.energy_threshold && residual.may_hide(piece),
                };
                if !(is_loud && now.exceeds(last, renewal.least_gain)) {
                    if now.exceeds(searched.any, TUNING.retry_gain) {
                        outdate(&mut self.peaks, &rest, if is_loud { renewal.lasting_height } else { f32::INFINITY });
                    }
                    continue;
                }
                covered = starts.end.min(rest.start + detector.coverage());
                let block = rest.start..covered;
                outdate(&mut self.peaks, &block, if renewal.is_fine { f32::INFINITY } else { renewal.lasting_height });
                let is_faint = renewal.is_fine
                    && block.clone().step_by(piece_len / 2).any(|first| residual.faint_shortfall(first).is_some());
                for peak in detector.search(
                    residual,
                    block,
                    grid,
                    if is_faint { renewal.faint_height } else { renewal.least_height },
                ) {
                    self.peaks.retain(|old| !(old.is_outdated && old.is_at(peak.position, format)));
                    self.peaks.push(peak);
                }
            }
            *searched = Searched { any: Some(now), fine: if renewal.is_fine { Some(now) } else { searched.fine } };
        }
        self.peaks.sort_unstable_by(|a, b| b.height.total_cmp(&a.height));
    }
}

/// Marks the peaks among `starts` as outdated, and forgets those of them that are not above `least_height`.
fn outdate(peaks: &mut Vec<Peak>, starts: &Range<usize>, least_height: f32) {
    peaks.retain(|peak| !peak.is_in(starts) || peak.height > least_height);
    peaks.iter_mut().for_each(|peak| peak.is_outdated |= peak.is_in(starts));
}
