//! Free access: find pilots, decode the clearest bursts, cancel them, and look again where that changed something.
//!
//! Passes with a quick search repeat for as long as they find bursts. Then one pass tries harder, and on weaker peaks,
//! but only where more power is left than the noise explains. If it finds a burst, the quick passes resume.

use std::ops::Range;

use super::detect::{Detector, Peak};
use super::mvdr::Mvdr;
use super::ofdm::Position;
use super::residual::Residual;
use super::sic::Sic;
use super::stage::{Stage, StageTimer};
use super::sync::Synchroniser;
use super::tuning::TUNING;
use super::verify::REFINEMENTS;
use super::word_decoder::{SearchBudget, WordDecoder};
use super::{AirError, BurstFormat};
use crate::decode::cfar::cfar_threshold;
use crate::decode::search::Breadth;
use crate::decode::{DecodeError, DecoderConfig, Effort};
use crate::profile::Profile;

/// Most passes. Each peels at least one layer off a pile of bursts, and no decodable pile is this deep.
const MOST_PASSES: usize = 64;

/// What an effort buys.
#[derive(Clone, Copy)]
struct Tries {
    quick: SearchBudget,
    thorough: SearchBudget,
    /// The weakest pilot to try, in nats.
    least_nats: f64,
    /// Failures within one burst's length after which that stretch is left alone until it changes.
    failures: usize,
}

impl Tries {
    fn of(effort: Effort) -> Self {
        let tries = |list, width, users, iterations| SearchBudget {
            breadth: Breadth { list, width, join: (0, false), users },
            iterations,
        };
        match effort {
            Effort::Fast => {
                Self { quick: tries(8, 8, 2, 0), thorough: tries(16, 32, 4, 0), least_nats: 10.5, failures: 2 }
            }
            Effort::Normal => {
                Self { quick: tries(8, 8, 2, 0), thorough: tries(32, 96, 6, 1), least_nats: 9.0, failures: 3 }
            }
            Effort::Deep => {
                Self { quick: tries(16, 32, 4, 0), thorough: tries(96, 512, 16, 2), least_nats: 6.5, failures: 20 }
            }
        }
    }
}

/// How far one run goes.
#[derive(Clone, Copy)]
pub(super) enum Scope<'a> {
    /// Quick passes that leave a stretch at its first failure, since slots are still to come.
    Glance,
    /// Quick passes.
    Quick,
    /// Thorough passes too, for the bursts that touch those which start in this range.
    Thorough(&'a Range<usize>),
}

/// A peak at which no burst was found.
struct Failure {
    position: Position,
    unit_sinr: f32,
    thorough: bool,
}

pub(super) struct FreeAccess {
    format: BurstFormat,
    detector: Detector,
    synchroniser: Synchroniser,
    mvdr: Mvdr,
    decoder: WordDecoder,
    /// The heights of peaks that have `quick_nats`, `quiet_nats` and each effort's least.
    quick_height: f32,
    quiet_height: f32,
    least_heights: [f32; 3],
    /// The least heights under a burst that needed its full model.
    refined_heights: [f32; 3],
    peaks: Vec<Peak>,
    failures: Vec<Failure>,
    /// Starts whose peaks are out of date.
    stale: Vec<Range<usize>>,
    searched: Vec<Range<usize>>,
    /// Independent delays and offsets that are tried in a second.
    positions_per_s: f64,
    /// Whether even quiet stale starts have yet to be searched.
    is_new: bool,
    /// The starts of the bursts that the present pass has cancelled.
    fresh: Vec<f64>,
    /// Peaks that were tried.
    pub candidates: u64,
}

