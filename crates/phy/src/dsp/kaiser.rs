//! Low-pass filters by the Kaiser window method.

use std::f64::consts::{PI, TAU};

/// What each filter aims for. The ripples of a whole cascade then add up to less than a 12-bit converter's spurs.
const STOPBAND_DB: f64 = 86.0;
/// Kaiser's window shape for that attenuation.
const BETA: f64 = 0.1102 * (STOPBAND_DB - 8.7);

/// Samples that a filter must reach to each side for a transition band of `width` cycles a sample.
pub(super) fn reach(width: f64) -> usize {
    // Kaiser's estimate is a little short for the shortest filters.
    ((STOPBAND_DB - 7.95) / (2.285 * TAU * width) / 2.0).ceil() as usize + 1
}

/// The impulse response at `time` samples from its centre, for half gain at `cutoff` cycles a sample.
pub(super) fn low_pass(time: f64, cutoff: f64, reach: usize) -> f64 {
    let inside = 1.0 - (time / reach as f64).powi(2);
    if inside < 0.0 {
        return 0.0;
    }
    let sinc = if time == 0.0 { 2.0 * cutoff } else { (TAU * cutoff * time).sin() / (PI * time) };
    sinc * bessel_i0(BETA * inside.sqrt()) / bessel_i0(BETA)
}

/// The power series, which has converged to double precision by its last term for arguments up to `BETA`.
fn bessel_i0(x: f64) -> f64 {
    (1..24).rev().fold(1.0, |sum, k| 1.0 + sum * (x / f64::from(2 * k)).powi(2))
}
