//! Compares what a receiver reported with what was sent.

use std::collections::HashMap;

use serde::Serialize;

use super::columns::align;
use crate::traffic::SentBurst;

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

impl From<&SentBurst> for Message {
    fn from(burst: &SentBurst) -> Self {
        Self { payload: burst.payload.clone(), user: burst.user, start_s: burst.start_s }
    }
}

/// The outcome of [`score`]. Each report counts once: as decoded, repeated, of the wrong user, or false.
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
    /// Reports of a sent payload under another user's number.
    pub wrong_user: usize,
    /// For each message sent, the index of the report that decoded it.
    #[serde(skip)]
    pub reports: Vec<Option<usize>>,
}

impl Score {
    /// The counts, one a line, with their share of the messages sent.
    pub fn to_table(&self) -> String {
        let Self { sent, decoded, missed, invented, repeated, wrong_user, .. } = *self;
        let share =
            |count| if sent > 0 { format!("{:.2}%", 100.0 * count as f64 / sent as f64) } else { String::new() };
        let names = ["sent", "decoded", "missed", "false", "repeated", "wrong user"];
        let rows = names.into_iter().zip([sent, decoded, missed, invented, repeated, wrong_user]);
        align(&rows.map(|(name, count)| vec![name.into(), count.to_string(), share(count)]).collect::<Vec<_>>())
    }
}

/// Matches each report with a sent message of the same payload that starts within `tolerance_s` of it.
///
/// Neither list need be in order. An infinite tolerance matches by payload alone, for clocks that are not shared.
pub fn score(sent: &[Message], reported: &[Message], tolerance_s: f64) -> Score {
    let mut by_payload: HashMap<&[u8], Vec<usize>> = HashMap::new();
    for (index, message) in sent.iter().enumerate() {
        by_payload.entry(&message.payload).or_default().push(index);
    }
    let mut score = Score { sent: sent.len(), reports: vec![None; sent.len()], ..Score::default() };
    for (report_index, report) in reported.iter().enumerate() {
        let distance = |index: usize| (sent[index].start_s - report.start_s).abs();
        let same_payload = by_payload.get(&report.payload[..]).into_iter().flatten().copied();
        let near = same_payload.filter(|&index| distance(index) <= tolerance_s);
        let mut same_user = near.clone().filter(|&index| sent[index].user == report.user);
        let unclaimed = same_user.clone().filter(|&index| score.reports[index].is_none());
        if let Some(index) = unclaimed.min_by(|&a, &b| distance(a).total_cmp(&distance(b))) {
            score.reports[index] = Some(report_index);
            score.decoded += 1;
        } else if same_user.next().is_some() {
            score.repeated += 1;
        } else if near.count() > 0 {
            score.wrong_user += 1;
        } else {
            score.invented += 1;
        }
    }
    score.missed = score.sent - score.decoded;
    score
}

/// For each message, whether another starts less than `burst_s` from it: the messages that ALOHA loses.
pub fn overlapped(sent: &[Message], burst_s: f64) -> Vec<bool> {
    let mut order: Vec<usize> = (0..sent.len()).collect();
    order.sort_by(|&a, &b| sent[a].start_s.total_cmp(&sent[b].start_s));
    let mut overlapped = vec![false; sent.len()];
    for pair in order.windows(2).filter(|pair| sent[pair[1]].start_s - sent[pair[0]].start_s < burst_s) {
        overlapped[pair[0]] = true;
        overlapped[pair[1]] = true;
    }
    overlapped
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
        let expected = Score { sent: 4, decoded: 2, missed: 2, invented: 2, repeated: 1, wrong_user: 1, reports };
        assert_eq!(score(&sent, &reported, 0.1), expected);
        assert_eq!(score(&sent, &reported, f64::INFINITY).decoded, 3);
    }

    #[test]
    fn overlap_looks_both_ways() {
        let sent = [message(0, 0, 5.0), message(0, 0, 0.0), message(0, 0, 0.9), message(0, 0, 2.0)];
        assert_eq!(overlapped(&sent, 1.0), [false, true, true, false]);
    }
}
