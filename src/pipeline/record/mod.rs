//! Saves the samples that are decoded, with an annotation for each message.
//!
//! A thread of its own does the writing, behind a bounded queue. A disk that is slow, stalled or full then costs the
//! recording samples, which are counted, and costs reception nothing.

mod parts;
mod series;

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant, SystemTime};

use crossbeam_channel::{Receiver, Sender, bounded};
pub(super) use parts::Parts;
pub use series::{DatedName, Series};

use super::capture::chunk_len;
use super::threads::spawn;
use super::{Message, Monitor, StreamError};
use crate::Sample;
use crate::iq::Chunk;

/// What may wait for the disk: 25 s of one antenna at 250 kS/s.
const QUEUE_BYTES: u64 = 48 << 20;
/// Entries that hold as much in the short reads of a LimeSDR, with the messages among them.
const QUEUE_ENTRIES: usize = 20_000;
/// A disk that has been busy with one entry for this long has stalled, and nothing waits for it any more.
const STALLED_AFTER: Duration = Duration::from_secs(5);
/// After a stop, samples that are still queued by then are given up so that the files can be closed. A disk that has
/// been busy with one entry for as long is given up too.
const STOP_GRACE: Duration = Duration::from_millis(1200);
const POLL: Duration = Duration::from_millis(1);

/// Samples, and where they lie in the stream.
pub(super) struct Piece {
    pub chunk: Chunk,
    /// Samples that the source delivered before it.
    pub first_sample: u64,
    /// The same with the lost ones.
    pub position: u64,
    /// The latest reading of the shared clock, and its position.
    pub clock: (i64, u64),
    /// When its first sample was taken.
    pub utc: SystemTime,
}

enum Entry {
    Samples(Piece),
    /// No later message starts before this time of the stream.
    Decoded(Vec<Message>, f64),
}

#[derive(Default)]
struct Progress {
    /// On each antenna.
    queued_samples: AtomicU64,
    /// When the writer began what it is doing, unless it is idle.
    busy_since: Mutex<Option<Instant>>,
    is_closing: AtomicBool,
    is_done: AtomicBool,
}

impl Progress {
    fn set_busy(&self, is_busy: bool) {
        *self.busy_since.lock().unwrap_or_else(PoisonError::into_inner) = is_busy.then(Instant::now);
    }

    fn busy_for(&self) -> Duration {
        self.busy_since.lock().unwrap_or_else(PoisonError::into_inner).map_or(Duration::ZERO, |since| since.elapsed())
    }
}

/// The writer's queue. No call waits for a stalled disk for longer than it takes to notice.
#[derive(Clone)]
pub(super) struct Recorder {
    queue: Sender<Entry>,
    progress: Arc<Progress>,
    most_samples: u64,
    monitor: Monitor,
}

impl Recorder {
    pub fn start(parts: Parts, antennas: usize, monitor: Monitor) -> Result<Self, StreamError> {
        let ((queue, entries), progress) = (bounded(QUEUE_ENTRIES), Arc::<Progress>::default());
        monitor.update_recording(|_| ());
        let writer = Writer { parts, progress: Arc::clone(&progress), monitor: monitor.clone() };
        spawn("record", move || writer.run(&entries))?;
        Ok(Self { queue, progress, most_samples: QUEUE_BYTES / (antennas * size_of::<Sample>()) as u64, monitor })
    }

    /// Queues `piece`. With no room, a source that can wait does so while the disk is working.
    pub fn write(&self, piece: Piece) {
        let (len, queued) = (chunk_len(&piece.chunk) as u64, &self.progress.queued_samples);
        let is_full = || queued.load(Ordering::Relaxed) > self.most_samples || self.queue.len() > QUEUE_ENTRIES / 2;
        while is_full() && !(self.monitor.is_live() || self.monitor.is_stopping() || self.is_stalled()) {
            std::thread::sleep(POLL);
        }
        let has_room = !is_full();
        queued.fetch_add(len, Ordering::Relaxed);
        if !(has_room && self.queue.try_send(Entry::Samples(piece)).is_ok()) {
            queued.fetch_sub(len, Ordering::Relaxed);
            self.monitor.update_recording(|recording| recording.samples_dropped += len);
            if !(self.monitor.is_live() || self.monitor.is_stopping()) {
                self.monitor.fail(stalled());
            }
        }
    }

    /// Queues annotations. No later message starts before `decoded_s`.
    pub fn annotate(&self, messages: &[Message], decoded_s: f64) {
        // It fails only at a stalled disk, which is noted below.
        let _ = self.queue.try_send(Entry::Decoded(messages.to_vec(), decoded_s));
        if self.is_stalled() {
            self.monitor.update_recording(|recording| recording.trouble = Some("the disk has stalled".into()));
        }
    }

    /// Waits until the files are closed, or the disk is given up on.
    pub fn finish(&self) {
        self.progress.is_closing.store(true, Ordering::Release);
        let _ = self.queue.try_send(Entry::Decoded(Vec::new(), f64::INFINITY));
        while !self.progress.is_done.load(Ordering::Acquire) {
            let patience = if self.monitor.is_stopping() { STOP_GRACE } else { 2 * STALLED_AFTER };
            if self.progress.busy_for() > patience {
                let left = self.progress.queued_samples.load(Ordering::Relaxed);
                self.monitor.update_recording(|recording| recording.samples_dropped += left);
                return self.monitor.fail(stalled());
            }
            std::thread::sleep(POLL);
        }
    }

    fn is_stalled(&self) -> bool {
        self.progress.busy_for() > STALLED_AFTER
    }
}

fn stalled() -> StreamError {
    StreamError::Record("the recording is incomplete: its disk stalled; check it, or record elsewhere".into())
}

struct Writer {
    parts: Parts,
    progress: Arc<Progress>,
    monitor: Monitor,
}

impl Writer {
    fn run(mut self, entries: &Receiver<Entry>) {
        for entry in entries {
            let started = Instant::now();
            self.progress.set_busy(true);
            match entry {
                Entry::Samples(piece) => self.write(piece),
                Entry::Decoded(messages, decoded_s) => self.parts.annotate(&messages, decoded_s),
            }
            let is_closing = self.progress.is_closing.load(Ordering::Acquire);
            if entries.is_empty() {
                if is_closing {
                    break;
                }
                // What the system has been given outlasts a kill.
                self.parts.flush();
            }
            self.progress.set_busy(false);
            self.monitor.update(|stats| stats.add_stage("record", started.elapsed()));
        }
        self.parts.close_all();
        self.progress.is_done.store(true, Ordering::Release);
    }

    fn write(&mut self, piece: Piece) {
        let len = chunk_len(&piece.chunk) as u64;
        let written = if self.monitor.is_overdue(STOP_GRACE) { 0 } else { self.parts.write(&piece) };
        self.progress.queued_samples.fetch_sub(len, Ordering::Relaxed);
        self.monitor.update_recording(|recording| {
            recording.samples += written;
            recording.samples_dropped += len - written;
            recording.trouble.take_if(|_| written == len);
        });
    }
}
