//! What a sweep is to measure, and how shards divide it.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::SimError;
use super::scenario::Scenario;
use crate::traffic::check_range;

/// A whole sweep. With its seed it fixes every count in the results.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Plan {
    /// Trial `t` of every point draws from this seed and `t` alone, so curves share their messages, fading and noise.
    pub seed: u64,
    /// A point ends once this many messages are missed or false.
    pub error_limit: Option<u64>,
    /// A point ends after this long.
    pub time_limit_s: Option<f64>,
    /// The measurements.
    pub jobs: Vec<Job>,
}

/// One measurement.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Job {
    /// What is simulated.
    #[serde(flatten)]
    pub scenario: Scenario,
    /// What is asked of it.
    pub goal: Goal,
    /// A point ends after this many trials.
    pub trials: u64,
}

/// What a [`Job`] finds out.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Goal {
    /// The error rates at this Eb/N0.
    Ebn0Db(f64),
    /// The Eb/N0 at which the per-user error falls to a target.
    Required(Search),
}

/// A search for the required Eb/N0, on a grid through `start_db`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Search {
    /// The per-user error to reach.
    pub target: f64,
    /// Where the search starts. A start below the answer is cheaper than one above it.
    pub start_db: f64,
    /// The grid's step.
    pub step_db: f64,
    /// Above this the target counts as out of reach.
    pub limit_db: f64,
}

impl Plan {
    /// Refuses a plan that could not run to its end.
    pub fn check(&self) -> Result<(), SimError> {
        check_range("the time limit in seconds", self.time_limit_s.unwrap_or(1.0), 1e-3, 1e9)?;
        for (index, job) in self.jobs.iter().enumerate() {
            if index == 0 || job.scenario != self.jobs[index - 1].scenario {
                job.scenario.check()?;
            }
            match job.goal {
                Goal::Ebn0Db(ebn0_db) => check_range("Eb/N0 in dB", ebn0_db, -100.0, 100.0)?,
                Goal::Required(search) => {
                    check_range("the target error", search.target, 1e-9, 0.9)?;
                    check_range("the search's step in dB", search.step_db, 0.05, 10.0)?;
                    check_range("the search's limit in dB", search.limit_db, -50.0, 100.0)?;
                    check_range("the search's start in dB", search.start_db, -50.0, search.limit_db)?;
                    if job.scenario.messages_per_trial() == 0.0 {
                        return Err(SimError::Setup(
                            "no Eb/N0 is required without traffic: give a load above 0".into(),
                        ));
                    }
                }
            }
        }
        Ok(())
    }

    /// Whether shards share out this job's trials. They can where the number of trials is known beforehand;
    /// otherwise each trial decides whether another follows, and one shard takes the whole job.
    pub(super) fn splits(&self, job: &Job) -> bool {
        self.error_limit.is_none() && matches!(job.goal, Goal::Ebn0Db(_))
    }
}

/// One of several processes that share a sweep.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Shard {
    /// Which one, from 1.
    pub number: u64,
    /// How many there are.
    pub of: u64,
}

impl Shard {
    /// The only process of a sweep.
    pub const WHOLE: Self = Self { number: 1, of: 1 };

    /// How many of the indices `0..total` fall to this shard.
    pub(super) fn share(self, total: u64) -> u64 {
        total.saturating_sub(self.number - 1).div_ceil(self.of)
    }

    /// The index that is this shard's `nth`.
    pub(super) fn index(self, nth: u64) -> u64 {
        nth * self.of + self.number - 1
    }

    pub(super) fn is_valid(self) -> bool {
        (1..=self.of).contains(&self.number)
    }
}

impl FromStr for Shard {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        text.split_once('/')
            .and_then(|(number, of)| Some(Self { number: number.parse().ok()?, of: of.parse().ok()? }))
            .filter(|shard| shard.is_valid())
            .ok_or("write I/N with I from 1 to N, such as 2/8")
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}/{}", self.number, self.of)
    }
}
