//! The bounded queue between the receiver and the broker.

use std::collections::VecDeque;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use tokio::sync::Notify;

use super::PATIENCE;
use crate::pipeline::Feed;
use crate::report::Status;

/// Extra room while the broker is there or waited for, so that one segment's messages cannot overflow even the shortest queue.
const HEADROOM: usize = 1000;
/// A pipe may come from a radio, so it waits only for a broker that has acknowledged something within this time.
const PIPE_PATIENCE: Duration = Duration::from_secs(1);

/// One message, and its sender if it names one.
#[derive(Clone)]
pub(super) struct Letter {
    pub json: String,
    pub address: Option<u32>,
}

/// Messages on their way to the broker. Each is counted exactly once, as published or as dropped.
pub(super) struct Outbox {
    capacity: usize,
    feed: Feed,
    state: Mutex<State>,
    status: Status,
    /// Wakes the connection when there may be something new to do.
    pub changed: Notify,
}

#[derive(Default)]
struct State {
    waiting: VecDeque<Letter>,
    /// Sent on the present connection, oldest first.
    unacknowledged: VecDeque<Letter>,
    /// Since when the broker has owed an acknowledgement.
    owed_since: Option<Instant>,
    is_closed: bool,
    /// Why the broker is away, while it is.
    trouble: Option<String>,
}

impl Outbox {
    pub fn new(capacity: usize, feed: Feed, status: Status) -> Self {
        status.update_mqtt(|mqtt| mqtt.connected = false);
        Self { capacity, feed, state: Mutex::default(), status, changed: Notify::new() }
    }

    /// Queues a message. When the queue is full the oldest gives way, since fresh readings are worth more.
    pub fn push(&self, letter: Letter) {
        self.change(|state| {
            state.waiting.push_back(letter);
            state.owed_since.get_or_insert_with(Instant::now);
        });
    }

    /// Whether a backlog has built up that the source should wait for. A recording also waits while the broker is away.
    pub fn is_congested(&self) -> bool {
        let (stuck_for, state) = (self.stuck_for(), self.state());
        let is_worth_waiting = match self.feed {
            Feed::Stored => stuck_for < PATIENCE,
            _ => stuck_for < PIPE_PATIENCE && state.trouble.is_none(),
        };
        is_worth_waiting && state.waiting.len() > self.capacity / 2
    }

    /// The next message to send. It is kept until [`acknowledge`](Self::acknowledge) is called for it.
    pub fn take(&self) -> Option<Letter> {
        let mut state = self.state();
        let letter = state.waiting.pop_front()?;
        state.unacknowledged.push_back(letter.clone());
        Some(letter)
    }

    /// The broker has the oldest message that was taken.
    pub fn acknowledge(&self) {
        self.change(|state| {
            if state.unacknowledged.pop_front().is_some() {
                self.status.update_mqtt(|mqtt| mqtt.published += 1);
            }
            let is_owing = state.is_closed || !state.waiting.is_empty() || !state.unacknowledged.is_empty();
            state.owed_since = is_owing.then(Instant::now);
        });
    }

    pub fn connected(&self) {
        self.state().trouble = None;
        self.status.update_mqtt(|mqtt| mqtt.connected = true);
    }

    /// Puts unacknowledged messages back in front.
    pub fn disconnected(&self, cause: &str) {
        self.status.update_mqtt(|mqtt| mqtt.connected = false);
        self.change(|state| {
            while let Some(letter) = state.unacknowledged.pop_back() {
                state.waiting.push_front(letter);
            }
            state.trouble = Some(cause.to_owned());
        });
    }

    pub fn close(&self) {
        self.change(|state| (state.is_closed, state.owed_since) = (true, Some(Instant::now())));
    }

    /// Whether the queue is closed and the broker has everything.
    pub fn is_drained(&self) -> bool {
        let state = self.state();
        state.is_closed && state.waiting.is_empty() && state.unacknowledged.is_empty()
    }

    /// How long the queue has not moved. Closing it gives the broker a new chance.
    pub fn stuck_for(&self) -> Duration {
        self.state().owed_since.map_or(Duration::ZERO, |since| since.elapsed())
    }

    /// Drops what is left. If there was any, or a recording has lost any, returns all that were dropped, and why.
    pub fn abandon(&self) -> Option<(u64, String)> {
        self.change(|state| {
            let left = (state.waiting.drain(..).count() + state.unacknowledged.drain(..).count()) as u64;
            let dropped = self.status.update_mqtt(|mqtt| {
                mqtt.dropped += left;
                mqtt.dropped
            });
            let cause = if left > 0 { "the broker does not answer" } else { "the broker was away for too long" };
            let has_failed = left > 0 || dropped > 0 && self.feed == Feed::Stored;
            has_failed.then(|| (dropped, state.trouble.clone().unwrap_or_else(|| cause.into())))
        })
    }

    fn change<T>(&self, change: impl FnOnce(&mut State) -> T) -> T {
        let mut state = self.state();
        let outcome = change(&mut state);
        let room = self.capacity + if state.trouble.is_none() || self.feed == Feed::Stored { HEADROOM } else { 0 };
        let excess = state.waiting.len().saturating_sub(room);
        state.waiting.drain(..excess);
        self.status.update_mqtt(|mqtt| {
            mqtt.dropped += excess as u64;
            mqtt.queued = (state.waiting.len() + state.unacknowledged.len()) as u64;
        });
        self.changed.notify_one();
        outcome
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::pipeline::Monitor;

    fn letter(json: &str) -> Letter {
        Letter { json: json.into(), address: None }
    }

    #[test]
    fn unacknowledged_messages_are_sent_again_in_order_and_the_oldest_give_way() {
        let status = Status::new("test", Monitor::new(Default::default()));
        let outbox = Outbox::new(4, Feed::Pipe, status.clone());
        ["a", "b", "c", "d"].into_iter().for_each(|json| outbox.push(letter(json)));
        assert_eq!([outbox.take(), outbox.take(), outbox.take()].map(|taken| taken.unwrap().json), ["a", "b", "c"]);
        outbox.acknowledge();
        outbox.disconnected("gone");
        ["e", "f"].into_iter().for_each(|json| outbox.push(letter(json)));
        assert_eq!(std::iter::from_fn(|| Some(outbox.take()?.json)).collect::<Vec<_>>(), ["c", "d", "e", "f"]);

        outbox.acknowledge();
        assert_eq!(outbox.abandon(), Some((4, "gone".into())));
        assert_eq!(status.update_mqtt(|mqtt| (mqtt.published, mqtt.dropped, mqtt.queued)), (2, 4, 0));
    }

    #[test]
    fn a_rush_at_a_working_broker_holds_a_recording_back_and_drops_nothing() {
        let outbox = Outbox::new(1, Feed::Stored, Status::new("test", Monitor::new(Default::default())));
        (0..50).for_each(|number| outbox.push(letter(&number.to_string())));
        assert!(outbox.is_congested());
        assert_eq!(std::iter::from_fn(|| outbox.take()).count(), 50);
    }
}
