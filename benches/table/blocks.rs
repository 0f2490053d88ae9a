//! The block decoders' time, as the simulator measures it on one thread.

use throng::sim::{Results, Tally};

use crate::{Outcome, command, fastest_in_turns, output, row};

pub fn run() -> Outcome {
    let rayleigh = "--profile u65 --channel rayleigh --antennas 4 --active 4 --ebn0 3";
    let runs = [
        format!("{rayleigh} --messages 4000"),
        format!("{rayleigh} --receiver paper --effort fast --messages 800"),
        format!("{rayleigh} --receiver paper --messages 200"),
        format!("{rayleigh} --receiver paper --backend reference --messages 40"),
        "--profile u98 --channel awgn --active 3 --ebn0 4.5 --messages 1500".into(),
    ];
    let [joint, early, paper, slow, long] = fastest_in_turns(&runs, |run| simulate(run), seconds)?;
    let block_ms = |tally: &Tally| 1e3 * seconds(tally) / tally.trials as f64;
    for (terms, paper) in [
        ("the same transform, stopping early", early),
        ("the same transform", paper),
        ("the reference transform", slow),
    ] {
        let (joint_ms, paper_ms) = (block_ms(&joint), block_ms(&paper));
        row(
            &format!("`joint` against `paper` on {terms}"),
            &format!("{:.0}× ({joint_ms:.2} ms a block against {paper_ms:.0})", paper_ms / joint_ms),
        );
    }
    let rate = (long.sent.total - long.missed.total) as f64 / seconds(&long);
    row("u98, awgn, Ka = 3, 4.5 dB", &format!("{rate:.0} messages/s"));
    Ok(())
}

fn seconds(tally: &Tally) -> f64 {
    tally.decode_s.unwrap_or(f64::NAN)
}

fn simulate(arguments: &str) -> Outcome<Tally> {
    let arguments = format!("blocks {arguments} --seed 6 --threads 1 --timing --format json");
    let results = Results::from_json(&output(&mut command(env!("CARGO_BIN_EXE_throng-sim"), &arguments))?)?;
    Ok(results.outcomes[0].points[0].tally)
}
