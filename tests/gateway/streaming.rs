//! The pipeline, fed by sources whose every chunk the test chooses.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use throng::air::{Access, BOUNDARY_SLACK, BurstFormat, Geometry};
use throng::dsp::{Mixer, Resampler};
use throng::gabor::Dictionary;
use throng::iq::file::{RecordingWriter, WriteOptions};
use throng::iq::{Chunk, Gap, Source, SourceError, StreamInfo};
use throng::pipeline::{Pipeline, Stats};
use throng::sim::score::{self, score};
use throng::sim::traffic::{Arrivals, Traffic, TrafficConfig};
use throng::{Message, MessageStream, Sample, StreamConfig, StreamError};
use throng_phy::receiver::{ReceiverConfig, StreamDecoder};

use crate::support::{RATE_HZ, air, eventually, numbered, u65};

struct Script {
    info: StreamInfo,
    chunks: VecDeque<Chunk>,
    /// Runs before each read.
    before_read: Box<dyn FnMut() + Send>,
    ending: Option<SourceError>,
}

impl Script {
    fn new(rate_hz: f64) -> Self {
        Self { info: StreamInfo::new(rate_hz, 1), chunks: VecDeque::new(), before_read: Box::new(|| ()), ending: None }
    }

    /// Adds `samples` in reads of `read_len`. The first follows a gap of `lost`, and bears `clock_ns`.
    fn then(mut self, lost: Option<u64>, clock_ns: Option<i64>, samples: &[Sample], read_len: usize) -> Self {
        let mut marks = (lost.map(|lost| Gap { lost }), clock_ns);
        for read in samples.chunks(read_len) {
            let mut chunk = Chunk::default();
            chunk.channels.push(read.to_vec());
            (chunk.gap, chunk.clock_ns) = std::mem::take(&mut marks);
            self.chunks.push_back(chunk);
        }
        self
    }

    fn pipeline(self, config: &StreamConfig) -> Pipeline {
        Pipeline::new(Box::new(self), config, Arc::default()).unwrap()
    }
}

impl Source for Script {
    fn info(&self) -> &StreamInfo {
        &self.info
    }

    fn read(&mut self, chunk: &mut Chunk) -> Result<bool, SourceError> {
        (self.before_read)();
        let Some(next) = self.chunks.pop_front() else { return self.ending.take().map_or(Ok(false), Err) };
        *chunk = next;
        Ok(true)
    }
}

fn config(change: impl FnOnce(&mut StreamConfig)) -> StreamConfig {
    let mut config = StreamConfig::new(u65());
    config.threads = 2;
    change(&mut config);
    config
}

fn geometry() -> Geometry {
    StreamDecoder::new(&ReceiverConfig::new(u65(), RATE_HZ)).unwrap().geometry()
}

fn receive(pipeline: Pipeline) -> (Vec<Message>, Stats) {
    let monitor = pipeline.monitor();
    (pipeline.start().unwrap().map(Result::unwrap).collect(), monitor.stats())
}

fn texts(messages: &[Message]) -> Vec<&str> {
    messages.iter().map(|message| message.text().unwrap()).collect()
}

/// All of a message but its date.
fn exactly(messages: &[Message]) -> Vec<String> {
    let describe = |m: &Message| format!("{:?}", (&m.payload, m.sample, m.time_s, m.snr_db, m.cfo_hz, m.power_dbfs));
    messages.iter().map(describe).collect()
}

#[test]
fn a_burst_at_or_across_any_seam_is_reported_once() {
    let (core, slack) = (geometry().core as f64, BOUNDARY_SLACK);
    let burst_len = BurstFormat::new(&u65()).unwrap().burst_len() as f64;
    let near_seam = (-8..=8).map(|step| f64::from(step) * slack / 4.0);
    let from_seams: Vec<_> = near_seam.chain([-0.3, 0.3, -burst_len, -burst_len / 2.0]).collect();
    let names = numbered(from_seams.len() + 2);
    let inner = from_seams.iter().enumerate().map(|(seam, from_seam)| (seam + 1) as f64 * core + from_seam);
    let last = (from_seams.len() + 1) as f64 * core + 17.0;
    let bursts: Vec<_> = names.iter().zip([0.0].into_iter().chain(inner).chain([last])).collect();

    let samples = air((last + burst_len) as usize, &bursts);
    let (messages, _) = receive(Script::new(RATE_HZ).then(None, None, &samples, 4096).pipeline(&config(|_| ())));
    assert_eq!(texts(&messages), names);
    for (message, (_, start)) in messages.iter().zip(bursts) {
        assert!((message.sample as f64 - start).abs() <= 1.0, "{} for {start}", message.sample);
    }
}

