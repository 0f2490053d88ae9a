//! Finds the Eb/N0 at which the per-user error falls to a target.
//!
//! The search walks a grid until two neighbours lie on either side of the target, leaving each other point as soon as
//! its side is clear. Those two are measured in full, and the logarithm of the error is interpolated between them.

use std::collections::BTreeMap;

use super::SimError;
use super::plan::Search;
use super::results::{Ending, Outcome, Point};
use super::tally::{Interval, Tally};

/// The per-user error at which the paper compares schemes.
pub const TARGET_ERROR: f64 = 0.05;

/// Fewer trials than this say too little about their own spread to settle a point's side.
const LEAST_TRIALS: u64 = 8;

/// No useful code works this far down, so a search that gets here has a target that guessing meets.
const FLOOR_DB: f64 = -60.0;

/// Runs the search. `measure` adds trials to a point until a limit is reached or its second argument says enough.
pub(super) fn search(
    search: Search,
    mut measure: impl FnMut(&mut Point, &dyn Fn(&Tally) -> bool) -> Result<(), SimError>,
) -> Result<Outcome, SimError> {
    let grid_db = |step: i32| ((search.start_db + f64::from(step) * search.step_db) * 1e6).round() / 1e6;
    let side_is_clear = |tally: &Tally| {
        tally.trials >= LEAST_TRIALS
            && tally.error_rate().is_some_and(|rate| rate.low > search.target || rate.high < search.target)
    };
    let fails = |point: &Point| point.tally.error_rate().is_none_or(|rate| rate.value > search.target);
    let mut points: BTreeMap<i32, Point> = BTreeMap::new();
    let mut step = 0;
    let required = loop {
        let point = points.entry(step).or_insert_with(|| Point::new(grid_db(step)));
        let first_visit = point.tally.trials == 0;
        measure(point, &|tally| first_visit && side_is_clear(tally))?;
        if point.ended_by == Ending::Interrupted {
            break None;
        }
        // The lowest point that meets the target, and the one below it, are the two that matter.
        step = match points.iter().find(|(_, point)| !fails(point)) {
            None => points.last_key_value().map_or(0, |(top, _)| top + 1),
            Some((&good, above)) => match points.get(&(good - 1)) {
                None => good - 1,
                Some(_) if above.ended_by == Ending::Settled => good,
                Some(below) if below.ended_by == Ending::Settled => good - 1,
                Some(below) => break crossing(below, above, search.target),
            },
        };
        if !(FLOOR_DB..=search.limit_db).contains(&grid_db(step)) {
            break None;
        }
    };
    Ok(Outcome { points: points.into_values().collect(), required })
}

/// Where a curve that was measured point by point first falls to `target`.
pub(super) fn first_crossing<'a>(curve: impl Iterator<Item = &'a Point>, target: f64) -> Option<Interval> {
    let mut curve: Vec<_> = curve.filter(|point| point.missed_rate.is_some()).collect();
    curve.sort_by(|a, b| a.ebn0_db.total_cmp(&b.ebn0_db));
    let good = curve.iter().position(|point| point.missed_rate.is_some_and(|rate| rate.value <= target))?;
    crossing(curve[good.checked_sub(1)?], curve[good], target)
}

/// Where the error crosses `target`. The two points' intervals become one in dB through the slope between them.
fn crossing(below: &Point, above: &Point, target: f64) -> Option<Interval> {
    let (worse, better) = (below.tally.error_rate()?, above.tally.error_rate()?);
    // A point without errors counts as half an error, and can only say that the crossing lies within the step.
    let least = (0.5 / above.tally.sent.total as f64).min(target);
    let fall = (worse.value / better.value.max(least)).ln();
    let share = (worse.value / target).ln() / fall;
    let step_db = above.ebn0_db - below.ebn0_db;
    let value = below.ebn0_db + share * step_db;
    if better.value == 0.0 {
        return Some(Interval { value, low: below.ebn0_db, high: above.ebn0_db });
    }
    let bound = |worse: f64, better: f64| {
        let log_error = (1.0 - share) * worse.ln() + share * better.ln();
        value + (log_error - target.ln()) / fall * step_db
    };
    Some(Interval { value, low: bound(worse.low, better.low), high: bound(worse.high, better.high) })
}

#[cfg(test)]
mod tests {
    use rand::Rng;

    use super::*;
    use crate::sim::tally::tests::trial;
    use crate::traffic::random;

    /// Searches a channel whose error is known in closed form.
    fn find(seed: u64, start_db: f64, error: impl Fn(f64) -> f64) -> Outcome {
        let mut random = random::stream(seed, 0);
        let plan = Search { target: 0.05, start_db, step_db: 1.0, limit_db: 12.0 };
        let measure = |point: &mut Point, settled: &dyn Fn(&Tally) -> bool| {
            while point.tally.trials < 500 && !settled(&point.tally) {
                let chance = error(point.ebn0_db).min(1.0);
                point.tally += trial(4, (0..4).filter(|_| random.random_bool(chance)).count());
            }
            point.end(if point.tally.trials < 500 { Ending::Settled } else { Ending::Trials });
            Ok(())
        };
        search(plan, measure).unwrap()
    }

    #[test]
    fn finds_the_crossing_from_either_side() {
        for start_db in [-5.0, 9.0] {
            let found: Vec<_> = (0..100)
                .map(|seed| find(seed, start_db, |db| 0.05 * (1.2 * (3.3 - db)).exp()).required.unwrap())
                .collect();
            assert!(found.iter().all(|found| (found.value - 3.3).abs() < 0.3 && found.high - found.low < 0.8));
            assert!(found.iter().filter(|found| (found.low..=found.high).contains(&3.3)).count() >= 93);
        }
    }

    #[test]
    fn an_error_floor_is_out_of_reach_and_cheap() {
        let outcome = find(1, 0.0, |_| 0.4);
        assert_eq!(outcome.required, None);
        assert_eq!(outcome.points.len(), 13);
        assert!(outcome.points.iter().all(|point| point.tally.trials < 30));
    }
}
