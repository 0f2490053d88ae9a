//! When a transmission heeds a request to stop.

use std::cell::OnceCell;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::Poll;
use std::time::{Duration, Instant};

use super::plan::Planned;

/// The longest that a lingering stop goes on with messages that have come, or a radio with a packet that it has begun.
const LINGER: Duration = Duration::from_secs(1);

/// Time for a line that was written just before the stop to come through its pipe.
pub(super) const IN_FLIGHT: Duration = Duration::from_millis(200);

/// `next`, borrowed.
pub(super) fn peek<T>(next: &Poll<T>) -> Poll<&T> {
    if let Poll::Ready(value) = next { Poll::Ready(value) } else { Poll::Pending }
}

/// A flag that asks for the end, and how soon it is obeyed.
pub(super) struct Stop<'a> {
    flag: &'a AtomicBool,
    lingers: bool,
    seen: OnceCell<Instant>,
}

impl<'a> Stop<'a> {
    /// Obeys at once.
    pub fn new(flag: &'a AtomicBool) -> Self {
        Self { flag, lingers: false, seen: OnceCell::new() }
    }

    /// If `lingers`, first sends the messages that have come. That suits a recording, where it takes no time.
    pub fn lingering_if(self, lingers: bool) -> Self {
        Self { lingers, ..self }
    }

    /// Whether to stop, even with a message in hand.
    #[cfg(feature = "soapysdr")]
    pub fn is_due(&self) -> bool {
        self.is_older_than(LINGER)
    }

    /// Whether to stop rather than take `next`.
    pub fn cuts<T>(&self, next: &Poll<T>) -> bool {
        self.is_older_than(if next.is_ready() { LINGER } else { IN_FLIGHT })
    }

    /// The same for a burst. A packet that has begun is finished, unless that `takes_time` and too much of it.
    pub fn cuts_burst(&self, next: Poll<&Planned>, takes_time: bool) -> bool {
        match next {
            Poll::Ready(planned) if planned.continues => takes_time && self.age() >= Some(LINGER),
            _ => self.cuts(&next),
        }
    }

    fn is_older_than(&self, age: Duration) -> bool {
        self.age().is_some_and(|own| !self.lingers || own >= age)
    }

    fn age(&self) -> Option<Duration> {
        self.flag.load(Ordering::Relaxed).then(|| self.seen.get_or_init(Instant::now).elapsed())
    }
}
