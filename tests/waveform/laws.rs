//! Seeded property tests of the field, the code, the transform and the framing.

use proptest::prelude::*;
use proptest::sample::{select, subsequence};
use proptest::test_runner::{Config, RngSeed};
use throng::code::{Field, ReedSolomon};
use throng::gabor::Transform;
use throng::{Backend, BurstFormat, Profile, Sample, Word};

use crate::transform::profile_of_len;

fn profiles() -> impl Strategy<Value = Profile> {
    select(Profile::all_named().collect::<Vec<_>>())
}

fn samples(count: usize) -> impl Strategy<Value = Vec<Sample>> {
    prop::collection::vec((-1f32..1.0, -1f32..1.0).prop_map(|(re, im)| Sample::new(re, im)), count)
}

/// A symbol size, data symbols, a length, and n − k positions.
fn erasures() -> impl Strategy<Value = (usize, Vec<u16>, usize, Vec<usize>)> {
    let shapes = (2usize..=16).prop_flat_map(|bits| (Just(bits), 1..=32.min((1usize << bits) - 1)));
    shapes.prop_flat_map(|(bits, length)| (Just(bits), Just(length), 1..=length)).prop_flat_map(
        |(bits, length, data)| {
            let symbols = prop::collection::vec(0..=u16::MAX >> (16 - bits), data);
            (Just(bits), symbols, Just(length), subsequence((0..length).collect::<Vec<_>>(), length - data))
        },
    )
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::with_cases(400) })]

    #[test]
    fn the_field_laws_hold(bits in 2usize..=16, values: [u16; 3]) {
        let (field, [a, b, c]) = (Field::new(bits), values.map(|value| value >> (16 - bits)));
        prop_assert_eq!(field.mul(a, b), field.mul(b, a));
        prop_assert_eq!(field.mul(field.mul(a, b), c), field.mul(a, field.mul(b, c)));
        prop_assert_eq!(field.mul(a, b ^ c), field.mul(a, b) ^ field.mul(a, c));
        prop_assert_eq!(field.mul(a, 1), a);
        prop_assert_eq!(field.div(field.mul(a, b.max(1)), b.max(1)), a);
    }

    #[test]
    fn any_k_symbols_recover_the_codeword((bits, data, length, erased) in erasures()) {
        let field = Field::new(bits);
        let code = ReedSolomon::new(field, length, data.len());
        let codeword = code.encode(&data);
        for root in (1..=erased.len()).map(|power| field.alpha_pow(power)) {
            prop_assert_eq!(codeword.iter().fold(0, |sum, symbol| field.mul(sum, root) ^ symbol), 0);
        }
        let mut damaged = codeword.clone();
        erased.iter().for_each(|&position| damaged[position] ^= 1);
        code.completion(erased.iter().map(|position| 1 << position).sum()).fill(&mut damaged);
        prop_assert_eq!(damaged, codeword);
    }

    #[test]
    fn the_adjoint_is_the_forward_product_s_adjoint(
        len in select(vec![5usize, 7, 11, 17, 23, 31, 47, 61]),
        backend in select(Backend::available().collect::<Vec<_>>()),
        block in samples(61),
        weights in samples(6),
        atoms: [u32; 6],
    ) {
        let mut transform = Transform::new(&profile_of_len(len).unwrap(), backend).unwrap();
        let (block, atoms) = (&block[..len], atoms.map(|atom| atom % (len * len) as u32));
        let (mut sum, mut correlations) = (vec![Sample::ZERO; len], transform.correlations(1));
        transform.forward(&atoms, &weights, &mut sum);
        transform.adjoint(block, &mut correlations);
        let in_samples: Sample = sum.iter().zip(block).map(|(a, b)| a.conj() * b).sum();
        let terms = weights.iter().zip(atoms).map(|(weight, atom)| weight.conj() * transform.get(&correlations, atom as usize));
        prop_assert!((in_samples - terms.sum::<Sample>()).norm() < 1e-5);
    }

    #[test]
    fn the_scrambler_inverts(profile in profiles(), bytes: [u8; 11], len in 0usize..=11, user in 0usize..257) {
        let format = BurstFormat::new(&profile).unwrap();
        let mut payload = bytes[..len.min(format.payload_bytes())].to_vec();
        let word = format.frame(&payload, user).unwrap();
        prop_assert!(word <= Word::ones(profile.word_bits()));
        payload.resize(format.payload_bytes(), 0);
        prop_assert_eq!(format.unframe(word, user), Some(payload));
    }
}

#[test]
fn payloads_that_differ_in_one_bit_share_no_more_atoms_than_chance() {
    let profile = Profile::default();
    let (format, dictionary) = (BurstFormat::new(&profile).unwrap(), throng::Dictionary::new(&profile));
    let atoms = |payload: u64| dictionary.code().atoms(format.frame(&payload.to_be_bytes()[1..], 0).unwrap(), 0);
    let pairs = (0..200u64).flat_map(|payload| (0..56).map(move |bit| (payload << 20, payload << 20 ^ 1 << bit)));
    let shared: usize = pairs.map(|(a, b)| atoms(a).iter().zip(atoms(b)).filter(|(a, b)| *a == b).count()).sum();
    // Chance gives 11,200 × 7 / 8,192, which is 9.6.
    assert!(shared < 25, "{shared}");
}

#[test]
fn the_check_bits_pass_their_share_of_wrong_words() {
    let format = BurstFormat::new(&Profile::default()).unwrap();
    let word = format.frame(b"hello", 0).unwrap();
    // Wrong words mostly differ from the right one in a single data symbol.
    let neighbours = (0..5).flat_map(|section| (1..8192).map(move |change| Word(word.0 ^ change << (13 * section))));
    let passed = neighbours.filter(|&word| format.unframe(word, 0).is_some()).count();
    assert!((50..110).contains(&passed), "{passed} of 40,955, where 1 in 512 is 80");
}

#[test]
fn a_word_fails_its_check_under_another_user() {
    let format = BurstFormat::new(&Profile::named("s36").unwrap()).unwrap();
    let word = format.frame(b"hi", 0).unwrap();
    assert_eq!((1..257).filter(|&user| format.unframe(word, user).is_some()).count(), 0);
}
