//! Finding and counting lost samples: by the radio's timestamps where it has them, otherwise by the host's clock.

use super::NS_PER_S;
use crate::iq::Gap;

/// The host's delay is learnt anew this often, which follows any drift between the two clocks.
const WINDOW_S: f64 = 1.0;

/// A window needs this many reads that waited for their samples before its least delay means anything.
const LEAST_FRESH_READS: u32 = 10;

/// A lasting rise in the delay beyond this is lost samples. Crystals drift by 0.1 ms a window at worst.
const SILENT_LOSS_S: f64 = 0.01;

/// Such a rise is believed once two windows agree on it this well. The delay of a host that is merely behind wanders.
const STEADY_S: f64 = 0.001;

/// Across a restart, timestamps that agree with the host's clock this well come from a clock that kept running.
const AGREEMENT_S: f64 = 0.1;

/// A timestamp that runs this far ahead of the host's clock means that the radio's clock was set.
const LEAP_S: f64 = 1.0;

/// One successful read.
#[derive(Clone, Copy, Debug)]
pub(super) struct Arrival {
    pub len: usize,
    /// The radio's clock at the first sample.
    pub stamp_ns: Option<i64>,
    /// The host's clock at the first sample, or as soon after it as is known.
    pub host_s: f64,
    /// Whether the read had to wait, so that no samples were queued in the driver.
    pub fresh: bool,
}

/// What is known to have happened since the last read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Break {
    Overflow,
    Restart,
}

pub(super) struct Timeline {
    rate_hz: f64,
    /// Samples delivered or lost so far.
    position: u64,
    previous: Option<Arrival>,
    pending: Option<Break>,
    /// The least lag of the host's clock behind `position`: that of samples that did not queue.
    least_lag_s: f64,
    window: Window,
}

struct Window {
    start_s: f64,
    least_lag_s: f64,
    fresh_reads: u32,
    /// The least lag of the window before.
    previous_lag_s: f64,
}

impl Window {
    fn starting(start_s: f64, previous_lag_s: f64) -> Self {
        Self { start_s, least_lag_s: f64::INFINITY, fresh_reads: 0, previous_lag_s }
    }
}

impl Timeline {
    pub fn new(rate_hz: f64) -> Self {
        let window = Window::starting(0.0, f64::INFINITY);
        Self { rate_hz, position: 0, previous: None, pending: None, least_lag_s: f64::INFINITY, window }
    }

    pub fn interrupt(&mut self, cause: Break) {
        self.pending = self.pending.max(Some(cause));
    }

    pub fn is_interrupted(&self) -> bool {
        self.pending.is_some()
    }

    /// The gap, if any, just before `arrival`.
    pub fn place(&mut self, arrival: Arrival) -> Option<Gap> {
        let pending = self.pending.take();
        let mut lost =
            self.previous.replace(arrival).and_then(|previous| self.lost_between(previous, arrival, pending));
        self.position += lost.unwrap_or(0);
        if let Some(unreported) = self.follow_lag(arrival) {
            self.position += unreported;
            lost = Some(lost.unwrap_or(0) + unreported);
        }
        self.position += arrival.len as u64;
        lost.map(|lost| Gap { lost })
    }

    fn lag_s(&self, arrival: Arrival) -> f64 {
        arrival.host_s - self.position as f64 / self.rate_hz
    }

    fn samples(&self, seconds: f64) -> u64 {
        (seconds * self.rate_hz).round() as u64
    }

    fn lost_between(&self, previous: Arrival, arrival: Arrival, pending: Option<Break>) -> Option<u64> {
        let estimate_s = self.lag_s(arrival) - self.least_lag_s;
        let Some((before_ns, now_ns)) = previous.stamp_ns.zip(arrival.stamp_ns) else {
            return pending.map(|_| self.samples(estimate_s));
        };
        let jump_s = now_ns.saturating_sub(before_ns) as f64 / NS_PER_S as f64 - previous.len as f64 / self.rate_hz;
        let believable = match pending {
            Some(Break::Restart) => (jump_s - estimate_s).abs() < AGREEMENT_S,
            _ => jump_s < estimate_s + LEAP_S,
        };
        if believable && jump_s * self.rate_hz > -0.5 {
            Some(self.samples(jump_s)).filter(|&lost| lost > 0)
        } else {
            Some(self.samples(estimate_s))
        }
    }

