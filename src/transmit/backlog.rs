//! Says when a feed outruns the pace at which a radio may send it, and when that is over.

/// A wait shorter than this goes without saying.
const NOTABLE_S: f64 = 1.0;

/// Watches how many messages wait. It speaks again only when they have doubled, so a long backlog takes few lines.
pub(super) struct Backlog {
    interval_s: f64,
    /// What sets the interval, in words.
    limit: &'static str,
    /// How many waited at the last warning, or zero.
    reported: usize,
}

impl Backlog {
    pub fn new(interval_s: f64, limit: &'static str) -> Self {
        Self { interval_s, limit, reported: 0 }
    }

    /// Takes `interval_s` as what each message needs from now on.
    pub fn set_interval(&mut self, interval_s: f64) {
        self.interval_s = interval_s;
    }

    /// The warning that is due, now that this many messages are `waiting`.
    pub fn notice(&mut self, waiting: usize) -> Option<String> {
        let Self { interval_s, limit, reported } = *self;
        let wait_s = waiting as f64 * interval_s;
        if waiting == 0 && reported > 0 {
            self.reported = 0;
            Some("the transmitter has caught up with its feed".into())
        } else if wait_s > NOTABLE_S && waiting >= 2 * reported {
            self.reported = waiting;
            Some(format!(
                "falling behind the feed: {limit} allows a message every {interval_s:.3} s, and the backlog of {waiting} \
                 will take {wait_s:.1} s; send fewer messages"
            ))
        } else {
            None
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_backlog_is_reported_as_it_doubles_and_when_it_is_gone() {
        let mut backlog = Backlog::new(0.25, "the duty cycle");
        let waiting = (0..=25).chain((0..25).rev()).chain(0..=6);
        let spoken: Vec<_> = waiting.filter(|&waiting| backlog.notice(waiting).is_some()).collect();
        assert_eq!(spoken, [5, 10, 20, 0, 5]);
    }
}
