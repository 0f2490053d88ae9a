//! What a segment decoder is told, and what it gives back.

use super::format::smooth_from;
use super::{Access, Shape};
use crate::code::Word;
use crate::decode::{DecoderConfig, Receiver};

/// A burst that starts within this many samples of a core, at twice the bandwidth, is reported with it, since two segments may estimate its
/// start differently. Whoever joins the segments drops the twin.
#[doc(hidden)]
pub const BOUNDARY_SLACK: f64 = 8.0;

/// The largest carrier offset that can be searched, in bandwidths. Memory grows with it, by about 1 MB a bandwidth
/// for each decoder of `u65`.
pub const WIDEST_CFO: f64 = 1024.0;

/// The settings of a [`SegmentDecoder`](super::SegmentDecoder).
#[derive(Clone, Copy, Debug, PartialEq)]
#[doc(hidden)]
pub struct AirConfig {
    /// How transmitters share the channel.
    pub access: Access,
    /// The signal's bandwidth. Samples come at twice this rate, times the [oversampling](Self::oversampling).
    pub bandwidth_hz: f64,
    /// Carrier offsets are searched within ± this.
    pub max_cfo_hz: f64,
    /// The decoder under it. On the air gains are always complex.
    pub decoder: DecoderConfig,
}

impl AirConfig {
    /// The segments' sample rate over twice the bandwidth. It is 1 until offsets reach beyond half the bandwidth.
    pub fn oversampling(&self) -> usize {
        let reach = self.max_cfo_hz / self.bandwidth_hz;
        if self.access == Access::Bare
            || self.decoder.receiver == Receiver::Paper
            || !(reach > 0.5 && reach <= WIDEST_CFO)
        {
            return 1;
        }
        // A tenth more lets the resampler's filter fall, and half a bandwidth more holds the outermost sub-band.
        smooth_from(4 * (1.1 * (reach + 0.5) + 0.5).ceil() as usize) / 4
    }
}

impl Default for AirConfig {
    fn default() -> Self {
        Self { access: Access::Free, bandwidth_hz: 125e3, max_cfo_hz: 10e3, decoder: DecoderConfig::default() }
    }
}

/// The parts of a segment, in samples.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Geometry {
    /// Before the core.
    pub lead: usize,
    /// The stretch whose bursts are reported.
    pub core: usize,
    /// After the core.
    pub tail: usize,
}

impl Geometry {
    /// Samples in the whole segment.
    pub fn total(&self) -> usize {
        self.lead + self.core + self.tail
    }
}

/// One decoded burst. With bare access it is a word, and only `word`, `user` and `start` are filled in.
#[derive(Clone, Debug, Default, PartialEq)]
#[doc(hidden)]
pub struct Reception {
    /// The payload, at its full length.
    pub payload: Vec<u8>,
    /// Whether the payload is a fragment of a packet.
    pub is_fragment: bool,
    /// The shape by which it was cancelled. A weak burst's is uncertain.
    pub shape: Shape,
    /// The word that carried it.
    pub word: Word,
    /// The sender, with a user-specific profile.
    pub user: Option<usize>,
    /// The instant of its first sample, as an index in the segment.
    pub start: f64,
    /// Its carrier offset.
    pub cfo_hz: f64,
    /// Its power over that of the noise and of undecoded signals within the bandwidth, over all antennas.
    pub snr_db: f64,
    /// Its mean power at an antenna.
    pub power_dbfs: f64,
}

/// What a receiver has done.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct AirStats {
    /// Pilot peaks that were decoded, and with slotted access the words proposed too.
    pub candidates: u64,
    /// Words that came as far as their check bits, in the margins too.
    pub checked: u64,
    /// Those that failed there.
    pub rejected: u64,
    /// The latest noise floor within the bandwidth.
    pub noise_dbfs: Option<f64>,
}
