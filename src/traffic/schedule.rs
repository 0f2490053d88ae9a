//! Puts messages and their bursts in order of time.

use std::collections::VecDeque;
use std::iter::{self, Peekable};

use super::sent::{SentBurst, SentMessage};

/// The bursts of some traffic, in order of start.
pub struct Schedule(Box<dyn Iterator<Item = SentBurst> + Send>);

impl Schedule {
    pub(super) fn new(messages: impl Iterator<Item = SentMessage> + Send + 'static) -> Self {
        let groups = messages.map(|message| (message.whole.start_s, message.bursts().to_vec()));
        Self(Box::new(interleave(groups, |burst| burst.start_s)))
    }
}

impl Iterator for Schedule {
    type Item = SentBurst;

    fn next(&mut self) -> Option<SentBurst> {
        self.0.next()
    }
}

/// The messages of all `channels` in one order of start.
pub(super) fn merge<I: Iterator<Item = SentMessage>>(channels: Vec<I>) -> impl Iterator<Item = SentMessage> {
    let mut channels: Vec<Peekable<I>> = channels.into_iter().map(Iterator::peekable).collect();
    iter::from_fn(move || {
        let starts = channels.iter_mut().filter_map(|channel| Some((channel.peek()?.whole.start_s, channel)));
        starts.min_by(|a, b| a.0.total_cmp(&b.0))?.1.next()
    })
}

/// The bursts of all `groups` in order of start. Groups come in order of a time before which none of theirs starts.
pub(super) fn interleave<T>(
    groups: impl Iterator<Item = (f64, Vec<T>)>,
    start_s: fn(&T) -> f64,
) -> impl Iterator<Item = T> {
    let (mut groups, mut waiting) = (groups.peekable(), VecDeque::new());
    iter::from_fn(move || {
        while let Some((_, bursts)) = groups.next_if(|group| waiting.front().is_none_or(|it| group.0 < start_s(it))) {
            for burst in bursts {
                waiting.insert(waiting.partition_point(|other| start_s(other) <= start_s(&burst)), burst);
            }
        }
        waiting.pop_front()
    })
}
