//! Chosen fragments: lost, false, late and repeated.

use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use throng::packet::{Fragment, MAX_HELD, Sender, Trust, burst_count};
use throng::profile::{Profile, ProfileParams};

use super::{Link, impostor};

const READING: &[u8] = b"21.5 C, 48%, 1013 mb";

fn reading(link: &Link, start_s: f64) -> Vec<Fragment> {
    link.fragments(&link.packet(READING, Sender::Anonymous, 50), start_s)
}

#[test]
fn any_bursts_that_are_enough_give_the_packet_once_and_fewer_expire() {
    let link = Link::usual();
    for redundancy_percent in [50, 150] {
        let all = link.fragments(&link.packet(READING, Sender::Anonymous, redundancy_percent), 1.0);
        for mask in 1..1u32 << all.len() {
            let heard = (0..all.len()).filter(|index| mask >> index & 1 == 1).map(|index| all[index].clone());
            let expected = if mask.count_ones() >= 4 { (vec![READING.to_vec()], 0) } else { (vec![], 1) };
            assert_eq!(link.payloads(heard.collect()), expected, "{mask:b}");
        }
    }
}

#[test]
fn every_length_arrives_exactly_in_every_size_of_burst() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let custom = |symbol_bits, data_sections| {
        let params = ProfileParams { symbol_bits, data_sections, sections: 16, ..Profile::default().params() };
        Link { profile: Profile::custom(params).unwrap(), bandwidth_hz: 10e6 }
    };
    for link in [Link::new("s36", 2e3), Link::usual(), Link::new("u98", 7812.5), custom(8, 3), custom(8, 16)] {
        for len in (1..=40).chain([100, 160, 254, 255]) {
            let sender = [Sender::Anonymous, Sender::Addressed { address: 0, counter: u32::MAX }][len % 2];
            let redundancy_percent = if burst_count(link.framing(), len, sender.kind(), 50).is_ok() { 50 } else { 0 };
            if link.framing().payload_bytes() == 2 && len > 160 {
                continue;
            }
            // Zeros at the end are what padding would swallow.
            let payload: Vec<u8> = (0..len).map(|index| if index < len / 2 { random.random() } else { 0 }).collect();
            let packet = link.packet(&payload, sender, redundancy_percent);
            let mut heard = link.fragments(&packet, 0.0);
            heard.shuffle(&mut random);
            heard.truncate(packet.needed());
            assert_eq!(link.payloads(heard), (vec![payload], 0), "{len} bytes in {:?}", link.framing());
        }
    }
}

#[test]
fn a_packet_comes_out_with_the_burst_that_completes_it() {
    let (link, mut trust) = (Link::usual(), Trust::default());
    let sent = link.fragments(&link.packet(READING, Sender::Addressed { address: 42, counter: 7 }, 50), 0.0);
    let mut reassembler = link.reassembler();
    let out: Vec<_> = sent.iter().map(|fragment| reassembler.push(fragment.clone(), &mut trust)).collect();
    assert_eq!(out.iter().map(|out| u8::from(out.is_some())).collect::<Vec<_>>(), [0, 0, 0, 0, 0, 1, 0, 0, 0]);
    let delivery = out[5].as_ref().unwrap();
    assert_eq!((delivery.address, delivery.counter, delivery.authenticated), (Some(42), Some(7), false));
    assert_eq!(delivery.fragments, sent[..6]);
}

#[test]
fn a_false_fragment_costs_at_most_the_burst_that_it_replaces() {
    let (link, mut random) = (Link::usual(), ChaCha8Rng::seed_from_u64(2));
    for payload in [READING, &[b'x'; 255]] {
        let packet = link.packet(payload, Sender::Anonymous, 50);
        let sent = link.fragments(&packet, 1.0);
        for index in 0..packet.needed() {
            let false_one = impostor(&link, &sent[index], &random.random::<[u8; 6]>());
            let mut instead = sent[..=packet.needed()].to_vec();
            instead[index] = false_one.clone();
            assert_eq!(link.payloads(instead).0, [payload], "instead of {index}");
            let beside = [&[false_one], &sent[..packet.needed() + usize::from(payload != READING)]].concat();
            assert_eq!(link.payloads(beside).0, [payload], "beside {index}");
        }
    }
}

