//! Opens the radio or the recordings that the flags name.

use throng::air::Access;
use throng::cli::app::Failure;
use throng::cli::channels::Channels;
use throng::cli::config::Origins;
use throng::cli::radio::{self, Band};
use throng::cli::replay::Replay;
use throng::iq::Source;
use throng::iq::file::Recording;
use throng::pipeline::{StreamConfig, Swapped};
use tracing::warn;

use crate::args::Args;

/// Opens the recordings or the pipe, unless a radio is named, and completes `config` with what they say.
pub fn open_recording(args: &Args, origins: &Origins, config: &mut StreamConfig) -> Result<Option<Recording>, Failure> {
    let Args { input: inputs, read, profile, signal, .. } = args;
    if args.radio.is_chosen() {
        config.profile = profile.build().map_err(Failure::usage)?;
        return Ok(None);
    }
    if inputs.is_empty() {
        return Err(Failure::usage(
            "no input: give a recording, - for standard input, or --device and --freq (see --help)",
        ));
    }
    match (Replay { origins, inputs, read, profile, rate_hz: signal.rate, channels: signal.channels() }).open(config) {
        Err(Failure::Input(cause)) => Err(origins.blame("input", cause)),
        opened => opened.map(Some),
    }
}

/// Opens the radio, and puts each channel's distance from its tuner into `config`.
pub fn open_radio(args: &Args, config: &mut StreamConfig) -> Result<Box<dyn Source>, Failure> {
    if config.access == Access::Bare {
        return Err(Failure::usage("a radio cannot find bare blocks: use --access free or slotted"));
    }
    for (flag, is_given) in [
        ("--format", args.read.format.is_some()),
        ("--file-channels", args.read.file_channels.is_some()),
        ("--pipe", args.pipe.is_some()),
    ] {
        if is_given {
            warn!("{flag} is for recordings and pipes, and has no effect on a radio");
        }
    }
    let channels @ Channels { freqs_hz, offsets_hz } = args.signal.channels();
    channels.check()?;
    let band = Band {
        freq_hz: freqs_hz.first().copied(),
        rate_hz: args.signal.rate,
        offset_hz: offsets_hz.first().copied(),
        bandwidth_hz: config.bandwidth_hz,
        max_cfo_hz: config.max_cfo_hz,
        slotted: config.access == Access::Slotted,
    };
    let mut radio = args.radio.config(&band, &args.receive.channels, false)?;
    if freqs_hz.len() > 1 {
        radio.freqs_hz = freqs_hz.to_vec();
    } else if offsets_hz.len() > 1 {
        config.offsets_hz = offsets_hz.to_vec();
    }
    let source = config.open_radio(radio, args.receive.reopen()).map_err(radio::failure)?;
    Ok(if args.read.swap_iq { Box::new(Swapped(source)) } else { source })
}
