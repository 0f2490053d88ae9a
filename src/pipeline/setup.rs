//! Checks a receiver's settings, then starts its threads and joins them with queues.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Instant, SystemTime};

use crossbeam_channel::bounded;
use throng_phy::receiver::{JobDecoder, StreamDecoder};

use super::capture::Capture;
use super::dating::Dating;
use super::framer::{Framing, PREVIEW_JOBS};
use super::record::{Parts, Recorder};
use super::spectrogram::Analyser;
use super::stream::Running;
use super::threads::spawn;
use super::worker::Worker;
use super::{ChannelStats, Feed, MessageStream, Monitor, Series, StreamConfig, StreamError};
use crate::Sample;
use crate::iq::file::{Dates, RecordingWriter};
use crate::iq::{Source, StreamInfo};
use crate::trust::AcceptedCounters;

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
    counters: Option<AcceptedCounters>,
    monitor: Monitor,
    /// Whether the source can wait. By default, what it says itself.
    pub feed: Feed,
    /// Hands a recording on no faster than a radio would.
    pub pace: bool,
    /// Adds a spectrogram of each segment to the results.
    pub with_spectrograms: bool,
    /// When a recording began. Without it, the start of the replay stands in.
    pub recorded_at: Option<SystemTime>,
    /// The time of each of its samples, where its captures have times of their own.
    dates: Option<Dates>,
    /// Saves the source's samples, and an annotation for each message.
    pub record: Option<RecordingWriter>,
    /// Saves the same in files with dated names.
    pub series: Option<Series>,
    /// Whether the stream is for nothing but its recording, and stops if that fails.
    pub only_records: bool,
}

impl Pipeline {
    /// Setting `stop` ends the stream as [`Monitor::stop`] does.
    pub fn new(source: Box<dyn Source>, config: &StreamConfig, stop: Arc<AtomicBool>) -> Result<Self, StreamError> {
        let (mut settings, counters) = (config.receiver(source.info()), config.open_state()?);
        for (address, highest) in counters.iter().flat_map(AcceptedCounters::highest) {
            settings.trust.restore(address, highest);
        }
        let receiver = StreamDecoder::new(&settings).map_err(StreamError::settings)?;
        config.check_threads()?;
        let monitor = Monitor::new(stop);
        monitor.update(|stats| (stats.threads, stats.channels) = (config.threads, ChannelStats::of(&settings)));
        Ok(Self {
            feed: if source.info().live { Feed::Live } else { Feed::Stored },
            source,
            config: config.clone(),
            receiver,
            counters,
            monitor,
            pace: false,
            with_spectrograms: false,
            recorded_at: None,
            dates: None,
            record: None,
            series: None,
            only_records: false,
        })
    }

    /// Gives the messages the dates of a recording.
    pub fn date_by(&mut self, dates: Option<Dates>) {
        (self.recorded_at, self.dates) = (dates.as_ref().map(|dates| dates.utc(0)), dates);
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
    pub fn start(mut self) -> Result<MessageStream, StreamError> {
        let (info, in_flight, burst_s) = (self.info().clone(), self.segments_in_flight(), self.burst_s());
        let (recorder, counters) = (self.start_recorder()?, self.counters.take());
        let Self { mut source, config, receiver, monitor, feed, pace, with_spectrograms, recorded_at, dates, .. } =
            self;
        let (framer, first_decoder, merger) = receiver.split();
        // One task more than the queue of tickets holds belongs to the ticket that is being waited for.
        let (tasks, tasks_end) = bounded(in_flight + 1);
        let (tickets, tickets_end) = bounded(in_flight);
        let (capture, chunks) = Capture::new(&info, feed, config.duration, pace, burst_s, monitor.clone());

        let (effort, settings) = (config.decoder.effort, config.receiver(&info));
        let (channels, analyser) = (framer.channels(), with_spectrograms.then(|| Analyser::new(&settings)));
        let worker = Worker { tasks: tasks_end, effort, channels, analyser, monitor: monitor.clone() };
        let more_decoders = (1..config.threads).map(|_| JobDecoder::new(&settings));
        let mut others = Vec::new();
        for decoder in std::iter::once(Ok(first_decoder)).chain(more_decoders) {
            let (worker, decoder) = (worker.clone(), decoder.map_err(StreamError::settings)?);
            others.push(spawn("decode", move || worker.run(decoder))?);
        }
        let started = Instant::now();
        let since = recorded_at.or_else(|| (!info.live && info.length.is_some()).then(SystemTime::now));
        let framing = Framing {
            framer,
            feed,
            rate_hz: info.rate_hz,
            since,
            block_len: config.profile.block_len(),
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
            counters,
            dating: Dating::new(started, burst_s, since, dates),
            lag_s: 0.0,
            recorder,
            capture,
            others,
            is_radio: info.live,
            is_paced: pace,
            is_drained: false,
            monitor,
        }))
    }

    fn start_recorder(&mut self) -> Result<Option<Recorder>, StreamError> {
        if self.record.is_none() && self.series.is_none() {
            return Ok(None);
        }
        let (rate_hz, antennas) = (self.info().rate_hz, self.info().channels);
        let mut parts = Parts::new(self.record.take(), self.series.take(), rate_hz, self.monitor());
        // The margin keeps a product that should be whole from being rounded up.
        parts.burst_len = (self.burst_s() * rate_hz * (1.0 - 4.0 * f64::EPSILON)).ceil() as u64;
        parts.word_bits = self.config.profile.word_bits();
        parts.has_channels = self.config.offsets_hz.len() > 1;
        parts.is_vital = self.only_records;
        Recorder::start(parts, antennas, self.monitor()).map(Some)
    }

    fn segments_in_flight(&self) -> usize {
        let (geometry, settings) = (self.receiver.geometry(), self.config.receiver(self.info()));
        let (channels, threads) = (settings.channels_hz().len(), self.config.threads);
        let affordable = LIVE_BACKLOG_BYTES / (geometry.total() * settings.antennas * size_of::<Sample>());
        let for_threads = affordable.clamp(threads, SEGMENTS_A_THREAD * threads);
        if self.feed == Feed::Stored {
            return for_threads;
        }
        // The jobs of all channels come at once, and those of a pause or a gap too.
        let backlog = (LIVE_BACKLOG_S * settings.segment_rate_hz() / geometry.core as f64) as usize * channels;
        backlog.min(affordable).max(for_threads).max((PREVIEW_JOBS + 1) * channels)
    }
}
