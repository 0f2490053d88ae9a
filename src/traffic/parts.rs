//! Losses by channel and by shape.

use std::fmt;
use std::ops::{AddAssign, RangeBounds};

use serde::{Deserialize, Serialize};

use super::score::{Message, Score, score};
use super::sent::SentMessage;
use super::shapes::shape_name;
use crate::air::Shape;
use crate::units::format_hz;

/// A channel that a receiver names is the one that was meant, if their offsets are this close.
const SAME_CHANNEL_HZ: f64 = 1.0;

/// What some of the messages have in common.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Group {
    /// The channel at this distance from the centre of the stream.
    OffsetHz(i64),
    /// The shape of this name.
    Shape(String),
}

impl Group {
    pub(super) fn of_channel(offset_hz: f64) -> Self {
        Self::OffsetHz(offset_hz.round() as i64)
    }

    pub(super) fn of_shape(shape: Shape) -> Self {
        Self::Shape(shape_name(shape))
    }
}

impl fmt::Display for Group {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::OffsetHz(hz) => write!(out, "channel at {}", format_hz(*hz as f64)),
            Self::Shape(name) => write!(out, "{name} shape"),
        }
    }
}

/// How one [`Group`] fared.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Part {
    /// Which.
    #[serde(flatten)]
    pub group: Group,
    /// Its messages.
    pub sent: u64,
    /// Those that were not decoded.
    pub missed: u64,
}

impl Part {
    /// The missed messages for every hundred that were sent.
    pub fn missed_percent(&self) -> f64 {
        100.0 * self.missed as f64 / self.sent.max(1) as f64
    }
}

/// The counts of several groups, in order.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Parts(pub Vec<Part>);

impl Parts {
    /// Whether there is no group.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Counts one message.
    pub(super) fn count(&mut self, group: Group, decoded: bool) {
        self.add(&Part { group, sent: 1, missed: u64::from(!decoded) });
    }

    fn add(&mut self, part: &Part) {
        match self.0.binary_search_by(|other| other.group.cmp(&part.group)) {
            Ok(index) => {
                let sum = &mut self.0[index];
                (sum.sent, sum.missed) = (sum.sent.saturating_add(part.sent), sum.missed.saturating_add(part.missed));
            }
            Err(index) => self.0.insert(index, part.clone()),
        }
    }
}

impl AddAssign<&Self> for Parts {
    fn add_assign(&mut self, other: &Self) {
        other.0.iter().for_each(|part| self.add(part));
    }
}

/// A message, with its channel and its shape where they tell it from others.
#[derive(Clone, Debug, PartialEq)]
pub struct Labelled {
    /// The message. A packet's address stands for its user.
    pub message: Message,
    /// Its channel's distance from the centre of the stream.
    pub offset_hz: Option<f64>,
    /// The form in which it was sent.
    pub shape: Option<Shape>,
}

impl Labelled {
    /// What was sent, with the labels that differ within traffic of `channels` channels and `shapes` shapes.
    pub(super) fn sent(sent: &SentMessage, channels: usize, shapes: usize) -> Self {
        let whole = &sent.whole;
        Self {
            message: Message::from(whole).sent_by(sent.address()),
            offset_hz: (channels > 1).then_some(whole.offset_hz),
            shape: (shapes > 1).then_some(whole.shape),
        }
    }
}

impl From<crate::Message> for Labelled {
    fn from(heard: crate::Message) -> Self {
        let message = Message { payload: heard.payload, user: heard.user, start_s: heard.time_s };
        let address = heard.packet.and_then(|packet| packet.address);
        Self { message: message.sent_by(address), offset_hz: Some(heard.offset_hz), shape: None }
    }
}

/// As [`score`], with the losses of each label. A report in the wrong channel is false, and its message missed.
///
/// Only messages that start within `window_s` count as sent, decoded or missed.
pub fn score_in_parts(
    sent: &[Labelled],
    reported: &[Labelled],
    tolerance_s: f64,
    window_s: impl RangeBounds<f64>,
) -> Score {
    let plain = |list: &[Labelled]| list.iter().map(|it| it.message.clone()).collect::<Vec<_>>();
    let mut score = Score { sent: 0, decoded: 0, ..score(&plain(sent), &plain(reported), tolerance_s) };
    for (sent, report) in sent.iter().zip(&mut score.reports) {
        let channels_hz = sent.offset_hz.zip(report.and_then(|index| reported[index].offset_hz));
        if channels_hz.is_some_and(|(sent_hz, heard_hz)| (sent_hz - heard_hz).abs() > SAME_CHANNEL_HZ) {
            *report = None;
            score.invented += 1;
        }
        if window_s.contains(&sent.message.start_s) {
            score.sent += 1;
            score.decoded += usize::from(report.is_some());
            let groups = sent.offset_hz.map(Group::of_channel).into_iter().chain(sent.shape.map(Group::of_shape));
            groups.for_each(|group| score.parts.count(group, report.is_some()));
        }
    }
    Score { missed: score.sent - score.decoded, ..score }
}
