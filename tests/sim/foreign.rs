//! Foreign signals, demodulated as their own receivers would.

use std::f32::consts::TAU;

use clap::ValueEnum;
use rustfft::FftPlanner;
use throng::traffic::{Arrivals, Foreign, Interferer, Traffic, TrafficConfig};
use throng::{Profile, Sample};

use crate::tallies;

/// The interferer alone, at a level that gives it unit amplitude.
fn alone(interferer: Interferer, bandwidth_hz: f64, duration_s: f64, seed: u64) -> Traffic {
    let config = TrafficConfig {
        arrivals: Arrivals::Poisson { bursts_per_s: 0.0 },
        interferer: Some(interferer),
        cfo_hz: 0.0,
        noise: false,
        noise_dbfs: 10.0 * 2f64.log10() - interferer.inr_db,
        bandwidth_hz,
        duration_s,
        seed,
        ..TrafficConfig::default()
    };
    Traffic::new(&Profile::default(), config).unwrap()
}

/// The first whole packet at 2 MS/s, with its carrier offset taken out.
fn packet(signal: Foreign) -> Vec<Sample> {
    let second = |traffic: &Traffic| traffic.foreign_packets().nth(1).unwrap();
    let packet = second(&alone(Interferer::new(signal), 1e6, 0.0, 1));
    let samples = alone(Interferer::new(signal), 1e6, packet.end_s, 1).render().unwrap().remove(0);
    let turn = |index: usize| Sample::cis(-TAU * (packet.offset_hz * index as f64 / 2e6).fract() as f32);
    ((packet.start_s * 2e6).ceil() as usize..(packet.end_s * 2e6) as usize)
        .map(|index| samples[index] * turn(index))
        .collect()
}

fn frequencies_hz(samples: &[Sample]) -> Vec<f32> {
    samples.windows(2).map(|pair| (pair[1] * pair[0].conj()).arg() / TAU * 2e6).collect()
}

fn power(samples: &[Sample]) -> f64 {
    samples.iter().map(|sample| f64::from(sample.norm_sqr())).sum::<f64>() / samples.len() as f64
}

#[test]
fn lora_dechirps_to_its_preamble_sync_word_and_data() {
    for (signal, chips) in [(Foreign::LoraSf7, 128), (Foreign::LoraSf9, 512), (Foreign::LoraSf12, 4096)] {
        let samples = packet(signal);
        assert!(frequencies_hz(&samples).iter().all(|hz| hz.abs() < 62.6e3), "{signal:?} jumps in phase");
        let fft = FftPlanner::new().plan_fft_forward(chips);
        let symbol = |position: f64, slope: f32| {
            let chirp = |chip: usize| {
                Sample::cis(-slope * TAU * ((chip * (chip + chips)) % (2 * chips)) as f32 / (2 * chips) as f32)
            };
            let first = (position * 16.0 * chips as f64) as usize;
            let mut bins: Vec<_> = (0..chips).map(|chip| samples[first + 16 * chip] * chirp(chip)).collect();
            fft.process(&mut bins);
            bins.iter().position(|bin| bin.norm() > 0.95 * chips as f32).unwrap()
        };
        assert_eq!(
            (0..10).map(|index| symbol(index.into(), 1.0)).collect::<Vec<_>>(),
            [0, 0, 0, 0, 0, 0, 0, 0, 24, 32]
        );
        assert_eq!([symbol(10.0, -1.0), symbol(11.0, -1.0)], [0, 0]);
        let data: std::collections::HashSet<_> = (0..27).map(|index| symbol(12.25 + f64::from(index), 1.0)).collect();
        assert!(data.len() > 18, "{data:?}");
    }
}

