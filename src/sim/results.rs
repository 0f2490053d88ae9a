//! The results of a sweep, their JSON form, and the merging of shards.

use serde::{Deserialize, Serialize};

use super::SimError;
use super::plan::{Job, Plan, Shard};
use super::tally::{Interval, Tally};
use crate::traffic::Parts;

/// The version of the JSON form. It changes when a field changes its meaning or goes away.
pub(super) const FORMAT: u32 = 1;

/// Why a point took no more trials.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Ending {
    /// All its trials were run.
    Trials,
    /// The error limit was reached.
    Errors,
    /// A search needed to know only on which side of the target it lies.
    Settled,
    /// The time limit was reached.
    Time,
    /// The sweep was stopped.
    Interrupted,
}

/// The measurement at one Eb/N0.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Point {
    /// Mean energy at each antenna for each bit, over N0.
    pub ebn0_db: f64,
    /// Why it took no more trials.
    pub ended_by: Ending,
    /// Missed messages for each one sent: the per-user probability of error.
    pub missed_rate: Option<Interval>,
    /// False messages for each one sent.
    pub false_rate: Option<Interval>,
    /// Wrong identities for each message sent.
    pub wrong_user_rate: Option<Interval>,
    /// The counts.
    #[serde(rename = "counts")]
    pub tally: Tally,
    /// The losses in each channel and of each shape, where there are several.
    #[serde(default, skip_serializing_if = "Parts::is_empty")]
    pub parts: Parts,
}

impl Point {
    pub(super) fn new(ebn0_db: f64) -> Self {
        let (ended_by, tally) = (Ending::Interrupted, Tally::default());
        Self {
            ebn0_db,
            ended_by,
            missed_rate: None,
            false_rate: None,
            wrong_user_rate: None,
            tally,
            parts: Parts::default(),
        }
    }

    pub(super) fn add(&mut self, tally: Tally, parts: &Parts) {
        self.tally += tally;
        self.parts += parts;
    }

    pub(super) fn end(&mut self, ending: Ending) {
        self.ended_by = ending;
        self.missed_rate = self.tally.error_rate();
        self.false_rate = self.tally.rate(self.tally.invented);
        self.wrong_user_rate = self.tally.rate(self.tally.wrong_user);
    }
}

/// What one job found. It has no points if it was not run.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Outcome {
    /// The points measured, by rising Eb/N0.
    pub points: Vec<Point>,
    /// What a search found, unless the target was out of reach.
    #[serde(rename = "required_ebn0_db", default, skip_serializing_if = "Option::is_none")]
    pub required: Option<Interval>,
}

impl Outcome {
    /// Whether the job was run and not interrupted.
    pub fn is_complete(&self) -> bool {
        !self.points.is_empty() && self.points.iter().all(|point| point.ended_by != Ending::Interrupted)
    }
}

/// A plan and what came of it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Results {
    format: u32,
    /// The version of Throng that measured them.
    pub version: String,
    /// Which part of the plan they cover.
    pub shard: Shard,
    /// The parameters and the seed.
    pub plan: Plan,
    /// One for each job of the plan.
    pub outcomes: Vec<Outcome>,
}

impl Results {
    pub(super) fn new(plan: Plan, shard: Shard, outcomes: Vec<Outcome>) -> Self {
        Self { format: FORMAT, version: env!("CARGO_PKG_VERSION").into(), shard, plan, outcomes }
    }

    /// Each job with its outcome.
    pub fn jobs(&self) -> impl Iterator<Item = (&Job, &Outcome)> + Clone {
        self.plan.jobs.iter().zip(&self.outcomes)
    }

    /// Drops the decoding times, after which equal sweeps give equal bytes.
    pub fn without_timing(mut self) -> Self {
        self.outcomes.iter_mut().flat_map(|outcome| &mut outcome.points).for_each(|point| point.tally.decode_s = None);
        self
    }

    /// The JSON form, on one line.
    pub fn to_json(&self) -> Result<String, SimError> {
        Ok(serde_json::to_string(self)? + "\n")
    }

    /// Reads the JSON form. The error says what is wrong, but not in which file.
    pub fn from_json(text: &str) -> Result<Self, String> {
        let value: serde_json::Value = serde_json::from_str(text).map_err(|error| error.to_string())?;
        match value["format"].as_u64() {
            Some(format) if format == u64::from(FORMAT) => {}
            Some(format) => return Err(format!("it has format {format}, and this version reads format {FORMAT}")),
            None => return Err("it has no format field".into()),
        }
        let results: Self = serde_path_to_error::deserialize(value).map_err(|error| error.to_string())?;
        results.plan.check().map_err(|error| error.to_string())?;
        if results.outcomes.len() != results.plan.jobs.len() || !results.shard.is_valid() {
            return Err("its outcomes or its shard do not fit its plan".into());
        }
        Ok(results)
    }

    /// Joins all the shards of a sweep, in any order, into what a single run gives.
    pub fn merge(mut shards: Vec<Self>) -> Result<Self, SimError> {
        shards.sort_by_key(|results| results.shard.number);
        let refuse = |cause: String| Err(SimError::Merge(cause));
        let Some(first) = shards.first() else { return refuse("there are no files".into()) };
        let of = first.shard.of;
        if shards.iter().any(|other| other.plan != first.plan || other.shard.of != of) {
            return refuse("they come from different sweeps; give every shard the same flags and seed".into());
        }
        if shards.iter().any(|other| other.version != first.version) {
            return refuse("they come from different versions of Throng; run every shard with one".into());
        }
        if let Some(pair) = shards.windows(2).find(|pair| pair[0].shard == pair[1].shard) {
            return refuse(format!("shard {} is given twice; name each file once", pair[0].shard));
        }
        if let Some(number) = (1..=of).find(|&number| shards.iter().all(|results| results.shard.number != number)) {
            return refuse(format!("shard {number}/{of} is missing; run it and name its file too"));
        }
        let outcomes = first.plan.jobs.iter().enumerate().map(|(index, job)| {
            let parts = shards.iter().map(|results| &results.outcomes[index]);
            if first.plan.splits(job) { add(parts) } else { shards[index % shards.len()].outcomes[index].clone() }
        });
        Ok(Self { shard: Shard::WHOLE, outcomes: outcomes.collect(), ..first.clone() })
    }
}

/// Adds up the shards' parts of one point.
fn add<'a>(parts: impl Iterator<Item = &'a Outcome> + Clone) -> Outcome {
    let mut points = parts.clone().filter_map(|part| part.points.first());
    let Some(mut sum) = points.next().cloned() else { return Outcome::default() };
    points.for_each(|point| sum.add(point.tally, &point.parts));
    let endings = parts.map(|part| part.points.first().map_or(Ending::Interrupted, |point| point.ended_by));
    sum.end(endings.max().unwrap_or(Ending::Interrupted));
    Outcome { points: vec![sum], required: None }
}
