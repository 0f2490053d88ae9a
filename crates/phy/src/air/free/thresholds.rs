//! How high a pilot's peak must be to earn a try, and how much clearer its surroundings to earn another search.

use super::budget::{BUDGETS, Budget, Budgets};
use super::survey::Renewal;
use crate::air::detect::Peak;
use crate::air::residual::Residual;
use crate::air::tuning::TUNING;
use crate::decode::Effort;
use crate::decode::cfar::cfar_threshold;

/// Heights of peaks, by the effort where there are three.
pub(super) struct Thresholds {
    /// What a peak must keep when the samples under it have changed.
    pub lasting: f32,
    /// From which a peak in a pile is taken for a pilot.
    pub piled: f32,
    coarse: f32,
    /// For a quick try where there is more power than the noise's, and where there is not.
    loud: f32,
    quiet: f32,
    /// For a quick try where a real burst's power would show, and does not.
    unseen: f32,
    /// For a thorough try: anywhere, at one weak burst's power, under a burst with a full model, and in a pile.
    least: [f32; 3],
    faint: [f32; 3],
    refined: [f32; 3],
    crowded: [f32; 3],
    fine_gain: f32,
    /// Several sub-bands see each pile of a wide band, so none can afford its costly tries.
    is_wide: bool,
}

impl Thresholds {
    /// A search that `is_wide` meets more of the noise's peaks around each burst, and asks more of them.
    pub fn new(antennas: usize, is_wide: bool) -> Self {
        let height = |nats| cfar_threshold(antennas, nats) as f32;
        let least = |more_nats: f64| BUDGETS.map(|budgets| height(budgets.least_nats + more_nats));
        let wide = if is_wide { TUNING.wide_nats } else { 0.0 };
        Self {
            lasting: height(TUNING.quiet_nats),
            piled: height(TUNING.piled_nats + wide),
            coarse: height(TUNING.coarse_nats + wide / 2.0),
            loud: height(TUNING.quick_nats + wide),
            quiet: height(TUNING.quiet_nats + wide),
            unseen: height(TUNING.unseen_nats + wide),
            least: least(wide / 4.0),
            faint: BUDGETS.map(|budgets| height(budgets.faint_nats + 1.5 * wide)),
            refined: least(TUNING.refined_nats + wide),
            crowded: least(1.5 * wide),
            fine_gain: if is_wide { TUNING.wide_retry_gain } else { TUNING.retry_gain },
            is_wide,
        }
    }

    pub fn renewal(&self, is_fine: bool, effort: Effort) -> Renewal {
        let (least_gain, least_height) =
            if is_fine { (self.fine_gain, self.least[effort as usize]) } else { (TUNING.coarse_gain, self.coarse) };
        let faint_height = self.faint[effort as usize].min(least_height);
        Renewal { may_halve: self.is_wide, is_fine, least_gain, least_height, faint_height, lasting_height: self.loud }
    }

    pub fn earns_quick_try(&self, residual: &Residual, peak: Peak) -> bool {
        let quiet = if residual.shows_weak_bursts() { self.unseen } else { self.quiet };
        peak.height > quiet || (peak.height > self.loud && residual.is_loud(peak.first()))
    }

    /// The thorough try that `peak` earns, which is none where all is quiet.
    pub fn thorough_try(&self, residual: &Residual, peak: Peak, effort: Effort, may_be_faint: bool) -> Option<Budget> {
        let (first, budgets, at) = (peak.first(), Budgets::of(effort), effort as usize);
        if let Some(shortfall) = residual.faint_shortfall(first).filter(|_| may_be_faint) {
            // The power shows where a lone burst starts, so a peak elsewhere has more to prove.
            return (peak.height > self.faint[at] + TUNING.shortfall_height * shortfall).then_some(budgets.faint);
        }
        let is_high = peak.height > self.least[at]
            && (peak.height > self.refined[at] || !residual.is_refined(first))
            && (peak.height > self.crowded[at] || !residual.is_crowded(first));
        (is_high && residual.is_loud(first)).then_some(if peak.height > self.piled && !self.is_wide {
            budgets.piled
        } else {
            budgets.doubtful
        })
    }
}
