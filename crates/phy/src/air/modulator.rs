//! From a payload to the samples of its burst.

use throng_node::fsk::{self, FskEncoder};
use throng_node::{Encoder, PEAK_BOUND, compact, limit_peak};

use super::ofdm::{Ofdm, Position};
use super::shape::Compactor;
use super::{AirError, BurstFormat, Shape};
use crate::Sample;
use crate::code::Word;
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
    compactor: Compactor,
    fsk: FskEncoder,
    profile: Profile,
}

impl Modulator {
    /// The modulator of `profile`.
    pub fn new(profile: &Profile) -> Result<Self, AirError> {
        let format = BurstFormat::new(profile)?;
        let (dictionary, pilot, ofdm) = (Dictionary::new(profile), format.pilot(), Ofdm::new(format));
        let (compactor, fsk) = (Compactor::new(format), FskEncoder::new(profile));
        Ok(Self {
            encoder: Encoder::new(profile)?,
            format,
            dictionary,
            pilot,
            ofdm,
            compactor,
            fsk,
            profile: profile.clone(),
        })
    }

    /// The dimensions of its bursts.
    pub fn format(&self) -> BurstFormat {
        self.format
    }

    /// No sample from [`Modulator::burst`] has a greater magnitude than this.
    pub fn peak_bound(&self) -> f32 {
        PEAK_BOUND
    }

    /// No sample from [`Modulator::shaped_burst`] has a greater magnitude than this.
    pub fn shaped_peak_bound(&self, shape: Shape) -> f32 {
        match shape {
            Shape::Compact => compact::peak_bound(self.format.layout()),
            Shape::Fsk => 1.0 + 4.0 * f32::EPSILON,
            _ => PEAK_BOUND,
        }
    }

    /// The burst in which `user` (0 with a shared dictionary) sends `word`, from [`BurstFormat::frame`]. Its mean power is
    /// about 1. FSK needs an `oversampling` of 4 or more, or its skirts alias.
    ///
    /// Sample i is the burst at the instant `first_instant` + i/`oversampling`, which counts samples at twice the
    /// bandwidth. Every shape lasts from instant −½ to half a sample before [`BurstFormat::burst_len`], where the samples end.
    ///
    /// # Panics
    /// If `oversampling` is zero, or `first_instant` is not finite.
    pub fn shaped_burst(
        &self,
        word: Word,
        user: usize,
        shape: Shape,
        oversampling: usize,
        first_instant: f64,
    ) -> Result<Vec<Sample>, AirError> {
        assert!(oversampling > 0 && first_instant.is_finite(), "the samples must lie at definite instants");
        self.profile.check_user(user)?;
        let (step, duration) = ((oversampling as f64).recip(), self.format.burst_len() as f64 - 0.5 - first_instant);
        let mut burst = vec![Sample::ZERO; (duration * oversampling as f64).ceil() as usize];
        if shape == Shape::Fsk {
            fsk::modulate(&self.fsk.to_bits(word, user), first_instant, step, &mut burst);
            return Ok(burst);
        }
        let mut subcarriers = self.dictionary.block(word, user);
        self.format.layout().add_pilot(&mut subcarriers, self.pilot.iter().copied());
        if shape == Shape::Compact {
            subcarriers = self.compactor.clone().shape(&subcarriers);
        }
        let (mut ofdm, mut samples) = (self.ofdm.clone(), vec![Sample::ZERO; self.ofdm.span()]);
        for phase in 0..oversampling {
            let position = Position { start: -first_instant - phase as f64 * step, cfo: 0.0 };
            ofdm.modulate(&subcarriers, position, &mut samples);
            let (before, first) = (position.first().min(0).unsigned_abs(), position.first().max(0).unsigned_abs());
            let places = burst.iter_mut().skip(phase).step_by(oversampling).skip(first);
            places.zip(samples.iter().skip(before)).for_each(|(place, sample)| *place = *sample);
        }
        limit_peak(&mut burst);
        Ok(burst)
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
