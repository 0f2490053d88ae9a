//! The `throng-sim` command.

mod links;
mod outdoors;
mod senders;
mod sweep;

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use clap::builder::PossibleValuesParser;
use clap::{Args, Parser, Subcommand};
use links::{AirArgs, BlockArgs, FrameArgs, TrafficArgs};
use sweep::{DecoderArgs, OutputArgs, RunArgs, SweepArgs};
use throng::cli::app;
use throng::cli::app::Failure;
use throng::cli::profile::ProfileArgs;
use throng::decode::Receiver;
use throng::sim::figures::{self, Figures, Setting};
use throng::sim::{Case, Results, SimError, output, recording};
use throng::traffic::{Crowd, Traffic, TrafficConfig};

const EXAMPLES: &str = "\
Examples:
  throng-sim blocks --profile u36 --active 3 --receiver joint,paper --ebn0 0:1:5 -o error.svg
  throng-sim blocks --channel rayleigh --antennas 4 --active 4,10 --required
  throng-sim benchmark --active 50,100,150 --required --ebn0 1.5 -o benchmark.svg
  throng-sim air --load 50,450,900 --ebn0 16
  throng-sim air --channel town --load 450,1400
  throng-sim air --bandwidth 7812.5 --hop 58k --shape linear+fsk --load 500
  throng-sim air --packet 20 --sender keyed --channel town --load 100
  throng-sim record traffic.sigmf-meta --load 450 && throng-rx traffic.sigmf-meta | throng-sim score traffic.sigmf-meta
  throng-sim figures --setting quick figures";

/// Simulates Throng's receivers, and redraws the paper's figures.
#[derive(Parser)]
#[command(name = "throng-sim", version, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Error rates of bare, aligned blocks: the paper's model
    Blocks(Sweep<BlockArgs>),
    /// The field's benchmark: 100 bits from each user in 30,000 real channel uses, beside published figures
    #[command(mut_arg("profile", FrameArgs::profile_flag))]
    Benchmark(Sweep<FrameArgs>),
    /// Error rates of bursts on the air, with free or slotted access
    Air(Sweep<AirArgs>),
    /// Join the JSON results of all the shards of a sweep, or turn one result into another form
    Merge(MergeArgs),
    /// Redraw the paper's figures, each as SVG with its data as CSV and JSON
    Figures(FiguresArgs),
    /// Write traffic as a SigMF recording, with what was sent as its annotations
    Record(RecordArgs),
    /// Count what a receiver missed and invented, against a recording's annotations
    Score(ScoreArgs),
    /// List the named profiles
    Profiles,
}

#[derive(Args)]
struct Sweep<L: Args> {
    #[command(flatten)]
    link: L,
    #[command(flatten)]
    decoder: DecoderArgs,
    #[command(flatten)]
    sweep: SweepArgs,
    #[command(flatten)]
    run: RunArgs,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    profile: ProfileArgs,
}

#[derive(Args)]
struct MergeArgs {
    /// The shards' JSON files, in any order
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    output: OutputArgs,
}

#[derive(Args)]
struct FiguresArgs {
    /// The folder to write into
    #[arg(default_value = "figures")]
    folder: PathBuf,
    /// How many blocks a point takes
    #[arg(long, value_enum, default_value = "quick")]
    setting: Setting,
    /// Any other number of blocks a point
    #[arg(long, value_name = "COUNT", conflicts_with = "setting", value_parser = clap::value_parser!(u64).range(2..1 << 32))]
    blocks: Option<u64>,
    /// Draw only these figures
    #[arg(long, value_name = "NAMES", value_delimiter = ',', value_parser = PossibleValuesParser::new(figures::names()))]
    only: Vec<String>,
    /// Measure only this receiver's curves, and keep the other's that the folder holds
    #[arg(long, value_enum)]
    receiver: Option<Receiver>,
    /// Keep the measurements that the folder holds, and make the rest
    #[arg(long)]
    resume: bool,
    /// Replace the figures in the folder
    #[arg(long, alias = "force")]
    overwrite: bool,
    #[command(flatten)]
    run: RunArgs,
}

#[derive(Args)]
struct RecordArgs {
    /// The recording to write, such as traffic.sigmf-meta
    file: PathBuf,
    /// Eb/N0 of the weakest bursts [default: 12, or 10 in town]
    #[arg(long, value_name = "DB", allow_hyphen_values = true)]
    ebn0: Option<f64>,
    /// How long the traffic lasts [default: 1, or as long as the crowd]
    #[arg(long, value_name = "SECONDS", value_parser = throng::units::parse_seconds)]
    duration: Option<f64>,
    /// Send the bursts of this crowd, as `throng-tx --crowd` would, over the channel
    #[arg(long, value_name = "SEED[,…]")]
    #[arg(conflicts_with_all = ["load", "active", "timing_error_us", "power_spread", "cfo", "payloads"])]
    #[arg(conflicts_with_all = ["offset", "shape", "packet", "sender", "redundancy", "erase"])]
    crowd: Option<Crowd>,
    /// Fixes every draw
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Replace a recording of that name
    #[arg(long, alias = "force")]
    overwrite: bool,
    #[command(flatten)]
    traffic: TrafficArgs,
    #[command(flatten)]
    profile: ProfileArgs,
}

