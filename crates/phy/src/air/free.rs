//! Free access: find pilots, decode the clearest bursts, cancel them, and look again where that changed something.
//!
//! The cheapest kind of [`Pass`] repeats for as long as it finds bursts. Then the next kind has its turn, and after any
//! find the cheapest resumes.

use super::detect::{Detector, Peak};
use super::mvdr::Mvdr;
use super::ofdm::Position;
use super::residual::Residual;
use super::sic::Sic;
use super::stage::{Stage, StageTimer};
use super::survey::Survey;
use super::sync::Synchroniser;
use super::thresholds::Thresholds;
use super::tuning::TUNING;
use super::verify::REFINEMENTS;
use super::word_decoder::{SearchBudget, WordDecoder};
use super::{AirError, BurstFormat};

use crate::decode::search::Breadth;
use crate::decode::{DecodeError, DecoderConfig, Effort};
use crate::profile::Profile;

/// Most passes over one band. A few of them peel a layer off a pile of bursts, and no decodable pile is so deep.
pub(super) const MOST_PASSES: usize = 128;

/// What an effort buys.
#[derive(Clone, Copy)]
struct Tries {
    quick: SearchBudget,
    thorough: SearchBudget,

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
            Effort::Fast => Self { quick: tries(8, 8, 2, 0), thorough: tries(16, 32, 4, 0), failures: 2 },
            Effort::Normal => Self { quick: tries(8, 8, 2, 0), thorough: tries(32, 96, 6, 1), failures: 3 },
            Effort::Deep => Self { quick: tries(16, 32, 4, 0), thorough: tries(96, 512, 16, 2), failures: 20 },
        }
    }
}

/// The kinds of pass, cheapest first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Pass {
    /// Quick tries on the known peaks. Starts that have become much clearer are searched again, coarsely.
    #[default]
    Lazy,
    /// Quick tries, after a fine search of all starts that have become clearer.
    Quick,
    /// Harder tries, and on weaker peaks, but only where more power is left than the noise explains.
    Thorough,
}

/// How far a search goes.
#[derive(Clone, Copy)]
pub(super) enum Scope {
    /// Quick passes that leave a stretch at its first failure, since slots are still to come.
    Glance,
    /// Quick passes.
    Quick,
    /// Thorough passes too, for the bursts that touch those of the core.
    Thorough,
}

impl Scope {
    /// The pass that follows one which found nothing.
    pub fn after(self, pass: Pass) -> Option<Pass> {
        match (pass, self) {
            (Pass::Lazy, _) => Some(Pass::Quick),
            (Pass::Quick, Self::Thorough) => Some(Pass::Thorough),
            _ => None,
        }
    }
}

/// A peak at which no burst was found.
struct Failure {
    position: Position,
    unit_sinr: f32,
    thorough: bool,
}

/// What the search of one band has learnt in this segment.
#[derive(Default)]
pub(super) struct Progress {
    pub survey: Survey,
    failures: Vec<Failure>,
}

impl Progress {
    pub fn clear(&mut self) {
        self.survey.clear();
        self.failures.clear();
    }
}

/// The carrier offsets that are searched, in cycles a sample.
#[derive(Clone, Copy)]
pub(super) struct Reach {
    /// In one band.
    pub band: f64,
    /// In all sub-bands together, each of which gives noise its chances.
    pub whole: f64,
}

pub(super) struct FreeAccess {
    format: BurstFormat,
    detector: Detector,
    synchroniser: Synchroniser,
    mvdr: Mvdr,
    decoder: WordDecoder,
    thresholds: Thresholds,
    /// Independent delays and offsets that are tried in a second.
    positions_per_s: f64,
    pub progress: Progress,
    /// The starts of the bursts that the latest pass has cancelled.
    pub fresh: Vec<f64>,
    /// Peaks that were tried.
    pub candidates: u64,
}

impl FreeAccess {
    pub fn new(
        profile: &Profile,
        format: BurstFormat,
        (reach, rate_hz): (Reach, f64),
        config: &DecoderConfig,
    ) -> Result<Self, AirError> {
        let cells_per_s = rate_hz * format.occupied() * (2.0 * reach.whole * format.fft_len() as f64 + 1.0);
        Ok(Self {
            format,
            detector: Detector::new(format, config.antennas, reach.band, config.backend).map_err(DecodeError::from)?,
            synchroniser: Synchroniser::new(profile, format, config.antennas),
            mvdr: Mvdr::new(profile),
            decoder: WordDecoder::new(profile, format, config)?,
            thresholds: Thresholds::new(config.antennas, reach.whole > reach.band),
            positions_per_s: cells_per_s * REFINEMENTS,
            progress: Progress::default(),
            fresh: Vec::new(),

            candidates: 0,
        })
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
        let mut next = Some(Pass::Lazy);
        for _ in 0..MOST_PASSES {
            let Some(pass) = next else { break };
            self.pass(residual, sic, (pass, scope), effort, timer);
            next = if self.fresh.is_empty() {
                scope.after(pass)
            } else {
                sic.settle(residual, &mut self.fresh);
                timer.lap(Stage::Cancellation);
                Some(Pass::Lazy)
            };
        }
    }