#[test]
fn a_crowd_decodes_the_same_whatever_the_threads_and_the_read_size() {
    let arrivals = Arrivals::Poisson { bursts_per_s: 450.0 };
    let crowd = TrafficConfig { arrivals, duration_s: 0.3, ebn0_db: 14.0, ..TrafficConfig::default() };
    let traffic = Traffic::new(&u65(), crowd).unwrap();
    let (rate_hz, offset_hz, mut samples) = (1_024e3, -200e3, Vec::new());
    let mut resampler = Resampler::new(RATE_HZ, rate_hz, 110e3).unwrap();
    resampler.process(&traffic.render().unwrap()[0], &mut samples);
    resampler.finish(&mut samples);
    Mixer::new(offset_hz, rate_hz).process(&mut samples);

    let [first, second, third] = [(1, 1 << 20), (2, 1021), (5, 37)].map(|(threads, read_len)| {
        let config = config(|config| (config.threads, config.offset_hz) = (threads, Some(offset_hz)));
        receive(Script::new(rate_hz).then(None, None, &samples, read_len).pipeline(&config)).0
    });
    assert_eq!(exactly(&first), exactly(&second));
    assert_eq!(exactly(&first), exactly(&third));
    assert!(first.is_sorted_by_key(|message| message.time_s));

    let sent: Vec<_> = traffic.bursts().map(|burst| score::Message::from(&burst)).collect();
    let report =
        |m: &Message| score::Message { payload: m.payload.clone(), user: None, start_s: m.sample as f64 / rate_hz };
    let score = score(&sent, &first.iter().map(report).collect::<Vec<_>>(), 1e-5);
    assert!(score.sent > 100 && score.missed * 20 <= score.sent && score.decoded == first.len(), "{score:?}");
}

#[test]
fn gaps_are_counted_and_time_runs_on_through_them() {
    let samples = air(20_000, &[("before", 3000.0), ("cut", 9900.0), ("after", 15_000.0)]);
    let script = Script::new(RATE_HZ).then(None, None, &samples[..10_000], 999);
    let (messages, stats) = receive(script.then(Some(4000), None, &samples[14_000..], 999).pipeline(&config(|_| ())));
    assert_eq!(texts(&messages), ["before", "after"]);
    assert_eq!((stats.samples, stats.gaps, stats.samples_lost), (16_000, 1, 4000));
    assert_eq!(messages[1].sample, 11_000);
    assert!((messages[1].time_s - 0.06).abs() < 2e-6, "{}", messages[1].time_s);
}

#[test]
fn the_slot_grid_survives_gaps_and_its_recording_replays_alike() {
    let slot = RATE_HZ / BurstFormat::new(&u65()).unwrap().slots_per_second(125e3) as f64;
    let samples = air(40_000, &[("a", 5.0 * slot), ("b", 25.0 * slot), ("c", 60.0 * slot)]);
    let clock_ns = |sample: i64| Some(1_800_000_000_000_000_000 + 4000 * sample);
    // The first gap's length is known. The second's is a poor guess, which the clock corrects.
    let script = Script::new(RATE_HZ)
        .then(None, clock_ns(123), &samples[123..8000], 2040)
        .then(Some(2345), None, &samples[10_345..20_000], 2040)
        .then(Some(1000), clock_ns(27_777), &samples[27_777..], 2040);
    let config = config(|config| config.access = Access::Slotted);
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("slots.sigmf-meta");
    let mut pipeline = script.pipeline(&config);
    pipeline.record = Some(RecordingWriter::create(&path, &WriteOptions::new(RATE_HZ, 1)).unwrap());
    let (messages, _) = receive(pipeline);
    assert_eq!(texts(&messages), ["a", "b", "c"]);

    let replayed: Vec<_> = MessageStream::open(&path, &config).unwrap().map(Result::unwrap).collect();
    assert_eq!(exactly(&replayed), exactly(&messages));
}

