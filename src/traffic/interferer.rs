//! A foreign transmitter on the band: when its packets come, and their samples behind the receiver's anti-alias filter.

use rand::Rng;
use rand_distr::Exp1;
use serde::{Deserialize, Serialize};

use super::anti_alias::PASSBAND;
use super::error::{TrafficError, check_range};
use super::faults::turned;
use super::foreign::{Baseband, Foreign};
use super::random::{self, Random};
use crate::Sample;
use crate::dsp::Resampler;

/// The greatest carrier offset.
const MAX_OFFSET_HZ: f64 = 1e6;
/// How far from its carrier a foreign signal is made without aliases.
const SKIRT_HZ: f64 = 400e3;
/// Samples made at a time, before the filter.
const BATCH: usize = 2048;

/// Someone else's signal. Start from [`Interferer::new`].
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Interferer {
    /// What it sends.
    pub signal: Foreign,
    /// Its whole power at each antenna while its carrier is on, over that of the noise within the bandwidth.
    pub inr_db: f64,
    /// The share of the time that its packets cover. The gaps between them are exponential.
    pub duty: f64,
    /// Each packet's carrier offset is uniform within ± this of the stream's centre.
    pub offset_hz: f64,
}

/// One packet of an [`Interferer`].
#[derive(Clone, Debug)]
pub struct ForeignPacket {
    /// When it starts, from sample 0 of the stream. The first may have started before.
    pub start_s: f64,
    /// When it ends.
    pub end_s: f64,
    /// Its carrier offset.
    pub offset_hz: f64,
    /// Its phase at each antenna.
    phasors: Vec<Sample>,
    baseband: Baseband,
}

impl Interferer {
    /// `signal` at 25 dB, all the time, within ±20 kHz.
    pub fn new(signal: Foreign) -> Self {
        Self { signal, inr_db: 25.0, duty: 1.0, offset_hz: 20e3 }
    }

    pub(super) fn check(&self) -> Result<(), TrafficError> {
        check_range("the interferer's level in dB", self.inr_db, -100.0, 150.0)?;
        check_range("the interferer's share of the time", self.duty, 0.0, 1.0)?;
        check_range("the interferer's carrier offset in Hz", self.offset_hz, 0.0, MAX_OFFSET_HZ)
    }

    pub(super) fn packets(self, antennas: usize, seed: u64) -> Packets {
        let mut packets = Packets {
            interferer: self,
            antennas,
            random: random::stream(seed, random::INTERFERER_STREAM),
            next_s: 0.0,
        };
        // The stream opens at a random moment of the interferer's life, so that a short one meets the same duty.
        let (on, way) = (packets.random.random::<f64>() < self.duty, packets.random.random::<f64>());
        packets.next_s = if on { -way * self.signal.packet_s() } else { packets.gap_s() };
        packets
    }
}

/// The packets of an [`Interferer`], in order.
pub(super) struct Packets {
    interferer: Interferer,
    antennas: usize,
    random: Random,
    next_s: f64,
}

impl Packets {
    fn gap_s(&mut self) -> f64 {
        self.random.sample::<f64, _>(Exp1) * self.interferer.signal.packet_s() * (self.interferer.duty.recip() - 1.0)
    }
}

impl Iterator for Packets {
    type Item = ForeignPacket;

    fn next(&mut self) -> Option<ForeignPacket> {
        let (start_s, end_s) = (self.next_s, self.next_s + self.interferer.signal.packet_s());
        self.next_s = end_s + self.gap_s();
        start_s.is_finite().then(|| ForeignPacket {
            start_s,
            end_s,
            offset_hz: random::within(&mut self.random, self.interferer.offset_hz),
            phasors: (0..self.antennas).map(|_| random::phasor(&mut self.random)).collect(),
            baseband: Baseband::draw(self.interferer.signal, &mut self.random),
        })
    }
}

/// The samples of an [`Interferer`]. They are made at a higher rate and filtered, so what lies outside the stream's band
/// does not alias into it.
pub(super) struct Interference {
    packets: std::iter::Peekable<Packets>,
    amplitude: f32,
    fine_hz: f64,
    /// Samples made so far at that rate.
    made: u64,
    /// For each antenna, its filter and the samples that have left it.
    antennas: Vec<(Resampler, Vec<Sample>)>,
}

impl Interference {
    /// `noise_power` is that of the noise within twice the bandwidth.
    pub fn new(
        interferer: Interferer,
        rate_hz: f64,
        noise_power: f64,
        antennas: usize,
        seed: u64,
    ) -> Result<Self, TrafficError> {
        let halvings = (2.0 * (interferer.offset_hz + SKIRT_HZ) / rate_hz).log2().ceil().max(0.0);
        let fine_hz = rate_hz * halvings.exp2();
        Ok(Self {
            packets: interferer.packets(antennas, seed).peekable(),
            amplitude: (noise_power / 2.0 * 10f64.powf(interferer.inr_db / 10.0)).sqrt() as f32,
            fine_hz,
            made: 0,
            antennas: vec![(Resampler::new(fine_hz, rate_hz, PASSBAND * rate_hz)?, Vec::new()); antennas],
        })
    }

    /// Adds its next `count` samples to the first of each antenna's.
    pub fn add_to(&mut self, antennas: &mut [Vec<Sample>], count: usize) {
        while self.antennas.iter().any(|(_, ready)| ready.len() < count) {
            self.make_batch();
        }
        for (sums, (_, ready)) in antennas.iter_mut().zip(&mut self.antennas) {
            sums.iter_mut().zip(ready.drain(..count)).for_each(|(sum, value)| *sum += value);
        }
    }

    fn make_batch(&mut self) {
        let mut batch = vec![[Sample::ZERO; BATCH]; self.antennas.len()];
        for index in 0..BATCH {
            let now_s = (self.made + index as u64) as f64 / self.fine_hz;
            while self.packets.peek().is_some_and(|packet| packet.end_s <= now_s) {
                self.packets.next();
            }
            let Some(packet) = self.packets.peek().filter(|packet| packet.start_s <= now_s) else { continue };
            let time_s = now_s - packet.start_s;
            let Some(cycles) = packet.baseband.cycles(time_s) else { continue };
            let value = turned(cycles + packet.offset_hz * time_s) * self.amplitude;
            batch.iter_mut().zip(&packet.phasors).for_each(|(samples, phasor)| samples[index] = value * phasor);
        }
        self.made += BATCH as u64;
        self.antennas.iter_mut().zip(&batch).for_each(|((filter, ready), samples)| filter.process(samples, ready));
    }
}