    /// Learns the host's delay. Returns the samples that must have been lost unseen, if it has grown. Even a
    /// driver that reports its own overflows knows nothing of those on the bus.
    fn follow_lag(&mut self, arrival: Arrival) -> Option<u64> {
        let lag_s = self.lag_s(arrival);
        self.least_lag_s = self.least_lag_s.min(lag_s);
        self.window.least_lag_s = self.window.least_lag_s.min(lag_s);
        self.window.fresh_reads += u32::from(arrival.fresh);
        if arrival.host_s - self.window.start_s < WINDOW_S || self.window.fresh_reads < LEAST_FRESH_READS {
            return None;
        }
        let rise_s = self.window.least_lag_s - self.least_lag_s;
        let steady = (self.window.least_lag_s - self.window.previous_lag_s).abs() < STEADY_S;
        self.window = Window::starting(arrival.host_s, self.window.least_lag_s);
        if rise_s > SILENT_LOSS_S && !steady {
            return None;
        }
        if rise_s > SILENT_LOSS_S && arrival.stamp_ns.is_none() {
            return Some(self.samples(rise_s));
        }
        self.least_lag_s += rise_s;
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const RATE_HZ: f64 = 1e5;
    const LEN: usize = 1000;

    /// A read that begins at true sample `at` and reaches the host 3 ms later, on a clock that started at `epoch`.
    fn arrival(at: u64, epoch: Option<i64>) -> Arrival {
        let stamp_ns = epoch.map(|epoch| (at as i64 - epoch) * 10_000);
        Arrival { len: LEN, stamp_ns, host_s: 0.003 + at as f64 / RATE_HZ, fresh: true }
    }

    fn lost(timeline: &mut Timeline, arrival: Arrival) -> Option<u64> {
        timeline.place(arrival).map(|gap| gap.lost)
    }

    #[test]
    fn a_jump_in_the_timestamps_is_counted_exactly_however_late_the_host_is() {
        let mut timeline = Timeline::new(RATE_HZ);
        assert_eq!(lost(&mut timeline, arrival(0, Some(-7))), None);
        assert_eq!(lost(&mut timeline, Arrival { host_s: 0.5, ..arrival(1000, Some(-7)) }), None);
        assert_eq!(lost(&mut timeline, Arrival { host_s: 0.5, ..arrival(2001, Some(-7)) }), Some(1));
        timeline.interrupt(Break::Restart);
        assert_eq!(lost(&mut timeline, Arrival { host_s: 1.05, ..arrival(103_001, Some(-7)) }), Some(100_000));
    }

    #[test]
    fn a_clock_that_is_reset_or_leaps_gives_way_to_the_hosts() {
        let mut timeline = Timeline::new(RATE_HZ);
        timeline.place(arrival(0, Some(0)));
        timeline.interrupt(Break::Restart);
        assert_eq!(lost(&mut timeline, arrival(201_000, Some(190_000))), Some(200_000));
        assert_eq!(lost(&mut timeline, arrival(202_000, Some(-1_000_000_000))), Some(0));
        assert_eq!(lost(&mut timeline, arrival(203_000, Some(203_000))), Some(0));
    }

    #[test]
    fn without_timestamps_an_overflow_is_measured_by_the_hosts_clock() {
        let mut timeline = Timeline::new(RATE_HZ);
        timeline.place(arrival(0, None));
        assert_eq!(lost(&mut timeline, Arrival { host_s: 0.3, fresh: false, ..arrival(1000, None) }), None);
        timeline.interrupt(Break::Overflow);
        assert_eq!(lost(&mut timeline, arrival(52_000, None)), Some(50_000));
    }

    #[test]
    fn an_unreported_loss_is_found_but_drift_is_not_taken_for_one() {
        let mut timeline = Timeline::new(RATE_HZ);
        let gaps: Vec<u64> = (0..100_000)
            .map(|read| arrival(read * LEN as u64 + if read > 50_000 { 3000 } else { 0 }, None))
            .filter_map(|read| lost(&mut timeline, Arrival { host_s: read.host_s * 1.0001, ..read }))
            .collect();
        assert!(matches!(gaps[..], [2960..=3040]), "{gaps:?}");
    }

    #[test]
    fn a_host_that_falls_behind_and_catches_up_has_lost_nothing() {
        let mut timeline = Timeline::new(RATE_HZ);
        for read in 0..3000 {
            let behind_s = (2.0 - 0.002 * (read as f64 - 1500.0).abs()).max(0.0);
            let on_time = arrival(read * LEN as u64, None);
            assert_eq!(lost(&mut timeline, Arrival { host_s: on_time.host_s + behind_s, ..on_time }), None);
        }
    }
}
