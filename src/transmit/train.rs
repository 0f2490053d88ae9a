//! The samples of a train: bursts so close together that they go out as one unbroken transmission.

use super::error::TransmitError;
use super::footprint::Footprint;
use super::painter::{FULL_SCALE, Painter};
use crate::Sample;
use crate::dsp::{Mixer, Resampler};
use crate::traffic::{Burst, Waveform};

/// Zeros at twice the bandwidth before and after a train, in which the radio's switches and filters settle.
const SETTLE_LEN: usize = 32;

/// Renders one train after another, piece by piece, so that a train may be of any length.
pub(super) struct Train {
    painter: Painter,
    resampler: Resampler,
    mixer: Option<Mixer>,
    working_rate_hz: f64,
    rate_hz: f64,
    /// The output sample at which the train begins, and the next to be rendered.
    origin: u64,
    position: u64,
    /// The sum of the bursts at the working rate, less the first `rendered` samples.
    air: Vec<Sample>,
    rendered: usize,
    piece: Vec<Sample>,
}

impl Train {
    /// The signal lies `offset_hz` from the centre of the output.
    pub fn new(
        waveform: &Waveform,
        footprint: &Footprint,
        rate_hz: f64,
        offset_hz: f64,
    ) -> Result<Self, TransmitError> {
        let working_rate_hz = footprint.working_rate_hz(rate_hz);
        Ok(Self {
            painter: Painter::new(waveform, footprint, working_rate_hz)?,
            resampler: Resampler::new(working_rate_hz, rate_hz, footprint.pass_band_hz())?,
            mixer: (offset_hz != 0.0).then(|| Mixer::new(offset_hz, rate_hz)),
            working_rate_hz,
            rate_hz,
            origin: 0,
            position: 0,
            air: Vec::new(),
            rendered: 0,
            piece: Vec::new(),
        })
    }

    fn margin_len(&self) -> usize {
        self.resampler.reach() + self.painter.stretch(SETTLE_LEN)
    }

    /// How long before its first burst a train begins.
    pub fn margin_s(&self) -> f64 {
        self.margin_len() as f64 / self.working_rate_hz
    }

    /// Begins a train at the output sample nearest to `time_s`.
    pub fn begin(&mut self, time_s: f64) {
        self.origin = (time_s * self.rate_hz).round() as u64;
        (self.position, self.rendered) = (self.origin, 0);
    }

    /// Where `time_s` lies in `air`.
    fn index(&self, time_s: f64) -> f64 {
        (time_s - self.origin as f64 / self.rate_hz) * self.working_rate_hz - self.rendered as f64
    }

    /// The time of the next sample to be rendered.
    pub fn position_s(&self) -> f64 {
        self.position as f64 / self.rate_hz
    }

    /// When the train ends, if no more bursts join it.
    pub fn end_s(&self) -> f64 {
        self.origin as f64 / self.rate_hz + (self.rendered + self.air.len()) as f64 / self.working_rate_hz
    }

    /// Adds `burst` at `start_s`, which is not before what has been rendered.
    pub fn add(&mut self, burst: &Burst, start_s: f64) -> Result<(), TransmitError> {
        let start = self.index(start_s);
        let end = start.ceil() as usize + self.painter.burst_len() + self.margin_len();
        self.air.resize(end.max(self.air.len()), Sample::ZERO);
        Ok(self.painter.add(&mut self.air, burst, start)?)
    }

    /// The next piece and its first sample's number: up to a burst that starts at `until_s`, or else to the end.
    pub fn render(&mut self, until_s: Option<f64>) -> (u64, &[Sample]) {
        let before = |until_s| (self.index(until_s) as usize).saturating_sub(self.painter.stretch(1));
        let len = until_s.map_or(self.air.len(), before);
        self.air.resize(len.max(self.air.len()), Sample::ZERO);
        self.piece.clear();
        self.resampler.process(&self.air[..len], &mut self.piece);
        self.air.drain(..len);
        self.rendered += len;
        if until_s.is_none() {
            self.resampler.finish(&mut self.piece);
        }
        if let Some(mixer) = &mut self.mixer {
            mixer.process(&mut self.piece);
        }
        // The rare piece that peaks too high is turned down whole, where clipping would splatter.
        let peak = self.piece.iter().map(Sample::norm_sqr).fold(0.0, f32::max).sqrt();
        if peak > FULL_SCALE {
            self.piece.iter_mut().for_each(|sample| *sample *= FULL_SCALE / peak);
        }
        let start = self.position;
        self.position += self.piece.len() as u64;
        (start, &self.piece)
    }
}
