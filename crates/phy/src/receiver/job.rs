//! The receiver's middle part, where nearly all the time goes: one segment in, its bursts out.

use std::ops::Range;

use super::timeline::{Place, Timeline};
use super::{ReceiverConfig, ReceiverError};
use crate::Sample;
use crate::air::{AirStats, Geometry, Reception, SegmentDecoder, StageTimer};
use crate::decode::Effort;

/// One segment to decode. It shares nothing with other jobs, so any thread can take it.
#[derive(Clone, Debug)]
pub struct Job {
    pub(super) number: u64,
    pub(super) place: Place,
    pub(super) samples: Vec<Vec<Sample>>,
    pub(super) timeline: Timeline,
}

impl Job {
    /// The segment, one vector an antenna, with the signal at the centre.
    pub fn samples(&self) -> &[Vec<Sample>] {
        &self.samples
    }

    /// The index of its channel.
    pub fn channel(&self) -> usize {
        self.place.channel
    }

    /// The rate of those samples.
    pub fn rate_hz(&self) -> f64 {
        self.timeline.segment_rate_hz
    }

    /// The samples whose bursts this job reports. The rest overlaps its neighbours.
    pub fn core(&self) -> Range<usize> {
        let Geometry { lead, core, .. } = self.timeline.geometry;
        lead..lead + core
    }

    /// The stream's time at the start of the core.
    pub fn start_s(&self) -> f64 {
        self.timeline.time_s(&self.place, self.timeline.geometry.lead as f64)
    }

    /// Whether it comes from [`Framer::preview`](super::Framer::preview), so that a later job has its samples again.
    pub fn is_preview(&self) -> bool {
        self.place.preview_until_s.is_some()
    }

    /// The outcome of not decoding it.
    pub fn skip(self) -> Outcome {
        Outcome { number: self.number, place: self.place, receptions: Vec::new(), stats: AirStats::default() }
    }
}

/// What became of a [`Job`], for the [`Merger`](super::Merger).
#[derive(Clone, Debug)]
pub struct Outcome {
    pub(super) number: u64,
    pub(super) place: Place,
    pub(super) receptions: Vec<Reception>,
    pub(super) stats: AirStats,
}

impl Outcome {
    /// What the decoder did for this job, and the noise that it saw.
    pub fn stats(&self) -> &AirStats {
        &self.stats
    }
}

/// Decodes jobs. Make one for each thread, from the configuration of the framer.
pub struct JobDecoder {
    decoder: SegmentDecoder,
    antennas: usize,
}

impl JobDecoder {
    /// Plans the transforms, and allocates their scratch.
    pub fn new(config: &ReceiverConfig) -> Result<Self, ReceiverError> {
        Ok(Self { decoder: SegmentDecoder::new(&config.profile, &config.air())?, antennas: config.antennas })
    }

    /// Decodes `job`, and tells `timer` whenever a stage ends. `&mut ()` times nothing.
    pub fn decode(&mut self, job: Job, effort: Effort, timer: &mut dyn StageTimer) -> Result<Outcome, ReceiverError> {
        let Job { number, place, mut samples, timeline } = job;
        if (samples.len(), timeline.geometry) != (self.antennas, self.geometry()) {
            return Err(ReceiverError::ForeignJob);
        }
        let receptions = self.decoder.decode_timed(&mut samples, timeline.clock_s(&place), effort, timer);
        Ok(Outcome { number, place, receptions, stats: self.decoder.take_stats() })
    }

    pub(super) fn geometry(&self) -> Geometry {
        self.decoder.geometry()
    }
}
