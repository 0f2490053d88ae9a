//! Runs a plan's trials on several threads, with results that do not depend on how many.
//!
//! Trials are numbered and seeded by their number. They finish in any order, but are tallied in order, and the stop
//! rule sees that order alone: whatever was started beyond the last trial needed is thrown away.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::thread;
use std::time::Instant;

use super::plan::{Goal, Job, Plan, Shard};
use super::results::{Ending, Outcome, Point, Results};
use super::tally::Tally;
use super::trial::Trial;
use super::{SimError, required};
use crate::traffic::random;

/// How far a sweep has come.
#[derive(Clone, Copy, Debug)]
pub struct Progress<'a> {
    /// The share of the sweep that is done, from 0 to 1.
    pub done: f64,
    /// The point being measured.
    pub point: &'a Point,
}

/// What runs a sweep. None of it changes the counts of a sweep that runs to its end.
#[derive(Clone, Copy)]
pub struct Runner<'a> {
    /// Trials run at once.
    pub threads: usize,
    /// Once this is set the sweep ends, and keeps what is done.
    pub stop: &'a AtomicBool,
    /// Called after each trial.
    pub progress: &'a dyn Fn(Progress),
}

impl Runner<'_> {
    /// Runs one shard's part of a plan.
    pub fn run(&self, plan: Plan, shard: Shard) -> Result<Results, SimError> {
        plan.check()?;
        let outcomes = (0..plan.jobs.len()).map(|index| self.run_job(&plan, index, shard)).collect::<Result<_, _>>()?;
        Ok(Results::new(plan, shard, outcomes))
    }

    /// Runs one shard's part of one job of a checked plan.
    pub(super) fn run_job(&self, plan: &Plan, index: usize, shard: Shard) -> Result<Outcome, SimError> {
        let job = &plan.jobs[index];
        let split = plan.splits(job);
        if self.stop.load(Relaxed) || !(split || index as u64 % shard.of + 1 == shard.number) {
            return Ok(Outcome::default());
        }
        let shard = if split { shard } else { Shard::WHOLE };
        let threads = shard.share(job.trials).min(self.threads as u64).max(1);
        let workers = (0..threads).map(|_| job.scenario.trial()).collect::<Result<_, _>>()?;
        let mut bench = Bench { runner: self, plan, job, index, shard, workers };
        match job.goal {
            Goal::Ebn0Db(ebn0_db) => {
                let mut point = Point::new(ebn0_db);
                bench.measure(&mut point, &|_| false)?;
                Ok(Outcome { points: vec![point], required: None })
            }
            Goal::Required(search) => required::search(search, |point, settled| bench.measure(point, settled)),
        }
    }
}

/// One job and the decoders that work on it.
struct Bench<'a> {
    runner: &'a Runner<'a>,
    plan: &'a Plan,
    job: &'a Job,
    index: usize,
    shard: Shard,
    workers: Vec<Box<dyn Trial>>,
}

impl Bench<'_> {
    /// Adds trials to `point` until a limit is reached or `settled` says that no more are needed.
    fn measure(&mut self, point: &mut Point, settled: &dyn Fn(&Tally) -> bool) -> Result<(), SimError> {
        let Self { runner, plan, job, index, shard, .. } = *self;
        let (trials, started) = (shard.share(job.trials), Instant::now());
        let ending = |tally: &Tally| {
            let time_is_up = plan.time_limit_s.is_some_and(|limit| started.elapsed().as_secs_f64() >= limit);
            [
                (tally.trials >= trials, Ending::Trials),
                (plan.error_limit.is_some_and(|limit| tally.errors() >= limit), Ending::Errors),
                (settled(tally), Ending::Settled),
                (runner.stop.load(Relaxed), Ending::Interrupted),
                (time_is_up && tally.trials > 0, Ending::Time),
            ]
            .into_iter()
            .find_map(|(reached, ending)| reached.then_some(ending))
        };
        if let Some(ending) = ending(&point.tally) {
            point.end(ending);
            return Ok(());
        }

        let (next, ebn0_db) = (&AtomicU64::new(point.tally.trials), point.ebn0_db);
        thread::scope(|scope| {
            // Dropping the receiver is what stops the workers.
            let (sender, receiver) = crossbeam_channel::bounded(self.workers.len());
            for worker in &mut self.workers {
                let sender = sender.clone();
                scope.spawn(move || {
                    for nth in std::iter::repeat_with(|| next.fetch_add(1, Relaxed)).take_while(|&nth| nth < trials) {
                        let tally = worker.run(ebn0_db, &mut random::stream(plan.seed, shard.index(nth)));
                        if sender.send((nth, tally)).is_err() {
                            break;
                        }
                    }
                });
            }
            drop(sender);
            let mut early = BTreeMap::new();
            for (nth, tally) in receiver {
                early.insert(nth, tally);
                while let Some(tally) = early.remove(&point.tally.trials) {
                    let (tally, parts) = tally?;
                    point.add(tally, &parts);
                    let done = (index as f64 + point.tally.trials as f64 / trials as f64) / plan.jobs.len() as f64;
                    (runner.progress)(Progress { done, point });
                    if let Some(ending) = ending(&point.tally) {
                        point.end(ending);
                        let Tally { missed, sent, .. } = point.tally;
                        tracing::debug!("job {} at {ebn0_db} dB: {} of {} missed", index + 1, missed.total, sent.total);
                        return Ok(());
                    }
                }
            }
            Ok(())
        })
    }
}
