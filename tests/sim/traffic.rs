//! Generated traffic against its definitions.

use throng::Sample;
use throng::air::{BurstFormat, Modulator};
use throng::iq::{Chunk, Source};
use throng::profile::Profile;
use throng::sim::score::{Message, overlapped};
use throng::traffic::{Arrivals, Fading, Foreign, Interferer, Payloads, Traffic, TrafficConfig};

fn traffic(config: TrafficConfig) -> Traffic {
    Traffic::new(&Profile::default(), config).unwrap()
}

fn energy(samples: &[Sample]) -> f64 {
    samples.iter().map(|sample| f64::from(sample.norm_sqr())).sum()
}

#[test]
fn eb_n0_is_the_bursts_energy_for_each_payload_bit_over_the_noise() {
    let quiet = TrafficConfig { arrivals: Arrivals::Poisson { bursts_per_s: 0.0 }, ..TrafficConfig::default() };
    let noise = traffic(quiet).render().unwrap().remove(0);
    let noise_power = energy(&noise) / noise.len() as f64;
    for (fading, tolerance_db) in [(Fading::None, 0.1), (Fading::Rayleigh { taps: 3 }, 0.3)] {
        let arrivals = Arrivals::Poisson { bursts_per_s: 500.0 };
        let loud = traffic(TrafficConfig { arrivals, fading, ebn0_db: 7.0, noise: false, ..TrafficConfig::default() });
        let bit_energy = energy(&loud.render().unwrap()[0]) / (56 * loud.bursts().count()) as f64;
        let ebn0_db = 10.0 * (bit_energy / noise_power).log10();
        assert!((ebn0_db - 7.0).abs() < tolerance_db, "{fading:?}: {ebn0_db} dB");
    }
}

#[test]
fn overlaps_follow_the_law_of_pure_aloha() {
    let arrivals = Arrivals::Poisson { bursts_per_s: 200.0 };
    let traffic = traffic(TrafficConfig { arrivals, duration_s: 100.0, ..TrafficConfig::default() });
    let sent: Vec<_> = traffic.bursts().map(|burst| Message::from(&burst)).collect();
    assert!((19_600..20_400).contains(&sent.len()));
    let clear = overlapped(&sent, traffic.burst_s()).iter().filter(|&&hit| !hit).count() as f64 / sent.len() as f64;
    assert!((clear - (-2.0 * 200.0 * traffic.burst_s()).exp()).abs() < 0.015, "{clear}");
}

#[test]
fn a_burst_lies_where_the_truth_says() {
    let arrivals = Arrivals::Slotted { per_slot: 1, timing_error_s: 0.0 };
    let traffic =
        traffic(TrafficConfig { arrivals, duration_s: 0.004, cfo_hz: 0.0, noise: false, ..TrafficConfig::default() });
    let (stream, sent) = (traffic.render().unwrap().remove(0), traffic.bursts().next().unwrap());
    let slots_per_second = BurstFormat::new(&Profile::default()).unwrap().slots_per_second(125e3);
    assert_eq!(sent.start_s, 1.0 / slots_per_second as f64);
    let burst = Modulator::new(&Profile::default()).unwrap().burst(&sent.payload, None).unwrap();
    let likeness = |start: usize| burst.iter().zip(&stream[start..]).map(|(a, b)| a.conj() * b).sum::<Sample>().norm();
    let best = (0..stream.len() - burst.len()).max_by(|&a, &b| likeness(a).total_cmp(&likeness(b))).unwrap();
    assert_eq!(best, (sent.start_s * 250e3).round() as usize);
}

#[test]
fn samples_do_not_depend_on_how_they_are_read() {
    let config = TrafficConfig {
        arrivals: Arrivals::Poisson { bursts_per_s: 900.0 },
        duration_s: 0.05,
        antennas: 2,
        clock_ppm: 50.0,
        payloads: Payloads::Similar,
        ..TrafficConfig::default()
    };
    let TrafficConfig { fading, impairments, .. } = TrafficConfig::town();
    let outdoors =
        TrafficConfig { fading, impairments, interferer: Some(Interferer::new(Foreign::GfskWide)), ..config.clone() };
    for traffic in [config, outdoors].map(traffic) {
        let (mut source, mut chunk, mut read) =
            (traffic.source().unwrap(), Chunk::default(), vec![Vec::<Sample>::new(); 2]);
        while source.read(&mut chunk).unwrap() {
            read.iter_mut().zip(&chunk.channels).for_each(|(all, more)| all.extend(more));
        }
        assert_eq!(source.info().length, Some(read[0].len() as u64));
        assert!(read == traffic.render().unwrap());
    }
}
