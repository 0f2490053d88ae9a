//! From a burst's payload to the waveform of its shape.

use super::channel::{OVERSAMPLING, Sampling, energy, scale};
use super::chip::{CHIP_OVERSAMPLING, ChipModulator};
use super::config::TrafficConfig;
use super::radiated::Radiated;
use super::sent::SentBurst;
use crate::air::{AirError, Modulator, Shape};
use crate::node::fsk::FskEncoder;
use crate::profile::Profile;

/// Makes waveforms that all have the same energy, so that Eb counts all that is radiated: skirts, preamble and ramps.
pub(super) struct Shaper {
    fsk: FskEncoder,
    chip: ChipModulator,
    /// What a channel needs to carry every one of them.
    pub sampling: Sampling,
}

impl Shaper {
    pub fn new(profile: &Profile, config: &TrafficConfig, burst_len: usize) -> Self {
        let chip = ChipModulator::new(config.chip, config.air_rate_hz(), config.seed);
        let multiple = if config.shapes.contains(Shape::Fsk) { CHIP_OVERSAMPLING } else { OVERSAMPLING };
        Self {
            fsk: FskEncoder::new(profile),
            sampling: Sampling { multiple, overhang: chip.overhang(burst_len) },
            chip,
        }
    }

    pub fn waveform(&mut self, modulator: &Modulator, burst: &SentBurst) -> Result<Radiated, AirError> {
        let (format, payload, user) = (modulator.format(), &burst.payload, burst.user.unwrap_or(0));
        let word = if burst.is_fragment { format.frame_fragment(payload, user) } else { format.frame(payload, user) }?;
        let mut waveform = match burst.shape {
            Shape::Fsk => self.chip.modulate(&self.fsk.to_bits(word, user)),
            shape => Radiated::plain(modulator.shaped_burst(word, user, shape, 1, 0.0)?),
        };
        let actual = energy(&waveform.samples) / waveform.multiple as f64;
        scale(&mut waveform.samples, format.burst_energy(), actual);
        Ok(waveform)
    }
}
