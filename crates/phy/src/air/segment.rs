//! One segment of a stream in, its messages out, for every kind of access.
//!
//! A segment is a *core* with a *lead* before it and a *tail* after it. Cores follow each other without overlap, and a
//! burst belongs to the core in which it starts. The margins hold the rest of that burst, and the neighbours that may
//! have to be cancelled first. Nothing carries over between segments, so any thread can take any segment.

use super::format::smooth_from;
use super::free::FreeAccess;
use super::front::FrontEnd;
use super::residual::Residual;
use super::sic::Sic;
use super::slotted::SlottedAccess;
use super::stage::{Stage, StageTimer};
use super::{Access, AirError, BurstFormat};
use crate::Sample;
use crate::code::Word;
use crate::decode::{BlockDecoder, DecoderConfig, Effort, Receiver};
use crate::profile::Profile;

/// A burst that starts within this many samples of a core is reported with it, since two segments may estimate its
/// start differently. Whoever joins the segments drops the twin.
pub const BOUNDARY_SLACK: f64 = 8.0;

/// A core lasts about this long. Longer ones spend less on margins, but a message waits for its core to fill and to be
/// decoded, and should be out within 50 ms.
const CORE_S: f64 = 0.018;

/// The fewest and the most bursts' lengths in a core, however long a burst is.
const CORE_BURSTS: (usize, usize) = (8, 16);

/// Blocks in a core, with bare access.
const CORE_BLOCKS: usize = 8;

/// Refining a delay and an offset is worth about this many independent tries for each cell of the two.
const REFINEMENTS: f64 = 60.0;

/// The settings of a [`SegmentDecoder`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct AirConfig {
    /// How transmitters share the channel.
    pub access: Access,
    /// The signal's bandwidth. Samples come at twice this rate.
    pub bandwidth_hz: f64,
    /// With free access, carrier offsets are searched within ± this.
    pub max_cfo_hz: f64,
    /// The decoder under it. On the air gains are always complex.
    pub decoder: DecoderConfig,
}

impl Default for AirConfig {
    fn default() -> Self {
        Self { access: Access::Free, bandwidth_hz: 125e3, max_cfo_hz: 10e3, decoder: DecoderConfig::default() }
    }
}

/// The parts of a segment, in samples.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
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
pub struct Reception {
    /// The payload, at its full length.
    pub payload: Vec<u8>,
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

/// What a [`SegmentDecoder`] has done.
#[derive(Clone, Debug, Default)]
pub struct AirStats {
    /// Pilot peaks that were decoded, or with slotted access the words proposed.
    pub candidates: u64,
    /// Words that came as far as their check bits, in the margins too.
    pub checked: u64,
    /// Those that failed there.
    pub rejected: u64,
    /// The latest noise floor within the bandwidth.
    pub noise_dbfs: Option<f64>,
}

enum Method {
    Free(Box<FreeAccess>),
    /// With the slots in a second.
    Slotted(Box<SlottedAccess>, u64),
}

struct OnAir {
    method: Method,
    rate_hz: f64,
    /// Turns the noise's power after the filter into that within the bandwidth.
    noise_factor: f64,
    front: FrontEnd,
    residual: Residual,
    sic: Sic,
}

enum Mode {
    /// With the samples in a block.
    Bare(BlockDecoder, usize),
    Air(Box<OnAir>),
}

/// Decodes segments at a sample rate of twice the bandwidth, or of blocks with bare access.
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
            let (air, geometry) = OnAir::new(profile, config)?;
            (Mode::Air(Box::new(air)), geometry)
        };
        Ok(Self { mode, geometry, antennas: config.decoder.antennas, noise_dbfs: None })
    }

    /// The shape of the segments that it takes.
    pub fn geometry(&self) -> Geometry {
        self.geometry
    }

    /// The bursts that start in the core of `segment`, give or take [`BOUNDARY_SLACK`], in order.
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
                let (receptions, noise_dbfs) = air.decode(segment, self.geometry, clock_s, effort, timer);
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
        let mut stats = AirStats { noise_dbfs: self.noise_dbfs.take(), ..AirStats::default() };
        if let Mode::Air(air) = &mut self.mode {
            (stats.checked, stats.rejected) = std::mem::take(&mut air.sic.checks);
            stats.candidates = std::mem::take(match &mut air.method {
                Method::Free(free) => &mut free.candidates,
                Method::Slotted(slotted, _) => &mut slotted.candidates,
            });
        }
        stats
    }
}

