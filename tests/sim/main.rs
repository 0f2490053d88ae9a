//! The simulator, and the paper's receiver that it measures.

mod benchmark;
mod command;
mod crowd;
mod foreign;
mod lone;
mod outdoors;
mod packets;
mod paper;
mod recording;
mod shapes;
mod stored;
mod sweeps;
mod traffic;
mod wide;

use std::path::Path;
use std::process::Output;

/// Runs `throng-sim` in `folder`. The arguments are split at white space.
fn run(folder: &Path, arguments: &str) -> Output {
    command(folder, arguments).output().unwrap()
}

fn command(folder: &Path, arguments: &str) -> std::process::Command {
    let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_throng-sim"));
    command.current_dir(folder).args(arguments.split_whitespace());
    command
}

/// What a run that must succeed prints.
fn stdout(folder: &Path, arguments: &str) -> String {
    let output = run(folder, arguments);
    assert!(output.status.success(), "{arguments}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

/// Checks that a run ends with `status` and one line that holds `cause`.
fn assert_refused(folder: &Path, arguments: &str, status: i32, cause: &str) {
    let output = run(folder, arguments);
    let error = String::from_utf8_lossy(&output.stderr);
    assert_eq!(output.status.code(), Some(status), "{arguments}: {error}");
    assert!(error.contains(cause) && error.lines().count() == 1 && output.stdout.is_empty(), "{arguments}: {error}");
}

/// The results of a sweep.
fn results(arguments: &str) -> throng::sim::Results {
    throng::sim::Results::from_json(&stdout(Path::new("."), &format!("{arguments} --format json"))).unwrap()
}

/// The counts of a sweep's points, in order.
fn tallies(arguments: &str) -> Vec<throng::sim::Tally> {
    results(arguments).outcomes.iter().flat_map(|outcome| &outcome.points).map(|point| point.tally).collect()
}

/// A profile whose blocks decode in microseconds.
const TINY: &str = "--block-len 31 --symbol-bits 6 --sections 4 --data-sections 2";