#[test]
fn fsk_has_its_deviation_its_rate_and_its_filter() {
    // With BT = 0.5, alternating bits reach 88% of the deviation, and the frequency takes half a bit to cross over.
    for (signal, baud, deviation_hz, gaussian) in [
        (Foreign::FskNarrow, 4800.0, 5e3, false),
        (Foreign::FskWide, 100e3, 50e3, false),
        (Foreign::GfskNarrow, 4800.0, 5e3, true),
        (Foreign::GfskWide, 50e3, 25e3, true),
    ] {
        let hz = frequencies_hz(&packet(signal));
        let at = |bit: usize| hz[((bit as f64 + 0.5) * 2e6 / baud) as usize] / deviation_hz;
        let reach = if gaussian { 0.882 } else { 1.0 };
        assert!((1..31).all(|bit| (at(bit) - if bit % 2 == 0 { reach } else { -reach }).abs() < 0.01), "{signal:?}");
        assert!((80..144).contains(&(32..256).filter(|&bit| at(bit) > 0.0).count()), "{signal:?}");
        let peak = hz.iter().fold(0.0, |peak: f32, hz| peak.max(hz.abs()));
        assert!((peak / deviation_hz - 1.0).abs() < 0.01, "{signal:?}: {peak} Hz");
    }
}

#[test]
fn ook_keys_its_carrier() {
    let samples = packet(Foreign::Ook);
    let bits: Vec<_> = samples.iter().skip(250).step_by(500).map(|sample| sample.norm()).collect();
    assert!(bits.iter().all(|&level| level == 0.0 || (level - 1.0).abs() < 1e-5));
    assert!(bits[..32].iter().enumerate().all(|(bit, &level)| (level > 0.5) == (bit % 2 == 0)));
    assert!((0.4..0.6).contains(&power(&samples)));
}

#[test]
fn the_level_is_over_the_noise_within_the_bandwidth() {
    for &signal in Foreign::value_variants().iter().filter(|&&signal| signal != Foreign::Ook) {
        let power = power(&alone(Interferer::new(signal), 125e3, 0.05, 2).render().unwrap()[0]);
        assert!((power - 1.0).abs() < 0.03, "{signal:?}: {power}");
    }
}

#[test]
fn what_lies_outside_a_narrow_band_does_not_alias_into_it() {
    // A chirp spends an eighth of its time within these 15.6 kHz.
    let power = power(&alone(Interferer::new(Foreign::LoraSf7), 125e3 / 16.0, 0.5, 3).render().unwrap()[0]);
    assert!((power - 0.125).abs() < 0.01, "{power}");
}

#[test]
fn packets_cover_their_share_of_the_time_from_the_first_sample_on() {
    let interferer = Interferer { duty: 0.3, ..Interferer::new(Foreign::GfskWide) };
    let covered = power(&alone(interferer, 1e6, 0.2, 1).render().unwrap()[0][..400_000]);
    let packets: Vec<_> = alone(interferer, 1e6, 0.0, 1).foreign_packets().take(5000).collect();
    let listed: f64 = packets.iter().map(|packet| packet.end_s.min(0.2) - packet.start_s.clamp(0.0, 0.2)).sum();
    assert!((covered - listed / 0.2).abs() < 1e-3);
    assert!((5000.0 * interferer.signal.packet_s() / packets[4999].end_s - 0.3).abs() < 0.01);
    let offsets = packets.iter().map(|packet| (packet.offset_hz / 20e3).powi(2));
    assert!(offsets.clone().all(|square| square <= 1.0) && (offsets.sum::<f64>() / 5000.0 - 1.0 / 3.0).abs() < 0.015);

    let opens_covered =
        |&seed: &u64| alone(interferer, 1e6, 0.0, seed).foreign_packets().next().unwrap().start_s <= 0.0;
    assert!((255..345).contains(&(0..1000).filter(opens_covered).count()));
    assert_eq!(alone(Interferer { duty: 0.0, ..interferer }, 1e6, 0.0, 1).foreign_packets().count(), 0);
}

#[test]
fn a_sweep_meets_the_interferer() {
    // At this level the signal's own rounding is far above the bursts, so no receiver can take it out.
    let [faint, loud] = tallies("air --load 100 --messages 1 --interferer lora-sf7 --inr -20,150")[..] else {
        panic!()
    };
    assert_eq!(faint.sent, loud.sent);
    assert!(10 * faint.missed.total < faint.sent.total && loud.missed.total == loud.sent.total, "{faint:?} {loud:?}");
}