    /// Renews the peaks and tries each once. The neighbours of what it cancels are not fitted again.
    pub fn pass(
        &mut self,
        residual: &mut Residual,
        sic: &mut Sic,
        (pass, scope): (Pass, Scope),
        effort: Effort,
        timer: &mut dyn StageTimer,
    ) {
        let (tries, thorough) = (Tries::of(effort), pass == Pass::Thorough);
        let failures = if let Scope::Glance = scope { 1 } else { tries.failures };
        let renewal = self.thresholds.renewal(pass != Pass::Lazy, effort);
        residual.find_floor();
        self.progress.survey.renew(&mut self.detector, self.format, residual, renewal);
        timer.lap(Stage::Pilots);

        self.fresh.clear();
        let mut peaks = std::mem::take(&mut self.progress.survey.peaks);
        peaks.retain(|&peak| {
            let first = peak.position.start as usize;
            let worthwhile = if thorough {
                let (core, burst_len) = (&residual.core, self.format.burst_len());
                peak.is_in(&(core.start - burst_len..core.end + burst_len))
                    && peak.height > self.thresholds.thorough(residual, first, effort)
                    && !self.touches_fresh(peak.position.start)
            } else {
                peak.height > self.thresholds.quick(residual, first)
            };
            // Until a burst has been cancelled, the quietest stretch may be no measure of the noise.
            let worthwhile = worthwhile && (sic.bursts.is_empty() || residual.may_hide(first..first + 1));
            let budget = if thorough { tries.thorough } else { tries.quick };
            !(worthwhile && self.is_open(residual, peak, thorough, failures))
                || self.try_peak(residual, sic, peak, budget, thorough, timer)
        });
        self.progress.survey.peaks = peaks;
    }

    fn touches_fresh(&self, start: f64) -> bool {
        self.fresh.iter().any(|fresh| (fresh - start).abs() < self.format.burst_len() as f64)
    }

    /// Whether a try at `peak` could end otherwise than those before it.
    fn is_open(&self, residual: &Residual, peak: Peak, thorough: bool, most_failures: usize) -> bool {
        let mut nearby = 0;
        for failure in self.progress.failures.iter().filter(|failure| failure.thorough >= thorough) {
            let distance = (failure.position.start - peak.position.start).abs();
            if distance < self.format.burst_len() as f64 / 2.0
                && residual.unit_sinr(failure.position.start as usize) <= TUNING.retry_gain * failure.unit_sinr
            {
                nearby += if peak.is_at(failure.position, self.format) { most_failures } else { 1 };
            }
        }
        nearby < most_failures
    }

    /// Returns whether the peak is still there.
    fn try_peak(
        &mut self,
        residual: &mut Residual,
        sic: &mut Sic,
        peak: Peak,
        budget: SearchBudget,
        thorough: bool,
        timer: &mut dyn StageTimer,
    ) -> bool {
        self.synchroniser.run(residual, &mut sic.fitter, peak.position);
        let Synchroniser { channel, blocks, .. } = &self.synchroniser;
        let height = self.decoder.load(|combined| self.mvdr.combine(blocks, &channel.gains, combined));
        // The peak may have been a sidelobe of a burst that has since been cancelled.
        if (peak.is_outdated || self.touches_fresh(peak.position.start)) && height < self.thresholds.sure {
            timer.lap(Stage::Decoding);
            return false;
        }
        self.candidates += 1;
        let (found, position) = (self.decoder.decode(budget), channel.position);
        timer.lap(Stage::Decoding);
        let new = found.filter(|found| !sic.holds(found.word, found.user, position));
        let burst = new.map(|found| sic.remodulate(found.word, found.user, position));
        let is_cancelled = burst.is_some_and(|burst| sic.cancel_if_valid(residual, burst, self.positions_per_s));
        if is_cancelled {
            self.fresh.push(position.start);
        } else {
            let unit_sinr = residual.unit_sinr(peak.position.start as usize);
            self.progress.failures.push(Failure { position: peak.position, unit_sinr, thorough });
        }
        timer.lap(Stage::Cancellation);
        !is_cancelled
    }
}
