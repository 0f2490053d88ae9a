//! Turns a schedule of bursts into samples with noise.

use std::iter::Peekable;

use super::channel::RadioChannel;
use super::config::TrafficConfig;
use super::error::TrafficError;
use super::ideal::IdealChannel;
use super::interferer::Interference;
use super::random::{self, Random};
use super::schedule::{Schedule, SentBurst};
use crate::Sample;
use crate::air::Modulator;
use crate::iq::{Chunk, Source, SourceError, StreamInfo};

/// Samples in each chunk of the [`Source`]: small enough to stay in cache.
const CHUNK_LEN: usize = 4096;

/// How bursts reach the antennas.
pub(super) enum Route {
    Ideal(IdealChannel),
    Impaired(Box<RadioChannel>),
}

impl Route {
    /// The samples that a burst takes before the one in which it starts, and in all.
    fn margin_and_len(&self) -> (usize, usize) {
        match self {
            Self::Ideal(channel) => (channel.margin, channel.len),
            Self::Impaired(channel) => (channel.margin(), channel.output_len()),
        }
    }
}

/// The samples of some traffic. They do not depend on the sizes in which they are read.
pub struct TrafficSource {
    info: StreamInfo,
    modulator: Modulator,
    schedule: Peekable<Schedule>,
    route: Route,
    interference: Option<Interference>,
    /// One generator an antenna, or none without noise.
    noise: Vec<Random>,
    noise_amplitude: f32,
    /// Samples given out so far.
    position: u64,
    /// For each antenna, the bursts rendered so far from `position` on.
    ahead: Vec<Vec<Sample>>,
}

impl TrafficSource {
    pub(super) fn new(
        config: &TrafficConfig,
        modulator: Modulator,
        schedule: Schedule,
        route: Route,
    ) -> Result<Self, TrafficError> {
        let mut info = StreamInfo::new(config.rate_hz(), config.antennas);
        let (starts, tail) =
            ((config.duration_s * info.rate_hz).ceil(), route.margin_and_len().1 + modulator.format().burst_len());
        info.length = starts.is_finite().then(|| (starts as u64).saturating_add(tail as u64));
        let noisy_antennas = if config.noise { config.antennas as u64 } else { 0 };
        let interference = config.interferer.map(|interferer| {
            Interference::new(interferer, info.rate_hz, config.noise_power(), config.antennas, config.seed)
        });
        Ok(Self {
            info,
            modulator,
            schedule: schedule.peekable(),
            route,
            interference: interference.transpose()?,
            noise: (1..=noisy_antennas).map(|antenna| random::stream(config.seed, antenna)).collect(),
            noise_amplitude: config.noise_power().sqrt() as f32,
            position: 0,
            ahead: vec![Vec::new(); config.antennas],
        })
    }

    /// Appends up to `limit` samples to each antenna's vector and returns how many: zero at the end.
    pub fn append_to(&mut self, antennas: &mut [Vec<Sample>], limit: usize) -> Result<usize, TrafficError> {
        let left = self.info.length.map_or(u64::MAX, |length| length - self.position);
        let (count, margin) = (left.min(limit as u64) as usize, self.route.margin_and_len().0);
        let horizon_s = (self.position + (count + margin + 1) as u64) as f64 / self.info.rate_hz;
        while let Some(burst) = self.schedule.next_if(|burst| burst.start_s < horizon_s) {
            self.add(&burst)?;
        }
        self.ahead.iter_mut().for_each(|ahead| ahead.resize(ahead.len().max(count), Sample::ZERO));
        if let Some(interference) = &mut self.interference {
            interference.add_to(&mut self.ahead, count);
        }
        for (antenna, (ahead, out)) in self.ahead.iter_mut().zip(antennas).enumerate() {
            if let Some(random) = self.noise.get_mut(antenna) {
                ahead[..count].iter_mut().for_each(|sample| *sample += random::gaussian(random) * self.noise_amplitude);
            }
            out.extend(ahead.drain(..count));
        }
        self.position += count as u64;
        Ok(count)
    }

    fn add(&mut self, burst: &SentBurst) -> Result<(), TrafficError> {
        let start = (burst.start_s * self.info.rate_hz) as i64;
        // Only at the very start of the stream can a margin reach back before `position`.
        let offset = start - self.route.margin_and_len().0 as i64 - self.position as i64;
        let (skip, offset) = (offset.min(0).unsigned_abs() as usize, offset.max(0) as usize);
        let add = |ahead: &mut Vec<Sample>, samples: &[Sample], gain: Sample| {
            ahead.resize(ahead.len().max(offset + samples.len()), Sample::ZERO);
            ahead[offset..].iter_mut().zip(&samples[skip..]).for_each(|(sum, value)| *sum += value * gain);
        };
        match &mut self.route {
            Route::Ideal(channel) => {
                for tap in 0..burst.gains[0].len() {
                    let copy = channel.copy(&self.modulator, burst, tap)?;
                    self.ahead.iter_mut().zip(&burst.gains).for_each(|(ahead, gains)| add(ahead, &copy, gains[tap]));
                }
            }
            Route::Impaired(channel) => {
                let received = channel.apply(&self.modulator.burst(&burst.payload, burst.user)?, burst);
                self.ahead.iter_mut().zip(&received).for_each(|(ahead, samples)| add(ahead, samples, Sample::ONE));
            }
        }
        Ok(())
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
