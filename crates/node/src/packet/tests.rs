//! The vectors are from Python: `zlib`, and OpenSSL's AES and CCM through `cryptography`.

use super::*;
use crate::framing::CRC32;
use crate::{Framing, Profile, ProfileParams};

fn framing(name: &str) -> Framing {
    Framing::new(&Profile::named(name).unwrap()).unwrap()
}

fn key() -> Key {
    Key::new(core::array::from_fn(|index| index as u8))
}

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

#[test]
fn an_anonymous_packet_matches_its_vector() {
    let packet = Packet::new(framing("u65"), b"hello, world", Sender::Anonymous, 50).unwrap();
    assert_eq!(hex(packet.frame()), "4c68656c6c6f2c20776f726c6400001d8b84");
    let bursts: Vec<_> = packet.bursts().map(|burst| format!("{} {}", burst.slot, hex(burst.fragment()))).collect();
    assert_eq!(
        bursts,
        ["0 8483f56b91559c", "3 85e3bd79924b9f", "10 86f6080ce21ce5", "13 8796401ee102e6", "18 8810b953e3bb0a"]
    );
    assert_eq!((packet.needed(), packet.delay(), packet.slots(), packet.burst(5)), (3, 0x8b, 20, None));
}

#[test]
fn keyed_frames_match_openssl() {
    let frame = |profile, payload: &[u8], address, counter| {
        let sender = Sender::Keyed { address, counter, key: &key() };
        hex(Packet::new(framing(profile), payload, sender, 0).unwrap().frame())
    };
    assert_eq!(frame("u65", b"hello, world", 42, 7), "cc0000002a00000007603146a3fa92eb383484043edb86843500005021f0");
    assert_eq!(
        frame("u98", &Vec::from_iter(0..32), 0x0102_0304, 0xfffe_fdfc),
        "c02001020304fffefdfc55065a53f93d6128a107c270a58277277297b7e3402ce5668ac330865e046f50d764e3e577489c12"
    );
}

#[test]
fn a_key_shows_only_its_fingerprint() {
    assert_eq!(format!("{:?}", key()), "Key(..)");
    assert_eq!(key().fingerprint(), 0xc6a1_3b37_878f_5b82);
}

#[test]
fn a_changed_bit_fails_the_check_and_with_a_mended_check_the_tag() {
    let sender = Sender::Keyed { address: 42, counter: 7, key: &key() };
    let packet = Packet::new(framing("u65"), b"21.5 C, 48%, 1013 mb", sender, 0).unwrap();
    let opens = |bytes: &[u8]| Frame::parse(bytes, 6).is_some_and(|frame| frame.open(&key(), &mut [0; 255]).is_some());
    assert!(opens(packet.frame()));
    let covered = packet.frame().len() - 3;
    for bit in 0..8 * covered {
        let mut bytes = packet.frame().to_vec();
        bytes[bit / 8] ^= 1 << (bit % 8);
        assert_eq!(Frame::parse(&bytes, 6), None, "bit {bit}");
        let check = CRC32.checksum(&bytes[..covered]).to_be_bytes();
        bytes[covered..].copy_from_slice(&check[1..]);
        assert!(bit < 8 || Frame::parse(&bytes, 6).is_some(), "bit {bit}");
        assert!(!opens(&bytes), "bit {bit}");
    }
}

#[test]
fn every_named_profile_takes_the_longest_packet_and_leaves_a_slot_after_each_burst() {
    for profile in Profile::all_named() {
        let sender = Sender::Keyed { address: 1, counter: 2, key: &key() };
        let framing = Framing::new(&profile).unwrap();
        let packet = Packet::new(framing, &[7; MAX_PACKET_BYTES], sender, DEFAULT_REDUNDANCY_PERCENT).unwrap();
        let slots: Vec<_> = packet.bursts().map(|burst| burst.slot).collect();
        assert!(slots.windows(2).all(|pair| (2..=8).contains(&(pair[1] - pair[0]))));
    }
}

#[test]
fn impossible_packets_are_refused_by_cause() {
    let count = |framing, bytes, percent| burst_count(framing, bytes, Kind::Anonymous, percent);
    assert_eq!(count(framing("u65"), 20, 1), Ok(5));
    assert_eq!(count(framing("u65"), 0, 0), Err(PacketError::Empty));
    assert_eq!(count(framing("u65"), 256, 0), Err(PacketError::TooLong(256)));
    assert_eq!(count(framing("u65"), 1, 401), Err(PacketError::Redundancy(401)));
    assert_eq!(count(framing("u36"), 255, 100), Err(PacketError::TooManyBursts(262)));
    let tiny = ProfileParams { symbol_bits: 8, data_sections: 2, ..Profile::default().params() };
    assert_eq!(count(Framing::new(&Profile::custom(tiny).unwrap()).unwrap(), 1, 0), Err(PacketError::BurstTooSmall));
}
