//! The node's encoder, which sums each sample by its definition, against the modulator, which uses an FFT.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use throng::air::Placement;
use throng::node::{EncodeError, Encoder};
use throng::{AirError, Modulator, Profile, ProfileError, ProfileParams, Sample};

/// Single precision loses this much over a few hundred subcarriers.
const TOLERANCE: f32 = 1e-4;

fn greatest_difference(left: &[Sample], right: &[Sample]) -> f32 {
    assert_eq!(left.len(), right.len());
    left.iter().zip(right).map(|(left, right)| (left - right).norm()).fold(0.0, f32::max)
}

#[test]
fn the_node_makes_the_modulators_bursts() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    for profile in Profile::all_named() {
        let (encoder, modulator) = (Encoder::new(&profile).unwrap(), Modulator::new(&profile).unwrap());
        // The buffers are used again, so whatever they held must be overwritten.
        let mut subcarriers = vec![Sample::ONE; encoder.layout().subcarriers()];
        let mut burst = vec![Sample::ONE; encoder.layout().burst_len()];
        for len in [0, 1, encoder.framing().payload_bytes()] {
            let payload: Vec<u8> = (0..len).map(|_| random.random()).collect();
            let user = profile.users().map(|users| random.random_range(0..users));
            encoder.subcarriers(&payload, user, &mut subcarriers).unwrap();
            encoder.burst(&subcarriers, &mut burst).unwrap();
            let difference = greatest_difference(&burst, &modulator.burst(&payload, user).unwrap());
            assert!(difference < TOLERANCE, "{} {payload:02x?}: {difference}", profile.name());
        }
    }
}

#[test]
fn the_node_samples_a_burst_between_its_samples() {
    let profile = Profile::default();
    let (encoder, mut subcarriers) = (Encoder::new(&profile).unwrap(), [Sample::ZERO; 257]);
    encoder.subcarriers(b"hello", None, &mut subcarriers).unwrap();
    for start in [3.25, 3.5, 3.75] {
        let mut delayed = [Sample::ZERO; 570];
        let placement = Placement { start, cfo: 0.0, gain: Sample::ONE };
        Modulator::new(&profile).unwrap().add_burst(&mut delayed, b"hello", None, placement).unwrap();
        let sampled: Vec<_> = (0..570).map(|at| encoder.layout().sample(&subcarriers, f64::from(at) - start)).collect();
        assert!(greatest_difference(&sampled, &delayed) < TOLERANCE, "{start}");
    }
}

#[test]
fn the_node_refuses_a_buffer_of_the_wrong_length() {
    let encoder = Encoder::new(&Profile::default()).unwrap();
    let wrong = |len, needed| Err(EncodeError::BufferLen { len, needed });
    assert_eq!(encoder.subcarriers(b"", None, &mut []), wrong(0, 257));
    assert_eq!(encoder.burst(&[Sample::ONE; 258], &mut [Sample::ZERO; 560]), wrong(258, 257));
    assert_eq!(encoder.burst(&[Sample::ONE; 257], &mut [Sample::ZERO; 559]), wrong(559, 560));
}

#[test]
fn the_modulator_gives_the_nodes_refusals_as_its_own() {
    let refusal = |name, payload: &[u8], user| {
        Modulator::new(&Profile::named(name).unwrap()).unwrap().burst(payload, user).unwrap_err()
    };
    let too_long = refusal("u36", b"four", None);
    assert_eq!(too_long, AirError::PayloadTooLong { bytes: 4, most: 3 });
    assert!(too_long.to_string().starts_with("the message is 4 bytes but this profile carries 3;"), "{too_long}");
    assert_eq!(refusal("s36", b"", None), AirError::UserNeeded { last: 256 });
    assert_eq!(refusal("s36", b"", Some(257)), AirError::Profile(ProfileError::NoSuchUser { user: 257, last: 256 }));
    let short = Profile::custom(ProfileParams { data_sections: 1, ..Profile::default().params() }).unwrap();
    assert_eq!(Modulator::new(&short).err(), Some(AirError::WordTooShort(13)));
}
