//! From a payload to the samples of its burst.

use super::ofdm::{Ofdm, Position};
use super::{AirError, BurstFormat};
use crate::Sample;
use crate::gabor::Dictionary;
use crate::profile::Profile;

/// 12 dB above the mean power. The few bursts that would peak higher are scaled down whole, which distorts nothing.
const PEAK_BOUND: f32 = 4.0;

/// How a burst arrives.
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
#[derive(Clone)]
pub struct Modulator {
    profile: Profile,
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
        Ok(Self { profile: profile.clone(), format, dictionary, pilot, ofdm })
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
        let peak = burst.iter().map(Sample::norm_sqr).fold(0.0, f32::max).sqrt() * (1.0 + 4.0 * f32::EPSILON);
        if peak > PEAK_BOUND {
            burst.iter_mut().for_each(|sample| *sample *= PEAK_BOUND / peak);
        }
        Ok(burst)
    }

    /// Adds to `stream` the part of a burst that falls within it. Its peak is not limited.
    #[doc(hidden)]
    pub fn add_burst(
        &self,
        stream: &mut [Sample],
        payload: &[u8],
        user: Option<usize>,
        placement: Placement,
    ) -> Result<(), AirError> {
        if let (None, Some(users)) = (user, self.profile.users()) {
            return Err(AirError::UserNeeded { last: users - 1 });
        }
        let user = user.unwrap_or(0);
        self.profile.check_user(user)?;
        let mut subcarriers = self.dictionary.block(self.format.frame(payload, user)?, user);
        let (sections, pilot_atoms) = (self.profile.sections() as f32, self.format.pilot_atoms());
        let (data_share, pilot_share) = (sections / (sections + pilot_atoms), pilot_atoms / (sections + pilot_atoms));
        for (value, pilot) in subcarriers.iter_mut().zip(&self.pilot) {
            *value = (*value * data_share.sqrt() + pilot * pilot_share.sqrt()) * placement.gain;
        }
        let position = Position { start: placement.start, cfo: placement.cfo };
        let mut burst = vec![Sample::ZERO; self.ofdm.span()];
        self.ofdm.clone().modulate(&subcarriers, position, &mut burst);
        let (before, first) = (position.first().min(0).unsigned_abs(), position.first().max(0).unsigned_abs());
        stream.iter_mut().skip(first).zip(burst.iter().skip(before)).for_each(|(sum, sample)| *sum += sample);
        Ok(())
    }
}
