//! The phase of frequency-shift keying, plain or Gaussian, at any instant.

use std::f64::consts::{LN_2, TAU};

/// Bits on each side over which a Gaussian filter spreads a bit, and the least BT for which that is enough.
const PULSE_REACH: usize = 2;
pub(super) const LEAST_BT: f64 = 0.3;
const PULSE_STEPS: usize = 256;

/// A row of symbols, each of which lasts one unit of time. The last one goes on for ever.
#[derive(Clone, Debug)]
pub(super) struct Symbols {
    values: Vec<f64>,
    /// For each symbol, the sum of those before it.
    sums: Vec<f64>,
}

impl Symbols {
    pub fn new(values: Vec<f64>) -> Self {
        let sums = values.iter().scan(0.0, |sum, value| Some(std::mem::replace(sum, *sum + value))).collect();
        Self { values, sums }
    }

    /// Bits as ±1.
    pub fn of_bits(bits: impl Iterator<Item = bool>) -> Self {
        Self::new(bits.map(|bit| if bit { 1.0 } else { -1.0 }).collect())
    }

    /// The index of the symbol at `position`.
    pub fn place(&self, position: f64) -> usize {
        (position as usize).min(self.values.len() - 1)
    }

    /// The symbol at `position`.
    pub fn at(&self, position: f64) -> f64 {
        self.values[self.place(position)]
    }

    /// Their integral up to `position`, plain or after a filter. Times the deviation over the bit rate, it is the phase
    /// in cycles.
    pub fn integral(&self, position: f64, filter: Option<&GaussianPulse>) -> f64 {
        let reach = if filter.is_some() { PULSE_REACH } else { 0 };
        let (first, last) = (self.place(position).saturating_sub(reach), self.place(position + reach as f64));
        let risen = |into: f64| filter.map_or(into, |pulse| pulse.rise(into));
        self.sums[first] + (first..=last).map(|bit| self.values[bit] * risen(position - bit as f64)).sum::<f64>()
    }
}

/// The integral of one bit after a Gaussian filter.
pub(super) struct GaussianPulse(Vec<f64>);

impl GaussianPulse {
    /// `bt` is the filter's bandwidth times the length of a bit.
    pub fn new(bt: f64) -> Self {
        let sigma = LN_2.sqrt() / (TAU * bt);
        let time = |step: usize| step as f64 / PULSE_STEPS as f64 - PULSE_REACH as f64;
        let kernel: Vec<_> = (0..=2 * PULSE_REACH * PULSE_STEPS)
            .map(|step| (time(step), (-0.5 * (time(step) / sigma).powi(2)).exp()))
            .collect();
        let total: f64 = kernel.iter().map(|(_, weight)| weight).sum();
        let rise =
            |at: f64| kernel.iter().map(|(lag, weight)| weight * (at - lag).clamp(0.0, 1.0)).sum::<f64>() / total;
        Self((0..=(2 * PULSE_REACH + 1) * PULSE_STEPS).map(|step| rise(time(step))).collect())
    }

    /// The share of its turn of phase that the bit has made, `into` bits after it would begin unfiltered.
    fn rise(&self, into: f64) -> f64 {
        let position = (into + PULSE_REACH as f64) * PULSE_STEPS as f64;
        let step = (position as usize).min(self.0.len() - 2);
        self.0[step] + (self.0[step + 1] - self.0[step]) * (position - step as f64)
    }
}
