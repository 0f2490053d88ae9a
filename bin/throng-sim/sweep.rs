//! The flags that every sweep shares: its decoders, its length, how it is run and where its results go.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::atomic::Ordering::Relaxed;

use clap::{Args, value_parser};
use indicatif::{ProgressBar, ProgressStyle};
use throng::decode::{Effort, Receiver};
use throng::gabor::Backend;
use throng::sim::grid::{self, List};
use throng::sim::output::{self, Form};
use throng::sim::{Decoders, Length, Progress, Results, Runner, Search, Shard, SimError, Sweep, TARGET_ERROR};
use throng::units;

use crate::failure;
use throng::cli::app::{self, Failure};

/// Steps of the progress bar.
const BAR_LEN: u64 = 1000;

#[derive(Args)]
#[command(next_help_heading = "Receiver")]
pub struct DecoderArgs {
    /// The decoder. Only the paper's is told how many users are active
    #[arg(long, value_enum, value_delimiter = ',', default_value = "joint")]
    receiver: Vec<Receiver>,
    /// How hard the decoder tries. At fast, the paper's stops before its 100 iterations once they settle
    #[arg(long, value_enum, value_delimiter = ',', default_value = "normal")]
    effort: Vec<Effort>,
    /// The transform's implementation [default: the fastest that this machine has]
    #[arg(long, value_enum, value_delimiter = ',')]
    backend: Vec<Backend>,
}

impl DecoderArgs {
    pub fn decoders(&self) -> Decoders {
        Decoders { receivers: self.receiver.clone(), efforts: self.effort.clone(), backends: self.backend.clone() }
    }
}

#[derive(Args)]
#[command(next_help_heading = "Sweep")]
pub struct SweepArgs {
    /// Values of Eb/N0 in dB, such as 3 or -2,0,5 or 0:0.5:3 [default: 0:6 for blocks, 2,3 in the benchmark,
    /// 12 on the air, 10 in town]; with --required, where the search starts
    #[arg(long, value_name = "LIST", allow_hyphen_values = true, value_parser = grid::numbers)]
    ebn0: Option<List<f64>>,
    /// Search for the Eb/N0 at which the per-user error falls to --target
    #[arg(long)]
    required: bool,
    /// The per-user error that --required looks for
    #[arg(long, value_name = "ERROR", default_value_t = TARGET_ERROR, requires = "required")]
    target: f64,
    /// The step of that search
    #[arg(long, value_name = "DB", default_value_t = 0.5, requires = "required")]
    step: f64,
    /// Where that search gives up
    #[arg(long, value_name = "DB", default_value_t = 20.0, requires = "required", allow_hyphen_values = true)]
    max_ebn0: f64,
    /// End a point after about this many messages
    #[arg(long, value_name = "COUNT", default_value_t = 1000, value_parser = value_parser!(u64).range(1..))]
    messages: u64,
    /// On the air: end a point after this much air time instead
    #[arg(long, value_name = "SECONDS", value_parser = units::parse_seconds, conflicts_with = "messages")]
    duration: Option<f64>,
    /// End a point early, once this many messages are missed or false
    #[arg(long, value_name = "COUNT", value_parser = value_parser!(u64).range(1..))]
    errors: Option<u64>,
    /// End a point early, after this long; its counts then depend on the machine
    #[arg(long, value_name = "SECONDS", value_parser = units::parse_seconds)]
    time_limit: Option<f64>,
    /// Run only part I of N, for `throng-sim merge` to join
    #[arg(long, value_name = "I/N", default_value = "1/1")]
    pub shard: Shard,
    /// Also report the time spent decoding, which differs from run to run
    #[arg(long)]
    pub timing: bool,
}

impl SweepArgs {
    pub fn sweep(&self, decoders: Decoders, seed: u64) -> Sweep {
        let (target, step_db, limit_db) = (self.target, self.step, self.max_ebn0);
        Sweep {
            decoders,
            ebn0_db: self.ebn0.clone().map(|list| list.0),
            search: self.required.then_some(Search { target, start_db: limit_db.min(0.0), step_db, limit_db }),
            length: self.duration.map_or(Length::Messages(self.messages), Length::AirTime),
            error_limit: self.errors,
            time_limit_s: self.time_limit,
            seed,
        }
    }
}

#[derive(Args)]
#[command(next_help_heading = "Running")]
pub struct RunArgs {
    /// Fixes every draw
    #[arg(long, default_value_t = 1)]
    pub seed: u64,
    /// Trials run at once, which changes no count [default: one for each core]
    #[arg(long, value_name = "COUNT", value_parser = value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
}

impl RunArgs {
    /// Runs `work` under a progress bar, with Ctrl-C set to end it early. Its second argument names a new stage.
    pub fn with_runner<T>(
        &self,
        work: impl FnOnce(&Runner, &dyn Fn(&str)) -> Result<T, SimError>,
    ) -> Result<T, Failure> {
        let cores = || std::thread::available_parallelism().map_or(1, NonZeroUsize::get);
        let style = ProgressStyle::with_template("{prefix}{bar:30} {percent:>3}% {elapsed} {wide_msg}")?;
        let (bar, stop) = (app::show_progress(ProgressBar::new(BAR_LEN).with_style(style)), app::stop_on_signal()?);
        let progress = |Progress { done, point }: Progress| {
            bar.set_position((done * BAR_LEN as f64) as u64);
            bar.set_message(format!(
                "{} dB: {} of {} missed",
                point.ebn0_db, point.tally.missed.total, point.tally.sent.total
            ));
        };
        let stage = |name: &str| {
            tracing::info!("measuring {name}");
            bar.reset();
            bar.set_message("");
        };
        let outcome = work(
            &Runner { threads: self.threads.map_or_else(cores, usize::from), stop: &stop, progress: &progress },
            &stage,
        );
        bar.finish_and_clear();
        if stop.load(Relaxed) {
            tracing::warn!("interrupted: keeping what is done");
        }
        outcome.map_err(failure)
    }
}

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub struct OutputArgs {
    /// The form of the results on standard output
    #[arg(long, value_enum, default_value = "table")]
    format: Form,
    /// Also write them to this .json, .csv, .svg or .txt file; may be repeated
    #[arg(short, long, value_name = "FILE")]
    output: Vec<PathBuf>,
    /// The heading of a plot
    #[arg(long, value_name = "TEXT")]
    title: Option<String>,
    /// Replace files that exist
    #[arg(long, alias = "force")]
    overwrite: bool,
}

impl OutputArgs {
    /// Refuses, before any work is done, what would lose its results.
    pub fn check(&self, shard: Shard) -> Result<(), Failure> {
        let forms: Vec<_> =
            self.output.iter().map(|path| Form::of_path(path)).collect::<Result<_, _>>().map_err(failure)?;
        if shard != Shard::WHOLE && self.format != Form::Json && !forms.contains(&Form::Json) {
            return Err(Failure::usage("only JSON can be merged; give this shard --output NAME.json or --format json"));
        }
        Ok(self.output.iter().try_for_each(|path| output::check_writable(path, self.overwrite))?)
    }

    /// Writes every file and standard output, even if one of them fails.
    pub fn emit(&self, results: &Results) -> Result<(), Failure> {
        let render = |form: Form| form.render(results, self.title.as_deref());
        let written: Vec<_> =
            self.output.iter().map(|path| output::write(path, &render(Form::of_path(path)?)?)).collect();
        let printed = crate::print(&render(self.format)?);
        written.into_iter().collect::<Result<(), _>>()?;
        printed
    }
}
