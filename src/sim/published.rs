//! What others have published for the benchmark of [`super::frame`]. `docs/benchmark.md` has the sources in full.

use super::chart::Curve;
use super::tally::Interval;

const USERS: [f64; 6] = [50.0, 100.0, 150.0, 200.0, 250.0, 300.0];

/// The Eb/N0 in dB at which each scheme misses 5% of that many users' messages.
const REQUIRED_DB: [(&str, [f64; 6]); 4] = [
    ("CCS-AMP [1]", [2.15, 2.47, 3.25, 3.8, 4.4, 5.1]),
    ("Sparse IDMA [1]", [2.1, 2.41, 2.81, 3.4, 4.36, 5.35]),
    ("ODMA with polar codes [2]", [0.25, 0.40, 0.98, 1.77, 2.70, 3.65]),
    ("Achievability bound [3]", [0.27, 0.35, 0.39, 0.69, 1.16, 1.66]),
];

pub(super) const SOURCES: &str = "Dashed: published figures, as tabulated on GitHub in [1] EngProjects/mMTC, \
     [2] tonytarizzo/odma-ura, [3] and-kirill/t_error_coded_cs.";

/// Their curves, in the colours from `first_family` on.
pub(super) fn curves(first_family: usize) -> impl Iterator<Item = Curve> {
    REQUIRED_DB.into_iter().zip(first_family..).map(|((label, required_db), family)| {
        let exactly = required_db.map(|value| Interval { value, low: value, high: value });
        Curve { label: label.into(), family, dashed: true, points: USERS.into_iter().zip(exactly).collect() }
    })
}
