//! Ties a stream's time to the wall clock.

use std::time::{Duration, Instant, SystemTime};

use super::Message;

/// Dates messages, and tells when their bursts arrived.
pub(super) struct Dating {
    pub started: Instant,
    pub burst_s: f64,
    /// When a recording began. Other samples are dated as they arrive, so that a radio's clock error does not add up.
    pub since: Option<SystemTime>,
    /// Whether samples arrive in real time, so that latency has a meaning.
    pub is_timed: bool,
}

impl Dating {
    /// Dates `message`, whose job lagged by `lag_s`. Returns when its last sample arrived, if that has a meaning.
    pub fn date(&self, message: &mut Message, lag_s: f64) -> Option<Instant> {
        let arrival = |time_s: f64| self.started + seconds(lag_s + time_s);
        message.utc = match self.since {
            Some(start) => start.checked_add(seconds(message.time_s)).unwrap_or(start),
            None => SystemTime::now() - arrival(message.time_s).elapsed(),
        };
        self.is_timed.then(|| arrival(message.time_s + self.burst_s))
    }
}

/// Negative and absurd times give zero.
fn seconds(time_s: f64) -> Duration {
    Duration::try_from_secs_f64(time_s).unwrap_or_default()
}
