//! A decoding thread. When a live source is ahead, it first spends less effort on each segment.

use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender};

use super::spectrogram::Analyser;
use super::timeline::{Place, Timeline};
use super::{Monitor, Spectrogram};
use crate::Sample;
use crate::air::{Reception, SegmentDecoder, Stage, StageTimer};
use crate::decode::Effort;

/// Seconds of a live signal that may wait before effort is shed: well above a scheduler's hiccups, and well below
/// the backlog at which segments are dropped.
const HURRY_BACKLOG_S: f64 = 0.25;
/// After a stop, segments that have not been started by then are dropped.
const STOP_GRACE: Duration = Duration::from_millis(900);

/// One vector an antenna.
pub(super) type Segment = Vec<Vec<Sample>>;

pub(super) struct Job {
    pub segment: Segment,
    pub place: Place,
    pub reply: Sender<Outcome>,
}

pub(super) enum Outcome {
    Decoded { place: Place, receptions: Vec<Reception>, spectrogram: Option<Spectrogram> },
    Dropped,
}

#[derive(Clone)]
pub(super) struct Worker {
    pub jobs: Receiver<Job>,
    pub spent_segments: Sender<Segment>,
    pub timeline: Timeline,
    pub effort: Effort,
    pub is_live: bool,
    pub with_spectrograms: bool,
    pub monitor: Monitor,
}

impl Worker {
    /// Decodes until the framer has gone and its jobs are done.
    pub fn run(&self, mut decoder: SegmentDecoder) {
        let mut analyser = self.with_spectrograms.then(Analyser::new);
        for Job { mut segment, place, reply } in &self.jobs {
            let outcome = match self.monitor.is_overdue(STOP_GRACE) {
                true => Outcome::Dropped,
                false => self.decode(&mut decoder, analyser.as_mut(), &mut segment, place),
            };
            // Either fails only if the stream has been given up.
            let _ = self.spent_segments.try_send(segment);
            let _ = reply.send(outcome);
        }
    }

    fn decode(
        &self,
        decoder: &mut SegmentDecoder,
        analyser: Option<&mut Analyser>,
        segment: &mut Segment,
        place: Place,
    ) -> Outcome {
        let started = Instant::now();
        let geometry = decoder.geometry();
        let spectrogram = analyser.map(|analyser| Spectrogram {
            start_s: self.timeline.time_s(&place, geometry.lead as f64),
            column_s: Spectrogram::BINS as f64 / self.timeline.segment_rate_hz,
            power: analyser.power(segment, geometry.lead, geometry.core),
        });
        let drawn = spectrogram.is_some().then(|| started.elapsed());

        let core_s = geometry.core as f64 / self.timeline.segment_rate_hz;
        let is_behind = self.is_live && self.jobs.len() as f64 * core_s > HURRY_BACKLOG_S;
        let effort = if is_behind { Effort::Fast } else { self.effort };
        let mut stopwatch = Stopwatch { last: Instant::now(), laps: Vec::new() };
        let receptions = decoder.decode_timed(segment, self.timeline.clock_s(&place), effort, &mut stopwatch);

        let air = decoder.take_stats();
        self.monitor.update(|stats| {
            stats.add_segment(started.elapsed(), core_s);
            stats.segments_hurried += u64::from(effort != self.effort);
            stats.candidates += air.candidates;
            stats.candidates_checked += air.checked;
            stats.noise_dbfs = air.noise_dbfs.filter(|dbfs| dbfs.is_finite()).or(stats.noise_dbfs);
            let stages = stopwatch.laps.iter().copied().chain(drawn.map(|spent| ("waterfall", spent)));
            stages.for_each(|(name, spent)| stats.add_stage(name, spent));
        });
        Outcome::Decoded { place, receptions, spectrogram }
    }
}

/// The time that each stage of one segment took.
struct Stopwatch {
    last: Instant,
    laps: Vec<(&'static str, Duration)>,
}

impl StageTimer for Stopwatch {
    fn lap(&mut self, stage: Stage) {
        let now = Instant::now();
        let spent = now - std::mem::replace(&mut self.last, now);
        match self.laps.iter_mut().find(|(name, _)| *name == stage.name()) {
            Some((_, total)) => *total += spent,
            None => self.laps.push((stage.name(), spent)),
        }
    }
}
