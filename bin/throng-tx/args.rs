//! The command line.

use std::ops::RangeInclusive;
use std::path::PathBuf;

use clap::builder::{OsStringValueParser, TypedValueParser};
use throng::air::Access;
use throng::traffic::Crowd;
use throng::units::{format_hz, parse_hz, parse_positive_hz, parse_seconds};

use throng::cli::profile::ProfileArgs;
use throng::cli::radio::{RadioArgs, number};
use throng::cli::recording::WriteFlags;

const EXAMPLES: &str = "\
Examples:
  throng-tx --output hi.sigmf-meta hello world
  throng-tx --preset b200 --freq 868.3M --gain 40 --hex 01a2ff
  sensor | throng-tx --device driver=lime --freq 868.3M --duty-cycle 1%
  throng-tx --preset b200 --freq 868.3M --gain 40 --crowd 7,rate=450

Exit status: 0 done, 1 bad input or output failure, 2 bad usage, 3 radio lost or stalled.";

/// Sends short messages as Throng bursts, into a recording or through a SoapySDR radio
#[derive(Debug, clap::Parser)]
#[command(name = "throng-tx", version, after_help = EXAMPLES)]
pub struct Args {
    /// Messages, one a burst [default: one a line on standard input]
    #[arg(value_name = "MESSAGE", allow_negative_numbers = true, value_parser = text())]
    pub messages: Vec<String>,

    /// Messages are bytes in hex
    #[arg(long)]
    pub hex: bool,

    /// Send as this user of a user-specific profile, counted from 0
    #[arg(long, value_name = "ID")]
    pub user: Option<usize>,

    /// Time from the start of one burst to the start of the next [default: four burst lengths]
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds, allow_negative_numbers = true)]
    pub interval: Option<f64>,

    /// Be on the air for at most this share of the time, such as 1%
    #[arg(long, value_name = "PERCENT", value_parser = percent)]
    pub duty_cycle: Option<f64>,

    /// How transmitters share the channel; bare takes hex words
    #[arg(long, value_enum, default_value_t)]
    pub access: Access,

    /// Play a crowd of virtual nodes in place of messages:
    /// SEED[,nodes=100][,rate=50][,bursts=1000][,cfo=2k][,spread=10][,readings]
    #[arg(long, value_name = "SEED[,…]", conflicts_with_all = ["messages", "hex", "user", "interval"])]
    pub crowd: Option<Crowd>,

    /// Write this recording: SigMF, WAV or raw by its name; - is raw on standard output
    #[arg(long, short, value_name = "FILE", conflicts_with_all = ["device", "preset"], help_heading = "Signal")]
    pub output: Option<PathBuf>,

    /// Frequency of the signal's centre, such as 868.3M; a radio never transmits without it
    #[arg(long, value_name = "HZ", value_parser = parse_positive_hz, help_heading = "Signal")]
    pub freq: Option<f64>,

    /// Width of the signal
    #[arg(long, value_name = "HZ", value_parser = hz(1e3..=20e6), default_value = "125k", help_heading = "Signal")]
    pub bandwidth: f64,

    /// Sample rate [default: twice the bandwidth, or what --offset or the radio needs]
    #[arg(long, value_name = "S/s", value_parser = hz(1e3..=100e6), help_heading = "Signal")]
    pub rate: Option<f64>,

    /// The signal's distance from the centre of the recording or tuner [default: 0]
    #[arg(long, value_name = "HZ", value_parser = hz(-50e6..=50e6), allow_hyphen_values = true, help_heading = "Signal")]
    pub offset: Option<f64>,

    #[command(flatten, next_help_heading = "Recording")]
    pub write: WriteFlags,

    #[command(flatten)]
    pub radio: RadioArgs,

    /// The radio's channel to transmit on [default: 0]
    #[arg(long, value_name = "N", help_heading = "Radio")]
    pub channel: Option<usize>,

    /// Hand bursts to the radio this long before their time; raise it if they are late [default: 0.2]
    #[arg(long, value_name = "SECONDS", value_parser = lead, help_heading = "Radio")]
    pub lead: Option<f64>,

    #[command(flatten)]
    pub profile: ProfileArgs,
}

fn text() -> impl TypedValueParser<Value = String> {
    let advice = "it is not UTF-8 text; to send bytes, spell them in hex and give --hex";
    OsStringValueParser::new().try_map(move |message| message.into_string().map_err(|_| advice))
}

/// A percentage as a fraction. Its sign is required, since 0.1 could mean either.
fn percent(text: &str) -> Result<f64, String> {
    let digits = text.trim().strip_suffix('%').ok_or("write it with a per cent sign, like 1%")?;
    number(0.001..=100.0)(digits).map(|percent| percent / 100.0)
}

fn hz(range: RangeInclusive<f64>) -> impl Fn(&str) -> Result<f64, String> + Clone {
    move |text| match parse_hz(text).map_err(|error| error.to_string())? {
        hz if range.contains(&hz) => Ok(hz),
        _ => Err(format!("choose {} to {}", format_hz(*range.start()), format_hz(*range.end()))),
    }
}

/// At most a second, so that what is queued has left within two of a signal.
fn lead(text: &str) -> Result<f64, String> {
    let seconds = parse_seconds(text).map_err(|error| error.to_string())?;
    (0.01..=1.0).contains(&seconds).then_some(seconds).ok_or_else(|| "choose 0.01 to 1".into())
}
