//! The dimensions of a burst, and how it holds a payload.

pub(super) use throng_node::smooth_from;
use throng_node::{BurstLayout, Framing, MAX_PAYLOAD_BYTES};

use super::AirError;
use crate::Sample;
use crate::code::Word;
use crate::profile::Profile;

/// A profile's bursts: their [`Framing`], and their [`BurstLayout`] in samples at twice the bandwidth.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BurstFormat {
    framing: Framing,
    layout: BurstLayout,
    pub(super) subcarriers: usize,
    pub(super) ramp_len: usize,
    pub(super) prefix_len: usize,
}

impl BurstFormat {
    /// The format of `profile`, whose words must hold at least one byte and the check.
    pub fn new(profile: &Profile) -> Result<Self, AirError> {
        let (framing, layout) = (Framing::new(profile)?, BurstLayout::new(profile));
        let (subcarriers, ramp_len, prefix_len) = (layout.subcarriers(), layout.ramp_len(), layout.prefix_len());
        Ok(Self { framing, layout, subcarriers, ramp_len, prefix_len })
    }

    /// All the dimensions of a burst.
    pub fn layout(&self) -> BurstLayout {
        self.layout
    }

    /// Bytes in a message.
    pub fn payload_bytes(&self) -> usize {
        self.framing.payload_bytes()
    }

    /// Bits of the word that check the payload.
    pub fn check_bits(&self) -> usize {
        self.framing.check_bits()
    }

    /// Samples in the OFDM symbol. The subcarrier spacing is the sample rate over this.
    pub fn fft_len(&self) -> usize {
        self.layout.fft_len()
    }

    /// Samples in a whole burst.
    pub fn burst_len(&self) -> usize {
        self.layout.burst_len()
    }

    /// The sum of a burst's squared samples, on average over payloads.
    pub fn burst_energy(&self) -> f64 {
        self.layout.burst_energy()
    }

    /// Slots in each second of the shared clock: see [`BurstLayout::slots_per_second`].
    pub fn slots_per_second(&self, bandwidth_hz: f64) -> u64 {
        self.layout.slots_per_second(bandwidth_hz)
    }

    /// The scrambled word that carries `payload`, padded with zeros, for `user` (0 with a shared dictionary).
    pub fn frame(&self, payload: &[u8], user: usize) -> Result<Word, AirError> {
        Ok(self.framing.frame(payload, user)?)
    }

    /// The payload in `word`, if its check bits hold for `user`.
    pub fn unframe(&self, word: Word, user: usize) -> Option<Vec<u8>> {
        self.framing.unframe(word, user, &mut [0; MAX_PAYLOAD_BYTES]).map(<[u8]>::to_vec)
    }

    /// As [`frame`](Self::frame), for a fragment of a packet.
    pub fn frame_fragment(&self, fragment: &[u8], user: usize) -> Result<Word, AirError> {
        Ok(self.framing.frame_fragment(fragment, user)?)
    }

    /// As [`unframe`](Self::unframe), for a fragment of a packet. No word is both.
    pub fn unframe_fragment(&self, word: Word, user: usize) -> Option<Vec<u8>> {
        self.framing.unframe_fragment(word, user, &mut [0; MAX_PAYLOAD_BYTES]).map(<[u8]>::to_vec)
    }

    /// The share of the sample rate that the subcarriers take: about a half.
    pub(super) fn occupied(&self) -> f64 {
        self.tap_spacing().recip()
    }

    /// Samples from one channel tap to the next.
    pub(super) fn tap_spacing(&self) -> f64 {
        self.fft_len() as f64 / self.subcarriers as f64
    }

    /// The pilot's energy, counted in atoms.
    pub(super) fn pilot_atoms(&self) -> f32 {
        self.layout.pilot_atoms() as f32
    }

    /// The pilot's subcarriers, at unit energy.
    pub(super) fn pilot(&self) -> Vec<Sample> {
        throng_node::pilot(self.subcarriers).collect()
    }
}
