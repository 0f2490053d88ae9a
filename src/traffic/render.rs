//! The stream that a receiver sees: the sum of the bursts at its sample rate, with foreign signals and noise.

use super::anti_alias::PASSBAND;
use super::config::TrafficConfig;
use super::error::TrafficError;
use super::interferer::Interference;
use super::random::{self, Random};
use super::superposition::Superposition;
use crate::Sample;
use crate::dsp::Resampler;
use crate::iq::{Chunk, Source, SourceError, StreamInfo};

/// Samples in each chunk of the [`Source`]: small enough to stay in cache.
const CHUNK_LEN: usize = 4096;

/// The samples of some traffic. They do not depend on the sizes in which they are read.
pub struct TrafficSource {
    info: StreamInfo,
    bursts: Superposition,
    /// For each antenna, what brings the bursts to the stream's rate. Mostly they have it already.
    resamplers: Vec<Resampler>,
    interference: Option<Interference>,
    /// One generator an antenna, or none without noise.
    noise: Vec<Random>,
    noise_amplitude: f32,
    /// Samples given out so far.
    position: u64,
    /// For each antenna, the bursts from `position` on.
    ready: Vec<Vec<Sample>>,
}

impl TrafficSource {
    /// The stream goes on for `tail` samples at the air format's rate after the traffic's duration.
    pub(super) fn new(config: &TrafficConfig, bursts: Superposition, tail: usize) -> Result<Self, TrafficError> {
        let rate_hz = config.rate_hz();
        let (mut info, multiple) = (StreamInfo::new(rate_hz, config.antennas), rate_hz / config.air_rate_hz());
        let starts = (config.duration_s * rate_hz).ceil();
        info.length = starts.is_finite().then(|| (starts as u64).saturating_add((tail as f64 * multiple) as u64));
        let noisy_antennas = if config.noise { config.antennas as u64 } else { 0 };
        let interference = config.interferer.map(|interferer| {
            Interference::new(interferer, rate_hz, config.noise_power() / multiple, config.antennas, config.seed)
        });
        Ok(Self {
            info,
            resamplers: vec![Resampler::new(bursts.rate_hz(), rate_hz, PASSBAND * rate_hz)?; config.antennas],
            bursts,
            interference: interference.transpose()?,
            noise: (1..=noisy_antennas).map(|antenna| random::stream(config.seed, antenna)).collect(),
            noise_amplitude: config.noise_power().sqrt() as f32,
            position: 0,
            ready: vec![Vec::new(); config.antennas],
        })
    }

    /// Appends up to `limit` samples to each antenna's vector and returns how many: zero at the end.
    pub fn append_to(&mut self, antennas: &mut [Vec<Sample>], limit: usize) -> Result<usize, TrafficError> {
        let left = self.info.length.map_or(u64::MAX, |length| length - self.position);
        let count = left.min(limit as u64) as usize;
        while self.ready[0].len() < count {
            let mut batch = vec![Vec::new(); self.ready.len()];
            self.bursts.append_to(&mut batch, count.max(CHUNK_LEN))?;
            for ((resampler, samples), ready) in self.resamplers.iter_mut().zip(&batch).zip(&mut self.ready) {
                resampler.process(samples, ready);
            }
        }
        if let Some(interference) = &mut self.interference {
            interference.add_to(&mut self.ready, count);
        }
        for (antenna, (ready, out)) in self.ready.iter_mut().zip(antennas).enumerate() {
            if let Some(random) = self.noise.get_mut(antenna) {
                ready[..count].iter_mut().for_each(|sample| *sample += random::gaussian(random) * self.noise_amplitude);
            }
            out.extend(ready.drain(..count));
        }
        self.position += count as u64;
        Ok(count)
    }
}

impl Source for TrafficSource {
    fn info(&self) -> &StreamInfo {
        &self.info
    }

    fn read(&mut self, chunk: &mut Chunk) -> Result<bool, SourceError> {
        (chunk.gap, chunk.clock_ns, chunk.clipped) = (None, None, 0);
        chunk.channels.resize(self.info.channels, Vec::new());
        chunk.channels.iter_mut().for_each(Vec::clear);
        let count = self.append_to(&mut chunk.channels, CHUNK_LEN).map_err(|error| SourceError::Input(error.into()))?;
        Ok(count > 0)
    }
}