#[derive(Args)]
struct ScoreArgs {
    /// A recording from `throng-sim record`
    recording: PathBuf,
    /// What `throng-rx` printed, one JSON object a line; - is standard input
    #[arg(default_value = "-")]
    messages: PathBuf,
    /// Print the counts as JSON
    #[arg(long)]
    json: bool,
}

fn main() -> ExitCode {
    app::run(|cli: Cli| match cli.command {
        Command::Blocks(sweep) => run_sweep(&sweep, sweep.link.cases(), TrafficConfig::default().bandwidth_hz),
        Command::Benchmark(mut sweep) => {
            FrameArgs::complete(&mut sweep.profile);
            run_sweep(&sweep, Ok(sweep.link.cases()), TrafficConfig::default().bandwidth_hz)
        }
        Command::Air(sweep) => run_sweep(&sweep, sweep.link.cases(), sweep.link.traffic.bandwidth),
        Command::Merge(arguments) => merge(&arguments),
        Command::Figures(arguments) => draw(arguments),
        Command::Record(arguments) => record(&arguments),
        Command::Score(arguments) => score(&arguments),
        Command::Profiles => print(&throng::sim::list_profiles(TrafficConfig::default().bandwidth_hz)),
    })
}

fn run_sweep<L: Args>(
    arguments: &Sweep<L>,
    cases: Result<Vec<Case>, SimError>,
    bandwidth_hz: f64,
) -> Result<(), Failure> {
    let Sweep { decoder, sweep, run, output, profile, .. } = arguments;
    if profile.list_if_asked(bandwidth_hz)? {
        return Ok(());
    }
    let (profile, cases) = (profile.build().map_err(Failure::usage)?, cases.map_err(failure)?);
    let plan = sweep.sweep(decoder.decoders(), run.seed).plan(&profile, &cases).map_err(failure)?;
    output.check(sweep.shard)?;
    let results = run.with_runner(|runner, _| runner.run(plan, sweep.shard))?;
    output.emit(&if sweep.timing { results } else { results.without_timing() })
}

fn merge(arguments: &MergeArgs) -> Result<(), Failure> {
    arguments.output.check(throng::sim::Shard::WHOLE)?;
    let shards = arguments.files.iter().map(|path| output::read(path)).collect::<Result<_, _>>()?;
    let results = Results::merge(shards)?;
    if !results.outcomes.iter().all(|outcome| outcome.is_complete()) {
        tracing::warn!("part of this sweep was interrupted, so it has fewer trials than were planned");
    }
    arguments.output.emit(&results)
}

fn draw(arguments: FiguresArgs) -> Result<(), Failure> {
    let FiguresArgs { folder, setting, blocks, only, receiver, resume, overwrite, run } = arguments;
    let blocks = blocks.unwrap_or(setting.blocks());
    let figures = Figures { folder, only, blocks, seed: run.seed, receiver, resume, replace: overwrite };
    run.with_runner(|runner, heading| figures.draw(runner, heading))?;
    tracing::info!("the figures are in {}", figures.folder.display());
    Ok(())
}

fn record(arguments: &RecordArgs) -> Result<(), Failure> {
    if arguments.profile.list_if_asked(arguments.traffic.bandwidth)? {
        return Ok(());
    }
    let profile = arguments.profile.build().map_err(Failure::usage)?;
    let [usual] = &arguments.traffic.configs().map_err(failure)?[..] else {
        return Err(Failure::usage("a recording holds one kind of traffic; give each flag one value, not a list"));
    };
    let ebn0_db = arguments.ebn0.unwrap_or(usual.ebn0_db);
    let lasting = |usual_s| {
        let duration_s = arguments.duration.unwrap_or(usual_s);
        TrafficConfig { ebn0_db, duration_s, seed: arguments.seed, ..usual.clone() }
    };
    let traffic = match &arguments.crowd {
        Some(crowd) => Traffic::of_crowd(&profile, crowd, lasting(f64::INFINITY)),
        None => Traffic::new(&profile, lasting(usual.duration_s)),
    };
    let traffic = traffic.map_err(Failure::usage)?;
    let stop = app::stop_on_signal()?;
    let count = recording::write(&traffic, &arguments.file, arguments.overwrite, &stop).map_err(failure)?;
    let unit = if traffic.config().packets.is_some() { "packets" } else { "bursts" };
    tracing::info!("wrote {count} {unit} to {}", arguments.file.display());
    if let Some(keys) = recording::key_file(&traffic, &arguments.file) {
        tracing::info!("receive them with --keys {}", keys.display());
    }
    Ok(())
}

fn score(arguments: &ScoreArgs) -> Result<(), Failure> {
    let score = recording::Truth::read(&arguments.recording)?.score(&arguments.messages)?;
    print(&if arguments.json { serde_json::to_string(&score)? + "\n" } else { score.to_table() })
}

fn print(text: &str) -> Result<(), Failure> {
    Ok(io::stdout().write_all(text.as_bytes())?)
}

/// Tells bad parameters from bad files.
fn failure(error: SimError) -> Failure {
    if error.is_usage() { Failure::usage(error) } else { error.into() }
}
