//! Which packets a receiver lets out, with keys and without.

use throng::packet::{Fragment, Key, PacketStats, Sender, Trust};

use super::{Link, impostor};

const SECRET: &[u8] = b"the door code is 4711";

fn key(byte: u8) -> Key {
    Key::new([byte; 16])
}

/// The packets of `senders`, one a second.
fn sent(senders: &[Sender<'_>]) -> Vec<Fragment> {
    let link = Link::usual();
    let packets = senders.iter().map(|&sender| link.packet(SECRET, sender, 50));
    packets.zip(0..).flat_map(|(packet, second)| link.fragments(&packet, f64::from(second))).collect()
}

fn refusals(stats: PacketStats) -> [u64; 6] {
    [stats.forged, stats.unknown, stats.unauthenticated, stats.replayed, stats.encrypted, stats.expired]
}

/// The counters that come out, of packets with these from address 1.
fn accepted(trust: &mut Trust, counters: &[u32]) -> Vec<u32> {
    let key = key(1);
    let senders: Vec<_> = counters.iter().map(|&counter| Sender::Keyed { address: 1, counter, key: &key }).collect();
    Link::usual().hear(sent(&senders), trust).0.iter().map(|delivery| delivery.counter.unwrap()).collect()
}

#[test]
fn each_refusal_is_counted_apart_and_once() {
    let (ours, theirs) = (key(1), key(2));
    let good = Sender::Keyed { address: 1, counter: 5, key: &ours };
    let mut senders = vec![Sender::Keyed { address: 1, counter: u32::MAX, key: &theirs }];
    senders.extend([Sender::Keyed { address: 2, counter: 6, key: &ours }; 2]);
    senders.extend([Sender::Anonymous, Sender::Anonymous, Sender::Addressed { address: 1, counter: 9 }]);
    senders.extend([good; 5]);

    let mut trust = Trust::new([(1, key(1))]);
    let (deliveries, stats) = Link::usual().hear(sent(&senders), &mut trust);
    let [delivery] = &deliveries[..] else { panic!("{deliveries:?}") };
    assert_eq!((&delivery.payload[..], delivery.address, delivery.authenticated), (SECRET, Some(1), true));
    assert_eq!(refusals(stats), [1, 2, 3, 4, 0, 0]);
    assert_eq!(trust.counters().collect::<Vec<_>>(), [(1, 5)]);

    let (deliveries, stats) = Link::usual().hear(sent(&senders), &mut Trust::default());
    assert!(deliveries.iter().all(|delivery| delivery.payload == SECRET && !delivery.authenticated));
    assert_eq!((deliveries.len(), refusals(stats)), (3, [0, 0, 0, 0, 8, 0]));

    assert_eq!(Link::usual().hear(sent(&senders), &mut Trust::new([])).0, []);
}

#[test]
fn counters_may_come_out_of_order_but_never_twice_or_from_before_a_restart() {
    let mut trust = Trust::new([(1, key(1))]);
    assert_eq!(accepted(&mut trust, &[0, 0, 3, 1, 3, 1, 200, 72, 73]), [0, 3, 1, 200, 73]);
    let mut restarted = Trust::new([(1, key(1))]);
    trust.counters().for_each(|(address, highest)| restarted.restore(address, highest));
    assert_eq!(accepted(&mut restarted, &[200, 199, 202, 201, 200]), [202, 201]);
}

#[test]
fn a_forgery_that_passes_the_check_does_not_use_up_the_bursts_that_it_borrows() {
    let link = Link::usual();
    let packet = link.packet(&SECRET[..20], Sender::Keyed { address: 1, counter: 5, key: &key(1) }, 50);
    let mut heard = link.fragments(&packet, 0.0);
    // Another value of the sixth burst adds a multiple of the polynomial whose roots are the first five points.
    let field = throng::code::Field::new(8);
    let product = |a: u8, b: u8| field.mul(a.into(), b.into()) as u8;
    let mut vanishing = vec![1];
    for point in heard[..5].iter().map(|fragment| fragment.bytes[0]) {
        let shifted = vanishing.iter().chain(&[0]);
        vanishing = shifted.zip([0].iter().chain(&vanishing)).map(|(&high, &low)| high ^ product(low, point)).collect();
    }
    let forged = |weights: [u8; 6]| -> Vec<u8> {
        let terms = vanishing.iter().flat_map(|&term| weights.map(|weight| product(weight, term)));
        terms.zip(packet.frame()).map(|(term, byte)| term ^ byte).collect()
    };
    // The check is linear, so elimination among 25 bits of the weights finds some that keep it true.
    let weights = |bits: u64| -> [u8; 6] { bits.to_be_bytes()[2..].try_into().unwrap() };
    let syndrome = |bits| {
        let frame = forged(weights(bits));
        (crc32fast::hash(&frame[..33]) ^ u32::from_be_bytes(*frame.last_chunk().unwrap())) & 0xff_ffff
    };
    let mut basis: Vec<u64> = Vec::new();
    let silent = (0..25).find_map(|bit| {
        let reduced = basis.iter().fold(1 << bit, |bits, &other| {
            [bits, bits ^ other].into_iter().min_by_key(|&bits| syndrome(bits)).unwrap()
        });
        basis.push(reduced);
        (syndrome(reduced) == 0).then_some(reduced)
    });
    let frame = forged(weights(silent.unwrap()));
    let value = |column| frame[column..].iter().step_by(6).fold(0, |sum, byte| product(sum, heard[5].bytes[0]) ^ byte);
    heard[5] = impostor(&link, &heard[5], &[0, 1, 2, 3, 4, 5].map(value));

    let (deliveries, stats) = link.hear(heard, &mut Trust::new([(1, key(1))]));
    assert_eq!(deliveries.iter().map(|delivery| &delivery.payload[..]).collect::<Vec<_>>(), [&SECRET[..20]]);
    assert_eq!((stats.forged + stats.unknown, stats.expired), (1, 0));
}
