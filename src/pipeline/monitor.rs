//! The state that a stream's threads share with whoever watches it.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use super::{LatencyHistogram, RecordingStats, Stats, StreamError};

/// A stream counts as behind for this long after the last sign of it, so that a scrape or a look does not miss it.
const BEHIND_FOR: Duration = Duration::from_secs(5);

/// A handle on a running stream, for any thread: read its statistics, or stop it.
#[derive(Clone, Debug)]
pub struct Monitor(Arc<Shared>);

#[derive(Debug)]
struct Shared {
    stop: Arc<AtomicBool>,
    stopped_at: OnceLock<Instant>,
    started_at: OnceLock<Instant>,
    ended_at: OnceLock<Instant>,
    state: Mutex<State>,
}

#[derive(Debug, Default)]
struct State {
    stats: Stats,
    latency: LatencyHistogram,
    failure: Option<StreamError>,
    behind_at: Option<Instant>,
}

impl Monitor {
    pub(crate) fn new(stop: Arc<AtomicBool>) -> Self {
        let unset = OnceLock::new;
        Self(Arc::new(Shared {
            stop,
            stopped_at: unset(),
            started_at: unset(),
            ended_at: unset(),
            state: Mutex::default(),
        }))
    }

    /// Stops reading. What has been read is still decoded, for about a second at most, and then the stream ends.
    pub fn stop(&self) {
        self.0.stop.store(true, Ordering::Relaxed);
    }

    /// The statistics so far.
    pub fn stats(&self) -> Stats {
        let state = self.state();
        let now = self.0.ended_at.get().copied().unwrap_or_else(Instant::now);
        let wall_s = self.0.started_at.get().map_or(0.0, |&start| (now - start).as_secs_f64());
        let real_time_factor = if wall_s > 0.0 { state.stats.stream_s / wall_s } else { 0.0 };
        let behind = state.behind_at.is_some_and(|at| now.saturating_duration_since(at) < BEHIND_FOR);
        Stats { wall_s, real_time_factor, behind, latency: state.latency.percentiles(), ..state.stats.clone() }
    }

    /// Every latency noted by [`delivered`](Self::delivered).
    pub(crate) fn latency_histogram(&self) -> LatencyHistogram {
        self.state().latency.clone()
    }

    /// Notes that messages whose bursts `ended` then have just been output, which ends their latency.
    pub(crate) fn delivered(&self, ended: impl Iterator<Item = Instant>) {
        let now = Instant::now();
        let mut state = self.state();
        for ended in ended {
            state.latency.add(now.saturating_duration_since(ended));
        }
    }

    /// How long ago a stop was first noticed, if one was asked for.
    pub(crate) fn stopping_for(&self) -> Option<Duration> {
        self.0.stop.load(Ordering::Relaxed).then(|| self.0.stopped_at.get_or_init(Instant::now).elapsed())
    }

    /// The flag that a stop sets.
    pub(crate) fn stop_flag(&self) -> &AtomicBool {
        &self.0.stop
    }

    pub(crate) fn is_stopping(&self) -> bool {
        self.stopping_for().is_some()
    }

    /// Whether a stop was asked for more than `grace` ago.
    pub(crate) fn is_overdue(&self, grace: Duration) -> bool {
        self.stopping_for().is_some_and(|waited| waited > grace)
    }

    /// Whether the source cannot wait. For a pipe that can change.
    pub(crate) fn is_live(&self) -> bool {
        self.state().stats.live
    }

    pub(super) fn mark_behind(&self) {
        self.state().behind_at = Some(Instant::now());
    }

    pub(super) fn mark_start(&self) {
        self.0.started_at.get_or_init(Instant::now);
    }

    pub(super) fn mark_end(&self) {
        self.0.ended_at.get_or_init(Instant::now);
    }

    pub(super) fn update(&self, change: impl FnOnce(&mut Stats)) {
        change(&mut self.state().stats);
    }

    pub(super) fn update_recording(&self, change: impl FnOnce(&mut RecordingStats)) {
        change(self.state().stats.recording.get_or_insert_default());
    }

    /// Keeps the first failure, since later ones are usually its consequences. One of the recording, which the stream
    /// outlives, gives way to one that ends it.
    pub(super) fn fail(&self, failure: StreamError) {
        let is_of_recording = |failure: &StreamError| matches!(failure, StreamError::Record(_));
        let kept = &mut self.state().failure;
        if kept.as_ref().is_none_or(|kept| is_of_recording(kept) && !is_of_recording(&failure)) {
            *kept = Some(failure);
        }
    }

    pub(super) fn take_failure(&self) -> Option<StreamError> {
        self.state().failure.take()
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
