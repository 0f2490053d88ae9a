//! The capture thread: reads the source, and for a live one never waits for anything else.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender, bounded};
use throng_phy::receiver::check_shape;

use super::hearing::Hearing;
use super::pacing::Pacing;
use super::{Monitor, StreamError};
use crate::Sample;
use crate::iq::{Chunk, Gap, Source, StreamInfo};

/// Chunks read ahead of a source that can wait: enough to overlap reading with resampling.
const READ_AHEAD: usize = 4;
/// Seconds of a live source that may queue for the framer. It rides out the rush from a radio's own buffers after a
/// busy host has left the process waiting. A pipe is read as far ahead, which shows its writer's own pace.
const LIVE_BACKLOG_S: f64 = 2.0;
/// What that backlog may take of the memory, which shortens it at high rates.
const LIVE_BACKLOG_BYTES: usize = 48 << 20;
/// Chunks that hold that backlog in the 1,020-sample reads of a LimeSDR, with room for shorter ones.
const LIVE_CHUNKS: usize = 10_000;
/// A paced replay is handed on in pieces this long, about what a radio delivers at a time.
const PACE_STEP_S: f64 = 0.002;
/// Positions stay exact in a float up to here: fourteen years at 20 MS/s.
const LONGEST_STREAM: u64 = 1 << 53;
/// How often a waiting thread looks whether it should stop.
pub(super) const STOP_POLL: Duration = Duration::from_millis(50);
/// How often a pipe that is held back looks for room.
const ROOM_POLL: Duration = Duration::from_millis(2);

/// Whether a source can wait for the decoders and the outputs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Feed {
    /// Live if its samples come in real time
    #[value(name = "auto")]
    Pipe,
    /// It comes from a radio: never hold it back, and count what is dropped
    Live,
    /// It replays a recording: hold it back, and drop nothing
    #[value(name = "wait")]
    Stored,
}

/// A chunk and the moment at which its last sample arrived.
pub(super) struct Captured {
    pub chunk: Chunk,
    pub arrived: Instant,
}

/// The reading end of the queue of chunks.
pub(super) struct Chunks {
    filled: Receiver<Captured>,
    empty: Sender<Chunk>,
    queued_samples: Arc<AtomicUsize>,
}

impl Chunks {
    pub fn next(&self) -> Result<Captured, RecvTimeoutError> {
        self.filled.recv_timeout(STOP_POLL)
    }

    /// Hands a chunk's memory back to the capture thread.
    pub fn recycle(&self, chunk: Chunk) {
        self.queued_samples.fetch_sub(chunk_len(&chunk), Ordering::Relaxed);
        let _ = self.empty.try_send(chunk);
    }
}

pub(super) struct Capture {
    info: StreamInfo,
    monitor: Monitor,
    filled: Sender<Captured>,
    empty: Receiver<Chunk>,
    queued_samples: Arc<AtomicUsize>,
    /// Samples, lost ones included, after which the stream ends.
    limit: u64,
    pace: bool,
    feed: Feed,
    started: Instant,
    pacing: Pacing,
    hearing: Hearing,
    /// Samples so far, lost ones included.
    position: u64,
    /// A break that no queued chunk has told of yet.
    pending_gap: Option<Gap>,
}

impl Capture {
    pub fn new(
        info: &StreamInfo,
        feed: Feed,
        duration: Option<Duration>,
        pace: bool,
        burst_s: f64,
        monitor: Monitor,
    ) -> (Self, Chunks) {
        let capacity = if feed == Feed::Stored { READ_AHEAD } else { LIVE_CHUNKS };
        let (filled, filled_end) = bounded(capacity);
        let (empty_end, empty) = bounded(capacity + 2);
        let queued_samples = Arc::new(AtomicUsize::new(0));
        let chunks = Chunks { filled: filled_end, empty: empty_end, queued_samples: Arc::clone(&queued_samples) };
        let wanted = duration.map_or(u64::MAX, |duration| (duration.as_secs_f64() * info.rate_hz).round() as u64);
        let limit = wanted.min(LONGEST_STREAM);
        monitor.update(|stats| stats.live = feed == Feed::Live);
        let capture = Self {
            info: info.clone(),
            monitor,
            filled,
            empty,
            queued_samples,
            limit,
            pace: pace && feed == Feed::Stored,
            feed,
            started: Instant::now(),
            pacing: Pacing::default(),
            hearing: Hearing::new(feed, info.rate_hz, info.channels, burst_s),
            position: 0,
            pending_gap: None,
        };
        (capture, chunks)
    }

