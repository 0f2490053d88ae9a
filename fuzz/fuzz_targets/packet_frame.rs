//! A packet's frame: whatever parses is exactly what the builder makes of its contents.

#![no_main]

use throng::node::Framing;
use throng::packet::{Frame, Key, MAX_PACKET_BYTES, Packet, Sender};
use throng::profile::Profile;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    // No fuzzer finds a CRC, so the input is also tried with each length of check appended.
    let check = crc32fast::hash(bytes).to_be_bytes();
    for bytes in [bytes.to_vec(), [bytes, &check].concat(), [bytes, &check[1..]].concat()] {
        assert_eq!(Frame::parse(&bytes, 0), None);
        for name in ["u36", "u65", "u98"] {
            let framing = Framing::new(&Profile::named(name).unwrap()).unwrap();
            let Some(frame) = Frame::parse(&bytes, framing.payload_bytes() - 1) else { continue };
            assert_eq!(frame.open(&Key::new([7; 16]), &mut [0; MAX_PACKET_BYTES]), None, "a forgery");
            let Some(payload) = frame.clear_payload() else { continue };
            let sender =
                frame.origin().map_or(Sender::Anonymous, |(address, counter)| Sender::Addressed { address, counter });
            assert_eq!(Packet::new(framing, payload, sender, 0).unwrap().frame(), bytes);
        }
    }
});