impl FreeAccess {
    pub fn new(
        profile: &Profile,
        format: BurstFormat,
        (max_cfo, rate_hz): (f64, f64),
        config: &DecoderConfig,
    ) -> Result<Self, AirError> {
        let height = |nats| cfar_threshold(config.antennas, nats) as f32;
        let least_nats = [Effort::Fast, Effort::Normal, Effort::Deep].map(|effort| Tries::of(effort).least_nats);
        let cells_per_s = rate_hz * format.occupied() * (2.0 * max_cfo * format.fft_len() as f64 + 1.0);
        Ok(Self {
            format,
            detector: Detector::new(format, config.antennas, max_cfo, config.backend).map_err(DecodeError::from)?,
            synchroniser: Synchroniser::new(profile, format, config.antennas),
            mvdr: Mvdr::new(profile),
            decoder: WordDecoder::new(profile, format, config)?,
            quick_height: height(TUNING.quick_nats),
            quiet_height: height(TUNING.quiet_nats),
            least_heights: least_nats.map(height),
            refined_heights: least_nats.map(|nats| height(nats + TUNING.refined_nats)),
            peaks: Vec::new(),
            failures: Vec::new(),
            stale: Vec::new(),
            searched: Vec::new(),
            positions_per_s: cells_per_s * REFINEMENTS,
            is_new: true,
            fresh: Vec::new(),
            candidates: 0,
        })
    }

    /// Forgets the last segment's failures.
    pub fn clear(&mut self) {
        self.failures.clear();
    }

    /// Has the next run search all of `residual`.
    pub fn search_all(&mut self, residual: &Residual) {
        self.peaks.clear();
        self.stale.clear();
        self.stale.push(self.starts(residual));
        self.is_new = true;
    }

    /// Has the next run search around the bursts at `changed`, and fits their neighbours again.
    pub fn search_around(&mut self, residual: &mut Residual, sic: &mut Sic, changed: &mut Vec<f64>) {
        sic.settle(residual, changed);
        let (starts, burst_len) = (self.starts(residual), self.format.burst_len());
        let touched =
            changed.iter().map(|&start| (start as usize).saturating_sub(burst_len)..start as usize + burst_len);
        self.stale.extend(touched.map(|range| range.start.max(starts.start)..range.end.min(starts.end)));
    }

    /// Moves every burst that it can from `residual` to `sic`.
    pub fn run(
        &mut self,
        residual: &mut Residual,
        sic: &mut Sic,
        scope: Scope,
        effort: Effort,
        timer: &mut dyn StageTimer,
    ) {
        let (budget, burst_len) = (Tries::of(effort), self.format.burst_len());
        let core = if let Scope::Thorough(core) = scope { Some(core) } else { None };
        let failures = if let Scope::Glance = scope { 1 } else { budget.failures };
        let mut thorough = false;
        for _ in 0..MOST_PASSES {
            residual.find_floor();
            let threshold = if std::mem::take(&mut self.is_new) { 0.0 } else { residual.energy_threshold };
            self.search(residual, threshold, self.least_heights[effort as usize]);
            timer.lap(Stage::Pilots);

            self.fresh.clear();
            for place in 0..self.peaks.len() {
                let peak = self.peaks[place];
                let first = peak.position.start as usize;
                let worthwhile = if thorough {
                    let matters =
                        core.is_some_and(|core| (core.start - burst_len..core.end + burst_len).contains(&first));
                    let stands_out = !residual.is_refined(first) || peak.height > self.refined_heights[effort as usize];
                    matters && stands_out && residual.is_loud(first) && !self.touches_fresh(peak.position.start)
                } else {
                    peak.height > self.quiet_height || (peak.height > self.quick_height && residual.is_loud(first))
                };
                if worthwhile && self.is_open(residual, peak.position, thorough, failures) {
                    self.try_peak(
                        residual,
                        sic,
                        peak,
                        if thorough { budget.thorough } else { budget.quick },
                        thorough,
                        timer,
                    );
                }
            }
            if self.fresh.is_empty() && (thorough || core.is_none()) {
                break;
            }
            thorough = self.fresh.is_empty();
            let mut changed = std::mem::take(&mut self.fresh);
            self.search_around(residual, sic, &mut changed);
            self.fresh = changed;
            timer.lap(Stage::Cancellation);
        }
    }

    /// Where a burst may start.
    fn starts(&self, residual: &Residual) -> Range<usize> {
        let burst_len = self.format.burst_len();
        let overhang = (TUNING.overhang * burst_len as f64) as usize;
        residual.padding - overhang..residual.len() - residual.padding - burst_len + overhang
    }

