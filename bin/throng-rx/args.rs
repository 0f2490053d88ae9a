//! The command line.

use std::path::PathBuf;
use std::time::Duration;

use throng::air::Access;
use throng::decode::{Effort, Gains, Receiver};
use throng::gabor::Backend;
use throng::pipeline::StreamConfig;
use throng::units::{UnitError, parse_hz, parse_positive_hz, parse_seconds};

use crate::gateway::GatewayArgs;
use throng::cli::app::Failure;
use throng::cli::profile::ProfileArgs;
use throng::cli::radio::{RadioArgs, ReceiveArgs};
use throng::cli::recording::{OverwriteFlag, ReadFlags};

/// The flags that a recording has no use for. A config file's are left out when the command line names one.
const RADIO_ONLY: [&str; 9] =
    ["device", "preset", "gain", "antenna", "ppm", "clock_source", "time_source", "channels", "reopen"];

const AFTER_HELP: &str = "\
Examples:
  throng-rx hi.sigmf-meta
  throng-rx --device driver=uhd --freq 868.3M --gain 40 --http 8080
  rtl_sdr -f 868.1M -s 1024k - | throng-rx - --format cu8 --rate 1024k --offset 200k

Exit status: 0 done, also with no message found; 1 bad input or output failure; 2 bad usage; 3 radio lost or stalled.";

/// Receives Throng messages from a radio, a recording or a pipe, and resolves the bursts that collide.
#[derive(clap::Parser, Debug)]
#[command(name = "throng-rx", version, after_help = AFTER_HELP)]
pub struct Args {
    /// A recording, one recording for each antenna, or - for standard input
    #[arg(value_name = "FILE", conflicts_with_all = RADIO_ONLY)]
    pub input: Vec<PathBuf>,

    /// Read flags from this TOML file; those on the command line override it
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,

    /// Stop after this much signal
    #[arg(long, value_name = "SECONDS", value_parser = parse_duration)]
    duration: Option<Duration>,

    #[command(flatten)]
    pub signal: SignalArgs,

    #[command(flatten)]
    pub profile: ProfileArgs,

    #[command(flatten)]
    decoder: DecoderArgs,

    #[command(flatten, next_help_heading = "Recordings")]
    pub read: ReadFlags,

    /// Replay a recording no faster than real time
    #[arg(long, help_heading = "Recordings", conflicts_with_all = RADIO_ONLY)]
    pub pace: bool,

    #[command(flatten)]
    pub radio: RadioArgs,

    #[command(flatten)]
    pub receive: ReceiveArgs,

    #[command(flatten)]
    pub gateway: GatewayArgs,

    /// Save the samples as SigMF, with each decoded burst annotated
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    pub record: Option<PathBuf>,

    /// Also write the closing summary to this file, as one JSON object
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    pub summary_json: Option<PathBuf>,

    #[command(flatten, next_help_heading = "Output")]
    pub files: OverwriteFlag,
}

#[derive(clap::Args, Debug)]
#[command(next_help_heading = "Signal")]
pub struct SignalArgs {
    /// The signal's radio frequency, such as 868.3M
    #[arg(long, value_name = "HZ", value_parser = parse_positive_hz)]
    pub freq: Option<f64>,

    /// The signal's distance from the recording's or the tuner's centre
    #[arg(long, value_name = "HZ", value_parser = parse_hz, allow_hyphen_values = true)]
    pub offset: Option<f64>,

    /// Sample rate [default: what the recording says, or one that the radio has]
    #[arg(long, value_name = "S/s", value_parser = parse_positive_hz)]
    pub rate: Option<f64>,

    /// The signal's bandwidth; transmitter and receiver must agree on it
    #[arg(long, value_name = "HZ", value_parser = parse_positive_hz, default_value = "125k")]
    pub bandwidth: f64,

    /// The largest carrier offset to search; the search's cost grows in step with it
    #[arg(long, value_name = "HZ", value_parser = parse_hz, default_value = "10k")]
    max_cfo: f64,

    /// How bursts share the air
    #[arg(long, value_name = "MODE", default_value = "free")]
    access: Access,
}

#[derive(clap::Args, Debug)]
#[command(next_help_heading = "Decoder")]
struct DecoderArgs {
    /// Trades sensitivity for speed
    #[arg(long, value_name = "LEVEL", default_value = "normal")]
    effort: Effort,

    /// Decoding threads; the messages do not depend on it [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,

    /// The decoding method
    #[arg(long, value_name = "NAME", default_value = "joint")]
    receiver: Receiver,

    /// Users in each block, which the paper's receiver must be told
    #[arg(long, value_name = "KA")]
    active: Option<usize>,

    /// What is known of the channel gains in bare blocks
    #[arg(long, value_name = "KIND", default_value = "complex")]
    gains: Gains,

    /// Force the vector instructions of the transform [default: the fastest that this processor has]
    #[arg(long, value_name = "NAME")]
    backend: Option<Backend>,
}

impl Args {
    /// The stream's settings, but for the offset, which depends on the source.
    pub fn stream_config(&self) -> Result<StreamConfig, Failure> {
        let Self { signal, decoder, .. } = self;
        let mut config = StreamConfig::new(self.profile.build().map_err(Failure::usage)?);
        config.access = signal.access;
        config.bandwidth_hz = signal.bandwidth;
        config.max_cfo_hz = signal.max_cfo;
        config.duration = self.duration;
        config.threads = decoder.threads.unwrap_or(config.threads);
        config.decoder.effort = decoder.effort;
        config.decoder.receiver = decoder.receiver;
        config.decoder.active = decoder.active;
        config.decoder.gains = decoder.gains;
        config.decoder.backend = decoder.backend.unwrap_or(config.decoder.backend);
        Ok(config)
    }
}

pub fn parse_duration(text: &str) -> Result<Duration, UnitError> {
    parse_seconds(text).map(Duration::from_secs_f64)
}
