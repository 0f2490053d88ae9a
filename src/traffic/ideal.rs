//! A perfect transmitter over a still channel: each tap is the modulator's own waveform, started at the tap's delay.

use std::f64::consts::PI;

use super::sent::SentBurst;
use crate::Sample;
use crate::air::{AirError, Modulator, Placement};

/// Half the length of the interpolator for clock errors. At two samples a hertz its error is below −60 dB.
const INTERPOLATOR_REACH: usize = 8;

/// Room on each side of a burst for the interpolator and for a clock 1% slow, as a share of the burst's length.
const MARGIN_SHARE: f64 = 0.011;

/// Makes a burst's copies, one a tap.
pub(super) struct IdealChannel {
    rate_hz: f64,
    /// Samples from one tap to the next.
    spacing: f64,
    /// Samples of a copy before the one in which the burst starts.
    pub margin: usize,
    /// Samples in a copy.
    pub len: usize,
}

impl IdealChannel {
    pub fn new(rate_hz: f64, burst_len: usize, taps: usize, spacing: f64) -> Self {
        let margin = INTERPOLATOR_REACH + (MARGIN_SHARE * burst_len as f64).ceil() as usize;
        let len = burst_len + (taps as f64 * spacing).ceil() as usize + 2 * margin;
        Self { rate_hz, spacing, margin, len }
    }

    /// The burst as it arrives by `tap`, at unit gain.
    pub fn copy(&self, modulator: &Modulator, burst: &SentBurst, tap: usize) -> Result<Vec<Sample>, AirError> {
        let start = (burst.start_s * self.rate_hz).fract() + self.margin as f64;
        let placement =
            Placement { start: start + tap as f64 * self.spacing, cfo: burst.cfo_hz / self.rate_hz, gain: Sample::ONE };
        let mut copy = vec![Sample::ZERO; self.len];
        modulator.add_burst(&mut copy, &burst.payload, burst.user, placement)?;
        Ok(if burst.clock_ppm == 0.0 { copy } else { speed_up(&copy, start, burst.clock_ppm * 1e-6) })
    }
}

/// Plays `samples` faster by the fraction `error`, keeping the instant `anchor` in place.
fn speed_up(samples: &[Sample], anchor: f64, error: f64) -> Vec<Sample> {
    let reach = INTERPOLATOR_REACH as f64;
    let kernel = |distance: f64| {
        let angle = PI * distance;
        let blackman = 0.42 + 0.5 * (angle / reach).cos() + 0.08 * (2.0 * angle / reach).cos();
        if angle.abs() < 1e-9 { 1.0 } else { (blackman * angle.sin() / angle) as f32 }
    };
    (0..samples.len())
        .map(|index| {
            let time = anchor + (index as f64 - anchor) * (1.0 + error);
            let near = (time - reach).ceil() as usize..((time + reach).ceil() as usize).min(samples.len());
            near.map(|other| samples[other] * kernel(time - other as f64)).sum()
        })
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fast_clock_raises_a_tone() {
        let tone = |cycles: f64, time: f64| Sample::cis((2.0 * PI * (cycles * time).fract()) as f32);
        let input: Vec<_> = (0..400).map(|index| tone(0.24, f64::from(index))).collect();
        let output = speed_up(&input, 0.0, 0.002);
        for (index, value) in output.iter().enumerate().take(380).skip(20) {
            assert!((value - tone(0.24 * 1.002, index as f64)).norm() < 1e-3, "sample {index}");
        }
    }
}
