//! When a transmit chain must be on. An idle one leaks its carrier, which counts against a legal duty cycle.

use std::collections::VecDeque;

/// The chain comes on ahead of a burst by this share of the notice that it got, so a longer lead rides out a busier
/// host, and by no less than a change of gain takes over USB.
const WAKE_SHARE: f64 = 0.25;
const LEAST_WAKE_S: f64 = 0.03;

/// A shorter rest is not worth two commands.
const LEAST_REST_S: f64 = 0.02;

/// A time for which the chain must be on.
#[derive(Clone, Copy, Debug)]
struct Window {
    wake_s: f64,
    /// When the first burst in it starts.
    start_s: f64,
    until_s: f64,
}

/// The windows that are not yet over, in order.
#[derive(Debug, Default)]
pub(super) struct Gate(VecDeque<Window>);

impl Gate {
    /// Learns at `now_s` that the chain is needed from `start_s` to `until_s`.
    pub fn book(&mut self, now_s: f64, start_s: f64, until_s: f64) {
        let wake_s = start_s - (WAKE_SHARE * (start_s - now_s)).max(LEAST_WAKE_S);
        match self.0.back_mut() {
            Some(last) if wake_s < last.until_s + LEAST_REST_S && now_s <= last.until_s => {
                last.until_s = last.until_s.max(until_s);
            }
            _ => self.0.push_back(Window { wake_s, start_s, until_s }),
        }
    }

    /// Turns the chain on from now until the end of all that is booked.
    pub fn hold(&mut self) {
        if let (Some(&first), Some(&last)) = (self.0.front(), self.0.back()) {
            self.0 = [Window { wake_s: f64::NEG_INFINITY, until_s: last.until_s, ..first }].into();
        }
    }

    /// Whether a chain that is off must come on.
    pub fn must_wake(&self, now_s: f64) -> bool {
        self.0.front().is_some_and(|window| window.wake_s <= now_s)
    }

    /// How many windows had begun if the chain came on only at `now_s`.
    pub fn missed(&self, now_s: f64) -> u64 {
        self.0.iter().take_while(|window| window.start_s < now_s).count() as u64
    }

    /// Whether a chain that is on may go off.
    pub fn may_rest(&self, now_s: f64) -> bool {
        self.0.iter().find(|window| window.until_s >= now_s).is_none_or(|next| next.wake_s > now_s + LEAST_REST_S)
    }

    /// Forgets the windows that are over.
    pub fn pass(&mut self, now_s: f64) {
        self.0.retain(|window| window.until_s >= now_s);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The milliseconds for which the chain is on, with bursts of 5 ms at `starts_ms` that are booked 200 ms ahead.
    fn on_ms(starts_ms: &[u32]) -> Vec<u32> {
        let (mut gate, mut is_on) = (Gate::default(), false);
        let step = |&now_ms: &u32| {
            let now_s = f64::from(now_ms) * 1e-3;
            if starts_ms.contains(&(now_ms + 200)) {
                gate.book(now_s, now_s + 0.2, now_s + 0.205);
            }
            is_on = if is_on { !gate.may_rest(now_s) } else { gate.must_wake(now_s) };
            gate.pass(now_s);
            is_on
        };
        (0..2000).filter(step).collect()
    }

    #[test]
    fn the_chain_is_on_around_every_burst_and_off_in_long_silences() {
        let starts_ms = [300, 360, 450, 1000, 1500];
        let on = on_ms(&starts_ms);
        assert!(starts_ms.iter().all(|start| (start - 49..start + 5).all(|ms| on.contains(&ms))));
        assert!((251..360).all(|ms| on.contains(&ms)), "no rest between close bursts");
        assert!((275..=290).contains(&on.len()), "on for {} ms", on.len());
    }

    #[test]
    fn a_host_that_wakes_the_chain_too_late_knows_how_many_trains_it_spoilt() {
        let mut gate = Gate::default();
        for start_s in [1.0, 2.0, 3.0] {
            gate.book(0.6, start_s, start_s + 0.01);
        }
        assert!(!gate.must_wake(0.89) && gate.must_wake(0.91));
        assert_eq!([0.99, 1.005, 2.5].map(|now_s| gate.missed(now_s)), [0, 1, 2]);
        gate.hold();
        assert!(gate.must_wake(0.6) && !gate.may_rest(1.5) && gate.may_rest(3.02));
    }
}
