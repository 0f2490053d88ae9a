//! Crowds at the level of fragments, with the errors of senders' clocks and of the receiver's estimates.
//!
//! `cargo test --release --test decoding packets::crowds::figures -- --ignored --nocapture` gives `docs/packets.md` its
//! tables.

use std::time::{Duration, Instant};

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{Exp1, StandardNormal};
use throng::packet::{DEFAULT_REDUNDANCY_PERCENT, Fragment, MAX_HELD, PacketStats, Sender, Trust};

use super::Link;

/// Ten times the 1,400 bursts a second that a channel is made for.
const FLOOD_A_S: f64 = 14_000.0;

/// Anonymous senders of one power, whose payloads differ only in a number.
#[derive(Clone)]
struct Crowd {
    link: Link,
    bytes: usize,
    packets_a_s: f64,
    /// So many start in the same slot. With one, access is free.
    together: usize,
    /// Carriers are within ± this, and each burst's start within ± that.
    cfo_hz: f64,
    jitter_s: f64,
    /// The share of bursts that is lost.
    erased: f64,
    /// Fragments a second of packets that stop one burst short.
    flood_a_s: f64,
}

#[derive(Debug, Default)]
struct Score {
    sent: usize,
    lost: usize,
    /// Those that were never sent, or came out again.
    wrong: usize,
    unfinished: u64,
    most_held: usize,
    /// In the reassembler.
    busy: Duration,
    stats: PacketStats,
}

impl Crowd {
    fn new(bytes: usize, packets_a_s: f64) -> Self {
        let link = Link::usual();
        Self { link, bytes, packets_a_s, together: 1, cfo_hz: 0.0, jitter_s: 0.0, erased: 0.0, flood_a_s: 0.0 }
    }

    fn payload(&self, number: usize) -> Vec<u8> {
        format!("{number:06}{:.<255}", " 21.5 C").as_bytes()[..self.bytes].to_vec()
    }

    /// The bursts of a packet as the receiver measures them near its threshold, and how many are needed.
    fn send(&self, payload: &[u8], start_s: f64, random: &mut ChaCha8Rng) -> (Vec<Fragment>, usize) {
        let packet = self.link.packet(payload, Sender::Anonymous, DEFAULT_REDUNDANCY_PERCENT);
        let clock_error = if self.together == 1 { random.random_range(-100e-6..100e-6) } else { 0.0 };
        let cfo_hz = self.cfo_hz * random.random_range(-1.0..1.0);
        let mut fragments = self.link.fragments(&packet, 0.0);
        for fragment in &mut fragments {
            let [time, cfo, power] = [(); 3].map(|()| random.sample::<f64, _>(StandardNormal));
            let error_s = self.jitter_s * random.random_range(-1.0..1.0) + 0.125 * time / self.link.bandwidth_hz;
            fragment.time_s = start_s + fragment.time_s * (1.0 + clock_error) + error_s;
            (fragment.cfo_hz, fragment.power_dbfs) = (cfo_hz + 0.04 * cfo / self.link.slot_s(), 0.5 * power);
        }
        (fragments, packet.needed())
    }

