//! Free access: find pilots, decode the clearest bursts, cancel them, and look again where that changed something.
//!
//! The cheapest kind of [`Pass`] repeats for as long as it finds bursts. Then the next kind has its turn, and after any
//! find the cheapest resumes.

mod attempt;
mod budget;
mod pile;
mod progress;
mod survey;
mod thresholds;

use attempt::Attempt;
use budget::{Budget, Budgets};
use pile::Pile;
pub(super) use progress::Progress;
use thresholds::Thresholds;

use super::detect::{Detector, Peak};
use super::residual::Residual;
use super::sic::Sic;
use super::stage::{Stage, StageTimer};
use super::tuning::TUNING;
use super::verify::REFINEMENTS;
use super::{AirError, BurstFormat};
use crate::decode::{DecodeError, DecoderConfig, Effort};
use crate::profile::Profile;

/// Most passes over one band. A few of them peel a layer off a pile of bursts, and no decodable pile is so deep.
pub(super) const MOST_PASSES: usize = 128;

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
    thresholds: Thresholds,
    attempt: Attempt,
    pile: Pile,
    pub progress: Progress,
    /// The starts of the bursts that the latest pass has cancelled.
    fresh: Vec<f64>,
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
            thresholds: Thresholds::new(config.antennas, reach.whole > reach.band),
            attempt: Attempt::new(profile, format, config, cells_per_s * REFINEMENTS)?,
            pile: Pile::new(format),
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
        let renewal = self.thresholds.renewal(pass != Pass::Lazy, effort);
        residual.find_floor();
        self.progress.survey.renew(&mut self.detector, self.format, residual, renewal);
        timer.lap(Stage::Pilots);

        self.fresh.clear();
        let mut peaks = std::mem::take(&mut self.progress.survey.peaks);
        if pass == Pass::Thorough {
            self.try_thoroughly(residual, sic, &mut peaks, effort, timer);
        } else {
            let mut budget = Budgets::of(effort).quick;
            budget.failures = if let Scope::Glance = scope { 1 } else { budget.failures };
            peaks.retain(|&peak| {
                // Until a burst has been cancelled, the quietest stretch may be no measure of the noise.
                let worthwhile = self.thresholds.earns_quick_try(residual, peak)
                    && (sic.bursts.is_empty() || residual.may_hide(peak.first()..peak.first() + 1));
                !worthwhile || self.try_peak(residual, sic, peak, (budget, pass), timer)
            });
        }
        self.progress.survey.peaks = peaks;
    }

    fn try_thoroughly(
        &mut self,
        residual: &mut Residual,
        sic: &mut Sic,
        peaks: &mut Vec<Peak>,
        effort: Effort,
        timer: &mut dyn StageTimer,
    ) {
        let is_piled = |peak: &&Peak| peak.height > self.thresholds.piled && residual.is_crowded(peak.first());
        for peak in peaks.iter().filter(is_piled).copied().collect::<Vec<_>>() {
            self.attempt.synchroniser.run(residual, &mut sic.fitter, peak.position);
            self.pile.cancel(residual, &mut sic.fitter, peak, self.attempt.synchroniser.channel.clone());
        }
        let burst_len = self.format.burst_len();
        let touching_core = residual.core.start - burst_len..residual.core.end + burst_len;
        peaks.retain(|&peak| {
            let matters = peak.is_in(&touching_core) && residual.may_hide(peak.first()..peak.first() + 1);
            if !matters || self.touches_fresh(peak) {
                return true;
            }
            let pilot = self.pile.restore(residual, &mut sic.fitter, peak);
            let mut clearer = peak;
            if pilot.is_none() && self.pile.touches(peak) {
                clearer.height = self.attempt.aim(residual, &mut sic.fitter, peak);
            }
            let may_be_faint = self.progress.faint_tries < TUNING.faint_tries + 2 * sic.bursts.len();
            let budget = self.thresholds.thorough_try(residual, clearer, effort, may_be_faint);
            let remains =
                budget.is_none_or(|budget| self.try_peak(residual, sic, peak, (budget, Pass::Thorough), timer));
            if let Some(channel) = pilot.filter(|_| remains) {
                self.pile.cancel(residual, &mut sic.fitter, peak, channel);
            }
            remains
        });
        self.pile.restore_all(residual, &mut sic.fitter);
        timer.lap(Stage::Cancellation);
    }

    fn touches_fresh(&self, peak: Peak) -> bool {
        self.fresh.iter().any(|fresh| (fresh - peak.position.start).abs() < self.format.burst_len() as f64)
    }

    /// Tries `peak`, unless that could only end as earlier tries did. Returns whether the peak is still there.
    fn try_peak(
        &mut self,
        residual: &mut Residual,
        sic: &mut Sic,
        peak: Peak,
        (budget, pass): (Budget, Pass),
        timer: &mut dyn StageTimer,
    ) -> bool {
        let is_thorough = pass == Pass::Thorough;
        if self.progress.has_failed(residual, self.format, peak, is_thorough, budget.failures) {
            return true;
        }
        let height = self.attempt.aim(residual, &mut sic.fitter, peak);
        // The peak may have been a sidelobe of a burst that has since been cancelled.
        if (peak.is_outdated || self.touches_fresh(peak)) && height < self.thresholds.lasting {
            timer.lap(Stage::Decoding);
            return false;
        }
        self.candidates += 1;
        self.progress.faint_tries += usize::from(budget.is_faint);
        let start = self.attempt.decode(residual, sic, budget, timer);
        match start {
            Some(start) => self.fresh.push(start),
            None => self.progress.note_failure(residual, peak, is_thorough),
        }
        start.is_none()
    }
}