    /// Renews the peaks of the stale starts, but for those where no stretch has more power than `threshold`.
    fn search(&mut self, residual: &mut Residual, threshold: f32, least_height: f32) {
        let is_in = |ranges: &[Range<usize>], peak: &Peak| {
            ranges.iter().any(|range| range.contains(&(peak.position.start as usize)))
        };
        self.peaks.retain(|peak| !is_in(&self.stale, peak));
        self.stale.sort_unstable_by_key(|range| range.start);
        self.stale.dedup_by(|next, merged| {
            let joins = next.start <= merged.end;
            merged.end = if joins { merged.end.max(next.end) } else { merged.end };
            joins
        });
        // Stale starts are taken a piece at a time. A block begins at the first loud piece that it has to cover.
        let (piece, mut covered) = (self.format.burst_len().div_ceil(4), 0);
        let end = self.stale.last().map_or(0, |range| range.end);
        std::mem::swap(&mut self.stale, &mut self.searched);
        self.stale.clear();
        for range in &self.searched {
            let mut first = range.start.max(covered);
            while first < range.end {
                let next = (first + piece).min(range.end);
                if residual.loudest(first..next) > threshold {
                    covered = (first + self.detector.coverage()).min(end);
                    self.peaks.retain(|peak| !(first..covered).contains(&(peak.position.start as usize)));
                    self.detector.search(residual, first, covered - first, least_height, &mut self.peaks);
                } else {
                    self.stale.push(first..next);
                }
                first = next.max(covered);
            }
        }
        self.peaks.sort_unstable_by(|a, b| b.height.total_cmp(&a.height));
    }

    fn touches_fresh(&self, start: f64) -> bool {
        self.fresh.iter().any(|fresh| (fresh - start).abs() < self.format.burst_len() as f64)
    }

    /// Whether a try at `position` could end otherwise than those before it.
    fn is_open(&self, residual: &Residual, position: Position, thorough: bool, most_failures: usize) -> bool {
        let mut nearby = 0;
        for failure in self.failures.iter().filter(|failure| failure.thorough >= thorough) {
            let distance = (failure.position.start - position.start).abs();
            if distance < self.format.burst_len() as f64 / 2.0
                && residual.unit_sinr(failure.position.start as usize) < TUNING.retry_gain * failure.unit_sinr
            {
                let same = distance <= 1.0
                    && (failure.position.cfo - position.cfo).abs() * (self.format.fft_len() as f64) < 0.75;
                nearby += if same { most_failures } else { 1 };
            }
        }
        nearby < most_failures
    }

    fn try_peak(
        &mut self,
        residual: &mut Residual,
        sic: &mut Sic,
        peak: Peak,
        budget: SearchBudget,
        thorough: bool,
        timer: &mut dyn StageTimer,
    ) {
        self.synchroniser.run(residual, &mut sic.fitter, peak.position);
        let Synchroniser { channel, blocks, .. } = &self.synchroniser;
        let height = self.decoder.load(|combined| self.mvdr.combine(blocks, &channel.gains, combined));
        // The peak may have been a sidelobe of a burst that has since been cancelled.
        if self.touches_fresh(peak.position.start) && height < self.quiet_height {
            return timer.lap(Stage::Decoding);
        }
        self.candidates += 1;
        let (found, position) = (self.decoder.decode(budget), channel.position);
        timer.lap(Stage::Decoding);
        let new = found.filter(|found| !sic.holds(found.word, found.user, position));
        let burst = new.map(|found| sic.remodulate(found.word, found.user, position));
        if burst.is_some_and(|burst| sic.cancel_if_valid(residual, burst, self.positions_per_s)) {
            self.fresh.push(position.start);
        } else {
            let unit_sinr = residual.unit_sinr(peak.position.start as usize);
            self.failures.push(Failure { position: peak.position, unit_sinr, thorough });
        }
        timer.lap(Stage::Cancellation);
    }
}
