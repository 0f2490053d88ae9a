//! How far the senders' bursts start from the slot grid, which is what `--radio-delay` must take out.

use std::collections::VecDeque;
use std::fmt;

use serde::Serialize;

/// The latest messages count, so that the figure follows a correction while the receiver runs.
const REMEMBERED: usize = 1000;

/// Bursts this close to their slot's start decode as if they were on it.
const TOLERANCE_S: f64 = 2e-6;

/// Fewer messages say more about their senders than about the radios.
const LEAST_TO_ADVISE: usize = 10;

/// Gathers each message's distance from the start of its slot.
#[derive(Clone, Debug, Default)]
pub struct SlotTiming(VecDeque<f64>);

/// The senders' timing error, positive when they are late. It displays as one line of a summary.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct TimingError {
    /// The median, which a few senders with a wrong clock do not move.
    pub median_s: f64,
    /// A tenth of the messages were earlier than this.
    pub p10_s: f64,
    /// A tenth were later than this.
    pub p90_s: f64,
    /// How many messages these figures rest on.
    pub messages: usize,
}

impl SlotTiming {
    /// Takes in a message that started `error_s` after its slot did.
    pub fn add(&mut self, error_s: f64) {
        if self.0.len() == REMEMBERED {
            self.0.pop_front();
        }
        self.0.push_back(error_s);
    }

    /// The error of the latest messages, if there were any.
    pub fn estimate(&self) -> Option<TimingError> {
        let mut errors_s = Vec::from(self.0.clone());
        errors_s.sort_by(f64::total_cmp);
        // Nothing is averaged, so errors on both sides of half a slot cannot cancel.
        let [p10_s, median_s, p90_s] = [1, 5, 9].map(|tenths| errors_s.get(errors_s.len() * tenths / 10).copied());
        Some(TimingError { median_s: median_s?, p10_s: p10_s?, p90_s: p90_s?, messages: errors_s.len() })
    }
}

impl fmt::Display for TimingError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [median, early, late] = [self.median_s, self.p10_s, self.p90_s].map(|error_s| error_s * 1e6);
        write!(out, "timing error {median:+.1} µs, 80% within {early:+.1} to {late:+.1} µs")?;
        if self.messages >= LEAST_TO_ADVISE && self.median_s.abs() > TOLERANCE_S {
            write!(out, "; add {median:.1}us to --radio-delay")?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn estimate(errors_us: impl IntoIterator<Item = f64>) -> Option<TimingError> {
        let mut timing = SlotTiming::default();
        errors_us.into_iter().for_each(|error_us| timing.add(error_us * 1e-6));
        timing.estimate()
    }

    #[test]
    fn the_median_ignores_strays_and_names_its_correction() {
        let errors_us = (0..100).map(|n| if n % 20 == 0 { -900.0 } else { 30.0 + f64::from(n % 10) });
        let said = estimate(errors_us).unwrap().to_string();
        assert_eq!(said, "timing error +35.0 µs, 80% within +31.0 to +39.0 µs; add 35.0us to --radio-delay");
        assert_eq!(estimate([]), None);
    }

    #[test]
    fn old_messages_are_forgotten_and_a_small_error_draws_no_advice() {
        let corrected = estimate([40.0; 5000].into_iter().chain([-1.0; 1000])).unwrap();
        assert_eq!(corrected.to_string(), "timing error -1.0 µs, 80% within -1.0 to -1.0 µs");
        assert!(!estimate([40.0; 9]).unwrap().to_string().contains("add"));
    }
}