    /// Reads until the source ends or fails, the duration is over, or the stream is stopped.
    pub fn run(mut self, source: &mut dyn Source) {
        if let Err(error) = self.read_all(source) {
            self.monitor.fail(error);
        }
    }

    fn read_all(&mut self, source: &mut dyn Source) -> Result<(), StreamError> {
        let started = Instant::now();
        let mut chunk = Chunk::default();
        while self.position < self.limit && !self.monitor.is_stopping() {
            let reading = Instant::now();
            if !source.read(&mut chunk)? {
                break;
            }
            if chunk.channels.iter().any(|channel| !channel.is_empty()) {
                check_shape(&chunk.channels, self.info.channels).map_err(|error| StreamError::Input(error.into()))?;
            }
            // A radio or a pipe spends its reads waiting, which is no cost of ours.
            if !self.info.live && self.info.length.is_some() {
                self.monitor.update(|stats| stats.add_stage("read", reading.elapsed()));
            }
            self.hearing.listen(&chunk, reading.elapsed());
            self.monitor.update(|stats| self.hearing.report(chunk.outage, stats));
            if let Some(gap) = chunk.gap.take() {
                self.skip(gap.lost);
            }
            let allowed = usize::try_from(self.limit - self.position).unwrap_or(usize::MAX);
            chunk.channels.iter_mut().for_each(|channel| channel.truncate(allowed));
            if self.pace {
                self.send_paced(&chunk, started);
            } else {
                self.send(&mut chunk, Instant::now());
            }
        }
        Ok(())
    }

    /// Counts lost samples. Losses with no sample between them are one gap.
    fn skip(&mut self, lost: u64) {
        let lost = lost.min(self.limit - self.position);
        let is_new = self.pending_gap.is_none();
        self.pending_gap.get_or_insert_default().lost += lost;
        self.position += lost;
        self.monitor.update(|stats| {
            stats.gaps += u64::from(is_new);
            stats.samples_lost += lost;
            stats.stream_s = self.position as f64 / self.info.rate_hz;
        });
    }

    /// Queues `chunk`, leaving a spare buffer in its place.
    fn send(&mut self, chunk: &mut Chunk, arrived: Instant) {
        let len = chunk_len(chunk);
        if len == 0 {
            return;
        }
        if self.feed == Feed::Pipe {
            self.judge_pipe(len, false);
            while self.is_full() && !self.pacing.is_live() && !self.monitor.is_stopping() {
                std::thread::sleep(ROOM_POLL);
                self.judge_pipe(len, true);
            }
        }
        if self.monitor.is_live() && self.is_full() {
            self.monitor.mark_behind();
            return self.skip(len as u64);
        }
        self.position += len as u64;
        self.monitor.update(|stats| {
            stats.samples += len as u64;
            stats.samples_clipped += chunk.clipped;
            stats.stream_s = self.position as f64 / self.info.rate_hz;
        });
        self.queued_samples.fetch_add(len, Ordering::Relaxed);
        chunk.gap = self.pending_gap.take();
        let chunk = std::mem::replace(chunk, self.spare());
        if self.filled.send(Captured { chunk, arrived }).is_err() {
            self.monitor.stop();
        }
    }

    fn is_full(&self) -> bool {
        let backlog = self.queued_samples.load(Ordering::Relaxed);
        backlog as f64 > LIVE_BACKLOG_S * self.info.rate_hz
            || backlog * self.info.channels * size_of::<Sample>() > LIVE_BACKLOG_BYTES
            || self.filled.is_full()
    }

