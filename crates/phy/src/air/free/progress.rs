//! What the search of one band has learnt in this segment: its peaks, and the tries that failed.

use super::survey::Survey;
use crate::air::BurstFormat;
use crate::air::detect::Peak;
use crate::air::residual::Residual;
use crate::air::tuning::TUNING;

/// A peak at which no burst was found.
struct Failure {
    peak: Peak,
    unit_sinr: f32,
    is_thorough: bool,
}

#[derive(Default)]
pub(in crate::air) struct Progress {
    pub(super) survey: Survey,
    failures: Vec<Failure>,
    /// Tries that had the budget for one weak burst.
    pub(super) faint_tries: usize,
}

impl Progress {
    pub fn clear(&mut self) {
        self.survey.clear();
        self.failures.clear();
        self.faint_tries = 0;
    }

    /// Has the next pass search everything again.
    pub fn forget_peaks(&mut self) {
        self.survey.clear();
    }

    pub(super) fn note_failure(&mut self, residual: &Residual, peak: Peak, is_thorough: bool) {
        self.failures.push(Failure { peak, unit_sinr: residual.unit_sinr(peak.first()), is_thorough });
    }

    /// Whether so hard a try has failed at `peak`, or at `most` peaks near it, and they have not become clearer since.
    pub(super) fn has_failed(
        &self,
        residual: &Residual,
        format: BurstFormat,
        peak: Peak,
        is_thorough: bool,
        most: usize,
    ) -> bool {
        let still_holds = |failure: &&Failure| {
            failure.is_thorough >= is_thorough
                && failure.peak.first().abs_diff(peak.first()) < format.burst_len() / 2
                && residual.unit_sinr(failure.peak.first()) <= TUNING.retry_gain * failure.unit_sinr
        };
        let weight = |failure: &Failure| if peak.is_at(failure.peak.position, format) { most } else { 1 };
        self.failures.iter().filter(still_holds).map(weight).sum::<usize>() >= most
    }
}
