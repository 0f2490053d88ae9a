//! The `throng-rx` command: wires a source to the pipeline, and the pipeline to the outputs.

mod args;
mod files;
mod gateway;
mod input;
mod terminal;

use std::process::ExitCode;
use std::time::{Duration, Instant};

use args::Args;
use clap::ValueEnum;
use files::Files;
use input::Input;
use terminal::Progress;
use throng::air::{Access, BurstFormat};
use throng::cli::app::Failure;
use throng::cli::{app, config};
use throng::pipeline::{Batch, MessageStream, Pipeline, StreamConfig, StreamError};
use throng::report::web::Scene;
use throng::report::{Alerts, Layout, Outputs, Status};
use throng::transmit::Scorer;

/// How often the progress bar and the warnings are brought up to date.
const LOOK_EVERY: Duration = Duration::from_millis(100);
/// How long a recording waits for a congested output before it looks again.
const CONGESTION_PAUSE: Duration = Duration::from_millis(2);

fn main() -> ExitCode {
    app::run_expanded(config::expand, run)
}

fn run(args: Args) -> Result<(), Failure> {
    if args.radio.list_radios {
        return args.radio.list();
    }
    if args.profile.list_if_asked(args.signal.bandwidth)? {
        return Ok(());
    }
    let mut config = args.stream_config()?;
    if config.access == Access::Bare && args.gateway.serves_page() {
        return Err(Failure::usage("bare blocks have no bursts for the live page to show: leave out --http"));
    }
    let layout = layout(&config)?;
    let scorer = args.receive.scorer(&config.profile, config.access, config.bandwidth_hz)?;
    let files = Files::check(&args)?;
    let gateway = args.gateway.prepare()?;

    let Input { source, offset_hz, recorded_at } = input::open(&args, &config)?;
    config.offset_hz = Some(offset_hz);
    let mut pipeline = Pipeline::new(source, &config, app::stop_on_signal()?).map_err(failure)?;
    let info = pipeline.info().clone();
    pipeline.pace = args.pace;
    pipeline.with_spectrograms = args.gateway.serves_page();
    pipeline.recorded_at = recorded_at;
    pipeline.record = files.create_recording(&info, &config, recorded_at)?;

    let scene = Scene {
        profile: config.profile.name().to_owned(),
        access: access_name(config.access),
        bandwidth_hz: config.bandwidth_hz,
        frequency_hz: args.signal.freq.or(info.centre_hz.map(|centre_hz| centre_hz + offset_hz)),
        antennas: info.channels,
        burst_s: pipeline.burst_s(),
    };
    let (outputs, status) = gateway.start(layout, scene, pipeline.monitor())?;
    let progress = Progress::new(info.length, config.duration);
    let mut relay = Relay { outputs, status, scorer, alerts: Alerts::new(&info), is_live: info.live };
    let received = relay.pass_on(pipeline.start().map_err(failure)?, progress);
    relay.close(received, &files)
}

/// Takes messages from the stream to the outputs.
struct Relay {
    outputs: Outputs,
    status: Status,
    scorer: Option<Scorer>,
    alerts: Alerts,
    is_live: bool,
}

impl Relay {
    fn pass_on(&mut self, mut stream: MessageStream, mut progress: Progress) -> Result<(), StreamError> {
        let mut is_awaiting_radio = self.is_live;
        let (mut batch, mut looked) = (Batch::default(), Instant::now());
        loop {
            while !self.is_live && self.outputs.is_congested() {
                std::thread::sleep(CONGESTION_PAUSE);
            }
            let outcome = stream.poll(&mut batch);
            if let Some(scorer) = &mut self.scorer {
                for message in &batch.messages {
                    scorer.add(&message.payload, message.user, message.snr_db, message.cfo_hz);
                }
            }
            self.outputs.send(&mut batch);
            if !outcome? {
                return Ok(());
            }
            if looked.elapsed() >= LOOK_EVERY {
                looked = Instant::now();
                let summary = self.status.summary();
                if is_awaiting_radio && summary.stream().samples > 0 {
                    is_awaiting_radio = false;
                    tracing::info!("listening; Ctrl-C stops");
                }
                self.alerts.warn(&summary);
                progress.update(summary.stream());
            }
        }
    }

    /// Drains the outputs and gives the summary, however the stream ended.
    fn close(mut self, received: Result<(), StreamError>, files: &Files) -> Result<(), Failure> {
        let delivered = self.outputs.finish().map_err(Failure::from);
        let (summary, crowd) = (self.status.summary(), self.scorer.map(|scorer| scorer.score()));
        if !matches!(delivered, Err(Failure::ClosedPipe)) {
            // After a failed output, the warning would blame a slow reader.
            if delivered.is_ok() {
                self.alerts.warn(&summary);
            }
            if tracing::enabled!(tracing::Level::INFO) {
                app::note(&summary);
            }
            crowd.iter().for_each(app::note);
        }
        let saved = files.write_summary(&summary, crowd);
        received.map_err(failure).and(saved).and(delivered)
    }
}

fn layout(config: &StreamConfig) -> Result<Layout, Failure> {
    let profile = &config.profile;
    let format =
        (config.access != Access::Bare).then(|| BurstFormat::new(profile)).transpose().map_err(Failure::usage)?;
    let payload_bytes = format.map(|format| format.payload_bytes());
    Ok(Layout { word_bits: profile.word_bits(), payload_bytes, has_users: profile.users().is_some() })
}

fn access_name(access: Access) -> String {
    access.to_possible_value().map(|value| value.get_name().to_owned()).unwrap_or_default()
}

fn failure(error: StreamError) -> Failure {
    match error {
        StreamError::Settings(_) => Failure::usage(error),
        StreamError::RadioLost(_) => Failure::radio(error),
        other => Failure::input(other),
    }
}
