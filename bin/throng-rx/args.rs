//! The command line.

use std::path::PathBuf;
use std::time::Duration;

use throng::air::Access;
use throng::cli::app::parse_duration;
use throng::cli::channels::Channels;
use throng::cli::profile::ProfileArgs;
use throng::cli::radio::{RADIO_ONLY, RadioArgs, ReceiveArgs};
use throng::cli::recording::ReadFlags;
use throng::decode::{Effort, Gains, Receiver};
use throng::gabor::Backend;
use throng::pipeline::{Feed, StreamConfig};
use throng::profile::Profile;
use throng::units::{parse_hz, parse_positive_hz};

use crate::outputs::OutputArgs;
use crate::trust::TrustArgs;

const AFTER_HELP: &str = "\
Examples:
  throng-rx hi.sigmf-meta
  throng-rx --device driver=uhd --freq 868.3M --gain 40 --http 8080
  throng-rx --preset rtlsdr --freq 868.1M --freq 868.3M --freq 868.5M
  rtl_sdr -f 868.1M -s 1024k - | throng-rx - --format cu8 --rate 1024k --offset 200k

Exit status: 0 done, also with no message found; 1 bad input or output failure; 2 bad usage; 3 radio lost or stalled.";

/// Receives Throng messages from a radio, a recording or a pipe, and resolves the bursts that collide.
#[derive(clap::Parser, Debug)]
#[command(name = "throng-rx", version, after_help = AFTER_HELP)]
pub struct Args {
    /// A recording, one recording for each antenna, - for standard input, or rtl_tcp://HOST[:PORT]
    #[arg(value_name = "FILE", conflicts_with_all = RADIO_ONLY)]
    pub input: Vec<PathBuf>,

    /// Read flags from this TOML file; those on the command line override it
    #[arg(long, value_name = "FILE")]
    pub config: Option<PathBuf>,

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

    /// Whether a pipe can wait when decoding or an output is behind [default: auto]
    #[arg(long, value_name = "KIND", help_heading = "Recordings")]
    pub pipe: Option<Feed>,

    #[command(flatten)]
    pub radio: RadioArgs,

    #[command(flatten)]
    pub receive: ReceiveArgs,

    #[command(flatten)]
    pub trust: TrustArgs,

    #[command(flatten)]
    pub output: OutputArgs,
}

#[derive(clap::Args, Debug)]
#[command(next_help_heading = "Signal")]
pub struct SignalArgs {
    /// The signal's radio frequency, such as 868.3M; give it again for each further channel
    #[arg(long, value_name = "HZ", value_parser = parse_positive_hz)]
    freq: Vec<f64>,

    /// The signal's distance from the recording's or the tuner's centre; give it again for each further channel
    #[arg(long, value_name = "HZ", value_parser = parse_hz, allow_hyphen_values = true)]
    offset: Vec<f64>,

    /// Sample rate [default: what the recording says, or one that the radio has]
    #[arg(long, value_name = "S/s", value_parser = parse_positive_hz)]
    pub rate: Option<f64>,

    /// The signal's bandwidth; transmitter and receiver must agree on it
    #[arg(long, value_name = "HZ", value_parser = parse_positive_hz, default_value = "125k")]
    pub bandwidth: f64,

    /// The largest carrier offset to search, up to all that the sample rate holds; the search's cost grows in step
    /// with it [default: what the recording says, or 10k as far as the samples hold it]
    #[arg(long, value_name = "HZ", value_parser = parse_hz)]
    pub max_cfo: Option<f64>,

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

impl SignalArgs {
    pub fn channels(&self) -> Channels<'_> {
        Channels { freqs_hz: &self.freq, offsets_hz: &self.offset }
    }
}

impl Args {
    /// The stream's settings, but for the profile and the channels, which depend on the source.
    pub fn stream_config(&self) -> StreamConfig {
        let Self { signal, decoder, .. } = self;
        let mut config = StreamConfig::new(Profile::default());
        config.access = signal.access;
        config.bandwidth_hz = signal.bandwidth;
        config.max_cfo_hz = signal.max_cfo.unwrap_or(config.max_cfo_hz);
        config.duration = self.duration;
        config.threads = decoder.threads.unwrap_or(config.threads);
        config.decoder.effort = decoder.effort;
        config.decoder.receiver = decoder.receiver;
        config.decoder.active = decoder.active;
        config.decoder.gains = decoder.gains;
        config.decoder.backend = decoder.backend.unwrap_or(config.decoder.backend);
        config
    }
}
