use super::*;
use crate::{Encoder, ProfileParams};

/// The named profiles, and the smallest and largest custom ones.
fn profiles() -> impl Iterator<Item = Profile> {
    let custom = [(17, 4, 4, 4, 4), (127, 8, 18, 2, 1), (1021, 8, 32, 16, 16)];
    Profile::all_named().chain(custom.map(|(block_len, symbol_bits, sections, data_sections, guard)| {
        Profile::custom(ProfileParams { block_len, symbol_bits, sections, data_sections, guard, users: None }).unwrap()
    }))
}

/// The word of a one-byte payload for the profile's last user, that user, and the linear burst's subcarriers.
fn message(profile: &Profile, payload: u8) -> (Word, usize, Vec<Sample>) {
    let (encoder, user) = (Encoder::new(profile).unwrap(), profile.users().map(|users| users - 1));
    let mut subcarriers = vec![Sample::ZERO; profile.block_len()];
    encoder.subcarriers(&[payload], user, &mut subcarriers).unwrap();
    (encoder.framing().frame(&[payload], user.unwrap_or(0)).unwrap(), user.unwrap_or(0), subcarriers)
}

/// The real part of the normalised correlation, so that a wrong phase or time lowers it.
fn likeness(pairs: impl Iterator<Item = (Sample, Sample)>) -> f32 {
    let [cross, left, right] = pairs
        .fold([0.0; 3], |sums, (a, b)| [sums[0] + (a * b.conj()).re, sums[1] + a.norm_sqr(), sums[2] + b.norm_sqr()]);
    cross / f32::sqrt(left * right)
}

#[test]
fn the_integer_burst_is_the_linear_burst_between_its_ramps() {
    for profile in profiles() {
        let (fsk, (word, user, exact)) = (FskEncoder::new(&profile), message(&profile, 7));
        let (mut subcarriers, mut burst) = (vec![[0; 2]; exact.len()], vec![[0; 2]; 8 * fsk.byte_len()]);
        target::subcarriers(&profile, fsk.layout, word, user, &mut burst, &mut subcarriers);
        target::burst(fsk.layout, &subcarriers, &mut burst);
        let flat = 2 * fsk.layout.ramp_len()..burst.len() - 2 * fsk.layout.ramp_len();
        let integer = |bit: usize| Sample::new(burst[bit][0].into(), burst[bit][1].into());
        let likeness = likeness(flat.map(|bit| (integer(bit), fsk.layout.sample(&exact, bit as f64 / 2.0))));
        assert!(likeness > 0.998, "{profile:?}: {likeness}");
    }
}

#[test]
fn the_signal_follows_the_linear_burst_in_time_and_phase_at_any_rate() {
    for profile in profiles() {
        let (fsk, (word, user, exact)) = (FskEncoder::new(&profile), message(&profile, 99));
        let mut signal = vec![Sample::ZERO; 3 * fsk.layout.burst_len()];
        modulate(&fsk.to_bits(word, user), -2.0, 0.37, &mut signal);
        let at = |delay: f64| {
            let linear = (0..).map(|index| fsk.layout.sample(&exact, f64::from(index) * 0.37 - 2.0 - delay));
            likeness(signal.iter().copied().zip(linear))
        };
        let least = if profile.block_len() < 100 { 0.6 } else { 0.75 };
        assert!(at(0.0) > least && at(0.0) > at(0.25).max(at(-0.25)), "{profile:?}: {}", at(0.0));
    }
}

#[test]
fn a_one_turns_the_phase_up_by_an_eighth_and_nothing_is_sent_outside_the_bits() {
    let (mut forward, mut backward) = ([Sample::ONE; 10], [Sample::ONE; 10]);
    modulate(&[0b1110_0100], -0.75, 0.5, &mut forward);
    modulate(&[0b1110_0100], 3.75, -0.5, &mut backward);
    assert!(forward.iter().eq(backward.iter().rev()));
    assert_eq!([forward[0], forward[9]], [Sample::ZERO; 2]);
    for (sample, eighths) in forward[1..].iter().zip([0.5, 1.5, 2.5, 2.5, 1.5, 1.5, 1.5, 0.5]) {
        assert!((sample - phasor(eighths / 8.0)).norm() < 1e-6);
    }
}

#[test]
fn used_buffers_give_the_same_bits_and_wrong_ones_are_refused() {
    let fsk = FskEncoder::new(&Profile::default());
    let (mut scratch, mut bits) = ([-77; 3001], [0xff; 140]);
    fsk.encode(Word(5), 0, &mut scratch, &mut bits).unwrap();
    assert_eq!(bits[..], fsk.to_bits(Word(5), 0));
    let short = fsk.encode(Word(5), 0, &mut scratch[..2753], &mut bits);
    assert_eq!(short, Err(EncodeError::ScratchLen { len: 2753, needed: 2754 }));
    assert_eq!(
        fsk.encode(Word(5), 0, &mut scratch, &mut bits[1..]),
        Err(EncodeError::BitsLen { len: 139, needed: 140 })
    );
    assert!(matches!(fsk.encode(Word(5), 1, &mut scratch, &mut bits), Err(EncodeError::Profile(_))));
}
