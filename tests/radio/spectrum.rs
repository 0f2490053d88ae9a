//! The spectrum of what `throng-tx` really writes.

use rustfft::FftPlanner;
use throng::profile::Profile;

use crate::lab::{Lab, TX};

const BANDWIDTH_HZ: f64 = 125e3;
const RESOLUTION_HZ: f64 = 1e3;

/// The share of the power within `within` bandwidths, and the highest density beyond 0.8 against the mean in band, in dB.
fn measure(flags: &str, rate_hz: f64, within: f64) -> (f64, f64) {
    let lab = Lab::new();
    lab.run(TX, &format!("--output air.cf32 --rate {rate_hz} {flags}")).status(0);
    let mut samples = lab.cf32("air.cf32");
    assert!(samples.iter().all(|sample| sample.norm() < 0.91), "{flags} would clip");
    // One transform of the whole recording, which starts and ends in silence and so needs no window.
    let len = samples.len().next_power_of_two();
    samples.resize(len, Default::default());
    FftPlanner::new().plan_fft_forward(len).process(&mut samples);
    samples.rotate_left(len / 2);

    let width = (RESOLUTION_HZ / rate_hz * len as f64) as usize;
    let bands: Vec<(f64, f64)> = (samples.chunks_exact(width).enumerate())
        .map(|(at, bins)| {
            let from_centre = (((at as f64 + 0.5) * width as f64 / len as f64 - 0.5) * rate_hz / BANDWIDTH_HZ).abs();
            (from_centre, bins.iter().map(|bin| f64::from(bin.norm_sqr())).sum())
        })
        .collect();
    let between = |low, high| bands.iter().filter(move |band| (low..high).contains(&band.0)).map(|band| band.1);
    let share = between(0.0, within / 2.0).sum::<f64>() / between(0.0, f64::MAX).sum::<f64>();
    let in_band = between(0.0, 0.45).sum::<f64>() / between(0.0, 0.45).count() as f64;
    (share, 10.0 * (between(0.8, f64::MAX).fold(0.0, f64::max) / in_band).log10())
}

#[test]
fn every_profile_keeps_to_the_mask_alone_and_in_a_crowd() {
    let alone = Profile::all_named().map(|profile| {
        let user = if profile.users().is_some() { "--user 3" } else { "" };
        let messages: Vec<String> = (0..100).map(|number| format!("{number:04x}")).collect();
        (
            profile.name(),
            format!("--profile {} {user} --interval 0.004 --hex {}", profile.name(), messages.join(" ")),
            500e3,
        )
    });
    let others = [
        ("u65 crowd", "--crowd 1,rate=1400,bursts=500".to_owned(), 250e3),
        ("u65 crowd, resampled", "--crowd 1,rate=1400,bursts=500".to_owned(), 1_234_567.0),
    ];
    for (name, flags, rate_hz) in alone.chain(others) {
        let (share, beyond_db) = measure(&flags, rate_hz, 1.1);
        println!("{name}: {:.3}% within 1.1 bandwidths, {beyond_db:.1} dB beyond 0.8", 100.0 * share);
        assert!(share >= 0.99 && beyond_db <= -40.0, "{name}: {share}, {beyond_db} dB");
    }
}

#[test]
fn the_other_shapes_have_their_stated_widths() {
    let messages: Vec<String> = (0..100).map(|number| format!("{number:04x}")).collect();
    for (shape, within, least) in [("compact", 1.1, 0.99), ("fsk", 1.1, 0.85), ("fsk", 3.0, 0.97), ("fsk", 4.0, 0.99)] {
        let (share, beyond_db) =
            measure(&format!("--shape {shape} --interval 0.004 --hex {}", messages.join(" ")), 2e6, within);
        println!("{shape}: {:.3}% within {within} bandwidths, {beyond_db:.1} dB beyond 0.8", 100.0 * share);
        assert!(share >= least && (shape == "fsk" || beyond_db <= -40.0), "{shape}: {share}, {beyond_db} dB");
    }
}
