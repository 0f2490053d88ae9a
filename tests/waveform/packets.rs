//! Packets, from the Rust builder and from the Python encoder, against the specification's vectors.

use serde::Deserialize;
use throng::Profile;
use throng::node::Framing;
use throng::node::packet::{Key, Packet, Sender};
use throng::text::{parse_hex, to_hex};

use crate::python;

#[derive(Debug, Deserialize, PartialEq)]
struct Steps {
    frame: String,
    delay: u8,
    slots: Vec<u32>,
    fragments: Vec<String>,
    words: Vec<String>,
}

#[derive(Deserialize)]
struct Vector {
    profile: String,
    user: Option<usize>,
    payload: String,
    address: Option<String>,
    counter: Option<u32>,
    key: Option<String>,
    redundancy: u16,
    #[serde(flatten)]
    steps: Steps,
}

fn vectors() -> Vec<Vector> {
    let vectors: Vec<Vector> = serde_json::from_str(include_str!("../../docs/packet-vectors.json")).unwrap();
    assert_eq!(vectors.len(), 9);
    vectors
}

#[test]
fn the_builder_makes_the_packets_of_the_vectors() {
    for Vector { profile, user, payload, address, counter, key, redundancy, steps } in vectors() {
        let key = key.map(|key| Key::new(parse_hex(&key).unwrap().try_into().unwrap()));
        let sender = match (address.map(|hex| u32::from_str_radix(&hex, 16).unwrap()).zip(counter), &key) {
            (Some((address, counter)), Some(key)) => Sender::Keyed { address, counter, key },
            (Some((address, counter)), None) => Sender::Addressed { address, counter },
            (None, _) => Sender::Anonymous,
        };
        let profile = Profile::named(&profile).unwrap();
        let framing = Framing::new(&profile).unwrap();
        let packet = Packet::new(framing, &parse_hex(&payload).unwrap(), sender, redundancy).unwrap();
        let words = packet.bursts().map(|burst| framing.frame_fragment(burst.fragment(), user.unwrap_or(0)).unwrap());
        let built = Steps {
            frame: to_hex(packet.frame()),
            delay: packet.delay(),
            slots: packet.bursts().map(|burst| burst.slot).collect(),
            fragments: packet.bursts().map(|burst| to_hex(burst.fragment())).collect(),
            words: words.map(|word| word.to_hex(profile.word_bits())).collect(),
        };
        assert_eq!(built, steps);
    }
}

#[test]
fn python_makes_the_packets_of_the_vectors() {
    let key_file = tempfile::NamedTempFile::new().unwrap();
    for Vector { profile, user, payload, address, counter, key, redundancy, steps } in vectors() {
        let mut flags = format!("--packet --profile {profile} --user {} --redundancy {redundancy}", user.unwrap_or(0));
        flags
            .extend(address.zip(counter).map(|(address, counter)| format!(" --address {address} --counter {counter}")));
        if let Some(key) = key {
            std::fs::write(&key_file, key).unwrap();
            flags += &format!(" --key-file {}", key_file.path().display());
        }
        assert_eq!(python::steps::<Steps>(&flags, &payload), steps);
    }
}
