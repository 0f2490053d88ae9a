//! The command line.

use std::ops::RangeInclusive;
use std::path::PathBuf;

use clap::builder::{OsStringValueParser, TypedValueParser};
use throng::air::{Access, Shape};
use throng::node::packet::{DEFAULT_REDUNDANCY_PERCENT, MAX_REDUNDANCY_PERCENT};
use throng::traffic::Crowd;
use throng::transmit::BitsFormat;
use throng::trust::parse_address;
use throng::units::{format_hz, parse_hz, parse_positive_hz, parse_seconds};

use throng::cli::profile::ProfileArgs;
use throng::cli::radio::{RadioArgs, number};
use throng::cli::recording::WriteFlags;

const EXAMPLES: &str = "\
Examples:
  throng-tx --output hi.sigmf-meta hello world
  throng-tx --preset b200 --freq 868.3M --gain 40 --hex 01a2ff
  sensor | throng-tx --device driver=lime --freq 868.3M --duty-cycle 1%
  throng-tx --output far.sigmf-meta --bandwidth 7812.5 --hop 50k --shape compact hello
  throng-tx --new-key --keys keys.toml --address 2a
  throng-tx --output safe.sigmf-meta --keys keys.toml --state counters 'the door is open'
  throng-tx --preset b200 --freq 868.3M --gain 40 --crowd 7,rate=450

Exit status: 0 done, 1 bad input or output failure, 2 bad usage, 3 radio lost or stalled.";

/// Sends messages as Throng bursts, into a recording or through a SoapySDR radio
#[derive(Debug, clap::Parser)]
#[command(name = "throng-tx", version, after_help = EXAMPLES)]
pub struct Args {
    /// Messages of up to 255 bytes; one that does not fit a burst becomes a packet [default: one a line on standard input]
    #[arg(value_name = "MESSAGE", allow_negative_numbers = true, value_parser = text())]
    pub messages: Vec<String>,

    /// Messages are bytes in hex
    #[arg(long)]
    pub hex: bool,

    /// Send as this user of a user-specific profile, counted from 0
    #[arg(long, value_name = "ID")]
    pub user: Option<usize>,

    /// Time from the start of one message to the start of the next [default: four burst lengths, or a packet's]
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
    /// [,hop=HZ][,shape=linear+fsk][,bytes=N[,address][,redundancy=50]][,channels=N,spacing=HZ]
    #[arg(long, value_name = "SEED[,…]", conflicts_with_all = ["messages", "hex", "user", "interval", "seed"])]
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

    /// How bursts are formed; the receiver needs no telling [default: linear]
    #[arg(long, value_enum, help_heading = "Signal")]
    pub shape: Option<Shape>,

    /// Send each message at a random offset within ± this; the receiver's --max-cfo must cover it
    #[arg(long, value_name = "HZ", value_parser = hz(0.0..=10e6), allow_hyphen_values = true, help_heading = "Signal")]
    pub hop: Option<f64>,

    /// Draw the hops from this seed [default: others each run]
    #[arg(long, value_name = "N", requires = "hop", help_heading = "Signal")]
    pub seed: Option<u64>,

    /// Print each burst's bits for an FSK chip, one burst a line, in place of samples
    #[arg(long, value_name = "FORMAT", value_enum, num_args = 0..=1, require_equals = true, help_heading = "Signal")]
    #[arg(default_missing_value = "hex", conflicts_with_all = ["output", "device", "preset", "rate", "offset"])]
    pub print_bits: Option<BitsFormat>,

    /// Sample rate [default: twice the bandwidth, or what --shape, --hop, --offset or the radio needs]
    #[arg(long, value_name = "S/s", value_parser = hz(1e3..=100e6), help_heading = "Signal")]
    pub rate: Option<f64>,

    /// The signal's distance from the centre of the recording or tuner [default: 0]
    #[arg(long, value_name = "HZ", value_parser = hz(-50e6..=50e6), allow_hyphen_values = true, help_heading = "Signal")]
    pub offset: Option<f64>,

    #[command(flatten)]
    pub packets: PacketArgs,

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

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Packets")]
pub struct PacketArgs {
    /// Send even a short message as a packet, which keeps its exact length
    #[arg(long)]
    pub packet: bool,

    /// Send packets from this address of up to 8 hex digits, with a counter [default: the only one in --keys]
    #[arg(long, value_name = "HEX", value_parser = address)]
    pub address: Option<u32>,

    /// Spare bursts in a packet, in per cent of those that it needs
    #[arg(long, value_name = "PERCENT", value_parser = redundancy, allow_hyphen_values = true)]
    #[arg(default_value_t = DEFAULT_REDUNDANCY_PERCENT)]
    pub redundancy: u16,

    /// Encrypt and authenticate packets with the address's key from this file; needs --state
    #[arg(long, value_name = "FILE")]
    pub keys: Option<PathBuf>,

    /// Keep the counter in this folder from run to run
    #[arg(long, value_name = "FOLDER")]
    pub state: Option<PathBuf>,

    /// Add a random key for --address, or for a random address, to --keys; print the address, and exit
    #[arg(long, requires = "keys", conflicts_with_all = ["messages", "output", "device", "preset", "crowd"])]
    pub new_key: bool,
}

fn address(text: &str) -> Result<u32, &'static str> {
    parse_address(text.trim()).ok_or("give up to 8 hex digits, like 0000002a")
}

/// A whole number, since 0.5 could mean a half.
fn redundancy(text: &str) -> Result<u16, String> {
    let percent = text.trim().trim_end_matches('%').parse().ok().filter(|&percent| percent <= MAX_REDUNDANCY_PERCENT);
    percent.ok_or_else(|| format!("give a whole percentage from 0 to {MAX_REDUNDANCY_PERCENT}, like 50%"))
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
