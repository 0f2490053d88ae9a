//! Packets with bursts lost, damaged and replayed, in any order of time: with keys only what was sent comes out, and
//! no counter twice.

#![no_main]

use std::collections::BTreeSet;

use throng::node::Framing;
use throng::packet::{Fragment, Key, MAX_HELD, Packet, Reassembler, Sender, Trust};
use throng::profile::Profile;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((&[profile, has_keys], script)) = bytes.split_first_chunk() else { return };
    let profile = Profile::named(["u36", "u65", "u98"][usize::from(profile % 3)]).unwrap();
    let (framing, key) = (Framing::new(&profile).unwrap(), Key::new([7; 16]));
    let slot_s = 1.0 / throng::node::BurstLayout::new(&profile).slots_per_second(125e3) as f64;

    let (mut sent, mut heard) = (BTreeSet::new(), Vec::new());
    for &[kind, counter, len, redundancy, start, lost, damaged, flip] in script.as_chunks().0.iter().take(16) {
        let (address, counter) = (u32::from(kind >> 7), u32::from(counter));
        let senders =
            [Sender::Anonymous, Sender::Addressed { address, counter }, Sender::Keyed { address, counter, key: &key }];
        let payload = vec![kind; usize::from(len)];
        let Ok(packet) = Packet::new(framing, &payload, senders[usize::from(kind % 3)], redundancy.into()) else {
            continue;
        };
        sent.insert(payload);
        for (index, burst) in packet.bursts().enumerate().filter(|(index, _)| lost >> (index % 8) & 1 == 0) {
            let mut fragment = Fragment::new(burst.fragment(), f64::from(u32::from(start) + burst.slot) * slot_s, 0.0);
            if index == usize::from(damaged) {
                fragment.bytes[usize::from(flip) % framing.payload_bytes()] ^= flip;
            }
            heard.push(fragment);
        }
    }
    heard.sort_by(|a, b| a.time_s.total_cmp(&b.time_s));
    // The same bytes again as fragments, with any time and offset at all.
    for (chunk, index) in script.chunks_exact(8 + framing.payload_bytes()).zip(0..) {
        let [time_s, cfo_hz] = [0, 4].map(|at| f32::from_be_bytes(*chunk[at..].first_chunk().unwrap()).into());
        heard.insert(heard.len().min(7 * index), Fragment::new(&chunk[8..], time_s, cfo_hz));
    }

    let mut trust = if has_keys % 2 == 1 { Trust::new([(0, key)]) } else { Trust::default() };
    let (mut reassembler, mut counters) = (Reassembler::new(&profile, 125e3).unwrap(), BTreeSet::new());
    for fragment in heard {
        let Some(delivery) = reassembler.push(fragment, &mut trust) else { continue };
        assert!(reassembler.held() <= MAX_HELD && delivery.authenticated == trust.has_keys());
        // Without keys anyone can make up a packet, and so can the fuzzer.
        assert!(!delivery.authenticated || sent.contains(&delivery.payload) && counters.insert(delivery.counter));
    }
    reassembler.finish();
    assert_eq!(reassembler.held(), 0);
});
