//! The `throng-tx` command.

mod args;

use std::fs::File;
use std::io::{self, IsTerminal, Write};
use std::os::fd::AsFd;
use std::path::Path;
use std::process::ExitCode;

use throng::air::{Access, Shape};
use throng::cli::app::{self, Failure};
use throng::cli::radio;
use throng::node::packet::Key;
use throng::transmit::{Destination, Input, TransmitConfig, TransmitError, Transmitter};
use throng::trust;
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
    if let (true, Some(path)) = (args.packets.new_key, &args.packets.keys) {
        let address = trust::add_key(path, args.packets.address)?;
        info!("added a key to {}; the receiver's key file needs the same line", path.display());
        return Ok(writeln!(io::stdout(), "{address:08x}")?);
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
    config.shape = args.shape.unwrap_or(if args.print_bits.is_some() { Shape::Fsk } else { config.shape });
    (config.hop_hz, config.seed) = (args.hop.unwrap_or(0.0), args.seed);
    (config.packet, config.redundancy_percent) = (args.packets.packet, args.packets.redundancy);
    (config.address, config.state) = (args.packets.address, args.packets.state.clone());
    if let Some(path) = &args.packets.keys {
        (config.address, config.key) = Some(own_key(path, config.address)?).unzip();
    }
    Ok(config)
}

/// The address and key to send with: those of `address`, or the only ones in the file.
fn own_key(path: &Path, address: Option<u32>) -> Result<(u32, Key), Failure> {
    let (mut keys, name) = (trust::read_keys(path)?, path.display());
    match (address, keys.len()) {
        (Some(address), _) => keys
            .remove_entry(&address)
            .ok_or_else(|| Failure::usage(format!("{name} has no key for {address:08x}; make one with --new-key"))),
        (None, count) => (keys.pop_first().filter(|_| count == 1))
            .ok_or_else(|| Failure::usage(format!("{name} has {count} keys; choose one with --address"))),
    }
}

fn destination(args: &Args) -> Result<Destination, Failure> {
    if args.print_bits.is_some() && args.shape.is_some_and(|shape| shape != Shape::Fsk) {
        return Err(Failure::usage("only an FSK burst has bits to print; give --shape fsk"));
    }
    if let Some(to) = args.output.clone().map(Destination::Recording).or(args.print_bits.map(Destination::Bits)) {
        args.radio.refuse_settings()?;
        radio::refuse_given([("--channel", args.channel.is_some()), ("--lead", args.lead.is_some())])?;
        return Ok(to);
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
        TransmitError::Trust(_) | TransmitError::Print(_) => error.into(),
        TransmitError::Input(_) | TransmitError::Lost { .. } => Failure::input(error),
        other => Failure::usage(other),
    }
}
