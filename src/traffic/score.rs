//! Compares what a receiver reported with what was sent. The decoder never sees the latter.
//!
//! One [`Scorer`] does the counting, against any [`Truth`]: a list of messages in the simulator, or crowds on the air.

use std::collections::HashMap;

use serde::Serialize;

use super::parts::Parts;
use super::sent::{SentBurst, SentMessage};

/// A message, sent or reported.
#[derive(Clone, Debug, PartialEq)]
pub struct Message {
    /// The payload, at its full length.
    pub payload: Vec<u8>,
    /// The sender, with a user-specific profile.
    pub user: Option<usize>,
    /// When its burst starts.
    pub start_s: f64,
}

impl Message {
    /// The message of a packet, whose address then stands for its user if it has one.
    pub fn sent_by(self, address: Option<u32>) -> Self {
        Self { user: address.map(|address| address as usize).or(self.user), ..self }
    }
}

impl From<&SentBurst> for Message {
    fn from(burst: &SentBurst) -> Self {
        Self { payload: burst.payload.clone(), user: burst.user, start_s: burst.start_s }
    }
}

/// How a receiver did. Each report counts once: as decoded, repeated, of the wrong user, or false.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
pub struct Score {
    /// Messages sent.
    pub sent: usize,
    /// Messages reported with the right payload, user and time.
    pub decoded: usize,
    /// Messages sent and not decoded.
    pub missed: usize,
    /// Reports of a payload that nobody sent at that time.
    #[serde(rename = "false")]
    pub invented: usize,
    /// Further reports of a message already decoded.
    pub repeated: usize,
    /// Reports of a sent payload under another user's number, or another address.
    pub wrong_user: usize,
    /// For each message sent, the index of the report that decoded it. Only [`score`] fills it in.
    #[serde(skip)]
    pub reports: Vec<Option<usize>>,
    /// The losses in each channel and of each shape. Only [`score_in_parts`](super::score_in_parts) fills them in.
    #[serde(skip_serializing_if = "Parts::is_empty")]
    pub parts: Parts,
}

/// What was sent: messages that are numbered from 0.
pub trait Truth {
    /// How many there are.
    fn count(&self) -> usize;

    /// The number and user of each message that has the payload of `report` and fits its time, nearest first.
    fn candidates(&self, report: &Message) -> Vec<(usize, Option<usize>)>;
}

/// Counts reports as they come.
pub struct Scorer<T> {
    truth: T,
    decoded: Vec<bool>,
    score: Score,
}

impl<T: Truth> Scorer<T> {
    /// A scorer that has heard nothing yet.
    pub fn new(truth: T) -> Self {
        let sent = truth.count();
        Self { truth, decoded: vec![false; sent], score: Score { sent, missed: sent, ..Score::default() } }
    }

    /// Counts a report, and gives the number of the message that it is the first to decode.
    pub fn add(&mut self, report: &Message) -> Option<usize> {
        let candidates = self.truth.candidates(report);
        let mut same_user = candidates.iter().filter(|(_, user)| *user == report.user).map(|&(number, _)| number);
        let unclaimed = same_user.clone().find(|&number| !self.decoded[number]);
        if let Some(number) = unclaimed {
            self.decoded[number] = true;
            self.score.decoded += 1;
            self.score.missed -= 1;
        } else if same_user.next().is_some() {
            self.score.repeated += 1;
        } else if !candidates.is_empty() {
            self.score.wrong_user += 1;
        } else {
            self.score.invented += 1;
        }
        unclaimed
    }

    /// What it scores against.
    pub fn truth(&self) -> &T {
        &self.truth
    }

    /// For each message sent, whether it has been decoded.
    pub fn decoded(&self) -> &[bool] {
        &self.decoded
    }

    /// The counts so far.
    pub fn score(&self) -> &Score {
        &self.score
    }
}

/// A list of the messages sent, on the receiver's own clock.
struct Listed<'a> {
    sent: &'a [Message],
    by_payload: HashMap<&'a [u8], Vec<usize>>,
    tolerance_s: f64,
}

impl Truth for Listed<'_> {
    fn count(&self) -> usize {
        self.sent.len()
    }

    fn candidates(&self, report: &Message) -> Vec<(usize, Option<usize>)> {
        let distance = |number: usize| (self.sent[number].start_s - report.start_s).abs();
        let same_payload = self.by_payload.get(&report.payload[..]).into_iter().flatten();
        let near = same_payload.filter(|&&number| distance(number) <= self.tolerance_s);
        let mut near: Vec<_> = near.map(|&number| (number, self.sent[number].user)).collect();
        near.sort_by(|a, b| distance(a.0).total_cmp(&distance(b.0)));
        near
    }
}

