//! The rule for `core:dataset`, which names the file of samples: it stays within the metadata's folder.

use std::path::{Component, Path};

use crate::iq::file::Problem;

const FIELD: &str = "global.core:dataset";

/// The name as a path that only descends.
pub(super) fn check_dataset_name(name: &str) -> Result<&Path, Problem> {
    let descends = Path::new(name).components().all(|part| matches!(part, Component::Normal(_) | Component::CurDir));
    if descends && !name.contains('\\') { Ok(Path::new(name)) } else { Err(outside(name)) }
}

pub(super) fn missing_dataset(name: &str) -> Problem {
    Problem::field(FIELD, format_args!("there is no `{name:.200}`; put it beside the metadata"))
}

pub(super) fn outside(name: &str) -> Problem {
    let cause =
        format_args!("`{name:.200}` leads outside the metadata's folder; put the samples in it and give their name");
    Problem::field(FIELD, cause)
}
