//! Error counts over trials, and confidence intervals that treat each trial, not each message, as one sample.
//!
//! The messages of a block fail together, so a binomial interval over messages would be too narrow. The interval here
//! is Wilson's, at the effective sample size that the spread between trials implies (Korn and Graubard's method).

use std::ops::AddAssign;

use serde::{Deserialize, Serialize};

use crate::traffic::score::Score;

/// The normal quantile of a two-sided 95% interval.
const Z_95: f64 = 1.959_964;

/// Where the counts show no spread, a trial's messages are taken to fail all together, or in groups of this many.
const LARGEST_GROUP: f64 = 10.0;

/// An estimate with its 95% confidence interval.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Interval {
    /// The estimate.
    pub value: f64,
    /// The lower bound.
    pub low: f64,
    /// The upper bound.
    pub high: f64,
}

impl Interval {
    /// The mean of two or more independent samples.
    pub(crate) fn of_mean(samples: &[f64]) -> Self {
        let count = samples.len() as f64;
        let value = samples.iter().sum::<f64>() / count;
        let variance = samples.iter().map(|sample| (sample - value).powi(2)).sum::<f64>() / (count - 1.0);
        let reach = student_95(count - 1.0) * (variance / count).sqrt();
        Self { value, low: value - reach, high: value + reach }
    }
}

/// Student's quantile by the Cornish-Fisher series: within 1% from 3 degrees of freedom on, and exact for 1 and 2.
fn student_95(freedom: f64) -> f64 {
    match freedom {
        ..1.5 => 12.706,
        ..2.5 => 4.303,
        _ => Z_95 + 2.372 / freedom + 2.822 / freedom.powi(2) + 2.556 / freedom.powi(3),
    }
}

/// One kind of event, summed over trials.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Count {
    /// The events in all.
    pub total: u64,
    /// The sum of each trial's count squared.
    squares: u64,
    /// The sum of each trial's count times its messages sent.
    by_sent: u64,
}

impl Count {
    pub(super) fn of_trial(events: usize, sent: usize) -> Self {
        let (total, sent) = (events as u64, sent as u64);
        Self { total, squares: total * total, by_sent: total * sent }
    }
}

impl AddAssign for Count {
    fn add_assign(&mut self, other: Self) {
        self.total = self.total.saturating_add(other.total);
        self.squares = self.squares.saturating_add(other.squares);
        self.by_sent = self.by_sent.saturating_add(other.by_sent);
    }
}

/// What some trials came to. Tallies add exactly, in any order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Tally {
    /// Blocks, or stretches of air.
    pub trials: u64,
    /// Messages sent.
    pub sent: Count,
    /// Messages sent and not decoded.
    pub missed: Count,
    /// Messages reported that nobody sent.
    #[serde(rename = "false")]
    pub invented: Count,
    /// Sent messages reported under another user's number.
    pub wrong_user: Count,
    /// Further reports of a decoded message.
    pub repeated: Count,
    /// On the air, messages that another overlapped: those that ALOHA loses.
    pub overlapped: Count,
    /// On the air, the samples decoded at each antenna.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub samples: u64,
    /// On the air, pilot peaks or slots that the receiver tried to decode.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub candidates: u64,
    /// On the air, words that reached the check bits.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub checked: u64,
    /// Those that failed there. The rate of false messages is about theirs over 2^(check bits).
    #[serde(default, skip_serializing_if = "is_zero")]
    pub rejected: u64,
    /// Bare blocks whose decoded set was not the sent one.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub failed_blocks: u64,
    /// Those of them in which the sent set was the likelier, so that the search was at fault.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub search_failures: u64,
    /// Time spent decoding, where it was kept. It alone differs from run to run.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub decode_s: Option<f64>,
}

fn is_zero(count: &u64) -> bool {
    *count == 0
}

impl Tally {
    /// The tally of one trial.
    pub(crate) fn of_trial(score: &Score, decode_s: f64) -> Self {
        let count = |events| Count::of_trial(events, score.sent);
        Self {
            trials: 1,
            sent: count(score.sent),
            missed: count(score.missed),
            invented: count(score.invented),
            wrong_user: count(score.wrong_user),
            repeated: count(score.repeated),
            decode_s: Some(decode_s),
            ..Self::default()
        }
    }

    /// Missed and false messages together: what an error limit counts.
    pub fn errors(&self) -> u64 {
        self.missed.total.saturating_add(self.invented.total)
    }

