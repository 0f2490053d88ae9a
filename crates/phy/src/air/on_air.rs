//! The order in which a segment of bursts is worked through: clean, search, the slots, and the same under foreign signals.

use std::ops::Range;

use super::format::smooth_from;
use super::free::{FreeAccess, Scope};
use super::front::FrontEnd;
use super::refine::Refiner;
use super::residual::Residual;
use super::settings::{AirConfig, AirStats, BOUNDARY_SLACK, Geometry, Reception};
use super::sic::{Burst, Sic};
use super::slotted::SlottedAccess;
use super::stage::{Stage, StageTimer};
use super::tuning::TUNING;
use super::{Access, AirError, BurstFormat};
use crate::Sample;
use crate::decode::{DecodeError, DecoderConfig, Effort, Receiver};
use crate::gabor::kernel::Simd;
use crate::profile::Profile;

/// A core lasts about this long. Longer ones spend less on margins, but a message waits for its core to fill and to be
/// decoded, and should be out within 50 ms.
const CORE_S: f64 = 0.018;

/// The fewest and the most bursts' lengths in a core, however long a burst is.
const CORE_BURSTS: (usize, usize) = (8, 16);

pub(super) struct OnAir {
    pub geometry: Geometry,
    format: BurstFormat,
    rate_hz: f64,
    front: FrontEnd,
    residual: Residual,
    sic: Sic,
    /// `None` for the paper's receiver, which decodes whole slots only.
    free: Option<FreeAccess>,
    slotted: Option<SlottedAccess>,
}

impl OnAir {
    pub fn new(profile: &Profile, config: &AirConfig) -> Result<Self, AirError> {
        let (format, AirConfig { access, bandwidth_hz, max_cfo_hz, decoder }) = (BurstFormat::new(profile)?, *config);
        let (burst_len, rate_hz) = (format.burst_len(), 2.0 * bandwidth_hz);
        if !(burst_len.div_ceil(2) as f64..=10e6).contains(&bandwidth_hz) {
            return Err(AirError::Bandwidth { hz: bandwidth_hz, least: burst_len.div_ceil(2) });
        }
        // Beyond this the signal would leave the sampled band.
        let most_hz = bandwidth_hz / 2.0;
        let max_cfo = match (access, decoder.receiver) {
            (Access::Slotted, Receiver::Paper) => 0.0,
            (_, Receiver::Paper) => return Err(AirError::PaperNeedsAlignment),
            _ if (0.0..=most_hz).contains(&max_cfo_hz) => max_cfo_hz / rate_hz,
            // Slots can do without a search, so a narrow band needs no --max-cfo to match.
            (Access::Slotted, _) => most_hz / rate_hz,
            _ => return Err(AirError::MaxCfo { hz: max_cfo_hz, most: most_hz }),
        };
        let decoder = DecoderConfig { gains: Default::default(), ..decoder };
        let free = (decoder.receiver != Receiver::Paper)
            .then(|| FreeAccess::new(profile, format, (max_cfo, rate_hz), &decoder));
        let slots = format.slots_per_second(bandwidth_hz);
        let slotted = (access == Access::Slotted).then(|| SlottedAccess::new(profile, format, slots, &decoder));

        // One burst of context on each side decodes as much as three.
        let (lead, tail) = (burst_len, 2 * burst_len);
        let core_bursts = ((CORE_S * rate_hz) as usize / burst_len).clamp(CORE_BURSTS.0, CORE_BURSTS.1);
        let total = smooth_from(lead + core_bursts * burst_len + tail);
        let simd = Simd::new(decoder.backend).map_err(DecodeError::from)?;
        Ok(Self {
            geometry: Geometry { lead, core: total - lead - tail, tail },
            format,
            rate_hz,
            front: FrontEnd::new(format, decoder.antennas, total, max_cfo),
            residual: Residual::new(format, decoder.antennas, total),
            sic: Sic::new(profile, format, decoder.antennas, Refiner::new(format, decoder.antennas, max_cfo, simd)),
            free: free.transpose()?,
            slotted: slotted.transpose()?,
        })
    }

