//! Suppression of a payload that its sender repeats.

use std::collections::{HashSet, VecDeque};
use std::hash::BuildHasher;

use crate::code::Word;
use crate::pipeline::Message;

/// Payloads remembered at most, about 15 MB. Beyond that the oldest is forgotten early and may be reported again.
const CAPACITY: usize = 100_000;

/// A burst's word or a hash of a packet's payload, the user, and the address.
type Key = (Word, Option<usize>, Option<u32>);

/// Lets each payload of each user or address through once a window. The window runs from the copy that was let through, so
/// a sensor whose reading never changes is still heard from.
pub(super) struct RepeatFilter {
    window_s: f64,
    recent: HashSet<Key>,
    by_age: VecDeque<(f64, Key)>,
}

impl RepeatFilter {
    pub fn new(window_s: f64) -> Self {
        Self { window_s, recent: HashSet::new(), by_age: VecDeque::new() }
    }

    /// Whether `message` is news. Messages must come in order of time.
    pub fn admits(&mut self, message: &Message) -> bool {
        while let Some(&(time_s, key)) = self.by_age.front()
            && (message.time_s - time_s >= self.window_s || self.by_age.len() > CAPACITY)
        {
            self.recent.remove(&key);
            self.by_age.pop_front();
        }
        let key = match &message.packet {
            Some(packet) => {
                (Word(self.recent.hasher().hash_one(&message.payload).into()), message.user, packet.address)
            }
            None => (message.word, message.user, None),
        };
        let is_news = self.recent.insert(key);
        if is_news {
            self.by_age.push_back((message.time_s, key));
        }
        is_news
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::report::example;

    #[test]
    fn a_steady_payload_passes_once_a_window() {
        let mut filter = RepeatFilter::new(1.0);
        let passed = [0.0, 0.4, 0.8, 1.2, 1.6, 2.4].map(|time_s| filter.admits(&example(b"a", time_s)));
        assert_eq!(passed, [true, false, false, true, false, true]);
        assert!(filter.admits(&example(b"b", 2.5)));
        let mut from_a_user = example(b"b", 2.5);
        from_a_user.user = Some(1);
        assert!(filter.admits(&from_a_user));
    }

    #[test]
    fn packets_repeat_by_payload_and_address_whatever_burst_ended_them() {
        let mut filter = RepeatFilter::new(1.0);
        let passed = [(b"a", 1, 1), (b"a", 2, 1), (b"b", 1, 1), (b"a", 1, 2)].map(|(payload, address, last_word)| {
            let mut message = example(payload, 0.0);
            (message.word, message.packet.insert(Default::default()).address) = (Word(last_word), Some(address));
            filter.admits(&message)
        });
        assert_eq!(passed, [true, true, true, false]);
    }

    #[test]
    fn memory_is_bounded_however_long_the_window() {
        let mut filter = RepeatFilter::new(1e9);
        assert!((0..2 * CAPACITY).all(|n| filter.admits(&example(&n.to_be_bytes(), 0.0))));
        assert!(filter.recent.len() <= CAPACITY + 1);
    }
}
