//! The `throng-rx` command: wires a source to the pipeline, and the pipeline to the outputs.

mod args;
mod input;
mod outputs;
mod trust;

use std::cell::OnceCell;
use std::process::ExitCode;
use std::sync::Arc;

use args::Args;
use throng::air::Access;
use throng::cli::app::{self, Failure};
use throng::cli::config::Origins;
use throng::cli::terminal::Progress;
use throng::cli::{radio, replay};
use throng::diagnose;
use throng::iq::file::Recording;
use throng::pipeline::{Message, Pipeline, Stats, StreamError};
use throng::report::files::Files;
use throng::report::web::Scene;
use throng::report::{Alerts, Ending, Layout, Observer, relay};
use throng::traffic::CrowdScorer;

fn main() -> ExitCode {
    let origins = OnceCell::new();
    let expand = |command: &_, words| {
        let (words, found) = replay::expand(command, radio::name_devices(words))?;
        origins.get_or_init(|| found);
        Ok(words)
    };
    app::run_expanded(expand, |args| run(&args, origins.get_or_init(Origins::default)))
}

fn run(args: &Args, origins: &Origins) -> Result<(), Failure> {
    if args.radio.list_radios {
        return args.radio.list();
    }
    if args.profile.list_if_asked(args.signal.bandwidth)? {
        return Ok(());
    }
    // Whatever can be refused is refused before a radio is opened or a file is created.
    let mut config = args.stream_config();
    let files = args.output.files(&args.input, [args.config.as_deref(), args.trust.keys.as_deref()], origins)?;
    let gateway = args.output.prepare(origins)?;
    let recording = input::open_recording(args, origins, &mut config)?;
    if config.access == Access::Bare && args.output.serves_page() {
        return Err(Failure::usage("bare blocks have no bursts for the live page to show: leave out --http"));
    }
    let mut layout = Layout::new(&config.profile, config.access).map_err(Failure::usage)?;
    let scorer = args.receive.scorer(&config.profile, config.access, config.bandwidth_hz)?;
    args.trust.apply(&mut config, origins)?;

    let dates = recording.as_ref().and_then(Recording::dates);
    let source = match recording {
        Some(recording) => Box::new(recording),
        None => input::open_radio(args, &mut config)?,
    };
    let (stop, receiver) = (Arc::default(), config.receiver(source.info()));
    let freq_hz = args.signal.channels().first_freq_hz();
    layout.has_channels = receiver.channels_hz().len() > 1;
    let (source, hints) = diagnose::watch(source, &receiver, freq_hz);
    let mut pipeline = Pipeline::new(source, &config, Arc::clone(&stop)).map_err(failure)?;
    if args.signal.max_cfo == Some(config.max_cfo_hz) {
        // The receiver would take 10k for its default, and narrow it.
        receiver.check_cfo(config.max_cfo_hz).map_err(Failure::usage)?;
    }
    pipeline.date_by(dates);
    pipeline.feed = replay::feed(pipeline.info(), &args.input, args.pipe, args.pace);
    pipeline.pace = args.pace;
    pipeline.with_spectrograms = args.output.serves_page();
    pipeline.only_records = args.output.only_records() && !pipeline.info().live;
    files.record(&mut pipeline, &config)?;
    app::set_on_signal(&stop)?;
    args.trust.warn();

    let outputs = gateway.start(layout, Scene::new(&receiver, freq_hz, pipeline.burst_s()), &pipeline)?;
    let alerts = Alerts::new(&pipeline, config.decoder.effort);
    let mut onlookers = Onlookers { scorer, progress: Progress::new(pipeline.info().length, config.duration) };
    let ending = relay(pipeline.start().map_err(failure)?, outputs, alerts, hints, &mut onlookers);
    onlookers.close(ending, &files)
}

/// What follows a run beside its outputs.
struct Onlookers {
    scorer: Option<CrowdScorer>,
    progress: Progress,
}

impl Observer for Onlookers {
    fn hear(&mut self, messages: &[Message]) {
        if let Some(scorer) = &mut self.scorer {
            for message in messages {
                scorer.add(&message.payload, message.user, message.snr_db, message.cfo_hz);
            }
        }
    }

    fn look(&mut self, stats: &Stats) {
        self.progress.update(stats);
    }
}

impl Onlookers {
    /// Gives the summary, however the run ended.
    fn close(self, Ending { received, delivered, summary }: Ending, files: &Files) -> Result<(), Failure> {
        drop(self.progress);
        let (delivered, crowd) = (delivered.map_err(Failure::from), self.scorer.map(|scorer| scorer.score()));
        if !matches!(delivered, Err(Failure::ClosedPipe)) {
            if tracing::enabled!(tracing::Level::INFO) {
                app::note(&summary);
            }
            crowd.iter().for_each(app::note);
        }
        let mut json = serde_json::to_value(&summary)?;
        if let Some(score) = crowd {
            json["crowd"] = serde_json::to_value(score)?;
        }
        app::first_failure([received.map_err(failure), files.write_summary(&json).map_err(Failure::input), delivered])
    }
}

fn failure(error: StreamError) -> Failure {
    match error {
        StreamError::Settings(_) => Failure::usage(error),
        StreamError::RadioLost(_) => Failure::radio(error),
        other => Failure::input(other),
    }
}
