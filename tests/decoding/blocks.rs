//! Bare blocks through the joint receiver.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use throng::{Backend, BlockDecoder, DecoderConfig, Dictionary, Effort, Gains, Profile, ProfileParams, Sample, Word};

use crate::{gaussian, noise};

type Sent = Vec<(Option<usize>, Word)>;

/// Users at these Eb/N0, each with a random phase at every antenna, in noise.
fn collide(profile: &Profile, antennas: usize, ebn0_db: &[f32], seed: u64) -> (Vec<Vec<Sample>>, Sent) {
    let (dictionary, mut random) = (Dictionary::new(profile), ChaCha8Rng::seed_from_u64(seed));
    let mut block: Vec<_> = (0..antennas).map(|_| noise(profile.block_len(), &mut random)).collect();
    let mut sent = Vec::new();
    for (number, ebn0_db) in ebn0_db.iter().enumerate() {
        let word = Word(random.random::<u128>() & Word::ones(profile.word_bits()).0);
        let user = profile.users().map(|users| users - 1 - number);
        let amplitude = (10f32.powf(ebn0_db / 10.0) * profile.word_bits() as f32).sqrt();
        for samples in &mut block {
            let gain = Sample::from_polar(amplitude, gaussian(&mut random).arg());
            samples
                .iter_mut()
                .zip(dictionary.block(word, user.unwrap_or(0)))
                .for_each(|(sum, value)| *sum += value * gain);
        }
        sent.push((user, word));
    }
    sent.sort_unstable();
    (block, sent)
}

fn decode(profile: &Profile, config: DecoderConfig, block: &[Vec<Sample>]) -> Sent {
    let mut decoder = BlockDecoder::new(profile, DecoderConfig { antennas: block.len(), ..config }).unwrap();
    decoder.decode(block).into_iter().map(|found| (found.user, found.word)).collect()
}

#[test]
fn every_profile_backend_and_effort_resolves_a_collision() {
    for profile in Profile::all_named() {
        let (block, sent) = collide(&profile, 2, &[9.0, 9.0, 14.0], 1);
        let backends = Backend::available().map(|backend| DecoderConfig { backend, ..Default::default() });
        let efforts = [Effort::Fast, Effort::Deep].map(|effort| DecoderConfig { effort, ..Default::default() });
        for config in backends.chain(efforts) {
            assert_eq!(decode(&profile, config, &block), sent, "{} {config:?}", profile.name());
        }
    }
}

#[test]
fn one_to_eight_antennas_hear_a_weak_user_beside_one_50_db_stronger() {
    let profile = Profile::default();
    for antennas in 1..=8 {
        let (block, sent) = collide(&profile, antennas, &[6.0, 30.0, 56.0], antennas as u64);
        assert_eq!(decode(&profile, DecoderConfig::default(), &block), sent, "{antennas} antennas");
    }
}

#[test]
fn noiseless_blocks_give_exactly_their_words() {
    for (profile, seed) in Profile::all_named().flat_map(|profile| (0..4).map(move |seed| (profile.clone(), seed))) {
        let (block, sent) = collide(&profile, 1, &[200.0; 4][seed as usize..], seed);
        assert_eq!(decode(&profile, DecoderConfig::default(), &block), sent, "{} {seed}", profile.name());
    }
}

/// Words of repeated symbols have large sidelobes on other atoms, which noise does not hide here.
#[test]
fn a_lone_noiseless_word_of_regular_symbols_is_found_alone() {
    for profile in Profile::all_named() {
        let mut decoder = BlockDecoder::new(&profile, DecoderConfig::default()).unwrap();
        let words =
            [0, 1, 0xabcd, 0x123456789, 0x222222222].map(Word).into_iter().chain([Word::ones(profile.word_bits())]);
        for (word, user) in
            words.flat_map(|word| [0, 3, 256].map(|user| (word, profile.users().map(|users| user.min(users - 1)))))
        {
            let found = decoder.decode(&[Dictionary::new(&profile).block(word, user.unwrap_or(0))]);
            assert_eq!(
                found.iter().map(|found| (found.user, found.word)).collect::<Sent>(),
                [(user, word)],
                "{}",
                profile.name()
            );
        }
    }
}

#[test]
fn words_of_equal_gain_are_told_apart_though_they_share_atoms() {
    let profile = Profile::default();
    let words = [Word(1), Word(2), Word::ones(65)];
    let blocks = words.map(|word| Dictionary::new(&profile).block(word, 0));
    let sum: Vec<Sample> = (0..257).map(|t| blocks.iter().map(|block| block[t]).sum()).collect();
    assert_eq!(decode(&profile, DecoderConfig::default(), &[sum]), words.map(|word| (None, word)));
}

