//! The flags that say where messages, samples and the summary go.

use std::io::{self, IsTerminal};
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::time::Duration;

use throng::cli::app::{Failure, parse_duration};
use throng::cli::config::Origins;
use throng::cli::recording::OverwriteFlag;
use throng::cli::terminal;
use throng::pipeline::Pipeline;
use throng::report::files::{Files, parse_size};
use throng::report::mqtt::{Credentials, MqttSettings, check_gateway_name, host_name};
use throng::report::web::{Scene, WebListener, parse_address};
use throng::report::{Layout, Outputs, Printing, Status, Style};

#[derive(clap::Args, Debug)]
#[command(next_help_heading = "Output")]
pub struct OutputArgs {
    /// How messages go to standard output [default: table on a terminal, json otherwise]
    #[arg(long, value_name = "STYLE")]
    print: Option<Style>,

    /// Pass on the same payload from the same user or address only once in this time
    #[arg(long, value_name = "SECONDS", value_parser = parse_duration)]
    suppress_repeats: Option<Duration>,

    /// This receiver's name in MQTT topics; also adds `gateway` and `utc` to printed JSON [default: the host name]
    #[arg(long, value_name = "NAME", value_parser = check_gateway_name)]
    gateway: Option<String>,

    /// Publish to mqtt://HOST[:PORT] or mqtts://HOST[:PORT], as THRONG_MQTT_USERNAME with THRONG_MQTT_PASSWORD if set
    // Parsed later: the parser's errors would repeat the value, and a password in it.
    #[arg(long, value_name = "URL")]
    mqtt: Option<String>,

    /// Verify an mqtts broker against the certificates in this PEM file [default: the system's]
    #[arg(long, value_name = "FILE", requires = "mqtt")]
    mqtt_ca: Option<PathBuf>,

    /// Messages to hold while the broker is away; beyond that the oldest are dropped and counted
    #[arg(long, value_name = "COUNT", default_value_t = 100_000, value_parser = clap::value_parser!(u32).range(1..))]
    mqtt_queue: u32,

    /// Serve the live page and /metrics; a bare port listens on 127.0.0.1 only
    #[arg(long, value_name = "[IP:]PORT", value_parser = parse_address)]
    http: Option<SocketAddr>,

    /// Save the samples as SigMF, with each decoded burst annotated
    #[arg(long, value_name = "FILE")]
    record: Option<PathBuf>,

    /// Record in files with dated names, and begin a new one after this much signal, such as 1h
    #[arg(long, value_name = "SECONDS", value_parser = parse_duration, requires = "record")]
    record_rotate: Option<Duration>,

    /// Record in files with dated names, and delete the oldest to keep them all within this size, such as 20G
    #[arg(long, value_name = "BYTES", value_parser = parse_size, requires = "record")]
    record_cap: Option<u64>,

    /// Also write the closing summary to this file, as one JSON object
    #[arg(long, value_name = "FILE")]
    summary_json: Option<PathBuf>,

    /// Put the date and time into the names of the recording and the summary, so that no run replaces another's
    #[arg(long)]
    dated: bool,

    #[command(flatten)]
    overwrite: OverwriteFlag,
}

/// Outputs that have been checked, and can start once the source is open.
pub struct Gateway<'a> {
    args: &'a OutputArgs,
    mqtt: Option<MqttSettings>,
    listener: Option<WebListener>,
}

impl OutputArgs {
    /// The files to write, once it is sure that they cost neither `inputs` nor a file of `settings`.
    pub fn files(&self, inputs: &[PathBuf], settings: [Option<&Path>; 2], origins: &Origins) -> Result<Files, Failure> {
        let files = Files {
            record: self.record.clone(),
            summary: self.summary_json.clone(),
            overwrite: self.overwrite.overwrite,
            dated: self.dated,
            rotate: self.record_rotate,
            cap_bytes: self.record_cap,
        };
        let settings: Vec<_> = settings.into_iter().flatten().chain(self.mqtt_ca.as_deref()).collect();
        files.checked(inputs, &settings).map_err(|error| match error.flag() {
            Some(flag) => origins.blame(flag, error),
            None => Failure::usage(error),
        })
    }

    /// Finds a bad URL or a taken port before a radio is opened.
    pub fn prepare(&self, origins: &Origins) -> Result<Gateway<'_>, Failure> {
        let settings = |url| {
            MqttSettings::new(url, self.mqtt_ca.as_deref(), Credentials::from_environment()?, self.mqtt_queue as usize)
        };
        let mqtt = self.mqtt.as_deref().map(settings).transpose().map_err(|error| match error.is_usage() {
            true => Failure::usage(error),
            false => origins.blame(if self.mqtt_ca.is_some() { "mqtt-ca" } else { "mqtt" }, error),
        })?;
        let listener = self.http.map(WebListener::bind).transpose().map_err(|error| match error.may_pass() {
            true => Failure::input(error),
            false => origins.blame("http", error),
        })?;
        Ok(Gateway { args: self, mqtt, listener })
    }

    pub fn serves_page(&self) -> bool {
        self.http.is_some()
    }

    /// Whether messages go nowhere but into the recording.
    pub fn only_records(&self) -> bool {
        self.print == Some(Style::None)
            && !self.is_networked()
            && self.record_rotate.is_none()
            && self.record_cap.is_none()
    }

    fn is_networked(&self) -> bool {
        self.mqtt.is_some() || self.http.is_some()
    }
}

impl Gateway<'_> {
    pub fn start(self, layout: Layout, scene: Scene, pipeline: &Pipeline) -> Result<Outputs, Failure> {
        let Self { args, mqtt, listener } = self;
        let status = Status::new(&args.gateway.clone().unwrap_or_else(host_name), pipeline.monitor());
        let printing = Printing {
            style: args.print.unwrap_or(if io::stdout().is_terminal() { Style::Table } else { Style::Json }),
            with_origin: args.gateway.is_some(),
            is_only_output: !args.is_networked() && args.record.is_none(),
        };
        let mut outputs = Outputs::new(terminal::stdout()?, printing, layout, status)?;
        if let Some(window) = args.suppress_repeats {
            outputs.suppress_repeats(window);
        }
        if let Some(settings) = mqtt {
            outputs.publish(settings, pipeline.feed)?;
        }
        if let Some(listener) = listener {
            outputs.serve(listener, scene)?;
        }
        Ok(outputs)
    }
}
