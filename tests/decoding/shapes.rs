//! Compact and FSK bursts through the receiver, which is not told their shape.
//!
//! Eb counts all that is radiated over the payload bits.

use std::collections::HashMap;

use throng::Profile;
use throng::air::Shape;
use throng::receiver::{Message, ReceiverConfig, decode};
use throng::traffic::{Arrivals, Chip, Fading, Impairments, Level, SentBurst, Traffic, TrafficConfig};

/// The bursts that were heard, each with its message, and the share that were not. No message may be false or repeated.
fn hear(profile: &str, config: TrafficConfig) -> (Vec<(SentBurst, Message)>, f64) {
    let traffic = Traffic::new(&Profile::named(profile).unwrap(), config.clone()).unwrap();
    let mut receiver = ReceiverConfig::new(traffic.profile().clone(), traffic.rate_hz());
    (receiver.access, receiver.bandwidth_hz) = (config.arrivals.access(), config.bandwidth_hz);
    receiver.max_cfo_hz = receiver.max_cfo_hz.max(1.1 * config.cfo_hz);
    let mut sent: HashMap<_, _> = traffic.bursts().map(|burst| (burst.payload.clone(), burst)).collect();
    let count = sent.len();
    let messages = decode(&receiver, &traffic.render().unwrap()).unwrap().into_iter();
    let heard =
        messages.map(|found| (sent.remove(&found.payload).expect("it was sent, and heard once"), found)).collect();
    (heard, sent.len() as f64 / count as f64)
}

/// About `bursts` of these `shapes` at this rate, from `ebn0_db` to `power_spread_db` above it.
fn traffic(shapes: &str, bursts_per_s: f64, bursts: f64, (ebn0_db, power_spread_db): (f64, f64)) -> TrafficConfig {
    TrafficConfig {
        shapes: shapes.parse().unwrap(),
        arrivals: Arrivals::Poisson { bursts_per_s },
        duration_s: bursts / bursts_per_s,
        ebn0_db,
        power_spread_db,
        seed: 5,
        ..TrafficConfig::default()
    }
}

/// The share of the bursts whose shape was told wrongly.
fn mistaken(heard: &[(SentBurst, Message)]) -> f64 {
    heard.iter().filter(|(sent, found)| sent.shape != found.shape).count() as f64 / heard.len() as f64
}

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<_> = values.collect();
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

#[test]
fn compact_bursts_collide_as_harmlessly_as_linear_ones() {
    let dense = traffic("compact", 1400.0, 500.0, (10.0, 40.0));
    let (mut heard, lost) = hear("u65", dense.clone());
    // A weak one may pass for linear, since it then leaves less than the noise.
    heard.retain(|(sent, _)| sent.ebn0_db > 16.0);
    assert!(lost <= 0.01 && mistaken(&heard) < 0.01, "{lost}, {}", mistaken(&heard));
    let TrafficConfig { fading, impairments, .. } = TrafficConfig::town();
    let (_, lost) = hear("u65", TrafficConfig { fading, impairments, ..dense });
    assert!(lost <= 0.03, "in the town: {lost}");
}

#[test]
fn every_shape_is_told_and_cancelled_to_the_noise_in_every_kind_of_profile() {
    for (profile, antennas) in [("u65", 1), ("u65", 3), ("u36-taps4", 1), ("u98", 1), ("s36-q512", 2)] {
        let config = TrafficConfig { antennas, ..traffic("linear+compact+fsk", 150.0, 45.0, (40.0, 0.0)) };
        let (heard, lost) = hear(profile, config);
        assert!(lost < 0.05 && mistaken(&heard) == 0.0, "{profile}: {lost}, {}", mistaken(&heard));
        let levels = |shape| {
            let of_shape = || heard.iter().filter(|(sent, _)| sent.shape == shape).map(|(_, found)| found);
            [median(of_shape().map(|found| found.snr_db)), median(of_shape().map(|found| found.power_dbfs))]
        };
        for shape in [Shape::Compact, Shape::Fsk] {
            let ([snr_db, power_dbfs], linear) = (levels(shape), levels(Shape::Linear));
            assert!((snr_db - linear[0]).abs() < 1.0, "{profile}, {shape:?}: {snr_db} against {linear:?}");
            assert!((power_dbfs - linear[1]).abs() < 0.4, "{profile}, {shape:?}: {power_dbfs} against {linear:?}");
        }
    }
}

#[test]
fn a_saturated_amplifier_is_not_taken_for_another_shape() {
    let impairments = Impairments { backoff_db: Some(0.0), level: Level::Received, ..Impairments::NONE };
    let (heard, lost) =
        hear("u65", TrafficConfig { impairments, ..traffic("linear+compact", 400.0, 120.0, (30.0, 15.0)) });
    assert!(lost == 0.0 && mistaken(&heard) < 0.03, "{lost}, {}", mistaken(&heard));
}

#[test]
fn weak_fsk_is_heard_from_an_ideal_chip_and_within_a_decibel_from_a_faulty_one() {
    for (chip, ebn0_db) in [(Chip::IDEAL, 7.0), (Chip::FAULTY, 8.0)] {
        let (heard, lost) = hear("u65", TrafficConfig { chip, ..traffic("fsk", 50.0, 200.0, (ebn0_db, 0.0)) });
        assert!(lost <= 0.07 && mistaken(&heard) < 0.03, "{chip:?}: {lost}, {}", mistaken(&heard));
    }
}

#[test]
fn a_faulty_chip_is_cancelled_almost_as_deeply_as_an_ideal_one() {
    let snr_db = |chip| {
        let (heard, _) = hear("u65", TrafficConfig { chip, ..traffic("fsk", 100.0, 30.0, (45.0, 0.0)) });
        median(heard.iter().map(|(_, found)| found.snr_db))
    };
    let (ideal, faulty) = (snr_db(Chip::IDEAL), snr_db(Chip::FAULTY));
    assert!(ideal > 37.0 && faulty > ideal - 3.0, "{ideal} and {faulty}");
}

#[test]
fn narrow_fsk_bursts_are_cancelled_across_the_band_skirts_included() {
    let config = TrafficConfig { bandwidth_hz: 7812.5, cfo_hz: 50e3, ..traffic("fsk", 500.0, 250.0, (12.0, 20.0)) };
    let (_, lost) = hear("u65", config);
    assert!(lost <= 0.02, "{lost}");
}

#[test]
fn shapes_share_a_slot() {
    let config = TrafficConfig {
        arrivals: Arrivals::Slotted { per_slot: 5, timing_error_s: 0.0 },
        fading: Fading::Rayleigh { taps: 1 },
        antennas: 2,
        cfo_hz: 0.0,
        duration_s: 0.06,
        ..traffic("linear+compact+fsk", 1.0, 1.0, (18.0, 15.0))
    };
    let (heard, lost) = hear("u65", config);
    assert!(lost <= 0.03 && mistaken(&heard) < 0.03, "{lost}, {}", mistaken(&heard));
}
