//! Ties a stream's time to the wall clock.

use std::time::{Duration, Instant, SystemTime};

use super::Message;
use crate::iq::file::Dates;

/// A live stream that was dated late catches up, but its dates advance by at least this share of its own time.
const LEAST_LIVE_SPEED: f64 = 0.5;
/// The wall clock has been set if it has moved this far against the monotonic one.
const CLOCK_STEP: Duration = Duration::from_millis(20);

/// Dates messages, and tells when their bursts arrived. Dates never run backwards unless the host's clock is set back.
pub(super) struct Dating {
    started: Instant,
    /// The wall clock at `started`, by its present setting.
    started_utc: SystemTime,
    burst_s: f64,
    /// When a recording began. Other samples are dated as they arrive, so that a radio's clock error does not add up.
    since: Option<SystemTime>,
    /// Where a recording has them, they go before `since`.
    dates: Option<Dates>,
    /// The stream time of the latest message, and its date in seconds after `started`.
    latest: Option<(f64, f64)>,
}

impl Dating {
    pub fn new(started: Instant, burst_s: f64, since: Option<SystemTime>, dates: Option<Dates>) -> Self {
        Self { started, started_utc: SystemTime::now() - started.elapsed(), burst_s, since, dates, latest: None }
    }

    /// Dates `message`, whose job lagged by `lag_s`. A pipe that is not live may run far ahead of the clock, and its
    /// messages then keep their distances, as those of a recording do.
    pub fn date(&mut self, message: &mut Message, lag_s: f64, is_live: bool) {
        let stored = self.dates.as_ref().map(|dates| dates.utc(message.sample));
        if let Some(utc) = stored.or(self.since.map(|start| shifted(start, message.time_s))) {
            message.utc = utc;
            return;
        }
        let speed = if is_live { LEAST_LIVE_SPEED } else { 1.0 };
        let earliest_s = self.latest.map(|(time_s, dated_s)| dated_s + speed * (message.time_s - time_s));
        let dated_s = (lag_s + message.time_s).max(earliest_s.unwrap_or(f64::MIN));
        self.latest = Some((message.time_s, dated_s));
        self.follow_clock();
        message.utc = shifted(self.started_utc, dated_s);
    }

    /// When the last sample of `message` arrived.
    pub fn ended(&self, message: &Message, lag_s: f64) -> Instant {
        self.started + Duration::try_from_secs_f64(lag_s + message.time_s + self.burst_s).unwrap_or_default()
    }

    /// The thread may be held up between readings, so the wall clock is read between two of the monotonic one.
    fn follow_clock(&mut self) {
        let (before, now, after) = (self.started.elapsed(), SystemTime::now(), self.started.elapsed());
        if !(now - after - CLOCK_STEP..=now - before + CLOCK_STEP).contains(&self.started_utc) {
            self.started_utc = now - after;
        }
    }
}

/// `time` moved by `by_s` either way, or unmoved if that is absurd.
pub(super) fn shifted(time: SystemTime, by_s: f64) -> SystemTime {
    let by = Duration::try_from_secs_f64(by_s.abs()).unwrap_or_default();
    if by_s < 0.0 { time.checked_sub(by) } else { time.checked_add(by) }.unwrap_or(time)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dates_follow_a_pause_at_once_and_a_falling_lag_without_running_backwards() {
        let dates = |is_live| {
            let mut dating = Dating::new(Instant::now(), 0.002, None, None);
            [(1.0, 3.0), (2.0, 2.0), (3.0, 2.0), (4.0, 2.0), (5.0, 9.0)].map(|(time_s, lag_s)| {
                let mut message = Message::default();
                message.time_s = time_s;
                dating.date(&mut message, lag_s, is_live);
                message.utc.duration_since(dating.started_utc).unwrap().as_secs_f64()
            })
        };
        assert_eq!(dates(true), [4.0, 4.5, 5.0, 6.0, 14.0]);
        assert_eq!(dates(false), [4.0, 5.0, 6.0, 7.0, 14.0]);
    }
}
