//! Decimation by two.
//!
//! Every other tap of a half-band filter is zero and the rest are symmetric. With even and odd samples kept apart,
//! each pair of taps is one pass along plain slices, which the compiler vectorises for any processor.

use super::kaiser;
use crate::Sample;

/// Halves the rate. Output sample i lies at input sample 2i.
#[derive(Clone, Debug)]
pub(super) struct HalfBand {
    /// The taps at ±1, ±3, … samples. The centre tap is one half.
    taps: Vec<f32>,
    /// Even samples, from the next output's own.
    even: Vec<Sample>,
    /// Odd samples, from the earliest that the next output needs.
    odd: Vec<Sample>,
}

impl HalfBand {
    /// Keeps ±`passband` cycles an input sample, below one quarter, flat and free of aliases.
    pub(super) fn new(passband: f64) -> Self {
        let pairs = kaiser::reach(0.5 - 2.0 * passband).div_ceil(2);
        let taps: Vec<f64> = (0..pairs).map(|pair| kaiser::low_pass((2 * pair + 1) as f64, 0.25, 2 * pairs)).collect();
        let scale = 0.25 / taps.iter().sum::<f64>();
        let taps = taps.iter().map(|tap| (tap * scale) as f32).collect();
        Self { taps, even: Vec::new(), odd: vec![Sample::ZERO; pairs] }
    }

    /// Input samples to each side that an output depends on.
    pub(super) fn reach(&self) -> usize {
        2 * self.taps.len()
    }

    pub(super) fn reset(&mut self) {
        self.even.clear();
        self.odd.clear();
        self.odd.resize(self.taps.len(), Sample::ZERO);
    }

    /// Appends the outputs that `input` completes.
    pub(super) fn process(&mut self, mut input: &[Sample], output: &mut Vec<Sample>) {
        let pairs = self.taps.len();
        if self.odd.len() < self.even.len() + pairs
            && let Some((&first, rest)) = input.split_first()
        {
            self.odd.push(first);
            input = rest;
        }
        let (whole, last) = input.as_chunks::<2>();
        self.even.extend(whole.iter().map(|pair| pair[0]));
        self.odd.extend(whole.iter().map(|pair| pair[1]));
        self.even.extend(last);

        let count = (self.odd.len() + 1).saturating_sub(2 * pairs);
        if count == 0 {
            return;
        }
        let start = output.len();
        output.extend(self.even[..count].iter().map(|sample| sample * 0.5));
        for (pair, &tap) in self.taps.iter().enumerate() {
            let (before, after) = (&self.odd[pairs - 1 - pair..], &self.odd[pairs + pair..]);
            for ((sum, before), after) in output[start..].iter_mut().zip(before).zip(after) {
                *sum += (before + after) * tap;
            }
        }
        self.even.drain(..count);
        self.odd.drain(..count);
    }
}