#[test]
fn a_crowd_of_equal_real_gains_is_resolved_with_or_without_noise() {
    for (name, active) in [("u36", 6), ("u65", 7), ("u98", 7), ("u98-long", 7), ("u36-taps4", 4), ("s36", 4)] {
        let (profile, mut random) = (Profile::named(name).unwrap(), ChaCha8Rng::seed_from_u64(5));
        for (antennas, ebn0) in [(1, 8.0), (2, 4.0), (1, 1e20)] {
            let mut block: Vec<_> = (0..antennas).map(|_| noise(profile.block_len(), &mut random)).collect();
            let word = |_| Word(random.random::<u128>() & Word::ones(profile.word_bits()).0);
            let users = (0..active).map(|user| profile.users().map(|_| user));
            let mut sent: Sent = users.zip((0..active).map(word)).collect();
            sent.sort_unstable();
            for &(user, word) in &sent {
                let signal = Dictionary::new(&profile).block(word, user.unwrap_or(0));
                let amplitude = (ebn0 * profile.word_bits() as f32).sqrt();
                for samples in &mut block {
                    samples.iter_mut().zip(&signal).for_each(|(sum, value)| *sum += value * amplitude);
                }
            }
            let config = DecoderConfig { gains: Gains::EqualReal, ..Default::default() };
            assert_eq!(decode(&profile, config, &block), sent, "{name} {antennas} {ebn0}");
        }
    }
}

#[test]
fn a_dead_antenna_and_one_at_another_level_cost_nothing() {
    let profile = Profile::default();
    let (mut block, sent) = collide(&profile, 4, &[5.0; 4], 2);
    block[1].fill(Sample::ZERO);
    block[2].iter_mut().for_each(|sample| *sample *= 30.0);
    assert_eq!(decode(&profile, DecoderConfig::default(), &block), sent);
}

#[test]
fn noise_and_nonsense_give_almost_no_words() {
    for (gains, blocks) in [(Gains::Complex, 300), (Gains::EqualReal, 40)] {
        let mut decoder =
            BlockDecoder::new(&Profile::default(), DecoderConfig { gains, ..Default::default() }).unwrap();
        let mut random = ChaCha8Rng::seed_from_u64(3);
        let invented: usize = (0..blocks).map(|_| decoder.decode(&[noise(257, &mut random)]).len()).sum();
        assert!(invented <= 2, "{invented} words in {blocks} blocks of noise");
        for value in [0.0, 1.0, f32::NAN, f32::INFINITY, f32::MAX, 1e-44] {
            assert_eq!(decoder.decode(&[vec![Sample::new(value, value); 257]]), [], "{value}");
        }
        assert_eq!(decoder.decode(&[[Sample::ONE]]), []);
    }
}

#[test]
fn odd_custom_profiles_decode_a_lone_word() {
    let shapes = [
        (31, 6, 4, 2, 1),
        (67, 8, 1, 1, 1),
        (67, 8, 3, 3, 1),
        (101, 5, 31, 10, 1),
        (521, 16, 4, 1, 1),
        (131, 6, 5, 4, 16),
    ];
    for (block_len, symbol_bits, sections, data_sections, guard) in shapes {
        for users in [None, Some(1)] {
            let params = ProfileParams { block_len, symbol_bits, sections, data_sections, guard, users };
            let profile = Profile::custom(params).unwrap();
            let (block, sent) = collide(&profile, 2, &[25.0], 4);
            assert_eq!(decode(&profile, DecoderConfig::default(), &block), sent, "{params:?}");
        }
    }
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::with_cases(40) })]

    #[test]
    fn scale_and_phase_change_nothing(seed: u64, exponent in -30f32..30.0, phase in 0f32..6.3) {
        let profile = Profile::named("u36").unwrap();
        let (mut block, _) = collide(&profile, 2, &[4.0; 4], seed);
        let before = decode(&profile, DecoderConfig::default(), &block);
        block.iter_mut().flatten().for_each(|sample| *sample *= Sample::from_polar(10f32.powf(exponent), phase));
        prop_assert!(before.len() >= 3);
        prop_assert_eq!(decode(&profile, DecoderConfig::default(), &block), before);
    }

    #[test]
    fn no_small_profile_or_load_panics(
        block_len in prop::sample::select(vec![5usize, 7, 13, 17, 31]),
        (symbol_bits, sections, data_sections, guard) in (2usize..5, 1usize..6, 1usize..6, 1usize..3),
        (antennas, active, users, equal, seed) in (1usize..4, 0usize..9, any::<bool>(), any::<bool>(), any::<u64>()),
    ) {
        let params = ProfileParams { block_len, symbol_bits, sections, data_sections: data_sections.min(sections), guard, users: users.then_some(1) };
        if let Ok(profile) = Profile::custom(params) {
            let (block, _) = collide(&profile, antennas, &vec![20.0; if users { active.min(1) } else { active }], seed);
            let gains = if equal { Gains::EqualReal } else { Gains::Complex };
            let found = decode(&profile, DecoderConfig { gains, ..Default::default() }, &block);
            prop_assert!(found.iter().all(|(_, word)| *word <= Word::ones(profile.word_bits())));
        }
    }
}
