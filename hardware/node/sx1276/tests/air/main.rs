//! The firmware on a mock of the chip, heard by the real receiver.

mod chip;

use std::cell::RefCell;
use std::convert::Infallible;

use throng_node::Profile;
use throng_node::packet::{Key, Sender};
use throng_phy::packet::Trust;
use throng_phy::receiver::{Message, ReceiverConfig, decode};
use throng_sx1276::{BANDWIDTH_HZ, Error, Node};

use chip::{Bus, Chip};

const CARRIER_HZ: u32 = 868_300_000;
const RATE_HZ: f64 = 250e3;

/// The receiver is tuned this far below the node.
const OFFSET_HZ: f64 = 1500.0;

fn node(chip: &RefCell<Chip>) -> Result<Node<Bus<'_>, impl FnMut() -> u32>, Error<Infallible>> {
    Node::new(Bus(chip), || chip.borrow_mut().clock_us(), CARRIER_HZ)
}

fn heard(chip: &RefCell<Chip>, trust: Trust) -> Vec<Message> {
    let mut config = ReceiverConfig::new(Profile::default(), RATE_HZ);
    (config.bandwidth_hz, config.max_cfo_hz, config.trust) = (BANDWIDTH_HZ, 3e3, trust);
    decode(&config, &[chip.borrow().radiated(f64::from(CARRIER_HZ) - OFFSET_HZ, RATE_HZ)]).unwrap()
}

#[test]
fn the_receiver_hears_messages_on_their_carrier() {
    let chip = Chip::new();
    let mut node = node(&chip).unwrap();
    node.send_message(b"hello").unwrap();
    node.send_message(b"21.5 C").unwrap();
    let messages = heard(&chip, Trust::default());
    assert_eq!(messages.iter().map(Message::text).collect::<Vec<_>>(), [Some("hello"), Some("21.5 C")]);
    assert!((messages[0].cfo_hz - OFFSET_HZ).abs() < 62.0, "{}", messages[0].cfo_hz);
    assert_eq!(chip.borrow().mode(), 0);
}

#[test]
fn the_receiver_authenticates_a_keyed_packet() {
    let (chip, key, payload) = (Chip::new(), Key::new([0x5a; 16]), b"21.5 C, 48%, 1013 mb");
    node(&chip).unwrap().send_packet(payload, Sender::Keyed { address: 42, counter: 7, key: &key }).unwrap();
    let [message] = &heard(&chip, Trust::new([(42, key)]))[..] else { panic!("not one message") };
    let packet = message.packet.as_ref().unwrap();
    assert_eq!(message.payload, payload);
    assert_eq!((packet.address, packet.counter, packet.authenticated), (Some(42), Some(7), true));
}

#[test]
fn faults_are_reported_and_leave_the_chip_asleep_and_usable() {
    let failure = |fault: fn(&mut Chip)| {
        let chip = Chip::new();
        let mut node = node(&chip).unwrap();
        let healthy = chip.borrow().clone();
        fault(&mut chip.borrow_mut());
        let error = node.send_packet(b"hello", Sender::Anonymous).unwrap_err();
        assert_eq!(chip.borrow().mode(), 0);
        {
            let mut chip = chip.borrow_mut();
            (chip.registers, chip.bus_byte_s, chip.tick_s) = (healthy.registers, healthy.bus_byte_s, healthy.tick_s);
        }
        node.send_message(b"again").unwrap();
        assert_eq!(heard(&chip, Trust::default()).last().and_then(Message::text), Some("again"));
        error
    };
    assert_eq!(failure(|chip| chip.bus_byte_s = 400e-6), Error::Underrun);
    assert!(matches!(failure(|chip| chip.tick_s = 0.1), Error::Late(_)));
    assert_eq!(failure(|chip| chip.registers[0x02] = 0xff), Error::Timeout);

    let absent = Chip::new();
    absent.borrow_mut().registers = [0xff; 128];
    assert_eq!(node(&absent).err(), Some(Error::WrongChip(0xff)));
    assert_eq!(Node::new(Bus(&absent), || 0, 868).err(), Some(Error::Carrier(868)));
}
