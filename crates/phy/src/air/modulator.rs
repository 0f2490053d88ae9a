//! From a payload to the samples of its burst.

use throng_node::{Encoder, PEAK_BOUND, limit_peak};

use super::ofdm::{Ofdm, Position};
use super::{AirError, BurstFormat};
use crate::Sample;
use crate::gabor::Dictionary;
use crate::profile::Profile;

/// How a burst arrives, in a stream at twice the bandwidth.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Placement {
    /// The instant of its first sample, in samples.
    pub start: f64,
    /// Its carrier offset, in cycles a sample.
    pub cfo: f64,
    /// What it is multiplied by.
    pub gain: Sample,
}

/// Makes the bursts of one profile, at a sample rate of twice the bandwidth.
///
/// It gives the bursts of the node's [`Encoder`] much faster, with a table of phases and an FFT.
#[derive(Clone)]
pub struct Modulator {
    encoder: Encoder,
    format: BurstFormat,
    dictionary: Dictionary,
    pilot: Vec<Sample>,
    ofdm: Ofdm,
}

impl Modulator {
    /// The modulator of `profile`.
    pub fn new(profile: &Profile) -> Result<Self, AirError> {
        let format = BurstFormat::new(profile)?;
        let (dictionary, pilot, ofdm) = (Dictionary::new(profile), format.pilot(), Ofdm::new(format));
        Ok(Self { encoder: Encoder::new(profile)?, format, dictionary, pilot, ofdm })
    }

    /// The dimensions of its bursts.
    pub fn format(&self) -> BurstFormat {
        self.format
    }

    /// No sample from [`Modulator::burst`] has a greater magnitude than this.
    pub fn peak_bound(&self) -> f32 {
        PEAK_BOUND
    }

    /// The burst that carries `payload`, padded with zeros. Its mean power is about 1.
    /// A user-specific profile needs a `user`, and a shared one takes none.
    pub fn burst(&self, payload: &[u8], user: Option<usize>) -> Result<Vec<Sample>, AirError> {
        let mut burst = vec![Sample::ZERO; self.format.burst_len()];
        self.add_burst(&mut burst, payload, user, Placement { start: 0.0, cfo: 0.0, gain: Sample::ONE })?;
        limit_peak(&mut burst);
        Ok(burst)
    }

    /// Adds to `stream` the part of a burst that falls within it. Its peak is not limited.
    pub fn add_burst(
        &self,
        stream: &mut [Sample],
        payload: &[u8],
        user: Option<usize>,
        placement: Placement,
    ) -> Result<(), AirError> {
        let mut subcarriers = self.dictionary.block_of(self.encoder.atoms(payload, user)?);
        self.format.layout().add_pilot(&mut subcarriers, self.pilot.iter().copied());
        subcarriers.iter_mut().for_each(|value| *value *= placement.gain);
        let position = Position { start: placement.start, cfo: placement.cfo };
        let mut burst = vec![Sample::ZERO; self.ofdm.span()];
        self.ofdm.clone().modulate(&subcarriers, position, &mut burst);
        let (before, first) = (position.first().min(0).unsigned_abs(), position.first().max(0).unsigned_abs());
        stream.iter_mut().skip(first).zip(burst.iter().skip(before)).for_each(|(sum, sample)| *sum += sample);
        Ok(())
    }
}