/// Matches each report with a sent message of the same payload that starts within `tolerance_s` of it.
///
/// Neither list need be in order. An infinite tolerance matches by payload alone, for clocks that are not shared.
pub fn score(sent: &[Message], reported: &[Message], tolerance_s: f64) -> Score {
    let mut by_payload: HashMap<&[u8], Vec<usize>> = HashMap::new();
    for (number, message) in sent.iter().enumerate() {
        by_payload.entry(&message.payload).or_default().push(number);
    }
    let (mut scorer, mut reports) = (Scorer::new(Listed { sent, by_payload, tolerance_s }), vec![None; sent.len()]);
    for (index, report) in reported.iter().enumerate() {
        if let Some(number) = scorer.add(report) {
            reports[number] = Some(index);
        }
    }
    Score { reports, ..scorer.score }
}

/// For each message, whether another starts less than `burst_s` from it: the messages that ALOHA loses.
pub fn overlapped(sent: &[Message], burst_s: f64) -> Vec<bool> {
    let mut timetable: Vec<_> = sent.iter().map(|message| message.start_s).enumerate().collect();
    timetable.sort_by(|a, b| a.1.total_cmp(&b.1));
    let mut overlapped = vec![false; sent.len()];
    overlaps(timetable.into_iter(), burst_s).for_each(|(number, overlaps)| overlapped[number] = overlaps);
    overlapped
}

/// For each message, whether a burst overlaps one of its own in both time and frequency.
pub fn collided(sent: &[SentMessage], burst_s: f64, bandwidth_hz: f64) -> Vec<bool> {
    let (mut collided, numbered) = (vec![false; sent.len()], sent.iter().enumerate());
    let mut bursts: Vec<_> =
        numbered.flat_map(|(number, it)| it.bursts().iter().map(move |burst| (number, burst))).collect();
    bursts.sort_by(|a, b| a.1.start_s.total_cmp(&b.1.start_s));
    for (place, &(number, burst)) in bursts.iter().enumerate() {
        for &(other, later) in bursts[place + 1..].iter().take_while(|later| later.1.start_s - burst.start_s < burst_s)
        {
            if (later.carrier_hz() - burst.carrier_hz()).abs() < bandwidth_hz {
                (collided[number], collided[other]) = (true, true);
            }
        }
    }
    collided
}

/// Takes bursts with their starts, in order of time, and says of each whether another starts less than `burst_s` away.
pub(super) fn overlaps<T>(timetable: impl Iterator<Item = (T, f64)>, burst_s: f64) -> impl Iterator<Item = (T, bool)> {
    let (mut timetable, mut previous_s) = (timetable.peekable(), f64::NEG_INFINITY);
    std::iter::from_fn(move || {
        let (burst, start_s) = timetable.next()?;
        let next_s = timetable.peek().map_or(f64::INFINITY, |next| next.1);
        let since_s = start_s - std::mem::replace(&mut previous_s, start_s);
        Some((burst, since_s.min(next_s - start_s) < burst_s))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn message(payload: u8, user: usize, start_s: f64) -> Message {
        Message { payload: vec![payload], user: Some(user), start_s }
    }

    #[test]
    fn each_kind_of_error_is_counted_apart() {
        let sent = [message(1, 0, 0.0), message(2, 1, 1.0), message(3, 2, 2.0), message(1, 0, 3.0)];
        let reported = [
            message(1, 0, 3.01),
            message(1, 0, 2.99),
            message(2, 5, 1.0),
            message(3, 2, 2.5),
            message(9, 0, 0.0),
            message(1, 0, 0.0),
        ];
        let reports = vec![Some(5), None, None, Some(0)];
        let expected = Score {
            sent: 4,
            decoded: 2,
            missed: 2,
            invented: 2,
            repeated: 1,
            wrong_user: 1,
            reports,
            parts: Parts::default(),
        };
        assert_eq!(score(&sent, &reported, 0.1), expected);
        assert_eq!(score(&sent, &reported, f64::INFINITY).decoded, 3);
    }

    #[test]
    fn overlap_looks_both_ways() {
        let sent = [message(0, 0, 5.0), message(0, 0, 0.0), message(0, 0, 0.9), message(0, 0, 2.0)];
        assert_eq!(overlapped(&sent, 1.0), [false, true, true, false]);
    }
}