    /// Notes that `len` more samples have come from a pipe.
    fn judge_pipe(&mut self, len: usize, is_held_back: bool) {
        let stream_s = (self.position + len as u64) as f64 / self.info.rate_hz;
        self.pacing.note(self.started.elapsed().as_secs_f64(), stream_s, is_held_back);
        self.monitor.update(|stats| stats.live = self.pacing.is_live());
        if self.pacing.is_slow() {
            self.monitor.mark_behind();
        }
    }

    /// Sends `whole` in small pieces, each when a radio would have delivered it. A piece that has to wait for the
    /// decoders keeps its due time, so the wait shows in the latency.
    fn send_paced(&mut self, whole: &Chunk, started: Instant) {
        let step = (PACE_STEP_S * self.info.rate_hz).ceil() as usize;
        let mut piece = self.spare();
        for first in (0..chunk_len(whole)).step_by(step) {
            let end = (first + step).min(chunk_len(whole));
            let due_s = (self.position + (end - first) as u64) as f64 / self.info.rate_hz;
            if !self.wait_until(started, due_s) {
                return;
            }
            piece.channels.resize_with(whole.channels.len(), Vec::new);
            for (part, channel) in piece.channels.iter_mut().zip(&whole.channels) {
                part.clear();
                part.extend_from_slice(&channel[first..end]);
            }
            (piece.clock_ns, piece.clipped) = if first == 0 { (whole.clock_ns, whole.clipped) } else { (None, 0) };
            self.send(&mut piece, started + Duration::from_secs_f64(due_s));
        }
    }

    /// Sleeps until `due_s` seconds after `started`; `false` if the stream was stopped first.
    fn wait_until(&self, started: Instant, due_s: f64) -> bool {
        while !self.monitor.is_stopping() {
            let early_s = due_s - started.elapsed().as_secs_f64();
            if early_s <= 0.0 {
                return true;
            }
            std::thread::sleep(Duration::from_secs_f64(early_s.min(STOP_POLL.as_secs_f64())));
        }
        false
    }

    fn spare(&self) -> Chunk {
        let used = self.empty.try_recv().unwrap_or_default();
        Chunk { channels: used.channels, ..Chunk::default() }
    }
}

pub(super) fn chunk_len(chunk: &Chunk) -> usize {
    chunk.channels.first().map_or(0, Vec::len)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::iq::SourceError;

    /// Chunks of 100 samples at 1,000 a second.
    struct Steady {
        info: StreamInfo,
        chunks_left: usize,
    }

    impl Source for Steady {
        fn info(&self) -> &StreamInfo {
            &self.info
        }

        fn read(&mut self, chunk: &mut Chunk) -> Result<bool, SourceError> {
            chunk.channels = vec![vec![Sample::ONE; 100]];
            Ok(self.chunks_left.checked_sub(1).map(|left| self.chunks_left = left).is_some())
        }
    }

    #[test]
    fn a_live_source_is_read_on_while_nobody_listens_and_the_loss_is_one_exact_gap() {
        let mut source = Steady { info: StreamInfo { live: true, ..StreamInfo::new(1000.0, 1) }, chunks_left: 50 };
        let monitor = Monitor::new(Arc::default());
        let (mut capture, chunks) = Capture::new(&source.info, Feed::Live, None, false, 0.002, monitor.clone());
        capture.read_all(&mut source).unwrap();
        let stats = monitor.stats();
        assert_eq!((stats.samples, stats.gaps, stats.samples_lost), (2100, 1, 2900));

        chunks.filled.try_iter().for_each(|captured| chunks.recycle(captured.chunk));
        source.chunks_left = 1;
        capture.read_all(&mut source).unwrap();
        assert_eq!(chunks.next().unwrap().chunk.gap, Some(Gap { lost: 2900 }));
    }
}
