//! The receiver's anti-alias filter, through which bursts and foreign signals both arrive.

use std::f64::consts::PI;

/// The filter is flat up to this many cycles a sample, and falls as a raised cosine to zero at a half.
pub(super) const PASSBAND: f64 = 0.45;
/// Samples in which its ringing dies away.
pub(super) const RINGING: usize = 40;

/// Its gain at a `frequency` in cycles a sample.
pub(super) fn anti_alias(frequency: f64) -> f32 {
    let way_down = ((frequency.abs() - PASSBAND) / (0.5 - PASSBAND)).clamp(0.0, 1.0);
    (0.5 + 0.5 * (PI * way_down).cos()) as f32
}
