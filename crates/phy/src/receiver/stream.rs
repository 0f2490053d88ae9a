//! The receiver's three parts joined, to run on the caller's thread.

use super::baseband::Baseband;
use super::timeline::Timeline;
use super::{Framer, JobDecoder, Merger, Message, ReceiverConfig, ReceiverError, check_shape};
use crate::Sample;
use crate::air::{AirStats, Geometry, StageTimer};
use crate::decode::Effort;
use crate::packet::PacketStats;

/// Samples that are framed before their jobs are done, so that a long piece is never copied whole.
const STEP: usize = 1 << 16;

/// The messages in `samples`, in order of time. There is one slice an antenna, whatever `config.antennas` says.
pub fn decode(config: &ReceiverConfig, samples: &[impl AsRef<[Sample]>]) -> Result<Vec<Message>, ReceiverError> {
    let mut decoder = StreamDecoder::new(&ReceiverConfig { antennas: samples.len(), ..config.clone() })?;
    let mut messages = decoder.push(samples)?;
    messages.extend(decoder.finish());
    Ok(messages)
}

/// A receiver that takes a stream in pieces of any size, and decodes within each call.
///
/// A message comes out once its segment is full, about 20 ms of signal later at the default settings.
///
/// ```
/// use throng_phy::Sample;
/// use throng_phy::profile::Profile;
/// use throng_phy::receiver::{ReceiverConfig, StreamDecoder};
///
/// let mut config = ReceiverConfig::new(Profile::named("u65")?, 1.024e6);
/// config.offset_hz = 200e3;
/// let mut decoder = StreamDecoder::new(&config)?;
/// # let reads = vec![vec![Sample::ZERO; 1000]; 3];
/// for read in reads {
///     decoder.push(&[read])?.iter().for_each(|message| println!("{:02x?}", message.payload));
/// }
/// decoder.finish().iter().for_each(|message| println!("{:02x?}", message.payload));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct StreamDecoder<T = ()> {
    framer: Framer,
    decoder: JobDecoder,
    merger: Merger,
    timeline: Timeline,
    effort: Effort,
    stats: AirStats,
    timer: T,
}

impl StreamDecoder {
    /// Checks `config`, and plans everything for it.
    pub fn new(config: &ReceiverConfig) -> Result<Self, ReceiverError> {
        Self::with_timer(config, ())
    }
}

impl<T: StageTimer> StreamDecoder<T> {
    /// As [`new`](StreamDecoder::new), but `timer` is told whenever a stage ends. Down-conversion counts as cleaning.
    pub fn with_timer(config: &ReceiverConfig, timer: T) -> Result<Self, ReceiverError> {
        // What is wrong with the bandwidth or the decoder comes first, and a search is planned only if it fits.
        if let Err(error) = config.check_band() {
            return Err(JobDecoder::new(&ReceiverConfig { max_cfo_hz: 0.0, ..config.clone() }).err().unwrap_or(error));
        }
        let decoder = JobDecoder::new(config)?;
        let timeline = Timeline::new(config, decoder.geometry())?;
        let (framer, merger) = (Framer::new(Baseband::new(config)?, timeline), Merger::new(config, timeline)?);
        Ok(Self { framer, decoder, merger, timeline, effort: config.decoder.effort, stats: AirStats::default(), timer })
    }

    /// Takes the next samples, as [`Framer::push`] does, and returns the messages that they complete.
    pub fn push(&mut self, samples: &[impl AsRef<[Sample]>]) -> Result<Vec<Message>, ReceiverError> {
        let len = check_shape(samples, self.framer.antennas())?;
        let mut messages = Vec::new();
        for first in (0..len).step_by(STEP) {
            let step = first..len.min(first + STEP);
            self.framer.push(&samples.iter().map(|antenna| &antenna.as_ref()[step.clone()]).collect::<Vec<_>>())?;
            messages.extend(self.work());
        }
        Ok(messages)
    }

    /// Notes a break, as [`Framer::gap`] does, and returns the last messages before it.
    pub fn gap(&mut self, lost: u64) -> Vec<Message> {
        self.framer.gap(lost);
        self.work()
    }

    /// Notes a reading of the shared clock, as [`Framer::set_clock`] does.
    pub fn set_clock(&mut self, clock_ns: i64) {
        self.framer.set_clock(clock_ns);
    }

    /// For a stream that pauses: the messages of the samples that do not fill a segment yet. None comes again later.
    pub fn preview(&mut self) -> Vec<Message> {
        self.framer.preview();
        self.work()
    }

    /// Ends the stream, and returns its last messages. The next sample starts a new stream, at time zero.
    pub fn finish(&mut self) -> Vec<Message> {
        self.framer.finish();
        let mut messages = self.work();
        messages.extend(self.merger.finish());
        messages
    }

    /// What the decoder has done since the last call.
    pub fn take_stats(&mut self) -> AirStats {
        std::mem::take(&mut self.stats)
    }

    /// What has become of packets since the last call.
    pub fn take_packet_stats(&mut self) -> PacketStats {
        self.merger.take_packet_stats()
    }

    /// The timer that it was built with.
    pub fn timer(&mut self) -> &mut T {
        &mut self.timer
    }

    /// How long a burst, or a bare block, lasts.
    pub fn burst_s(&self) -> f64 {
        self.timeline.burst_s()
    }

    /// The shape of a segment, in samples at [`ReceiverConfig::segment_rate_hz`].
    pub fn geometry(&self) -> Geometry {
        self.timeline.geometry
    }

    /// The three parts, each of which may go to a thread of its own. [`JobDecoder::new`] makes more decoders.
    ///
    /// ```
    /// use throng_phy::Sample;
    /// use throng_phy::decode::Effort;
    /// use throng_phy::profile::Profile;
    /// use throng_phy::receiver::{ReceiverConfig, StreamDecoder};
    ///
    /// let config = ReceiverConfig::new(Profile::named("u65")?, 250e3);
    /// let (mut framer, mut decoder, mut merger) = StreamDecoder::new(&config)?.split();
    /// framer.push(&[vec![Sample::ZERO; 10_000]])?;
    /// framer.finish();
    /// let mut messages = Vec::new();
    /// while let Some(job) = framer.next_job() {
    ///     messages.extend(merger.add(decoder.decode(job, Effort::Normal, &mut ())?));
    /// }
    /// messages.extend(merger.finish());
    /// assert!(messages.is_empty());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn split(self) -> (Framer, JobDecoder, Merger) {
        (self.framer, self.decoder, self.merger)
    }

    /// Does every job that is ready.
    fn work(&mut self) -> Vec<Message> {
        let mut messages = Vec::new();
        while let Some(job) = self.framer.next_job() {
            let outcome = self.decoder.decode(job, self.effort, &mut self.timer).expect("both parts share one plan");
            self.stats.candidates += outcome.stats.candidates;
            self.stats.checked += outcome.stats.checked;
            self.stats.rejected += outcome.stats.rejected;
            self.stats.noise_dbfs = outcome.stats.noise_dbfs.or(self.stats.noise_dbfs);
            messages.extend(self.merger.add(outcome));
        }
        messages
    }
}
