//! How high a pilot's peak must be to earn a try, and how much clearer its surroundings to earn another search.

use super::residual::Residual;
use super::survey::Renewal;
use super::tuning::TUNING;
use crate::decode::Effort;
use crate::decode::cfar::cfar_threshold;

const COARSE_GAIN: f32 = 1.4;
const WIDE_RETRY_GAIN: f32 = 1.15;
const COARSE_NATS: f64 = 10.0;
const UNSEEN_NATS: f64 = 16.0;
const WIDE_NATS: f64 = 2.0;
const CROWDED_RATIO: f32 = 1.4;

/// The weakest pilot to try at each effort, in nats against noise.
const LEAST_NATS: [f64; 3] = [10.5, 9.0, 6.5];

/// Heights of peaks, by the effort where there are three.
pub(super) struct Thresholds {
    /// What a peak must keep when the samples under it have changed.
    pub sure: f32,
    coarse: f32,
    /// For a quick try where there is more power than the noise's, and where there is not.
    loud: f32,
    quiet: f32,
    /// For a quick try where a real burst's power would show, and does not.
    unseen: f32,
    least: [f32; 3],
    /// For a thorough try under a burst with a full model, and under one that has not been decoded.
    refined: [f32; 3],
    crowded: [f32; 3],
    fine_gain: f32,
}

impl Thresholds {
    /// A search that `is_wide` meets more of the noise's peaks around each burst, and asks more of them.
    pub fn new(antennas: usize, is_wide: bool) -> Self {
        let height = |nats| cfar_threshold(antennas, nats) as f32;
        let wide = if is_wide { WIDE_NATS } else { 0.0 };
        Self {
            sure: height(TUNING.quiet_nats),
            coarse: height(COARSE_NATS + wide / 2.0),
            loud: height(TUNING.quick_nats + wide),
            quiet: height(TUNING.quiet_nats + wide),
            unseen: height(UNSEEN_NATS + wide),
            least: LEAST_NATS.map(|nats| height(nats + wide / 4.0)),
            refined: LEAST_NATS.map(|nats| height(nats + TUNING.refined_nats + wide)),
            crowded: LEAST_NATS.map(|nats| height(nats + 1.5 * wide)),
            fine_gain: if is_wide { WIDE_RETRY_GAIN } else { TUNING.retry_gain },
        }
    }

    pub fn renewal(&self, is_fine: bool, effort: Effort) -> Renewal {
        let (least_gain, least_height) =
            if is_fine { (self.fine_gain, self.least[effort as usize]) } else { (COARSE_GAIN, self.coarse) };
        Renewal { is_fine, least_gain, least_height, lasting_height: self.loud }
    }

    /// For a quick try of a burst that starts at `first`.
    pub fn quick(&self, residual: &Residual, first: usize) -> f32 {
        match (residual.is_loud(first), residual.shows_weak_bursts()) {
            (true, _) => self.loud,
            (false, true) => self.unseen,
            (false, false) => self.quiet,
        }
    }

    /// For a thorough one. No peak earns that where all is quiet.
    pub fn thorough(&self, residual: &Residual, first: usize, effort: Effort) -> f32 {
        if !residual.is_loud(first) {
            return f32::INFINITY;
        }
        let is_crowded = residual.burst_power(first) > CROWDED_RATIO * residual.energy_threshold;
        let heights = [(true, self.least), (residual.is_refined(first), self.refined), (is_crowded, self.crowded)];
        heights
            .iter()
            .filter(|(applies, _)| *applies)
            .fold(0.0, |most, (_, heights)| heights[effort as usize].max(most))
    }
}
