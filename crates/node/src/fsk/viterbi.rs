//! The Viterbi search for the phase path that correlates best with a burst.
//!
//! A state is the unwrapped phase, from −16 to 15 steps of π/4, and each bit moves it one step. The bound costs 0.05 dB.
//! Without it the phase would wander, and an error of 2% in a chip's deviation would cost 0.6 dB.
//!
//! The phase is odd and even in turn, so 16 states are alive at a time: state i is the phase 2i − 16, or 2i − 15.

use core::array;

use super::fixed::Fixed;

const STATES: usize = 16;

/// The score of a state that no path reaches. The longest burst's metrics sum to less than a quarter of it.
const UNREACHED: i32 = i32::MIN / 2;

/// Fills `bits` with the best path through `burst`, which has a sample for the end of each bit and is overwritten.
pub(super) fn follow(burst: &mut [Fixed], bits: &mut [u8]) {
    // The states lie between two that stay unreached, which are the bounds.
    let mut scores = [UNREACHED; STATES + 2];
    scores[1 + STATES / 2] = 0;
    for [odd, even] in burst.as_chunks_mut().0 {
        // 181/256 is 1/√2, which turns the sample back by π/4.
        let [re, im] = odd.map(i32::from);
        odd[0] = advance::<1>(&mut scores, [(181 * (re + im)) >> 8, (181 * (im - re)) >> 8]);
        even[0] = advance::<0>(&mut scores, even.map(i32::from));
    }
    let best = (0..STATES).fold(0, |best, state| if scores[1 + state] > scores[1 + best] { state } else { best });
    let mut phase = 2 * best;
    for (byte, samples) in bits.iter_mut().zip(burst.as_chunks::<8>().0).rev() {
        *byte = 0;
        for (place, &[rises, _]) in samples.iter().rev().enumerate() {
            let bit = (rises >> (phase / 2) & 1) as u8;
            *byte |= bit << place;
            phase = if bit == 1 { phase - 1 } else { phase + 1 };
        }
    }
}

/// Adds, compares and selects for one bit, which ends on phases of this `PARITY`. `sample` is relative to state 0.
/// Returns a bit for each state: 1 if its survivor rose to it, which also wins a tie.
#[inline]
fn advance<const PARITY: usize>(scores: &mut [i32; STATES + 2], sample: [i32; 2]) -> i16 {
    let metrics = [sample[0], sample[1], -sample[0], -sample[1]];
    let mut rises = 0;
    let next: [i32; STATES] = array::from_fn(|state| {
        let (from_below, from_above) = (scores[state + PARITY], scores[state + PARITY + 1]);
        rises |= u32::from(from_below >= from_above) << state;
        from_below.max(from_above) + metrics[state % 4]
    });
    scores[1..=STATES].copy_from_slice(&next);
    rises as i16
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The correlation of a path of 24 bits, if it keeps within the bounds.
    fn score(burst: &[Fixed], bits: u32) -> Option<i32> {
        let mut phase = 0i32;
        let metrics = burst.iter().enumerate().map(|(index, sample)| {
            phase += if bits >> (23 - index) & 1 == 1 { 1 } else { -1 };
            let [x, y] = sample.map(i32::from);
            let half = [x, (181 * (x + y)) >> 8, y, (181 * (y - x)) >> 8][(phase & 3) as usize];
            (-16..16).contains(&phase).then_some(if phase & 4 == 0 { half } else { -half })
        });
        metrics.sum()
    }

    #[test]
    fn the_path_is_the_best_of_all_that_keep_the_bounds() {
        // Tones that would lead the phase past each bound, and a chirp.
        for (turn, curve) in [(0.8, 0.0), (-0.8, 0.0), (1.0, -0.06)] {
            let angles = (1..=24).map(|index| f64::from(index) * (turn + curve * f64::from(index)));
            let burst: Vec<Fixed> =
                angles.map(|angle| [angle.cos(), angle.sin()].map(|x| (999.0 * x) as i16)).collect();
            let mut found = [0; 4];
            follow(&mut burst.clone(), &mut found[1..]);
            let best = (0..1 << 24).filter_map(|bits| score(&burst, bits)).max();
            assert_eq!(score(&burst, u32::from_be_bytes(found)), best);
        }
    }
}