#[test]
fn a_payload_sent_twice_comes_out_twice() {
    let link = Link::usual();
    for payload in [&b"1"[..], READING] {
        let packet = link.packet(payload, Sender::Anonymous, 100);
        // By two senders at almost one instant, back to back, and when the points have come round again.
        for slots in [0.05, f64::from(packet.slots()), 1280.0] {
            let both = [link.fragments(&packet, 0.0), link.fragments(&packet, slots * link.slot_s())].concat();
            assert_eq!(link.payloads(both), (vec![payload.to_vec(); 2], 0), "{slots} slots later");
        }
    }
}

#[test]
fn a_cheap_sender_is_heard_at_any_bandwidth() {
    let mut random = ChaCha8Rng::seed_from_u64(3);
    for (bandwidth_hz, jitter_s, drift_hz_a_s) in [(2e3, 5e-4, 40.0), (7812.5, 5e-4, 500.0), (125e3, 5e-4, 900.0)] {
        let link = Link::new("u65", bandwidth_hz);
        let mut heard = link.fragments(&link.packet(&[9; 255], Sender::Anonymous, 0), 0.0);
        for fragment in &mut heard {
            fragment.time_s = fragment.time_s * (1.0 + 250e-6) + random.random_range(-jitter_s..jitter_s);
            fragment.cfo_hz = drift_hz_a_s * fragment.time_s + random.random_range(-0.3..0.3) / link.slot_s();
            fragment.power_dbfs = random.random_range(-60.0..0.0);
        }
        assert_eq!(link.payloads(heard), (vec![vec![9; 255]], 0), "{bandwidth_hz} Hz");
    }
}

#[test]
fn bursts_of_another_user_carrier_or_schedule_are_not_joined() {
    let link = Link::usual();
    let changes: [fn(&mut Fragment); 3] =
        [|fragment| fragment.user = Some(1), |fragment| fragment.cfo_hz = 700.0, |fragment| fragment.time_s += 2e-3];
    for change in changes {
        let mut heard = reading(&link, 0.0);
        heard[3..].iter_mut().for_each(change);
        assert_eq!(link.payloads(heard), (vec![], 2));
    }
}

#[test]
fn an_unfinished_packet_expires_as_time_passes() {
    let (link, mut trust) = (Link::usual(), Trust::default());
    let mut reassembler = link.reassembler();
    for fragment in reading(&link, 0.0).drain(..3) {
        assert_eq!(reassembler.push(fragment, &mut trust), None);
    }
    reassembler.expire(2.8);
    assert_eq!((reassembler.held(), reassembler.take_stats().expired), (3, 0));
    reassembler.expire(2.9);
    assert_eq!((reassembler.held(), reassembler.take_stats().expired), (0, 1));
}

#[test]
fn malformed_fragments_are_counted_and_harm_nothing() {
    let link = Link::usual();
    let mut heard = reading(&link, 0.0);
    heard.extend([0, 1, 6, 8].map(|len| Fragment::new(vec![0; len], 0.01, 0.0)));
    heard.extend([f64::NAN, f64::INFINITY].map(|time_s| Fragment::new([0; 7], time_s, 0.0)));
    heard.push(Fragment::new(heard[1].bytes.clone(), heard[1].time_s, f64::NAN));
    assert_eq!(link.payloads(heard), (vec![READING.to_vec()], 7));
}

#[test]
fn a_flood_at_one_instant_fills_the_pool_and_no_more() {
    let (link, mut trust, mut random) = (Link::usual(), Trust::default(), ChaCha8Rng::seed_from_u64(4));
    let mut reassembler = link.reassembler();
    for _ in 0..MAX_HELD + 1 {
        assert_eq!(
            reassembler
                .push(Fragment::new(random.random::<[u8; 7]>(), 0.0, random.random_range(-1e6..1e6)), &mut trust),
            None
        );
    }
    assert_eq!(reassembler.held(), 256 * 256);
    assert!(reassembler.take_stats().expired > 0);
    let out = reading(&link, 0.1).into_iter().filter_map(|fragment| reassembler.push(fragment, &mut trust));
    assert_eq!(out.map(|delivery| delivery.payload).collect::<Vec<_>>(), [READING]);
}
