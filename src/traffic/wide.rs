//! A burst anywhere in a wide stream.
//!
//! It goes through its transmitter and its channel about its own carrier, at a few samples for each hertz of its own
//! bandwidth. One inverse transform of its shifted spectrum then interpolates it to the stream's rate, mixes it to its
//! place and applies the anti-alias filter, so a narrow burst costs little however wide the stream is.

use std::sync::Arc;

use rustfft::{Fft, FftPlanner};

use super::anti_alias::anti_alias;
use super::channel::{RadioChannel, frequencies};
use super::config::TrafficConfig;
use super::radiated::Radiated;
use super::sent::SentBurst;
use crate::Sample;

/// A [`RadioChannel`] whose output is moved into the stream.
pub(super) struct WideChannel {
    pub channel: RadioChannel,
    /// The output's rate over the air format's: the stream's rate, or the next that is quick to transform.
    pub multiple: usize,
    bin_hz: f64,
    forward: Arc<dyn Fft<f32>>,
    inverse: Arc<dyn Fft<f32>>,
    /// The gain of each bin of the output.
    filter: Vec<f32>,
}

impl WideChannel {
    pub fn new(config: &TrafficConfig, channel: RadioChannel) -> Self {
        let (rate_hz, air_rate_hz) = (config.rate_hz(), config.air_rate_hz());
        let (multiple, mut planner) = (config.multiple_from(rate_hz), FftPlanner::new());
        let (own_len, len) = (channel.output_len(), multiple * channel.air_len());
        // A burst keeps the sum of its squared samples, and so its Eb/N0, at any rate.
        let gain = (air_rate_hz / rate_hz).sqrt() as f32 / own_len as f32;
        Self {
            multiple,
            bin_hz: air_rate_hz / channel.air_len() as f64,
            forward: planner.plan_fft_forward(own_len),
            inverse: planner.plan_fft_inverse(len),
            filter: frequencies(len)
                .map(|at| gain * anti_alias(at * multiple as f64 * air_rate_hz / rate_hz))
                .collect(),
            channel,
        }
    }

    /// What each antenna receives, without noise.
    pub fn apply(&mut self, waveform: &Radiated, burst: &SentBurst) -> Vec<Vec<Sample>> {
        let carrier_hz = burst.carrier_hz();
        let bins = (carrier_hz / self.bin_hz).round();
        let antennas = self.channel.carry(waveform, burst, carrier_hz - bins * self.bin_hz);
        antennas.into_iter().map(|samples| self.place(samples, bins as isize)).collect()
    }

    /// `samples` at the output's rate, `shift` bins higher.
    fn place(&self, mut samples: Vec<Sample>, shift: isize) -> Vec<Sample> {
        self.forward.process(&mut samples);
        let mut placed = vec![Sample::ZERO; self.filter.len()];
        let (own_len, len) = (samples.len() as isize, placed.len() as isize);
        let index = |bin: isize, len: isize| (if bin < 0 { bin + len } else { bin }) as usize;
        for bin in (shift - own_len / 2).max(-len / 2)..(shift + own_len / 2).min(len / 2) {
            placed[index(bin, len)] = samples[index(bin - shift, own_len)] * self.filter[index(bin, len)];
        }
        self.inverse.process(&mut placed);
        placed
    }
}
