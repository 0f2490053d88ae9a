//! Packets as samples, through the whole receiver.

use std::f64::consts::TAU;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use throng::air::{Access, Modulator, Shape};
use throng::packet::{DEFAULT_REDUNDANCY_PERCENT, Sender};
use throng::receiver::{ReceiverConfig, decode};

use super::Link;
use crate::{Sample, noise};

/// The payloads that arrive of `sent`, each of which has a start in slots and a carrier offset. Eb counts all of a
/// packet's energy over its payload.
fn received(link: &Link, access: Access, ebn0_db: f64, sent: &[(Vec<u8>, u32, f64)]) -> Vec<Vec<u8>> {
    let (modulator, rate_hz) = (Modulator::new(&link.profile).unwrap(), 2.0 * link.bandwidth_hz);
    let (mut random, mut samples) = (ChaCha8Rng::seed_from_u64(1), Vec::new());
    let user = link.profile.users().map_or(0, |users| users - 1);
    for (payload, first_slot, cfo_hz) in sent {
        let packet = link.packet(payload, Sender::Anonymous, DEFAULT_REDUNDANCY_PERCENT);
        let energy = 10f64.powf(ebn0_db / 10.0) * (8 * payload.len()) as f64 / packet.burst_count() as f64;
        let amplitude = (energy / modulator.format().burst_energy()).sqrt() as f32;
        let delay = if access == Access::Free { f64::from(packet.delay()) / 256.0 } else { 0.0 };
        for burst in packet.bursts() {
            let start = (f64::from(first_slot + burst.slot) + delay) * link.slot_s() * rate_hz;
            let word = link.framing().frame_fragment(burst.fragment(), user).unwrap();
            let burst = modulator.shaped_burst(word, user, Shape::Linear, 1, -start.fract()).unwrap();
            let (end, phase) = (start as usize + 2 * burst.len(), random.random_range(0.0..TAU));
            samples.extend(noise(end.saturating_sub(samples.len()), &mut random));
            for (index, (sum, value)) in samples[start as usize..].iter_mut().zip(burst).enumerate() {
                *sum += value * Sample::from_polar(amplitude, (phase + TAU * cfo_hz * index as f64 / rate_hz) as f32);
            }
        }
    }
    let mut config = ReceiverConfig::new(link.profile.clone(), rate_hz);
    config.access = access;
    let mut payloads: Vec<_> =
        decode(&config, &[samples]).unwrap().into_iter().map(|message| message.payload).collect();
    payloads.sort();
    payloads
}

fn reading(number: u32) -> Vec<u8> {
    format!("{number:04}: 21.5 C, 48% RH").into_bytes()
}

#[test]
fn twenty_bytes_arrive_at_seven_and_a_half_db() {
    let sent: Vec<_> =
        (0..100).map(|number| (reading(number), 10 + 30 * number, 97.0 * f64::from(number) - 5e3)).collect();
    let received = received(&Link::usual(), Access::Free, 7.5, &sent);
    assert!(received.len() >= 97 && received.is_sorted_by(|a, b| a < b), "{}", received.len());
    assert!(received.iter().all(|payload| sent.iter().any(|(sent, ..)| sent == payload)));
}

#[test]
fn senders_on_one_carrier_that_start_together_all_arrive() {
    let sent: Vec<_> = (0..3).map(|number| (reading(number), 10, 0.0)).collect();
    for profile in ["u36", "u65", "u98", "s36-q512"] {
        for access in [Access::Free, Access::Slotted] {
            let received = received(&Link::new(profile, 125e3), access, 25.0, &sent);
            assert_eq!(received, [0, 1, 2].map(reading), "{profile}, {access:?}");
        }
    }
}
