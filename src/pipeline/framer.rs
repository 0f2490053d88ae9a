//! The framing thread: feeds chunks to the receiver's framer, and queues its jobs for the decoders.

use std::time::{Duration, Instant, SystemTime};

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender, bounded};
use throng_phy::receiver::Framer;

use super::capture::{Captured, Chunks, chunk_len};
use super::dating::shifted;
use super::record::{Piece, Recorder};
use super::worker::{Done, Task};
use super::{Feed, Monitor, StreamError};
use crate::iq::Chunk;

/// After a stop, a source that has delivered nothing for this long is stuck in a read, as a silent pipe is.
const STOP_GRACE: Duration = Duration::from_millis(300);
/// After this long with no samples, those that do not fill a segment are decoded. It is more than a scheduler's hiccup.
const PAUSE: Duration = Duration::from_millis(500);
/// The most jobs that such samples make on each channel.
pub(super) const PREVIEW_JOBS: usize = 2;

/// Stands for a job until it is done. Tickets queue in the order of their jobs, and their queue's capacity bounds the
/// jobs in flight.
pub(super) struct Ticket {
    pub done: Receiver<Done>,
    /// How long after [`Framing::started`] the stream would have begun, to judge by when the job's samples arrived.
    pub lag_s: f64,
    /// No message of a later job starts before this time of the stream.
    pub start_s: f64,
}

pub(super) struct Framing {
    pub framer: Framer,
    pub feed: Feed,
    pub rate_hz: f64,
    /// When a recording began.
    pub since: Option<SystemTime>,
    pub block_len: usize,
    pub started: Instant,
    pub recorder: Option<Recorder>,
    pub tasks: Sender<Task>,
    pub tickets: Sender<Ticket>,
    pub monitor: Monitor,
}

/// How far the stream has come.
#[derive(Default)]
struct Progress {
    delivered: u64,
    /// The same with the lost samples.
    position: u64,
    /// The latest reading of the shared clock, and its position.
    clock: (i64, u64),
    /// The least lag of the chunks since the last job: the one that was held up least on its way here.
    lag_s: f64,
    /// Whether a job has taken that lag.
    is_lag_spent: bool,
}

impl Framing {
    /// Runs until the chunks end.
    pub fn run(mut self, chunks: &Chunks) {
        let mut progress = Progress { is_lag_spent: true, ..Progress::default() };
        let mut waiting_since = None;
        loop {
            match chunks.next() {
                Ok(Captured { chunk, arrived }) => {
                    self.frame(&chunk, arrived, &mut progress);
                    chunks.recycle(chunk);
                    progress.is_lag_spent = self.framer.jobs_ready() > 0;
                    self.dispatch(progress.lag_s);
                    waiting_since = (self.feed != Feed::Stored).then(Instant::now);
                }
                Err(RecvTimeoutError::Timeout) if !self.monitor.is_overdue(STOP_GRACE) => {
                    let has_room =
                        self.tickets.capacity() >= Some(self.tickets.len() + PREVIEW_JOBS * self.framer.channels());
                    if waiting_since.take_if(|since| has_room && since.elapsed() > PAUSE).is_some() {
                        self.framer.preview();
                        self.dispatch(progress.lag_s);
                        progress.is_lag_spent = true;
                    }
                }
                Err(_) => break,
            }
        }
        let surplus = self.framer.finish();
        self.dispatch(progress.lag_s);
        if surplus > 0 && !self.monitor.is_live() && !self.monitor.is_stopping() {
            tracing::warn!("the last {surplus} samples are not a whole block of {}: check --profile", self.block_len);
        }
    }

    fn frame(&mut self, chunk: &Chunk, arrived: Instant, progress: &mut Progress) {
        if let Some(gap) = chunk.gap {
            self.framer.gap(gap.lost);
            self.dispatch(progress.lag_s);
            progress.position += gap.lost;
            progress.is_lag_spent = true;
        }
        // Within a run the count of samples is exact, and later readings would only add their rounding.
        if let Some(clock_ns) = chunk.clock_ns.filter(|_| progress.delivered == 0 || chunk.gap.is_some()) {
            self.framer.set_clock(clock_ns);
            progress.clock = (clock_ns, progress.position);
        }
        let len = chunk_len(chunk) as u64;
        if let Some(recorder) = &self.recorder {
            let Progress { delivered: first_sample, position, clock, .. } = *progress;
            let utc = match self.since {
                Some(start) => shifted(start, position as f64 / self.rate_hz),
                None => shifted(SystemTime::now() - arrived.elapsed(), -(len as f64) / self.rate_hz),
            };
            recorder.write(Piece { chunk: chunk.clone(), first_sample, position, clock, utc });
        }
        progress.delivered += len;
        progress.position += len;
        let lag_s = (arrived - self.started).as_secs_f64() - progress.position as f64 / self.rate_hz;
        progress.lag_s = if progress.is_lag_spent { lag_s } else { progress.lag_s.min(lag_s) };

        let started = Instant::now();
        if let Err(error) = self.framer.push(&chunk.channels) {
            self.monitor.fail(StreamError::Input(error.into()));
        }
        self.monitor.update(|stats| stats.add_stage("resample", started.elapsed()));
    }

    /// Hands out every job that is ready. With no room for one, a live source drops it and any other waits.
    fn dispatch(&mut self, lag_s: f64) {
        for _ in 0..self.framer.jobs_ready() {
            if self.tickets.is_full() && self.monitor.is_live() {
                self.framer.discard_job();
                self.monitor.update(|stats| stats.segments_dropped += 1);
                self.monitor.mark_behind();
            } else if let Some(job) = self.framer.next_job() {
                let (reply, done) = bounded(1);
                let start_s = if job.is_preview() { 0.0 } else { job.start_s() };
                match self.tickets.send(Ticket { done, lag_s, start_s }) {
                    // If the workers are gone, the ticket's reader finds that out.
                    Ok(()) => drop(self.tasks.send(Task { job, reply })),
                    Err(_) => self.monitor.update(|stats| stats.segments_dropped += 1),
                }
            }
        }
    }
}
