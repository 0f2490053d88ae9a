//! Whole streams through the receiver: real channels, other people's signals, slots that are not kept, and no noise.
//!
//! Eb counts the whole burst over the payload bits.

use throng::receiver::{ReceiverConfig, decode};
use throng::traffic::score::{Message, Score, score};
use throng::traffic::{Arrivals, DelayLine, Fading, Foreign, Impairments, Interferer, Level, Traffic, TrafficConfig};
use throng::{Access, Profile, Sample};

/// Decodes `samples`, which hold `traffic`. No message may be false or repeated, or lack a measurement.
fn hear(traffic: &Traffic, samples: &[Vec<Sample>], access: Access) -> Score {
    let mut config = ReceiverConfig::new(traffic.profile().clone(), traffic.rate_hz());
    (config.access, config.bandwidth_hz) = (access, traffic.config().bandwidth_hz);
    config.max_cfo_hz = config.max_cfo_hz.max(traffic.config().cfo_hz);
    let messages = decode(&config, samples).unwrap();
    assert!(messages.iter().all(|found| (found.snr_db + found.power_dbfs + found.cfo_hz).is_finite()));
    let reported =
        messages.into_iter().map(|found| Message { payload: found.payload, user: found.user, start_s: found.time_s });
    let sent: Vec<Message> = traffic.bursts().map(|burst| Message::from(&burst)).collect();
    let score = score(&sent, &reported.collect::<Vec<_>>(), 1e-4);
    assert_eq!((score.invented, score.repeated), (0, 0), "{:?}", traffic.config());
    score
}

pub fn lost_share(profile: &Profile, config: TrafficConfig) -> f64 {
    let traffic = Traffic::new(profile, config).unwrap();
    let score = hear(&traffic, &traffic.render().unwrap(), Access::Free);
    score.missed as f64 / score.sent as f64
}

/// About `bursts` at this rate, received at 10 to 50 dB.
fn town(bursts_per_s: f64, bursts: f64) -> TrafficConfig {
    let arrivals = Arrivals::Poisson { bursts_per_s };
    TrafficConfig { arrivals, duration_s: bursts / bursts_per_s, seed: 3, ..TrafficConfig::town() }
}

#[test]
fn collisions_are_resolved_in_the_town_and_under_each_fault_alone() {
    let (dense, none) = (town(1400.0, 700.0), Impairments { level: Level::Received, ..Impairments::NONE });
    let alone = |fading, impairments| TrafficConfig { fading, impairments, ..dense.clone() };
    let cases = [
        (town(450.0, 400.0), 0.01),
        (dense.clone(), 0.03),
        (town(2500.0, 1000.0), 0.10),
        (TrafficConfig { antennas: 2, ..dense.clone() }, 0.02),
        (alone(Fading::Line(DelayLine::Hilly), none), 0.025),
        (alone(Fading::None, Impairments { backoff_db: Some(0.0), ..none }), 0.03),
        (alone(Fading::None, Impairments { backoff_db: Some(3.0), am_pm_deg: 20.0, ..none }), 0.03),
        (alone(Fading::Rayleigh { taps: 1 }, Impairments { doppler_hz: 70.0, ..none }), 0.04),
    ];
    for (config, most) in cases {
        let lost = lost_share(&Profile::default(), config.clone());
        assert!(lost <= most, "{lost} of {config:?}");
    }
}

#[test]
fn other_profiles_hold_in_the_town() {
    for name in ["u36", "u36-taps4", "u98-long", "s36"] {
        let lost = lost_share(&Profile::named(name).unwrap(), TrafficConfig { ebn0_db: 13.0, ..town(500.0, 200.0) });
        assert!(lost <= 0.03, "{name}: {lost}");
    }
}

#[test]
fn bursts_are_decoded_under_each_foreign_signal() {
    use Foreign::*;
    for signal in [LoraSf7, LoraSf9, LoraSf12, FskNarrow, FskWide, GfskNarrow, GfskWide, Ook] {
        let (arrivals, interferer) = (Arrivals::Poisson { bursts_per_s: 150.0 }, Some(Interferer::new(signal)));
        let config = TrafficConfig { arrivals, interferer, ebn0_db: 12.0, duration_s: 0.8, ..TrafficConfig::default() };
        let lost = lost_share(&Profile::default(), config);
        assert!(lost <= 0.1, "{signal:?}: {lost}");
    }
}

#[test]
fn a_foreign_signal_spoils_neither_stronger_bursts_nor_their_cancellation() {
    for antennas in [1, 2] {
        let interferer = Some(Interferer { duty: 0.6, ..Interferer::new(Foreign::LoraSf9) });
        let lost = lost_share(
            &Profile::default(),
            TrafficConfig { interferer, antennas, ebn0_db: 14.0, ..town(300.0, 200.0) },
        );
        assert!(lost <= 0.05, "{antennas} antennas: {lost}");
    }
}

#[test]
fn slots_lose_no_more_than_free_access_at_any_error_and_far_less_when_kept() {
    let missed = |per_slot, error_us: f64, cfo_hz| {
        let arrivals = Arrivals::Slotted { per_slot, timing_error_s: error_us * 1e-6 };
        let config = TrafficConfig {
            arrivals,
            cfo_hz,
            antennas: 2,
            ebn0_db: 15.0,
            duration_s: 0.07,
            ..TrafficConfig::default()
        };
        let traffic = Traffic::new(&Profile::default(), config).unwrap();
        let samples = traffic.render().unwrap();
        [Access::Slotted, Access::Free].map(|access| hear(&traffic, &samples, access).missed)
    };
    for (error_us, cfo_hz) in [(3.0, 0.0), (10.0, 0.0), (40.0, 100.0), (1000.0, 0.0), (0.0, 300.0), (10.0, 8e3)] {
        let [slotted, free] = missed(4, error_us, cfo_hz);
        assert!(slotted <= free, "±{error_us} µs, ±{cfo_hz} Hz: {slotted} against {free}");
    }
    let [slotted, free] = missed(6, 0.0, 0.0);
    assert!(slotted == 0 && free > 60, "{slotted} against {free}");
}

#[test]
fn without_noise_nothing_is_lost() {
    let crowd = "5,rate=200,bursts=1200".parse().unwrap();
    let config = TrafficConfig { noise: false, duration_s: f64::INFINITY, ..TrafficConfig::default() };
    let traffic = Traffic::of_crowd(&Profile::default(), &crowd, config).unwrap();
    let score = hear(&traffic, &traffic.render().unwrap(), Access::Free);
    assert_eq!((score.sent, score.missed), (1200, 0));
}
