//! How wide a sighted burst is, and the rates and bandwidths that would explain that.

use rustfft::FftPlanner;

use super::sighting::{Sighting, normalised};
use crate::Sample;

/// The digits of the rates that radios and sound cards have, at any power of ten.
const RATE_DIGITS: [u32; 35] = [
    10000, 10240, 12000, 12500, 12800, 14000, 15000, 15360, 16000, 18000, 19200, 20000, 20480, 24000, 25000, 25600,
    28800, 30000, 30720, 32000, 38400, 40000, 40960, 44100, 48000, 50000, 51200, 60000, 61440, 62500, 75000, 76800,
    80000, 90000, 96000,
];
/// The same for bandwidths: round ones, and 125 kHz halved again and again.
const BANDWIDTH_DIGITS: [u32; 20] = [
    10000, 12000, 12500, 15000, 15625, 16000, 20000, 24000, 25000, 30000, 31250, 40000, 50000, 60000, 62500, 70000,
    75000, 78125, 80000, 90000,
];
/// A usual value is tried if it is within this factor of the measured one.
const USUAL_REACH: f64 = 1.12;
/// The scan of other values: its step, within which a burst still decodes, and its steps to each side.
const SCAN_STEP: f64 = 1.0025;
const SCAN_STEPS: i32 = 12;

/// The centre and the width of the band that `sighting` occupies, in cycles a sample.
///
/// Each edge is a change point in one long spectrum: going outwards, where bins stop being nearer to the level within
/// the band than to that outside it.
pub(super) fn measure(samples: &[Sample], sighting: &Sighting) -> (f64, f64) {
    let mut bins = normalised(
        &samples[sighting.middle.saturating_sub(sighting.len)..samples.len().min(sighting.middle + sighting.len)],
    );
    let len = bins.len() as i64;
    FftPlanner::new().plan_fft_forward(bins.len()).process(&mut bins);
    let middle = (sighting.centre * len as f64).round() as i64;
    let power = |step: i64| bins[(middle + step).rem_euclid(len) as usize].norm_sqr();
    let (half, reach) = ((sighting.width * len as f64 / 2.0) as i64, (2.0 * sighting.width * len as f64) as i64);
    let reach = reach.min(len / 2);
    let median = |steps: &mut dyn Iterator<Item = i64>| {
        let mut powers: Vec<f32> = steps.map(power).collect();
        powers.sort_by(f32::total_cmp);
        powers.get(powers.len() / 2).copied().unwrap_or(0.0)
    };
    let inside = median(&mut (-half / 2..=half / 2)).max(f32::MIN_POSITIVE);
    let outside = median(&mut (reach * 7 / 8..reach).flat_map(|step| [step, -step]));
    // Capped, a bin within the band has a mean of about 0.7, and one outside it of at most 1.4 times its median.
    let threshold = (0.7 + (1.4 * outside / inside).min(0.6)) / 2.0;
    let edge = |direction: i64| {
        let sums = (1..=reach).scan(0.0, |sum, step| {
            *sum += (power(direction * step) / inside).min(1.0) - threshold;
            Some((step, *sum))
        });
        sums.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |best| best.0)
    };
    let (below, above) = (edge(-1), edge(1));
    ((middle as f64 + (above - below) as f64 / 2.0) / len as f64, (below + above + 1) as f64 / len as f64)
}

pub(super) fn usual_rates(near_hz: f64) -> Vec<f64> {
    usual(&RATE_DIGITS, near_hz)
}

pub(super) fn usual_bandwidths(near_hz: f64) -> Vec<f64> {
    usual(&BANDWIDTH_DIGITS, near_hz)
}

fn usual(digits: &[u32], near_hz: f64) -> Vec<f64> {
    let values =
        (0..7).flat_map(|power| digits.iter().map(move |&digits| f64::from(digits) * 10f64.powi(power) / 100.0));
    values.filter(|hz| (1.0 / USUAL_REACH..=USUAL_REACH).contains(&(hz / near_hz))).collect()
}

/// Values around `near_hz`, each as round as half a step allows.
pub(super) fn scan(near_hz: f64) -> Vec<f64> {
    let rounded = |hz: f64| {
        let units_hz = (1..=3).map(|digit| 10f64.powi(hz.log10().floor() as i32 - digit));
        units_hz
            .map(|unit_hz| (hz / unit_hz).round() * unit_hz)
            .find(|round_hz| (round_hz / hz - 1.0).abs() <= (SCAN_STEP - 1.0) / 2.0)
    };
    (-SCAN_STEPS..=SCAN_STEPS).filter_map(|step| rounded(near_hz * SCAN_STEP.powi(step))).collect()
}
