//! Opens the radio or the recordings that the flags name.

use std::time::SystemTime;

use throng::air::Access;
use throng::iq::Source;
use throng::pipeline::StreamConfig;
use throng::units::format_hz;

use crate::args::{Args, SignalArgs};
use throng::cli::app::Failure;
use throng::cli::radio::Band;

pub struct Input {
    pub source: Box<dyn Source>,
    /// The signal's distance from the centre of the samples.
    pub offset_hz: f64,
    /// When a recording began, if it says.
    pub recorded_at: Option<SystemTime>,
}

pub fn open(args: &Args, config: &StreamConfig) -> Result<Input, Failure> {
    let signal = &args.signal;
    if args.radio.is_chosen() {
        if config.access == Access::Bare {
            return Err(Failure::usage("a radio cannot find bare blocks: use --access free or slotted"));
        }
        let band = Band {
            freq_hz: signal.freq,
            rate_hz: signal.rate,
            offset_hz: signal.offset,
            bandwidth_hz: config.bandwidth_hz,
            max_cfo_hz: config.max_cfo_hz,
            slotted: config.access == Access::Slotted,
        };
        let (source, offset_hz) = args.radio.open_source(&args.receive, &band)?;
        return Ok(Input { source, offset_hz, recorded_at: None });
    }
    if args.input.is_empty() {
        return Err(Failure::usage(
            "no input: give a recording, - for standard input, or --device and --freq (see --help)",
        ));
    }
    let recording = args.read.open(&args.input, signal.rate, config.fallback_rate_hz())?;
    let offset_hz = asked_offset(signal, recording.info().centre_hz)?.or(recording.offset_hz()).unwrap_or_default();
    Ok(Input { recorded_at: recording.start_time(), source: Box::new(recording), offset_hz })
}

/// Where the flags put the signal in a recording, if they say.
fn asked_offset(signal: &SignalArgs, centre_hz: Option<f64>) -> Result<Option<f64>, Failure> {
    let by_frequency = signal.freq.zip(centre_hz).map(|(freq_hz, centre_hz)| freq_hz - centre_hz);
    match (signal.offset, by_frequency) {
        (Some(offset_hz), Some(implied_hz)) if (offset_hz - implied_hz).abs() > 1.0 => Err(Failure::usage(format!(
            "--freq lies {} from the recording's centre, which is not what --offset says: give only one of them",
            format_hz(implied_hz)
        ))),
        (None, None) if signal.freq.is_some() => Err(Failure::usage(
            "the recording does not give its centre frequency, so --freq cannot place the signal: give --offset",
        )),
        _ => Ok(signal.offset.or(by_frequency)),
    }
}
