//! Packets: their energy, what their bursts share, and their score.

use std::f64::consts::{PI, TAU};
use std::fs;

use serde_json::Value;
use tempfile::tempdir;
use throng::Profile;
use throng::traffic::{Fading, Identity, Impairments, Packets, SentBurst, SentMessage, Traffic, TrafficConfig};

use crate::lone::{Lone, db, energy};
use crate::recording::{receive, score};
use crate::{stdout, tallies};

fn traffic(packets: Packets, config: TrafficConfig) -> Traffic {
    Traffic::new(&Profile::default(), TrafficConfig { packets: Some(packets), duration_s: 60.0, ..config }).unwrap()
}

#[test]
fn eb_is_all_of_a_packets_energy_over_its_payload_bits() {
    let keyed = Packets { identity: Identity::Keyed, redundancy_percent: 100, ..Packets::new(20) };
    for (packets, config) in [(Packets::new(1), TrafficConfig::default()), (keyed, TrafficConfig::town())] {
        let lone = Lone::new(TrafficConfig { packets: Some(packets), ..config });
        let sent_db = lone.message.whole.ebn0_db;
        assert!((lone.ebn0_db() - sent_db).abs() < 0.02, "{packets:?}: {} for {sent_db} dB", lone.ebn0_db());
    }
}

#[test]
fn a_long_packets_bursts_fade_apart_unless_their_level_is_the_received_one() {
    let arrived_db = |config: TrafficConfig| {
        let lone = Lone::new(TrafficConfig { packets: Some(Packets::new(100)), ..config });
        let arrived = |burst: &SentBurst| {
            let start = (burst.start_s - lone.message.whole.start_s) * 250e3;
            db(energy(&lone.samples[lone.instants.partition_point(|&instant| instant < start)..][..560]))
        };
        lone.message.bursts().iter().map(arrived).collect::<Vec<_>>()
    };
    // The same draws, scaled burst by burst and then by the channel alone.
    let town = TrafficConfig::town();
    let impairments = Impairments { level: Default::default(), ..town.impairments };
    let (received, mean) = (arrived_db(town.clone()), arrived_db(TrafficConfig { impairments, ..town }));
    assert!(received.iter().all(|level| (level - received[0]).abs() < 0.5), "{received:?}");
    assert!(mean.iter().any(|level| (level - mean[0]).abs() > 5.0), "{mean:?}");
}

#[test]
fn fading_goes_on_between_bursts_with_the_classical_correlation() {
    let impairments = Impairments { doppler_hz: 5.0, ..Impairments::NONE };
    let config = TrafficConfig { fading: Fading::Rayleigh { taps: 1 }, impairments, ..TrafficConfig::default() };
    let messages: Vec<SentMessage> = traffic(Packets::new(60), config).messages().collect();
    let bessel = |x: f64| (0..64).map(|step| (x * (PI * f64::from(step) / 64.0).sin()).cos()).sum::<f64>() / 64.0;
    let power = |burst: &SentBurst| f64::from(burst.gains[0][0].norm_sqr());
    let mean = |of: &dyn Fn(&[SentBurst]) -> f64| {
        messages.iter().map(|it| of(it.bursts())).sum::<f64>() / messages.len() as f64
    };
    for later in [1, 3, 7, 11] {
        // The powers of a Gaussian process correlate as the square of its values.
        let expected = mean(&|bursts| bessel(TAU * 5.0 * (bursts[later].start_s - bursts[0].start_s)).powi(2));
        let apart = mean(&|bursts| (power(&bursts[0]) - power(&bursts[later])).powi(2));
        let found = 1.0 - apart / mean(&|bursts| power(&bursts[0]).powi(2));
        assert!((found - expected).abs() < 0.12, "burst {later}: {found} for {expected}");
    }
}

#[test]
fn a_packet_keeps_its_carrier_and_loses_bursts_at_the_stated_rate() {
    let impairments = Impairments { drift_hz_per_s: 20.0, ..Impairments::NONE };
    let config = TrafficConfig { impairments, ..TrafficConfig::default() };
    let traffic = traffic(Packets { erased_percent: 10.0, ..Packets::new(20) }, config);
    let (mut sent, mut drifts) = (0, Vec::new());
    for message in traffic.messages() {
        sent += message.packet.as_ref().unwrap().burst_count;
        for burst in message.bursts() {
            let (drift, after_s) = (burst.drift_hz_per_s.unwrap(), burst.start_s - message.whole.start_s);
            assert!((burst.cfo_hz - message.whole.cfo_hz - drift * after_s).abs() < 1e-6);
            drifts.push(drift);
        }
    }
    assert!(drifts.iter().any(|&drift| drift < -19.0) && drifts.iter().any(|&drift| drift > 19.0));
    assert!((traffic.bursts().count() as f64 / sent as f64 - 0.9).abs() < 0.01);
    assert!(traffic.bursts().is_sorted_by(|a, b| a.start_s <= b.start_s));
}

#[test]
fn without_redundancy_packets_are_lost_by_the_binomial_law() {
    // Such a packet is two bursts, so three in four are lost.
    let [tally] = tallies("air --packet 4 --redundancy 0 --erase 50 --load 150 --ebn0 20 --messages 300")[..] else {
        panic!()
    };
    let lost = tally.missed.total as f64 / tally.sent.total as f64;
    assert!((lost - 0.75).abs() < 0.07 && tally.invented.total + tally.repeated.total == 0, "{tally:?}");
}

#[test]
fn keyed_packets_are_no_replays_of_an_earlier_trial() {
    let [tally] = tallies("air --packet 8 --sender keyed --load 30 --ebn0 18 --messages 2 --threads 1")[..] else {
        panic!()
    };
    assert!(tally.trials == 2 && tally.sent.total > 30 && tally.errors() == 0, "{tally:?}");
}

#[test]
fn a_recording_brings_its_keys_and_wrong_and_double_packets_are_counted() {
    let folder = tempdir().unwrap();
    stdout(folder.path(), "record air.sigmf-meta --packet 30 --sender keyed --load 40 --duration 0.3 --ebn0 16");
    receive(folder.path(), "--keys air.keys.toml");
    let right = score(folder.path(), "heard");
    assert!(right["sent"].as_u64() > Some(5) && right["decoded"] == right["sent"] && right["false"] == 0, "{right}");

    let heard = fs::read_to_string(folder.path().join("heard")).unwrap();
    let mut reports: Vec<Value> = heard.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    reports[0]["address"] = "0badcafe".into();
    reports[1]["payload"] = reports[1]["payload"].as_str().unwrap()[..58].into();
    reports.push(reports[2].clone());
    fs::write(folder.path().join("spoilt"), reports.iter().map(|it| format!("{it}\n")).collect::<String>()).unwrap();
    let spoilt = score(folder.path(), "spoilt");
    assert_eq!(
        ["missed", "wrong_user", "false", "repeated"].map(|kind| spoilt[kind].clone()),
        [2, 1, 1, 1],
        "{spoilt}"
    );
}
