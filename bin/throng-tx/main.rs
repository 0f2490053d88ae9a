//! The `throng-tx` command.

mod args;

use std::fs::File;
use std::io::{self, IsTerminal};
use std::os::fd::AsFd;
use std::process::ExitCode;

use throng::air::Access;
use throng::cli::app::{self, Failure};
use throng::cli::radio;
use throng::transmit::{Destination, Input, TransmitConfig, TransmitError, Transmitter};
use tracing::{info, warn};

use crate::args::Args;

fn main() -> ExitCode {
    app::run(run)
}

fn run(args: Args) -> Result<(), Failure> {
    if args.profile.list_if_asked(args.bandwidth)? {
        return Ok(());
    }
    if args.radio.list_radios {
        return args.radio.list();
    }
    let destination = destination(&args)?;
    let transmitter = Transmitter::new(config(&args)?, destination).map_err(failure)?;
    let stop = app::stop_on_signal()?;
    let outcome = match &args.crowd {
        Some(crowd) => transmitter.send_crowd(crowd, &stop),
        None => transmitter.send_text(input(args.messages), args.hex, &stop),
    };
    outcome.map_err(failure)
}

fn config(args: &Args) -> Result<TransmitConfig, Failure> {
    let mut config = TransmitConfig::new(args.profile.build().map_err(Failure::usage)?);
    (config.access, config.bandwidth_hz, config.user) = (args.access, args.bandwidth, args.user);
    (config.interval_s, config.duty_cycle) = (args.interval, args.duty_cycle);
    config.lead_s = args.lead.unwrap_or(config.lead_s);
    (config.rate_hz, config.offset_hz, config.freq_hz) = (args.rate, args.offset, args.freq);
    (config.format, config.overwrite) = (args.write.format, args.write.overwrite.overwrite);
    Ok(config)
}

fn destination(args: &Args) -> Result<Destination, Failure> {
    if let Some(path) = &args.output {
        args.radio.refuse_settings()?;
        radio::refuse_given([("--channel", args.channel.is_some()), ("--lead", args.lead.is_some())])?;
        return Ok(Destination::Recording(path.clone()));
    }
    if !args.radio.is_chosen() {
        return Err(Failure::usage("there is nowhere to send; give --output FILE, or --device ARGS and --freq HZ"));
    }
    if args.freq.is_none() {
        return Err(Failure::usage("a radio never transmits without an explicit frequency; give --freq, like 868.3M"));
    }
    let for_recordings = [("--format", args.write.format.is_some()), ("--overwrite", args.write.overwrite.overwrite)];
    for (flag, _) in for_recordings.iter().filter(|(_, given)| *given) {
        warn!("{flag} is for a recording, and has no effect on a radio");
    }
    let band = radio::Band {
        freq_hz: args.freq,
        rate_hz: args.rate,
        offset_hz: args.offset,
        bandwidth_hz: args.bandwidth,
        max_cfo_hz: 0.0,
        slotted: args.access == Access::Slotted,
    };
    Ok(Destination::Radio(args.radio.config(&band, args.channel.as_slice(), true)?.into()))
}

fn input(messages: Vec<String>) -> Input {
    if !messages.is_empty() {
        return Input::Arguments(messages);
    }
    let stdin = io::stdin();
    if stdin.is_terminal() {
        info!("type one message a line, and Ctrl-D to end");
    }
    let metadata = stdin.as_fd().try_clone_to_owned().and_then(|stdin| File::from(stdin).metadata());
    if metadata.is_ok_and(|metadata| metadata.is_file()) {
        Input::File(Box::new(stdin))
    } else {
        Input::Stream(Box::new(stdin))
    }
}

fn failure(error: TransmitError) -> Failure {
    match error {
        TransmitError::Radio(error) => radio::failure(error),
        TransmitError::File(error) if !error.is_usage() => error.into(),
        TransmitError::Input(_) | TransmitError::Lost { .. } => Failure::input(error),
        other => Failure::usage(other),
    }
}
