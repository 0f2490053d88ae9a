//! The steps of the air format, in order.

use crate::gabor::{self, root_of_unity};
use crate::{BurstLayout, EncodeError, Framing, Profile, Sample, Word, code, pilot};

/// The greatest magnitude in a burst: 12 dB above the mean power.
pub const PEAK_BOUND: f32 = 4.0;

/// Makes the bursts of one profile, in the caller's buffers.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Encoder {
    profile: Profile,
    framing: Framing,
    layout: BurstLayout,
}

impl Encoder {
    /// The encoder of `profile`, whose words must hold at least one byte and the check.
    pub fn new(profile: &Profile) -> Result<Self, EncodeError> {
        Ok(Self { profile: profile.clone(), framing: Framing::new(profile)?, layout: BurstLayout::new(profile) })
    }

    /// How its words hold a payload.
    pub fn framing(&self) -> Framing {
        self.framing
    }

    /// The dimensions of its bursts.
    pub fn layout(&self) -> BurstLayout {
        self.layout
    }

    /// The n atoms that carry `payload`, padded with zeros.
    /// A user-specific profile needs a `user`, and a shared one takes none.
    pub fn atoms(
        &self,
        payload: &[u8],
        user: Option<usize>,
    ) -> Result<impl ExactSizeIterator<Item = usize> + use<'_>, EncodeError> {
        if let (None, Some(users)) = (user, self.profile.users()) {
            return Err(EncodeError::UserNeeded { last: users - 1 });
        }
        let user = user.unwrap_or(0);
        self.profile.check_user(user)?;
        Ok(code::atoms(&self.profile, self.framing.frame(payload, user)?, user))
    }

    /// Fills `out`, of [`BurstLayout::subcarriers`] values, with the [atoms](Encoder::atoms) of `payload` and the pilot.
    pub fn subcarriers(&self, payload: &[u8], user: Option<usize>, out: &mut [Sample]) -> Result<(), EncodeError> {
        self.sum_atoms(self.atoms(payload, user)?, out)
    }

    /// The same for any `word`, such as a packet's fragment, and `user` (0 with a shared dictionary).
    pub fn word_subcarriers(&self, word: Word, user: usize, out: &mut [Sample]) -> Result<(), EncodeError> {
        self.profile.check_user(user)?;
        self.sum_atoms(code::atoms(&self.profile, word, user), out)
    }

    fn sum_atoms(&self, atoms: impl ExactSizeIterator<Item = usize>, out: &mut [Sample]) -> Result<(), EncodeError> {
        let len = self.layout.subcarriers();
        check_len(out, len)?;
        gabor::block(atoms, |power| root_of_unity(len, power), out);
        self.layout.add_pilot(out, pilot(len));
        Ok(())
    }

    /// Fills `out`, of [`BurstLayout::burst_len`] samples at twice the bandwidth, with the burst of `subcarriers`.
    /// Its mean power is about 1, and its peak is within [`PEAK_BOUND`].
    pub fn burst(&self, subcarriers: &[Sample], out: &mut [Sample]) -> Result<(), EncodeError> {
        check_len(subcarriers, self.layout.subcarriers())?;
        check_len(out, self.layout.burst_len())?;
        for (instant, sample) in out.iter_mut().enumerate() {
            *sample = self.layout.sample(subcarriers, instant as f64);
        }
        limit_peak(out);
        Ok(())
    }
}

/// Scales a whole burst down if it would peak above [`PEAK_BOUND`]. Few do, and unlike clipping this distorts nothing.
#[inline]
pub fn limit_peak(burst: &mut [Sample]) {
    let peak = libm::sqrtf(burst.iter().map(Sample::norm_sqr).fold(0.0, f32::max)) * (1.0 + 4.0 * f32::EPSILON);
    if peak > PEAK_BOUND {
        burst.iter_mut().for_each(|sample| *sample *= PEAK_BOUND / peak);
    }
}

fn check_len(buffer: &[Sample], needed: usize) -> Result<(), EncodeError> {
    if buffer.len() == needed { Ok(()) } else { Err(EncodeError::BufferLen { len: buffer.len(), needed }) }
}
