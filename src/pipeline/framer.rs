//! The framing thread: feeds chunks to the receiver's framer, and queues its jobs for the decoders.

use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender, bounded};
use throng_phy::receiver::Framer;

use super::capture::{Captured, Chunks, chunk_len};
use super::record::Recorder;
use super::worker::{Done, Task};
use super::{Monitor, StreamError};
use crate::iq::StreamInfo;

/// After a stop, a source that has delivered nothing for this long is stuck in a read, as a silent pipe is.
const STOP_GRACE: Duration = Duration::from_millis(300);

/// Stands for a job until it is done. Tickets queue in the order of their jobs, and their queue's capacity bounds the
/// jobs in flight.
pub(super) struct Ticket {
    pub done: Receiver<Done>,
    /// How long after [`Framing::started`] the stream would have begun, to judge by when the job's samples arrived.
    pub lag_s: f64,
}

pub(super) struct Framing {
    pub framer: Framer,
    pub info: StreamInfo,
    pub block_len: usize,
    pub started: Instant,
    pub recorder: Option<Recorder>,
    pub tasks: Sender<Task>,
    pub tickets: Sender<Ticket>,
    pub monitor: Monitor,
}

impl Framing {
    /// Runs until the chunks end.
    pub fn run(mut self, chunks: &Chunks) {
        let mut position = 0;
        // The least lag of the chunks since the last job: the one that was held up least on its way here.
        let (mut lag_s, mut is_lag_spent) = (0.0, true);
        while let Some(Captured { chunk, arrived }) = self.next(chunks) {
            self.recorder.iter().for_each(|recorder| recorder.write(&chunk));
            if let Some(gap) = chunk.gap {
                self.framer.gap(gap.lost);
                self.dispatch(lag_s);
                is_lag_spent = true;
            }
            // Within a run the count of samples is exact, and later readings would only add their rounding.
            if let Some(clock_ns) = chunk.clock_ns.filter(|_| position == 0 || chunk.gap.is_some()) {
                self.framer.set_clock(clock_ns);
            }
            position += chunk.gap.map_or(0, |gap| gap.lost) + chunk_len(&chunk) as u64;
            let chunk_lag_s = (arrived - self.started).as_secs_f64() - position as f64 / self.info.rate_hz;
            lag_s = if is_lag_spent { chunk_lag_s } else { lag_s.min(chunk_lag_s) };

            let started = Instant::now();
            if let Err(error) = self.framer.push(&chunk.channels) {
                self.monitor.fail(StreamError::Input(error.into()));
            }
            self.monitor.update(|stats| stats.add_stage("resample", started.elapsed()));
            chunks.recycle(chunk);
            is_lag_spent = self.framer.jobs_ready() > 0;
            self.dispatch(lag_s);
        }
        let surplus = self.framer.finish();
        self.dispatch(lag_s);
        if surplus > 0 && !self.info.live && !self.monitor.is_stopping() {
            tracing::warn!("the last {surplus} samples are not a whole block of {}: check --profile", self.block_len);
        }
    }

    fn next(&self, chunks: &Chunks) -> Option<Captured> {
        loop {
            match chunks.next() {
                Err(RecvTimeoutError::Timeout) if !self.monitor.is_overdue(STOP_GRACE) => {}
                outcome => return outcome.ok(),
            }
        }
    }

    /// Hands out every job that is ready. With no room for one, a live source drops it and any other waits.
    fn dispatch(&mut self, lag_s: f64) {
        for _ in 0..self.framer.jobs_ready() {
            let (reply, done) = bounded(1);
            if !(self.info.live && self.tickets.is_full())
                && self.tickets.send(Ticket { done, lag_s }).is_ok()
                && let Some(job) = self.framer.next_job()
            {
                // If the workers are gone, the ticket's reader finds that out.
                let _ = self.tasks.send(Task { job, reply });
            } else {
                self.framer.discard_job();
                self.monitor.update(|stats| stats.segments_dropped += 1);
            }
        }
    }
}
