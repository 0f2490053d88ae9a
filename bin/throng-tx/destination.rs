//! Sending bursts to the recording or the radio that the flags name.

use std::path::Path;
use std::task::Poll;

use throng::iq::file::{RecordingWriter, WriteOptions};
use throng::profile::Profile;
use throng::transmit::{Burst, RecordingOutput, Sender, Sent, TransmitError, Waveform};
use throng::units::{format_hz, format_rate};
use tracing::info;

use crate::args::Args;
use throng::cli::app::{self, Failure};
use throng::cli::radio;

/// What is to be sent, as far as a destination must know beforehand.
pub struct Traffic<'a> {
    pub profile: &'a Profile,
    pub waveform: &'a Waveform,
    /// The most bursts at once.
    pub overlap: f64,
    /// The furthest that a burst lies from the carrier.
    pub cfo_hz: f64,
}

/// Sends `bursts` until they end or a signal comes.
pub fn send(args: &Args, traffic: &Traffic, bursts: impl Iterator<Item = Poll<Burst>>) -> Result<Sent, Failure> {
    match &args.output {
        Some(path) => record(args, path, traffic, bursts),
        None => transmit(args, traffic, bursts),
    }
}

/// Creates the recording, which says what it holds.
pub fn create(args: &Args, path: &Path, profile: &Profile, rate_hz: f64) -> Result<RecordingWriter, Failure> {
    let access = format!("{:?}", args.access).to_lowercase();
    let description = format!("Throng profile {}, {access} access, {} wide", profile.name(), format_hz(args.bandwidth));
    let options = WriteOptions {
        centre_hz: args.freq.map(|freq_hz| freq_hz - args.offset.unwrap_or(0.0)),
        offset_hz: args.offset,
        description: Some(description),
        ..WriteOptions::new(rate_hz, 1)
    };
    args.write.create(path, options)
}

fn record(
    args: &Args,
    path: &Path,
    traffic: &Traffic,
    bursts: impl Iterator<Item = Poll<Burst>>,
) -> Result<Sent, Failure> {
    let offset_hz = args.offset.unwrap_or(0.0);
    let needed_hz = args.bandwidth + 2.0 * (offset_hz.abs() + traffic.cfo_hz);
    let air_rate_hz = 2.0 * args.bandwidth;
    let rate_hz = args.rate.unwrap_or(air_rate_hz * (needed_hz / air_rate_hz).ceil());
    if rate_hz < needed_hz {
        let (rate, needed) = (format_rate(rate_hz), format_rate(needed_hz));
        return Err(Failure::usage(format!("the signal does not fit in {rate}; give a --rate of {needed} or more")));
    }
    let sender = Sender::new(traffic.waveform, traffic.overlap, rate_hz, offset_hz).map_err(Failure::usage)?;
    let stop = app::stop_on_signal()?;
    let mut output = RecordingOutput::new(create(args, path, traffic.profile, rate_hz)?, rate_hz, traffic.waveform);
    let sent = sender.send(bursts, &mut output, &stop).map_err(failure)?;
    output.finish()?;
    info!("wrote {} to {} at {}", summary(&sent), path.display(), format_rate(rate_hz));
    Ok(sent)
}

#[cfg(feature = "soapysdr")]
fn transmit(args: &Args, traffic: &Traffic, bursts: impl Iterator<Item = Poll<Burst>>) -> Result<Sent, Failure> {
    use throng::iq::radio::{RadioSink, SinkReport};
    use throng::transmit::RadioOutput;

    /// Rides out the scheduling hiccups of an ordinary desktop.
    const DEFAULT_LEAD_S: f64 = 0.2;

    let band = radio::Band {
        freq_hz: args.freq,
        rate_hz: args.rate,
        offset_hz: args.offset,
        bandwidth_hz: args.bandwidth,
        max_cfo_hz: traffic.cfo_hz,
        slotted: args.access == throng::air::Access::Slotted,
    };
    let config = args.radio.config(&band, args.channel.as_slice(), true)?;
    let mut sink = RadioSink::open(&config).map_err(radio::failure)?;
    if args.radio.gain.is_none() {
        info!("the gain is at its lowest; raise it with --gain");
    }
    let offset_hz = config.freq_hz - sink.centre_hz();
    let sender = Sender::new(traffic.waveform, traffic.overlap, sink.rate_hz(), offset_hz).map_err(Failure::usage)?;
    let stop = app::stop_on_signal()?;
    sink.start().map_err(radio::failure)?;
    let mut output = RadioOutput { sink: &mut sink, lead_s: args.lead.unwrap_or(DEFAULT_LEAD_S) };
    let sent = sender.send(bursts, &mut output, &stop).map_err(failure)?;
    let SinkReport { late, underflows } = sink.finish().map_err(radio::failure)?;
    info!("sent {}", summary(&sent));
    if late + underflows > 0 {
        return Err(Failure::input(format!(
            "bursts were lost: the radio reported {late} late and {underflows} cut by an underflow; raise --lead"
        )));
    }
    Ok(sent)
}

#[cfg(not(feature = "soapysdr"))]
fn transmit(_: &Args, _: &Traffic, _: impl Iterator<Item = Poll<Burst>>) -> Result<Sent, Failure> {
    Err(radio::failure(throng::iq::radio::RadioError::NotBuilt))
}

fn summary(sent: &Sent) -> String {
    format!("{} burst{} over {:.3} s", sent.bursts, if sent.bursts == 1 { "" } else { "s" }, sent.duration_s)
}

fn failure(error: TransmitError) -> Failure {
    match error {
        TransmitError::Radio(error) => radio::failure(error),
        TransmitError::File(error) => error.into(),
        other => other.into(),
    }
}