impl OnAir {
    fn new(profile: &Profile, config: &AirConfig) -> Result<(Self, Geometry), AirError> {
        let (format, AirConfig { bandwidth_hz, max_cfo_hz, decoder, .. }) = (BurstFormat::new(profile)?, *config);
        let (burst_len, rate_hz) = (format.burst_len(), 2.0 * bandwidth_hz);
        if !(burst_len.div_ceil(2) as f64..=10e6).contains(&bandwidth_hz) {
            return Err(AirError::Bandwidth { hz: bandwidth_hz, least: burst_len.div_ceil(2) });
        }
        let (method, max_cfo, positions_per_s, (lead, tail)) = if config.access == Access::Slotted {
            let slots = format.slots_per_second(bandwidth_hz);
            let decoder = DecoderConfig { gains: Default::default(), ..decoder };
            let method = Method::Slotted(Box::new(SlottedAccess::new(profile, format, &decoder)?), slots);
            let margin = burst_len / 4 + 2 * BOUNDARY_SLACK as usize;
            (method, 0.0, slots as f64 * REFINEMENTS.sqrt(), (margin, burst_len + margin))
        } else {
            if decoder.receiver == Receiver::Paper {
                return Err(AirError::PaperNeedsAlignment);
            }
            // Beyond this the signal would leave the sampled band.
            if !(0.0..=bandwidth_hz / 2.0).contains(&max_cfo_hz) {
                return Err(AirError::MaxCfo { hz: max_cfo_hz, most: bandwidth_hz / 2.0 });
            }
            let max_cfo = max_cfo_hz / rate_hz;
            let cells_per_s = rate_hz * format.occupied() * (2.0 * max_cfo * format.fft_len() as f64 + 1.0);
            let method = Method::Free(Box::new(FreeAccess::new(profile, format, max_cfo, &decoder)?));
            // One burst of context on each side decodes as much as three.
            (method, max_cfo, cells_per_s * REFINEMENTS, (burst_len, 2 * burst_len))
        };
        let core_bursts = ((CORE_S * rate_hz) as usize / burst_len).clamp(CORE_BURSTS.0, CORE_BURSTS.1);
        let total = smooth_from(lead + core_bursts * burst_len + tail);
        let front = FrontEnd::new(format, total, max_cfo);
        let air = Self {
            method,
            rate_hz,
            noise_factor: 0.5 / front.noise_share(),
            front,
            residual: Residual::new(format, decoder.antennas, total),
            sic: Sic::new(profile, format, decoder.antennas, positions_per_s),
        };
        Ok((air, Geometry { lead, core: total - lead - tail, tail }))
    }

    /// The receptions, and the noise floor if there was enough signal to show it.
    fn decode(
        &mut self,
        segment: &mut [Vec<Sample>],
        geometry: Geometry,
        clock_s: f64,
        effort: Effort,
        timer: &mut dyn StageTimer,
    ) -> (Vec<Reception>, Option<f64>) {
        let Self { method, rate_hz, residual, sic, .. } = self;
        let Some(unit_power) = self.front.run(segment, residual) else { return Default::default() };
        timer.lap(Stage::Cleaning);
        sic.clear();
        let (first, end) = (geometry.lead as f64, (geometry.lead + geometry.core) as f64);
        let wanted = match method {
            Method::Free(free) => {
                let core = residual.padding + geometry.lead..residual.padding + geometry.lead + geometry.core;
                free.run(residual, sic, core, effort, timer);
                first - BOUNDARY_SLACK..end + BOUNDARY_SLACK
            }
            Method::Slotted(slotted, slots) => {
                let spacing = *rate_hz / *slots as f64;
                let phase = (-clock_s * *slots as f64).rem_euclid(1.0);
                let starts = (0..).map(|slot| (phase + f64::from(slot)) * spacing);
                let threshold = residual.energy_threshold(residual.quietest().unwrap_or(0.0));
                // Rounding must not let a slot fall between two cores.
                for start in starts.take_while(|&start| start < end + 0.01).filter(|&start| start >= first - 0.01) {
                    slotted.run(residual, sic, (residual.padding as f64 + start, threshold), effort, timer);
                }
                residual.flat_below = 0.0;
                f64::NEG_INFINITY..f64::INFINITY
            }
        };
        let receptions = sic.report(residual, wanted, unit_power, *rate_hz);
        timer.lap(Stage::Cancellation);
        let noise_dbfs =
            residual.noise_power().map(|power| 10.0 * (f64::from(power) * self.noise_factor * unit_power).log10());
        (receptions, noise_dbfs)
    }
}
