//! Narrow bursts anywhere in a wide band. Eb counts the whole burst over the payload bits.

use std::f64::consts::TAU;

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use throng::node::Encoder;
use throng::receiver::{ReceiverConfig, decode};
use throng::traffic::{Arrivals, Foreign, Impairments, Interferer, TrafficConfig};
use throng::{Access, Profile, Sample};

use crate::noise;
use crate::outdoors::lost_share;

const BANDWIDTH_HZ: f64 = 7812.5;
const RATE_HZ: f64 = 140e3;

/// About `bursts` at this rate, 7.8 kHz wide and within ±`cfo_hz`.
fn narrow(bursts_per_s: f64, bursts: f64, cfo_hz: f64) -> TrafficConfig {
    let (arrivals, duration_s) = (Arrivals::Poisson { bursts_per_s }, bursts / bursts_per_s);
    TrafficConfig { arrivals, duration_s, bandwidth_hz: BANDWIDTH_HZ, cfo_hz, seed: 5, ..TrafficConfig::default() }
}

/// Adds a burst by the air format's own formula, which holds at any rate.
fn add(samples: &mut [Sample], payload: &[u8], start_s: f64, cfo_hz: f64, amplitude: f32) {
    let (encoder, mut subcarriers) = (Encoder::new(&Profile::default()).unwrap(), [Sample::ZERO; 257]);
    encoder.subcarriers(payload, None, &mut subcarriers).unwrap();
    for (at, sample) in samples.iter_mut().enumerate().skip((start_s * RATE_HZ) as usize).take(5100) {
        let time_s = at as f64 / RATE_HZ;
        let carrier = Sample::from_polar(amplitude, (TAU * (cfo_hz * time_s).fract()) as f32);
        *sample += carrier * encoder.layout().sample(&subcarriers, (time_s - start_s) * 2.0 * BANDWIDTH_HZ);
    }
}

fn receiver() -> ReceiverConfig {
    let mut config = ReceiverConfig::new(Profile::default(), RATE_HZ);
    (config.bandwidth_hz, config.max_cfo_hz) = (BANDWIDTH_HZ, 58e3);
    config
}

#[test]
fn a_burst_at_any_offset_is_measured_once_with_or_without_noise() {
    // The step is half the sub-bands' spacing, so every centre and every border has a burst, as both ends have.
    let sent = (0..=62u8).map(|at| (at, 0.0187 * f64::from(at), 58e3 * (f64::from(at) / 31.0 - 1.0)));
    for noise_rms in [0.03, 0.0] {
        let mut samples = noise(180_000, &mut ChaCha8Rng::seed_from_u64(1));
        samples.iter_mut().for_each(|sample| *sample *= noise_rms);
        sent.clone().for_each(|(label, start_s, cfo_hz)| add(&mut samples, &[label], start_s, cfo_hz, 0.1));
        let messages = decode(&receiver(), &[samples]).unwrap();
        assert_eq!(messages.len(), 63);
        for (found, (label, start_s, cfo_hz)) in messages.iter().zip(sent.clone()) {
            assert_eq!(found.payload[0], label);
            assert!((found.time_s - start_s).abs() < 8e-6 && (found.cfo_hz - cfo_hz).abs() < 2.0, "{found:?}");
            // The noise within the bandwidth is 0.03² × 7812.5 / 140,000, which is 23 dB below the burst.
            assert!((found.power_dbfs + 20.0).abs() < 1.0, "{found:?}");
            assert!(noise_rms == 0.0 || (found.snr_db - 23.0).abs() < 1.5, "{found:?}");
        }
    }
}

#[test]
fn a_burst_survives_beside_one_35_db_stronger_that_another_sub_band_finds() {
    let mut samples = noise(150_000, &mut ChaCha8Rng::seed_from_u64(2));
    for step in 0..20u8 {
        let (start_s, cfo_hz) = (0.05 * f64::from(step), 4321.0 * f64::from(step) - 45e3);
        add(&mut samples, &[1, step], start_s, cfo_hz, 0.3);
        add(&mut samples, &[2, step], start_s + 0.004, cfo_hz + 900.0 * (f64::from(step) - 9.5), 17.0);
    }
    assert_eq!(decode(&receiver(), &[samples]).unwrap().len(), 40);
}

#[test]
fn slots_keep_their_gain_and_still_hear_the_whole_span() {
    let mut samples = noise(30_000, &mut ChaCha8Rng::seed_from_u64(3));
    // There are 27 slots a second.
    (0..6).for_each(|label| add(&mut samples, &[label], 2.0 / 27.0, 0.0, 1.0 + 0.05 * f32::from(label)));
    add(&mut samples, &[6], 0.08, 41e3, 1.0);
    let heard = |access| {
        let mut config = receiver();
        config.access = access;
        decode(&config, &[&samples]).unwrap().len()
    };
    assert_eq!(heard(Access::Slotted), 7);
    assert!(heard(Access::Free) < 7);
}

#[test]
fn sparse_and_crowded_traffic_is_decoded_across_the_band() {
    let crowded = TrafficConfig { ebn0_db: 10.0, power_spread_db: 20.0, ..narrow(1400.0, 700.0, 58e3) };
    let (fading, impairments) = (TrafficConfig::town().fading, Impairments { doppler_hz: 1.0, ..Impairments::TOWN });
    let drifting = Impairments { drift_hz_per_s: 20.0, ..Impairments::NONE };
    let cases = [
        (TrafficConfig { ebn0_db: 5.0, ..narrow(40.0, 200.0, 58e3) }, 0.03),
        (TrafficConfig { bandwidth_hz: 2e3, ebn0_db: 6.0, impairments: drifting, ..narrow(30.0, 100.0, 58e3) }, 0.03),
        (TrafficConfig { antennas: 3, ebn0_db: 3.0, ..narrow(50.0, 50.0, 20e3) }, 0.03),
        (TrafficConfig { fading, impairments, ..crowded.clone() }, 0.02),
        (crowded, 0.01),
    ];
    for (config, most) in cases {
        let lost = lost_share(&Profile::default(), config.clone());
        assert!(lost <= most, "{lost} of {config:?}");
    }
}

#[test]
fn every_profile_is_found_beyond_its_bandwidth() {
    for profile in Profile::all_named() {
        let config = TrafficConfig { ebn0_db: 16.0, ..narrow(30.0, 12.0, 9e3) };
        assert_eq!(lost_share(&profile, config), 0.0, "{}", profile.name());
    }
}

#[test]
fn narrow_bursts_are_decoded_under_wide_and_narrow_foreign_signals() {
    for signal in [Foreign::LoraSf7, Foreign::LoraSf12, Foreign::FskNarrow] {
        let interferer = Some(Interferer { offset_hz: 0.0, ..Interferer::new(signal) });
        let config = TrafficConfig { interferer, ebn0_db: 12.0, ..narrow(60.0, 60.0, 70e3) };
        let lost = lost_share(&Profile::default(), config);
        assert!(lost <= 0.1, "{signal:?}: {lost}");
    }
}
