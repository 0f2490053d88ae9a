//! One segment of a stream in, its messages out, for every kind of access.
//!
//! A segment is a *core* with a *lead* before it and a *tail* after it. Cores follow each other without overlap, and a
//! burst belongs to the core in which it starts. The margins hold the rest of that burst, and the neighbours that may
//! have to be cancelled first. Nothing carries over between segments, so any thread can take any segment.

use super::on_air::OnAir;
use super::settings::{AirConfig, AirStats, Geometry, Reception};
use super::stage::{Stage, StageTimer};
use super::{Access, AirError};
use crate::Sample;

use crate::decode::{BlockDecoder, Effort};
use crate::profile::Profile;

/// Blocks in a core, with bare access.
const CORE_BLOCKS: usize = 8;

enum Mode {
    /// With the samples in a block.
    Bare(BlockDecoder, usize),
    Air(Box<OnAir>),
}

/// Decodes segments at a sample rate of twice the bandwidth, or of blocks with bare access.
#[doc(hidden)]
pub struct SegmentDecoder {
    mode: Mode,
    geometry: Geometry,
    antennas: usize,
    noise_dbfs: Option<f64>,
}

impl SegmentDecoder {
    /// Plans everything for `profile`.
    pub fn new(profile: &Profile, config: &AirConfig) -> Result<Self, AirError> {
        config.decoder.check(profile)?;
        let (mode, geometry) = if config.access == Access::Bare {
            let len = profile.block_len();
            (
                Mode::Bare(BlockDecoder::new(profile, config.decoder)?, len),
                Geometry { lead: 0, core: CORE_BLOCKS * len, tail: 0 },
            )
        } else {
            let air = OnAir::new(profile, config)?;
            let geometry = air.geometry;
            (Mode::Air(Box::new(air)), geometry)
        };
        Ok(Self { mode, geometry, antennas: config.decoder.antennas, noise_dbfs: None })
    }

    /// The shape of the segments that it takes.
    pub fn geometry(&self) -> Geometry {
        self.geometry
    }

    /// The bursts that start in the core of `segment`, give or take [`BOUNDARY_SLACK`](super::BOUNDARY_SLACK), in order.
    ///
    /// `segment` has one vector an antenna, of any scale, and is overwritten. Zeros stand for missing samples, and
    /// so do NaN and infinity. With slotted access `clock_s` is the shared clock at the segment's first sample.
    ///
    /// # Panics
    /// If the number of antennas is not the one planned for.
    pub fn decode(&mut self, segment: &mut [Vec<Sample>], clock_s: f64, effort: Effort) -> Vec<Reception> {
        self.decode_timed(segment, clock_s, effort, &mut ())
    }

    /// As [`decode`](Self::decode), telling `timer` whenever a stage ends.
    pub fn decode_timed(
        &mut self,
        segment: &mut [Vec<Sample>],
        clock_s: f64,
        effort: Effort,
        timer: &mut dyn StageTimer,
    ) -> Vec<Reception> {
        assert_eq!(segment.len(), self.antennas);
        segment.iter_mut().for_each(|samples| samples.resize(self.geometry.total(), Sample::ZERO));
        match &mut self.mode {
            Mode::Air(air) => {
                let (receptions, noise_dbfs) = air.decode(segment, clock_s, effort, timer);
                self.noise_dbfs = noise_dbfs.or(self.noise_dbfs);
                receptions
            }
            Mode::Bare(decoder, len) => {
                decoder.set_effort(effort);
                let mut receptions = Vec::new();
                for first in (0..self.geometry.core).step_by(*len) {
                    let block: Vec<_> = segment.iter().map(|samples| &samples[first..]).collect();
                    let words = decoder.decode(&block).into_iter();
                    let start = first as f64;
                    receptions.extend(words.map(|found| Reception {
                        word: found.word,
                        user: found.user,
                        start,
                        ..Reception::default()
                    }));
                }
                timer.lap(Stage::Decoding);
                receptions
            }
        }
    }

    /// What it has done since the last call.
    pub fn take_stats(&mut self) -> AirStats {
        let counts = if let Mode::Air(air) = &mut self.mode { air.take_counts() } else { AirStats::default() };
        AirStats { noise_dbfs: self.noise_dbfs.take(), ..counts }
    }
}
