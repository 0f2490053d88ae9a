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
use super::word_decoder::{SearchBudget, WordDecoder};
use super::{AirError, BurstFormat};
use crate::decode::search::Breadth;
use crate::decode::tails::energy_for;
use crate::decode::{DecodeError, DecoderConfig, Effort};
use crate::profile::Profile;

/// A peak that failed is tried again once cancellations have raised its SINR by this factor.
const CLEARER: f32 = 1.08;

/// Pilot strength, in nats against noise, that earns a quick try, and that earns a try even where all seems quiet.
/// Noise reaches the second about 150 times a second at 125 kHz and ±10 kHz.
const QUICK_NATS: f64 = 12.0;
const QUIET_NATS: f64 = 13.5;

/// A burst may hang over the segment's edge by this share of its length, and still be looked for.
const OVERHANG: f64 = 0.35;

/// Samples have equal weight up to this many times the quietest power, which covers the weakest decodable burst.
const FLAT_RATIO: f32 = 1.6;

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
    /// The heights of peaks that have `QUICK_NATS`, `QUIET_NATS` and each effort's least.
    quick_height: f32,
    quiet_height: f32,
    least_heights: [f32; 3],
    peaks: Vec<Peak>,
    failures: Vec<Failure>,
    /// Starts whose peaks are out of date.
    stale: Vec<Range<usize>>,
    searched: Vec<Range<usize>>,
    /// The starts of the bursts that the present pass has cancelled.
    fresh: Vec<f64>,
    /// Peaks that were tried.
    pub candidates: u64,
}

impl FreeAccess {
    pub fn new(profile: &Profile, format: BurstFormat, max_cfo: f64, config: &DecoderConfig) -> Result<Self, AirError> {
        let height = |nats| energy_for(config.antennas, nats) as f32;
        Ok(Self {
            format,
            detector: Detector::new(format, config.antennas, max_cfo, config.backend).map_err(DecodeError::from)?,
            synchroniser: Synchroniser::new(profile, format, config.antennas),
            mvdr: Mvdr::new(profile),
            decoder: WordDecoder::new(profile, format, config)?,
            quick_height: height(QUICK_NATS),
            quiet_height: height(QUIET_NATS),
            least_heights: [Effort::Fast, Effort::Normal, Effort::Deep]
                .map(|effort| height(Tries::of(effort).least_nats)),
            peaks: Vec::new(),
            failures: Vec::new(),
            stale: Vec::new(),
            searched: Vec::new(),
            fresh: Vec::new(),
            candidates: 0,
        })
    }

    /// Moves every burst that it can from `residual` to `sic`. It tries hardest for those that touch the bursts
    /// which start in `core`.
    pub fn run(
        &mut self,
        residual: &mut Residual,
        sic: &mut Sic,
        core: Range<usize>,
        effort: Effort,
        timer: &mut dyn StageTimer,
    ) {
        let (budget, burst_len) = (Tries::of(effort), self.format.burst_len());
        let overhang = (OVERHANG * burst_len as f64) as usize;
        let starts = residual.padding - overhang..residual.len() - residual.padding - burst_len + overhang;
        self.peaks.clear();
        self.failures.clear();
        self.stale.clear();
        self.stale.push(starts.clone());
        let mut thorough = false;
        for pass in 0..MOST_PASSES {
            let quietest = residual.quietest().unwrap_or(0.0);
            residual.flat_below = FLAT_RATIO * quietest;
            let threshold = residual.energy_threshold(quietest);
            self.search(residual, if pass == 0 { 0.0 } else { threshold }, self.least_heights[effort as usize]);
            timer.lap(Stage::Pilots);

            self.fresh.clear();
            for place in 0..self.peaks.len() {
                let peak = self.peaks[place];
                let first = peak.position.start as usize;
                let worthwhile = if thorough {
                    let matters = (core.start - burst_len..core.end + burst_len).contains(&first);
                    matters && residual.burst_power(first) > threshold && !self.touches_fresh(peak.position.start)
                } else {
                    peak.height > self.quiet_height
                        || (peak.height > self.quick_height && residual.burst_power(first) > threshold)
                };
                if worthwhile && self.is_open(residual, peak.position, thorough, budget.failures) {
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
            if self.fresh.is_empty() && thorough {
                break;
            }
            thorough = self.fresh.is_empty();
            sic.refit(residual, |burst| self.touches_fresh(burst.channel.position.start));
            timer.lap(Stage::Cancellation);
            let touched = self.fresh.iter().map(|&start| start as usize - burst_len..start as usize + burst_len);
            self.stale.extend(touched.map(|range| range.start.max(starts.start)..range.end.min(starts.end)));
        }
    }

    /// Renews the peaks of the stale starts, but for those where no stretch has more power than `loud`.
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
                && residual.unit_sinr(failure.position.start as usize) < CLEARER * failure.unit_sinr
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
        if burst.is_some_and(|burst| sic.cancel_if_valid(residual, burst)) {
            self.fresh.push(position.start);
        } else {
            let unit_sinr = residual.unit_sinr(peak.position.start as usize);
            self.failures.push(Failure { position: peak.position, unit_sinr, thorough });
        }
        timer.lap(Stage::Cancellation);
    }
}
