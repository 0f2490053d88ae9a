//! Opening a recording or a radio, sending bursts to it, and closing it.

use std::path::{Path, PathBuf};
use std::task::Poll;

use tracing::info;

use super::bits_output::{BitsFormat, print_bits};
use super::config::TransmitConfig;
use super::error::TransmitError;
use super::footprint::Footprint;
use super::plan::Planned;
use super::recording_output::RecordingOutput;
use super::sender::{Sender, Sent};
use super::stop::{Stop, peek};
use crate::iq::file::{RecordingWriter, WriteOptions};
use crate::iq::radio::RadioConfig;
use crate::traffic::{Waveform, air_settings};
use crate::units::{format_hz, format_rate};

/// Where bursts go.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Destination {
    /// A recording, whose name picks its format.
    Recording(PathBuf),
    /// A radio. The transmitter's bandwidth and access override its own.
    Radio(Box<RadioConfig>),
    /// Standard output, which gets a line of FSK bits for each burst.
    Bits(BitsFormat),
}

/// One transmission: what a destination must know beforehand, and what came of it.
pub(super) struct Session<'a> {
    pub config: &'a TransmitConfig,
    pub waveform: &'a Waveform,
    pub footprint: Footprint,
    pub stop: Stop<'a>,
    /// What was handed over, even if the rest failed.
    pub sent: Sent,
}

impl Session<'_> {
    /// Sends `bursts` until they end or the stop comes.
    pub fn send(&mut self, to: &Destination, bursts: impl Iterator<Item = Poll<Planned>>) -> Result<(), TransmitError> {
        match to {
            Destination::Recording(path) => self.record(path, bursts),
            Destination::Radio(radio) => self.transmit(radio, bursts),
            Destination::Bits(format) => {
                let bursts = bursts.take_while(|next| !self.stop.cuts_burst(peek(next), false));
                print_bits(self.waveform, *format, bursts, &mut self.sent)
            }
        }
    }

    fn record(&mut self, path: &Path, bursts: impl Iterator<Item = Poll<Planned>>) -> Result<(), TransmitError> {
        let (rate_hz, offset_hz) =
            (self.config.recording_rate_hz(&self.footprint)?, self.config.offset_hz.unwrap_or(0.0));
        let mut sender = Sender::fitting(self.waveform, &self.footprint, rate_hz, offset_hz)?;
        let mut output = RecordingOutput::new(create(path, self.config, &self.footprint)?, rate_hz, self.waveform);
        let outcome = sender.run(bursts, &mut output, &self.stop);
        self.sent = sender.sent();
        outcome?;
        output.finish()?;
        info!("wrote {} to {} at {}", self.summary(), path.display(), format_rate(rate_hz));
        Ok(())
    }

    #[cfg(feature = "soapysdr")]
    fn transmit(
        &mut self,
        radio: &RadioConfig,
        bursts: impl Iterator<Item = Poll<Planned>>,
    ) -> Result<(), TransmitError> {
        use super::radio_output::RadioOutput;
        use crate::iq::radio::{RadioSink, SinkReport};

        let mut radio = radio.clone();
        (radio.bandwidth_hz, radio.slotted) = (self.config.bandwidth_hz, self.waveform.slotted);
        radio.reach_hz = self.footprint.full_reach_hz();
        if let Some(rate_hz) = radio.rate_hz {
            self.footprint.check_rate(rate_hz, radio.offset_hz.unwrap_or(0.0))?;
            let room_hz = rate_hz / 2.0 - radio.offset_hz.unwrap_or(0.0).abs();
            radio.reach_hz = radio.reach_hz.min(room_hz);
        }
        let mut sink = RadioSink::open(&radio)?;
        if radio.gain_db.is_none() {
            info!("the gain is at its lowest; raise it with --gain");
        }
        let mut sender =
            Sender::fitting(self.waveform, &self.footprint, sink.rate_hz(), radio.freq_hz - sink.centre_hz())?;
        if self.stop.is_due() {
            return Ok(());
        }
        sink.start()?;
        let mut output = RadioOutput { sink: &mut sink, lead_s: self.config.lead_s };
        let outcome = sender.run(output.advance(bursts), &mut output, &self.stop);
        self.sent = sender.sent();
        outcome?;
        let SinkReport { late, underflows, .. } = sink.finish()?;
        info!("sent {}", self.summary());
        if late + underflows > 0 { Err(TransmitError::Lost { late, underflows }) } else { Ok(()) }
    }

    #[cfg(not(feature = "soapysdr"))]
    fn transmit(&mut self, _: &RadioConfig, _: impl Iterator<Item = Poll<Planned>>) -> Result<(), TransmitError> {
        Err(crate::iq::radio::RadioError::NotBuilt.into())
    }

    fn summary(&self) -> String {
        let Sent { bursts, duration_s, .. } = self.sent;
        format!("{bursts} burst{} over {duration_s:.3} s", if bursts == 1 { "" } else { "s" })
    }
}

/// Creates the recording, which says what it holds.
pub(super) fn create(
    path: &Path,
    config: &TransmitConfig,
    footprint: &Footprint,
) -> Result<RecordingWriter, TransmitError> {
    let (name, access) = (config.profile.name(), format!("{:?}", config.access).to_lowercase());
    let air = air_settings(&config.profile, config.bandwidth_hz, config.access, footprint.cfo_hz);
    let offsets_hz = footprint.offsets_hz.iter().map(|offset_hz| offset_hz + config.offset_hz.unwrap_or(0.0));
    let options = WriteOptions {
        centre_hz: config.freq_hz.map(|freq_hz| freq_hz - config.offset_hz.unwrap_or(0.0)),
        offset_hz: config.offset_hz,
        description: Some(format!("Throng profile {name}, {access} access, {} wide", format_hz(config.bandwidth_hz))),
        format: config.format,
        overwrite: config.overwrite,
        air: Some(air.with_offsets(offsets_hz.collect())),
        ..WriteOptions::new(config.recording_rate_hz(footprint)?, 1)
    };
    Ok(RecordingWriter::create(path, &options)?)
}
