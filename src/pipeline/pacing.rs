//! Tells a pipe from a radio, which cannot wait, from one that replays a recording.
//!
//! A radio's samples come at their own rate: the *lag* of stream time behind the wall clock stays level. Writers
//! deliver in blocks, so the least lag of one window is compared with that of the next. A pipe that we held back shows
//! our pace and not its writer's, so such windows prove nothing.

/// Longer than the blocks of `rtl_sdr` at its lowest rates.
const WINDOW_S: f64 = 0.75;
/// How far the least lags of two windows may differ.
const LEVEL_S: f64 = 0.1;
/// No radio's samples come this much before their time.
const EARLY_S: f64 = 1.0;
/// A pipe that is held back to less than this share of real time is falling behind.
const SLOW_SPEED: f64 = 0.9;
/// After this long that is no hiccup.
const SLOW_FOR_S: f64 = 2.0;

#[derive(Clone, Copy)]
struct Window {
    wall_s: f64,
    stream_s: f64,
    least_lag_s: f64,
    was_held_back: bool,
}

/// Judges a pipe by when its samples arrive.
#[derive(Default)]
pub(super) struct Pacing {
    window: Option<Window>,
    /// The least lag of the previous window, unless it was held back.
    previous_lag_s: Option<f64>,
    /// The level lag, while the pipe counts as live.
    live_lag_s: Option<f64>,
    slow_for_s: f64,
}

impl Pacing {
    /// Notes that `stream_s` of signal had come by `wall_s`, and whether the pipe is being held back.
    pub fn note(&mut self, wall_s: f64, stream_s: f64, is_held_back: bool) {
        let lag_s = wall_s - stream_s;
        self.live_lag_s = self.live_lag_s.filter(|level_s| lag_s > level_s - EARLY_S);
        if let Some(ended) = self.window.take_if(|window| wall_s - window.wall_s >= WINDOW_S) {
            let least_s = (!ended.was_held_back).then_some(ended.least_lag_s);
            if least_s.zip(self.previous_lag_s).is_some_and(|(now_s, before_s)| (now_s - before_s).abs() < LEVEL_S) {
                self.live_lag_s = least_s;
            }
            self.previous_lag_s = least_s;
            let lasted_s = wall_s - ended.wall_s;
            let is_slow = ended.was_held_back && stream_s - ended.stream_s < SLOW_SPEED * lasted_s;
            self.slow_for_s = if is_slow { self.slow_for_s + lasted_s } else { 0.0 };
        }
        let window = self.window.get_or_insert(Window { wall_s, stream_s, least_lag_s: lag_s, was_held_back: false });
        window.least_lag_s = window.least_lag_s.min(lag_s);
        window.was_held_back |= is_held_back;
    }

    pub fn is_live(&self) -> bool {
        self.live_lag_s.is_some()
    }

    /// Whether we have been holding the pipe back to less than real time.
    pub fn is_slow(&self) -> bool {
        self.slow_for_s >= SLOW_FOR_S
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Four seconds of a writer that delivers `block_s` of signal at a time, in four reads, at `speed`.
    fn judged(speed: f64, block_s: f64, is_held_back: bool) -> Pacing {
        let mut pacing = Pacing::default();
        for block in 1..=(4.0 * speed / block_s) as u32 {
            let end_s = f64::from(block) * block_s;
            for reads_left in (0..4).rev() {
                pacing.note(end_s / speed, end_s - f64::from(reads_left) * block_s / 4.0, is_held_back);
            }
        }
        pacing
    }

    #[test]
    fn only_a_writer_that_keeps_real_time_by_itself_is_live() {
        for block_s in [0.002, 0.128, 0.524] {
            assert!(judged(1.0001, block_s, false).is_live(), "{block_s}");
            assert!(!judged(1.0, block_s, true).is_live(), "{block_s}");
            assert!([0.5, 1.5, 40.0].iter().all(|&speed| !judged(speed, block_s, false).is_live()), "{block_s}");
        }
    }

    #[test]
    fn a_pause_leaves_a_pipe_live_and_running_ahead_of_the_clock_does_not() {
        let mut pacing = judged(1.0, 0.01, false);
        pacing.note(9.0, 4.1, false);
        pacing.note(9.1, 9.0, false);
        assert!(pacing.is_live());
        pacing.note(9.2, 10.5, false);
        assert!(!pacing.is_live());
    }

    #[test]
    fn a_pipe_is_slow_only_if_we_hold_it_below_real_time() {
        assert!(judged(0.2, 0.01, true).is_slow());
        assert!(!judged(0.2, 0.01, false).is_slow() && !judged(3.0, 0.01, true).is_slow());
    }
}