    /// The receptions, and the noise floor if there was enough signal to show it.
    pub fn decode(
        &mut self,
        segment: &mut [Vec<Sample>],
        clock_s: f64,
        effort: Effort,
        timer: &mut dyn StageTimer,
    ) -> (Vec<Reception>, Option<f64>) {
        let Some(unit_power) = self.front.run(segment, &mut self.residual) else { return Default::default() };
        timer.lap(Stage::Cleaning);
        self.sic.clear();
        if let Some(free) = &mut self.free {
            free.clear();
            free.search_all(&self.residual);
            let scope = if self.slotted.is_some() { Scope::Glance } else { Scope::Quick };
            free.run(&mut self.residual, &mut self.sic, scope, effort, timer);
        }
        // The floor is that of the band as it is, foreign signals included.
        let mut noise_power = None;
        // Each burst that is cancelled lets the foreign signals be seen, and so removed, more exactly.
        let mut known = 0;
        for round in 0..TUNING.foreign_rounds {
            let with_foreign = self.residual.noise_power();
            let found = self.front.remove_foreign(segment, &mut self.residual);
            timer.lap(Stage::Cleaning);
            if found {
                noise_power = noise_power.or(with_foreign);
                self.search_again(if round == 0 { None } else { Some(known) });
            }
            known = self.sic.bursts.len();
            if found || round == 0 {
                self.search(clock_s, effort, timer);
            }
            if !found || self.sic.bursts.len() == known {
                break;
            }
        }
        // Half the sampled band is the bandwidth.
        let noise_scale = 0.5 / self.front.filter.noise_share() * unit_power;
        let noise_power = noise_power.or_else(|| self.residual.noise_power());
        let noise_dbfs = noise_power.map(|power| 10.0 * (f64::from(power) * noise_scale).log10());
        let receptions = self.sic.report(&self.residual, self.reported(), unit_power, self.rate_hz);
        timer.lap(Stage::Cancellation);
        (receptions, noise_dbfs)
    }

    /// The counts since the last call.
    pub fn take_counts(&mut self) -> AirStats {
        let (checked, rejected) = std::mem::take(&mut self.sic.checks);
        let counts = self.free.iter_mut().map(|free| &mut free.candidates);
        let candidates =
            counts.chain(self.slotted.as_mut().map(|slotted| &mut slotted.candidates)).map(std::mem::take).sum();
        AirStats { candidates, checked, rejected, noise_dbfs: None }
    }

    /// Has the next search take in what removing foreign signals has changed: all, or the bursts from number `known` on.
    fn search_again(&mut self, known: Option<usize>) {
        let Self { residual, sic, free, .. } = self;
        residual.find_floor();
        let mut changed = sic.bursts[known.unwrap_or(0)..].iter().map(Burst::start).collect();
        let Some(free) = free else { return };
        free.search_around(residual, sic, &mut changed);
        if known.is_none() {
            free.search_all(residual);
        }
    }

    /// Cancels every burst that can be found. Slots come between the quick passes of free access and its thorough
    /// ones, so they add to what it finds, and spare it the crowds whose pilots hide each other.
    fn search(&mut self, clock_s: f64, effort: Effort, timer: &mut dyn StageTimer) {
        let mut slots = self.slot_starts(clock_s);
        let Self { geometry, format, residual, sic, free, slotted, .. } = self;
        let core = residual.padding + geometry.lead..residual.padding + geometry.lead + geometry.core;
        if let Some(free) = free {
            let scope = if slotted.is_some() { Scope::Glance } else { Scope::Thorough(&core) };
            free.run(residual, sic, scope, effort, timer);
        }
        let Some(slotted) = slotted else { return };
        loop {
            let before = sic.bursts.len();
            residual.find_floor();
            slots.iter().for_each(|&start| slotted.run(residual, sic, start, effort, timer));
            residual.find_floor();
            let after = sic.bursts.len();
            let Some(free) = free else { return };
            let mut changed = sic.bursts[before..].iter().map(Burst::start).collect();
            free.search_around(residual, sic, &mut changed);
            free.run(residual, sic, Scope::Thorough(&core), effort, timer);
            let overlaps = |burst: &Burst, start: f64| (burst.start() - start).abs() < 0.9 * format.burst_len() as f64;
            slots.retain(|&start| sic.bursts[after..].iter().any(|burst| overlaps(burst, start)));
            if slots.is_empty() {
                return;
            }
        }
    }

    /// Where in the segment the bursts start that it reports.
    fn reported(&self) -> Range<f64> {
        let Geometry { lead, core, .. } = self.geometry;
        lead as f64 - BOUNDARY_SLACK..(lead + core) as f64 + BOUNDARY_SLACK
    }

    /// Where in the residual those slots start whose bursts may be reported.
    fn slot_starts(&self, clock_s: f64) -> Vec<f64> {
        let Some(slots) = self.slotted.as_ref().map(|slotted| slotted.slots as f64) else { return Vec::new() };
        let (Range { start: first, end }, phase) = (self.reported(), (-clock_s * slots).rem_euclid(1.0));
        let starts =
            (0..).map(|slot| (phase + f64::from(slot)) * self.rate_hz / slots).take_while(|&start| start < end);
        // A burst's strongest tap may come as much as a prefix after its slot's start.
        let first = first - self.format.prefix_len as f64;
        starts.filter(|&start| start >= first).map(|start| start + self.residual.padding as f64).collect()
    }
}
