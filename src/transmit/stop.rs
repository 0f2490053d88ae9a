//! When a transmission heeds a request to stop.

use std::cell::OnceCell;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::Poll;
use std::time::{Duration, Instant};

/// The longest that a lingering stop goes on with messages that have come.
const LINGER: Duration = Duration::from_secs(1);

/// Time for a line that was written just before the stop to come through its pipe.
pub(super) const IN_FLIGHT: Duration = Duration::from_millis(200);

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
    pub fn is_due(&self) -> bool {
        self.is_older_than(LINGER)
    }

    /// Whether to stop rather than take `next`.
    pub fn cuts<T>(&self, next: &Poll<T>) -> bool {
        self.is_older_than(if next.is_ready() { LINGER } else { IN_FLIGHT })
    }

    fn is_older_than(&self, age: Duration) -> bool {
        self.flag.load(Ordering::Relaxed) && (!self.lingers || self.seen.get_or_init(Instant::now).elapsed() >= age)
    }
}