    /// Events for each message sent, or `None` if none was sent.
    pub fn rate(&self, events: Count) -> Option<Interval> {
        if self.sent.total == 0 {
            return None;
        }
        let (trials, sent) = (self.trials as f64, self.sent.total as f64);
        let value = events.total as f64 / sent;
        let spread =
            events.squares as f64 - 2.0 * value * events.by_sent as f64 + value * value * self.sent.squares as f64;
        let variance = spread.max(0.0) / (sent * sent) * trials / (trials - 1.0).max(1.0);
        if value > 1.0 {
            let reach = student_95(trials - 1.0) * variance.sqrt();
            return Some(Interval { value, low: (value - reach).max(0.0), high: value + reach });
        }
        let size = if self.trials < 2 || value == 0.0 || value == 1.0 {
            trials.min(sent).max(sent / LARGEST_GROUP)
        } else {
            let measured = (value * (1.0 - value) / variance).min(sent);
            (measured * (Z_95 / student_95(trials - 1.0)).powi(2)).max(trials.min(sent))
        };
        let pull = Z_95 * Z_95 / size;
        let centre = (value + pull / 2.0) / (1.0 + pull);
        let reach = (pull * value * (1.0 - value) + pull * pull / 4.0).sqrt() / (1.0 + pull);
        Some(Interval { value, low: (centre - reach).clamp(0.0, value), high: (centre + reach).clamp(value, 1.0) })
    }

    /// The per-user probability of error.
    pub fn error_rate(&self) -> Option<Interval> {
        self.rate(self.missed)
    }
}

impl AddAssign for Tally {
    fn add_assign(&mut self, other: Self) {
        self.trials = self.trials.saturating_add(other.trials);
        self.sent += other.sent;
        self.missed += other.missed;
        self.invented += other.invented;
        self.wrong_user += other.wrong_user;
        self.repeated += other.repeated;
        self.overlapped += other.overlapped;
        self.samples = self.samples.saturating_add(other.samples);
        self.candidates = self.candidates.saturating_add(other.candidates);
        self.checked = self.checked.saturating_add(other.checked);
        self.rejected = self.rejected.saturating_add(other.rejected);
        self.failed_blocks = self.failed_blocks.saturating_add(other.failed_blocks);
        self.search_failures = self.search_failures.saturating_add(other.search_failures);
        self.decode_s = self.decode_s.into_iter().chain(other.decode_s).reduce(|a, b| a + b);
    }
}

#[cfg(test)]
pub(super) mod tests {
    use rand::Rng;

    use super::*;
    use crate::traffic::random;

    pub(in crate::sim) fn trial(sent: usize, missed: usize) -> Tally {
        Tally::of_trial(&Score { sent, missed, ..Score::default() }, 0.0)
    }

    fn total(trials: impl Iterator<Item = Tally>) -> Tally {
        trials.fold(Tally::default(), |mut sum, trial| {
            sum += trial;
            sum
        })
    }

    #[test]
    fn single_messages_give_the_textbook_wilson_interval() {
        let rate = total((0..100).map(|index| trial(1, usize::from(index < 10)))).error_rate().unwrap();
        assert!((rate.low - 0.0552).abs() < 1e-3 && (rate.high - 0.1744).abs() < 1e-3, "{rate:?}");
    }

    #[test]
    fn intervals_cover_the_truth_when_messages_fail_together() {
        let mut random = random::stream(3, 0);
        // One block in ten loses each of its ten messages with probability 0.8.
        let mut block = || {
            let chance = if random.random_bool(0.1) { 0.8 } else { 0.0 };
            trial(10, (0..10).filter(|_| random.random_bool(chance)).count())
        };
        let rates = (0..1000).map(|_| total((0..200).map(|_| block())).error_rate().unwrap());
        let covered = rates.filter(|rate| (rate.low..=rate.high).contains(&0.08)).count();
        assert!((930..=975).contains(&covered), "{covered} of 1000");
    }

    #[test]
    fn no_error_still_leaves_doubt_and_no_message_gives_no_rate() {
        let rate = total((0..100).map(|_| trial(5, 0))).error_rate().unwrap();
        assert_eq!((rate.value, rate.low), (0.0, 0.0));
        assert!((rate.high - 0.037).abs() < 1e-3);
        assert_eq!(trial(0, 0).error_rate(), None);
    }
}
