//! How far two bursts of one packet may stray from its schedule and from one carrier.

use throng_node::BurstLayout;

use super::{Fragment, SLOTS_A_POINT, dither_slots};

/// Jitter between two bursts, from a small processor's timer. Short slots allow half a slot.
const JITTER_S: f64 = 1e-3;

/// Both clocks' errors together, with a margin: a cheap crystal is 100 ppm off.
const CLOCK_ERROR: f64 = 300e-6;

/// The drift of a warming crystal. Narrow bursts allow one subcarrier a symbol, beyond which they are lost anyway.
const DRIFT_HZ_A_S: f64 = 1000.0;

/// The noise in the difference of two estimates near the threshold, in subcarriers and in dB.
const CFO_NOISE: f64 = 0.05;
const POWER_NOISE_DB: f64 = 1.0;

/// The tolerances at one profile and bandwidth.
#[derive(Clone, Copy, Debug)]
pub(super) struct Tolerance {
    slot_s: f64,
    sample_s: f64,
    subcarrier_hz: f64,
}

impl Tolerance {
    pub fn new(layout: BurstLayout, bandwidth_hz: f64) -> Self {
        Self {
            slot_s: (layout.slots_per_second(bandwidth_hz) as f64).recip(),
            sample_s: 0.5 / bandwidth_hz,
            subcarrier_hz: 2.0 * bandwidth_hz / layout.fft_len() as f64,
        }
    }

    /// The time that the schedule takes for so many points.
    pub fn span_s(&self, points: usize) -> f64 {
        points as f64 * f64::from(SLOTS_A_POINT) * self.slot_s
    }

    /// When `fragment` would have started without its dither.
    pub fn grid_s(&self, fragment: &Fragment) -> f64 {
        fragment.time_s - f64::from(dither_slots(&fragment.bytes)) * self.slot_s
    }

    /// The greatest error of timing between bursts `span_s` apart. Each start is measured to two samples.
    pub fn time_s(&self, span_s: f64) -> f64 {
        JITTER_S.min(self.slot_s / 2.0) + 4.0 * self.sample_s + CLOCK_ERROR * span_s
    }

    /// The greatest difference of their carriers. One subcarrier covers noise, and the Doppler that a burst bears.
    pub fn cfo_hz(&self, span_s: f64) -> f64 {
        self.subcarrier_hz + DRIFT_HZ_A_S.min(self.subcarrier_hz.powi(2)) * span_s
    }

    /// How unlike two fragments are, whose timing is `error_s` off the schedule. It only ranks rivals.
    ///
    /// It is a product, so that a difference which is large for every rival, as that of power is in fading, does not
    /// drown the others.
    pub fn distance(&self, a: &Fragment, b: &Fragment, error_s: f64) -> f64 {
        (error_s.abs() + self.sample_s)
            * ((a.cfo_hz - b.cfo_hz).abs() + CFO_NOISE * self.subcarrier_hz)
            * ((a.power_dbfs - b.power_dbfs).abs() + POWER_NOISE_DB)
    }
}