    fn run(&self, packets: usize) -> Score {
        let (mut random, mut score) = (ChaCha8Rng::seed_from_u64(2026), Score { sent: packets, ..Score::default() });
        let (mut heard, mut now_s) = (Vec::new(), 0.0);
        for number in 0..packets {
            if number % self.together == 0 {
                now_s += random.sample::<f64, _>(Exp1) * self.together as f64 / self.packets_a_s;
            }
            let slot_s = self.link.slot_s();
            let start_s = if self.together == 1 { now_s } else { (now_s / slot_s).round() * slot_s };
            let (fragments, _) = self.send(&self.payload(number), start_s, &mut random);
            heard.extend(fragments.into_iter().filter(|_| !random.random_bool(self.erased)));
        }
        let flooded = heard.len() + (self.flood_a_s * now_s) as usize;
        while heard.len() < flooded {
            let payload: Vec<u8> = (0..self.bytes).map(|_| random.random()).collect();
            let (fragments, needed) = self.send(&payload, random.random_range(0.0..now_s), &mut random);
            heard.extend(fragments.into_iter().take(needed - 1));
            score.unfinished += 1;
        }
        heard.sort_by(|a, b| a.time_s.total_cmp(&b.time_s));

        let (mut reassembler, mut trust, mut is_due) = (self.link.reassembler(), Trust::default(), vec![true; packets]);
        for fragment in heard {
            let started = Instant::now();
            let delivery = reassembler.push(fragment, &mut trust);
            score.busy += started.elapsed();
            if let Some(delivery) = delivery {
                let number = delivery.payload.get(..6).and_then(|digits| str::from_utf8(digits).ok()?.parse().ok());
                let number = number.filter(|&number| number < packets && self.payload(number) == delivery.payload);
                score.wrong += usize::from(!number.is_some_and(|number| std::mem::take(&mut is_due[number])));
            }
            score.most_held = score.most_held.max(reassembler.held());
        }
        reassembler.finish();
        Score { lost: is_due.iter().filter(|&&is_due| is_due).count(), stats: reassembler.take_stats(), ..score }
    }
}

fn erasures() -> Crowd {
    Crowd { erased: 0.1, cfo_hz: 5e3, ..Crowd::new(100, 20.0) }
}

fn alike() -> Crowd {
    Crowd { erased: 0.01, ..Crowd::new(20, 230.0) }
}

fn together() -> Crowd {
    Crowd { together: 10, ..alike() }
}

fn flood() -> Crowd {
    Crowd { flood_a_s: FLOOD_A_S, cfo_hz: 5e3, jitter_s: 200e-6, erased: 0.01, ..Crowd::new(20, 100.0) }
}

#[test]
fn long_packets_outlive_the_loss_of_a_tenth_of_their_bursts() {
    let score = erasures().run(1000);
    assert!(score.lost <= 3 && score.wrong == 0, "{score:?}");
}

#[test]
fn senders_that_are_alike_are_never_mixed() {
    for crowd in [alike(), together()] {
        let score = crowd.run(10_000);
        assert!(score.lost <= 30 && score.wrong == 0, "{score:?}");
    }
}

#[test]
fn packets_arrive_through_a_flood_that_is_counted_and_bounded() {
    let score = flood().run(400);
    assert!(score.lost <= 4 && score.wrong == 0 && score.most_held < MAX_HELD, "{score:?}");
    assert!(score.stats.tries < 20 * score.stats.fragments, "{score:?}");
    assert!(score.stats.expired.abs_diff(score.unfinished) < score.unfinished / 5, "{score:?}");
}

#[test]
#[ignore = "measures, and takes a minute"]
fn figures() {
    let narrow = Link::new("u65", 7812.5);
    for (name, crowd, packets) in [
        ("erasures", erasures(), 10_000),
        ("alike", alike(), 100_000),
        ("alike, jitter", Crowd { jitter_s: 400e-6, ..alike() }, 100_000),
        ("together", together(), 100_000),
        ("together, 255 bytes", Crowd { bytes: 255, packets_a_s: 20.0, ..together() }, 2000),
        ("alike, u36", Crowd { link: Link::new("u36", 125e3), packets_a_s: 80.0, ..alike() }, 10_000),
        ("flood", flood(), 2000),
        ("flood, 255 bytes", Crowd { bytes: 255, packets_a_s: 20.0, ..flood() }, 200),
        ("flood, one carrier", Crowd { cfo_hz: 0.0, ..flood() }, 1000),
        ("flood, one carrier, 255 bytes", Crowd { cfo_hz: 0.0, bytes: 255, packets_a_s: 20.0, ..flood() }, 100),
        ("flood, narrow", Crowd { link: narrow, cfo_hz: 58e3, ..flood() }, 2000),
    ] {
        let score = crowd.run(packets);
        println!("{name}: {:.1?} a burst, {score:?}", score.busy / score.stats.fragments as u32);
        assert_eq!(score.wrong, 0, "{name} of {}", score.sent);
    }
}
