//! Checks a receiver's settings, then starts its threads and joins them with queues.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::thread::JoinHandle;
use std::time::{Instant, SystemTime};

use crossbeam_channel::bounded;
use throng_phy::receiver::{JobDecoder, StreamDecoder};

use super::capture::Capture;
use super::dating::Dating;
use super::framer::Framing;
use super::record::Recorder;
use super::stream::Running;
use super::worker::Worker;
use super::{MessageStream, Monitor, StreamConfig, StreamError};
use crate::Sample;
use crate::iq::file::RecordingWriter;
use crate::iq::{Source, StreamInfo};

/// Segments in flight for each thread: enough that the others stay busy while one has a crowded segment.
const SEGMENTS_A_THREAD: usize = 6;
/// Seconds of a live signal that may wait for the decoders before segments are dropped.
const LIVE_BACKLOG_S: f64 = 2.0;
/// What that backlog may take of the memory, which shortens it for wide bands on many antennas.
const LIVE_BACKLOG_BYTES: usize = 48 << 20;

/// A receiver that is ready to start. Nothing has been read from its source yet.
pub struct Pipeline {
    source: Box<dyn Source>,
    config: StreamConfig,
    receiver: StreamDecoder,
    monitor: Monitor,
    /// Hands a recording on no faster than a radio would.
    pub pace: bool,
    /// Adds a spectrogram of each segment to the results.
    pub with_spectrograms: bool,
    /// When a recording began. Without it, the start of the replay stands in.
    pub recorded_at: Option<SystemTime>,
    /// Saves the source's samples, and an annotation for each message.
    pub record: Option<RecordingWriter>,
}

impl Pipeline {
    /// Setting `stop` ends the stream as [`Monitor::stop`] does.
    pub fn new(source: Box<dyn Source>, config: &StreamConfig, stop: Arc<AtomicBool>) -> Result<Self, StreamError> {
        let receiver = StreamDecoder::new(&config.receiver(source.info())).map_err(StreamError::settings)?;
        config.check_threads()?;
        let monitor = Monitor::new(stop);
        monitor.update(|stats| stats.threads = config.threads);
        Ok(Self {
            source,
            config: config.clone(),
            receiver,
            monitor,
            pace: false,
            with_spectrograms: false,
            recorded_at: None,
            record: None,
        })
    }

    /// The source's properties.
    pub fn info(&self) -> &StreamInfo {
        self.source.info()
    }

    /// How long a burst, or a bare block, lasts.
    pub fn burst_s(&self) -> f64 {
        self.receiver.burst_s()
    }

    /// A handle for watching or stopping the stream.
    pub fn monitor(&self) -> Monitor {
        self.monitor.clone()
    }

    /// Starts reading and decoding.
    pub fn start(self) -> Result<MessageStream, StreamError> {
        let (info, in_flight, burst_s) = (self.info().clone(), self.segments_in_flight(), self.burst_s());
        let Self { mut source, config, receiver, monitor, pace, with_spectrograms, recorded_at, record } = self;
        let (framer, first_decoder, merger) = receiver.split();
        let recorder = record.map(|writer| {
            let burst_len = (burst_s * info.rate_hz * (1.0 - 4.0 * f64::EPSILON)).ceil() as u64;
            Recorder::new(writer, burst_len, config.profile.word_bits(), monitor.clone())
        });
        // One task more than the queue of tickets holds belongs to the ticket that is being waited for.
        let (tasks, tasks_end) = bounded(in_flight + 1);
        let (tickets, tickets_end) = bounded(in_flight);
        let (capture, chunks) = Capture::new(&info, config.duration, pace, monitor.clone());

        let (effort, is_live) = (config.decoder.effort, info.live);
        let worker = Worker { tasks: tasks_end, effort, is_live, with_spectrograms, monitor: monitor.clone() };
        let more_decoders = (1..config.threads).map(|_| JobDecoder::new(&config.receiver(&info)));
        let mut others = Vec::new();
        for decoder in std::iter::once(Ok(first_decoder)).chain(more_decoders) {
            let (worker, decoder) = (worker.clone(), decoder.map_err(StreamError::settings)?);
            others.push(spawn("decode", move || worker.run(decoder))?);
        }
        let started = Instant::now();
        let since = recorded_at.or_else(|| (!is_live && info.length.is_some()).then(SystemTime::now));
        let dating = Dating { started, burst_s, since, is_timed: is_live || pace };
        let block_len = config.profile.block_len();
        let framing = Framing {
            framer,
            info,
            block_len,
            started,
            recorder: recorder.clone(),
            tasks,
            tickets,
            monitor: monitor.clone(),
        };
        others.push(spawn("frame", move || framing.run(&chunks))?);
        monitor.mark_start();
        let capture = spawn("capture", move || capture.run(source.as_mut()))?;
        Ok(MessageStream::new(Running {
            tickets: tickets_end,
            awaited: None,
            merger,
            dating,
            lag_s: 0.0,
            recorder,
            capture,
            others,
            is_live,
            monitor,
        }))
    }

    fn segments_in_flight(&self) -> usize {
        let (geometry, rate_hz) = (self.receiver.geometry(), self.config.receiver(self.info()).segment_rate_hz());
        let bytes = geometry.total() * self.info().channels * size_of::<Sample>();
        let backlog = (LIVE_BACKLOG_S * rate_hz / geometry.core as f64) as usize;
        let for_live = if self.info().live { backlog.min(LIVE_BACKLOG_BYTES / bytes) } else { 0 };
        for_live.max(SEGMENTS_A_THREAD * self.config.threads)
    }
}

fn spawn(name: &str, body: impl FnOnce() + Send + 'static) -> Result<JoinHandle<()>, StreamError> {
    std::thread::Builder::new().name(name.into()).spawn(body).map_err(StreamError::Thread)
}
