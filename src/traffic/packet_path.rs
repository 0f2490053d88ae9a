//! What a packet's bursts share on their way: a clock, a carrier that drifts on, and a channel that fades on.
//!
//! Each tap is the sum of Gaussian lines at the Doppler shifts f·cos(π(m + u)/M), with u uniform for each packet. Over
//! packets its autocorrelation is then the classical J₀(2πfτ) at every lag, however long a packet lasts.

use std::f64::consts::PI;

use rand::Rng;

use super::channel::split;
use super::config::TrafficConfig;
use super::faults::turned;
use super::packets::{Identity, Packets};
use super::random::{self, Random};
use super::sent::{SentBurst, SentPacket};
use super::waveform::Waveform;
use crate::Sample;

/// Doppler lines in a tap (M).
const LINES: usize = 16;

/// The way of one packet.
pub(super) struct PacketPath<'a> {
    pub config: &'a TrafficConfig,
    pub waveform: &'a Waveform,
    pub random: &'a mut Random,
}

impl PacketPath<'_> {
    /// Cuts `whole` into bursts that share its energy. Its gains and its carrier are those of the first.
    pub fn send(mut self, packets: &Packets, whole: &SentBurst, origin: (u32, u32)) -> SentPacket {
        let fragments = packets.fragments(self.waveform, &whole.payload, origin);
        let (burst_count, share) = (fragments.len(), (fragments.len() as f64).recip());
        let drift_hz_per_s = random::within(self.random, self.config.impairments.drift_hz_per_s);
        // On slots the shared clock times the bursts, and not the sender's own.
        let pace = if self.waveform.slotted { 1.0 } else { 1.0 + whole.clock_ppm * 1e-6 };
        let gains_after = self.fading(whole);
        let burst = |(after_s, payload): (f64, Vec<u8>)| SentBurst {
            payload,
            is_fragment: true,
            start_s: whole.start_s + after_s / pace,
            cfo_hz: whole.cfo_hz + drift_hz_per_s * after_s,
            drift_hz_per_s: Some(drift_hz_per_s),
            energy: whole.energy * share,
            // A transmitter that is switched off between its bursts starts each at a new phase.
            gains: gains_after(after_s, random::phasor(self.random) * share.sqrt() as f32),
            ..*whole
        };
        let mut bursts: Vec<SentBurst> = fragments.into_iter().map(burst).collect();

        let last_start_s = bursts.last().map_or(whole.start_s, |burst| burst.start_s);
        bursts.retain(|_| 100.0 * self.random.random::<f64>() >= packets.erased_percent);
        let address_and_counter = (packets.identity != Identity::Anonymous).then_some(origin);
        SentPacket { address_and_counter, burst_count, last_start_s, bursts }
    }

    /// What the gains of `whole` have become after some time, times a factor.
    fn fading(&mut self, whole: &SentBurst) -> impl Fn(f64, Sample) -> Vec<Vec<Sample>> + use<> {
        let (config, random) = (self.config, &mut *self.random);
        let (stagger, power) = (random.random::<f64>(), whole.energy / self.waveform.format.burst_energy());
        let shift_hz =
            |line: usize| config.impairments.doppler_hz * (PI * (line as f64 + stagger) / LINES as f64).cos();
        let (shifts_hz, taps): ([f64; LINES], _) = (std::array::from_fn(shift_hz), config.taps());
        let mut lines_of = |gains: &Vec<Sample>| -> Vec<Vec<Sample>> {
            gains.iter().zip(&taps).map(|(&gain, tap)| split(gain, power * tap.power, LINES, random)).collect()
        };
        let antennas: Vec<_> = whole.gains.iter().map(&mut lines_of).collect();
        move |after_s, factor| {
            let turns = shifts_hz.map(|hz| turned(hz * after_s) * factor);
            let gain = |lines: &Vec<Sample>| lines.iter().zip(&turns).map(|(line, turn)| line * turn).sum();
            antennas.iter().map(|taps| taps.iter().map(gain).collect()).collect()
        }
    }
}
