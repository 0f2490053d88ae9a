//! A decoding thread. When a live source is ahead, it first spends less effort on each segment.

use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender};
use throng_phy::receiver::{Job, JobDecoder, Outcome};

use super::spectrogram::Analyser;
use super::{Monitor, Spectrogram};
use crate::air::{Stage, StageTimer};
use crate::decode::Effort;

/// Seconds of a live signal that may wait before effort is shed: well above a scheduler's hiccups, and well below
/// the backlog at which segments are dropped.
const HURRY_BACKLOG_S: f64 = 0.25;
/// After a stop, segments that have not been started by then are dropped.
const STOP_GRACE: Duration = Duration::from_millis(900);

pub(super) struct Task {
    pub job: Job,
    pub reply: Sender<Done>,
}

pub(super) struct Done {
    pub outcome: Outcome,
    pub spectrogram: Option<Spectrogram>,
}

#[derive(Clone)]
pub(super) struct Worker {
    pub tasks: Receiver<Task>,
    pub effort: Effort,
    pub channels: usize,
    /// If spectrograms are wanted.
    pub analyser: Option<Analyser>,
    pub monitor: Monitor,
}

impl Worker {
    /// Decodes until the framer has gone and its jobs are done.
    pub fn run(&self, mut decoder: JobDecoder) {
        let mut analyser = self.analyser.clone();
        for Task { job, reply } in &self.tasks {
            let done = if self.monitor.is_overdue(STOP_GRACE) {
                self.monitor.update(|stats| stats.segments_dropped += u64::from(!job.is_preview()));
                Done { outcome: job.skip(), spectrogram: None }
            } else {
                self.decode(&mut decoder, analyser.as_mut(), job)
            };
            // It fails only if the stream has been given up.
            let _ = reply.send(done);
        }
    }

    fn decode(&self, decoder: &mut JobDecoder, analyser: Option<&mut Analyser>, job: Job) -> Done {
        let started = Instant::now();
        let (is_preview, channel) = (job.is_preview(), job.channel());
        let spectrogram = analyser.filter(|_| !is_preview).map(|analyser| analyser.draw(&job));
        let drawn = spectrogram.is_some().then(|| started.elapsed());

        let core_s = job.core().len() as f64 / job.rate_hz();
        // However long segments are, one that waits is no backlog: a gap makes two at once.
        let waiting = self.tasks.len() / self.channels;
        let is_behind = waiting > 1 && waiting as f64 * core_s > HURRY_BACKLOG_S && self.monitor.is_live();
        if is_behind {
            self.monitor.mark_behind();
        }
        let effort = if is_behind { Effort::Fast } else { self.effort };
        let mut stopwatch = Stopwatch { last: Instant::now(), laps: Vec::new() };
        let outcome = decoder.decode(job, effort, &mut stopwatch).expect("the framer has the decoder's settings");

        if is_preview {
            return Done { outcome, spectrogram };
        }
        let air = outcome.stats();
        self.monitor.update(|stats| {
            stats.add_segment(started.elapsed(), core_s / self.channels as f64);
            stats.segments_late += u64::from(is_behind);
            stats.segments_hurried += u64::from(effort != self.effort);
            stats.candidates += air.candidates;
            stats.candidates_checked += air.checked;
            air.noise_dbfs.filter(|dbfs| dbfs.is_finite()).inspect(|&dbfs| stats.set_noise(channel, dbfs));
            let stages = stopwatch.laps.iter().copied().chain(drawn.map(|spent| ("waterfall", spent)));
            stages.for_each(|(name, spent)| stats.add_stage(name, spent));
        });
        Done { outcome, spectrogram }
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
