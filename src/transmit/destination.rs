//! Opening a recording or a radio, sending bursts to it, and closing it.

use std::path::{Path, PathBuf};
use std::task::Poll;

use tracing::info;

use super::config::TransmitConfig;
use super::error::TransmitError;
use super::recording_output::RecordingOutput;
use super::sender::{Sender, Sent};
use super::stop::Stop;
use crate::iq::file::{RecordingWriter, WriteOptions};
use crate::iq::radio::RadioConfig;
use crate::traffic::{Burst, Waveform, air_settings};
use crate::units::{format_hz, format_rate};

/// Where bursts go.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Destination {
    /// A recording, whose name picks its format.
    Recording(PathBuf),
    /// A radio. The transmitter's bandwidth and access override its own.
    Radio(Box<RadioConfig>),
}

/// One transmission: what a destination must know beforehand, and what came of it.
pub(super) struct Session<'a> {
    pub config: &'a TransmitConfig,
    pub waveform: &'a Waveform,
    /// The most bursts at once.
    pub overlap: f64,
    /// The furthest that a burst lies from the carrier.
    pub cfo_hz: f64,
    /// The time from start to start, if it is even.
    pub spacing_s: Option<f64>,
    pub stop: Stop<'a>,
    /// What was handed over, even if the rest failed.
    pub sent: Sent,
}

impl Session<'_> {
    /// Sends `bursts` until they end or the stop comes.
    pub fn send(&mut self, to: &Destination, bursts: impl Iterator<Item = Poll<Burst>>) -> Result<(), TransmitError> {
        match to {
            Destination::Recording(path) => self.record(path, bursts),
            Destination::Radio(radio) => self.transmit(radio, bursts),
        }
    }

    fn record(&mut self, path: &Path, bursts: impl Iterator<Item = Poll<Burst>>) -> Result<(), TransmitError> {
        let (rate_hz, offset_hz) = (self.config.recording_rate_hz(self.cfo_hz)?, self.config.offset_hz.unwrap_or(0.0));
        let mut sender = Sender::new(self.waveform, self.overlap, rate_hz, offset_hz)?.waiting_for(self.spacing_s);
        let mut output = RecordingOutput::new(create(path, self.config, self.cfo_hz)?, rate_hz, self.waveform);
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
        bursts: impl Iterator<Item = Poll<Burst>>,
    ) -> Result<(), TransmitError> {
        use super::radio_output::RadioOutput;
        use crate::iq::radio::{RadioSink, SinkReport};

        let mut radio = radio.clone();
        (radio.bandwidth_hz, radio.slotted) = (self.config.bandwidth_hz, self.waveform.slotted);
        radio.reach_hz = self.config.bandwidth_hz / 2.0 + self.cfo_hz;
        let mut sink = RadioSink::open(&radio)?;
        if radio.gain_db.is_none() {
            info!("the gain is at its lowest; raise it with --gain");
        }
        let mut sender = Sender::new(self.waveform, self.overlap, sink.rate_hz(), radio.freq_hz - sink.centre_hz())?;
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
    fn transmit(&mut self, _: &RadioConfig, _: impl Iterator<Item = Poll<Burst>>) -> Result<(), TransmitError> {
        Err(crate::iq::radio::RadioError::NotBuilt.into())
    }

    fn summary(&self) -> String {
        let Sent { bursts, duration_s, .. } = self.sent;
        format!("{bursts} burst{} over {duration_s:.3} s", if bursts == 1 { "" } else { "s" })
    }
}

/// Creates the recording, which says what it holds. Its bursts lie up to `cfo_hz` from the carrier.
pub(super) fn create(path: &Path, config: &TransmitConfig, cfo_hz: f64) -> Result<RecordingWriter, TransmitError> {
    let (name, access) = (config.profile.name(), format!("{:?}", config.access).to_lowercase());
    let options = WriteOptions {
        centre_hz: config.freq_hz.map(|freq_hz| freq_hz - config.offset_hz.unwrap_or(0.0)),
        offset_hz: config.offset_hz,
        description: Some(format!("Throng profile {name}, {access} access, {} wide", format_hz(config.bandwidth_hz))),
        format: config.format,
        overwrite: config.overwrite,
        air: Some(air_settings(&config.profile, config.bandwidth_hz, config.access, cfo_hz)),
        ..WriteOptions::new(config.recording_rate_hz(cfo_hz)?, 1)
    };
    Ok(RecordingWriter::create(path, &options)?)
}