#[test]
fn bare_blocks_keep_their_numbers_after_a_gap() {
    let (profile, words) = (u65(), [11, 22, 33, 44, 55].map(throng::Word));
    let samples: Vec<_> = words.iter().flat_map(|&word| Dictionary::new(&profile).block(word, 0)).collect();
    let script =
        Script::new(RATE_HZ).then(None, None, &samples[..300], 100).then(Some(300), None, &samples[600..], 100);
    let (messages, _) = receive(script.pipeline(&config(|config| config.access = Access::Bare)));
    let found: Vec<_> = messages.iter().map(|message| (message.block.unwrap(), message.word.0)).collect();
    assert_eq!(found, [(0, 11), (3, 44), (4, 55)]);
}

#[test]
fn the_messages_before_a_failure_come_first() {
    let mut script = Script::new(RATE_HZ).then(None, None, &air(3000, &[("last", 2000.0)]), 1000);
    script.ending = Some(SourceError::RadioLost("unplugged".into()));
    let items: Vec<_> = script.pipeline(&config(|_| ())).start().unwrap().collect();
    assert!(matches!(&items[..], [Ok(message), Err(StreamError::RadioLost(_))] if message.text() == Some("last")));
}

#[test]
fn a_source_that_gives_the_wrong_shape_ends_the_stream_with_an_error() {
    let mut script = Script::new(RATE_HZ).then(None, None, &air(4000, &[("first", 100.0)]), 2000);
    script.chunks[1].channels.push(vec![Sample::ONE]);
    let items: Vec<_> = MessageStream::from_source(script, &config(|_| ())).unwrap().collect();
    assert!(matches!(&items[..], [Ok(_), Err(StreamError::Input(_))]), "{items:?}");
}

#[test]
fn a_recording_waits_for_an_idle_reader_and_loses_nothing() {
    let (core, reads) = (geometry().core, Arc::new(AtomicUsize::new(0)));
    let mut script = Script::new(RATE_HZ).then(None, None, &air(60 * core, &[("end", 59.5 * core as f64)]), core);
    let counter = Arc::clone(&reads);
    script.before_read = Box::new(move || _ = counter.fetch_add(1, Ordering::Relaxed));
    let pipeline = script.pipeline(&config(|_| ()));
    let (monitor, stream) = (pipeline.monitor(), pipeline.start().unwrap());
    eventually("the queues to fill", || (monitor.stats().segments >= 12).then_some(()));
    std::thread::sleep(Duration::from_millis(100));
    assert!(reads.load(Ordering::Relaxed) < 30, "read ahead without bound");

    assert_eq!(texts(&stream.map(Result::unwrap).collect::<Vec<_>>()), ["end"]);
    assert_eq!((monitor.stats().segments, monitor.stats().segments_dropped), (60, 0));
}

#[test]
fn a_live_source_that_outruns_the_decoder_costs_effort_and_then_whole_segments() {
    let (core, segments) = (geometry().core, (5.0 * RATE_HZ) as usize / geometry().core);
    let names = numbered(segments * core / 400 - 2);
    let bursts: Vec<_> = names.iter().enumerate().map(|(index, name)| (name, 400.0 * index as f64)).collect();
    let mut script = Script::new(RATE_HZ).then(None, None, &air(segments * core, &bursts), core);
    script.info.live = true;
    script.before_read = Box::new(|| std::thread::sleep(Duration::from_micros(200)));
    let pipeline = script.pipeline(&config(|config| config.threads = 1));
    let (monitor, stream) = (pipeline.monitor(), pipeline.start().unwrap());
    // Nobody takes a message until capture has read everything.
    let total = |stats: Stats| (stats.samples + stats.samples_lost) as usize;
    eventually("capture to finish", || (total(monitor.stats()) == segments * core).then_some(()));

    let messages: Vec<_> = stream.map(Result::unwrap).collect();
    let stats = monitor.stats();
    assert!(stats.segments_hurried > 0 && (stats.segments_dropped > 0 || stats.gaps > 0), "{stats:?}");
    assert_eq!((stats.segments + stats.segments_dropped) as usize * core, stats.samples as usize);
    assert!(messages.len() > 100);
    for message in &messages {
        assert_eq!(message.text().unwrap(), names[(message.time_s * RATE_HZ / 400.0).round() as usize]);
    }
}
