//! From an index in a segment to a sample of the source, a time in the stream, the slot clock and a date.

use std::time::{Duration, SystemTime};

use super::segmenter::Cut;
use super::{Message, ReceiverConfig, ReceiverError};
use crate::air::{Access, BOUNDARY_SLACK, BurstFormat, Geometry, Reception};

const NS_A_SECOND: i64 = 1_000_000_000;

/// An unbroken stretch of the stream. Every gap starts a new one.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Run {
    /// Samples that the source delivered before it.
    pub first_sample: u64,
    /// The same with the lost ones.
    pub position: u64,
}

/// Where a segment belongs.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Place {
    pub run: Run,
    pub cut: Cut,
    pub channel: usize,
    /// Whether no other channel's job for this stretch of time follows it.
    pub ends_round: bool,
    /// The shared clock less the stream's time, modulo one second, in which the slot grid repeats.
    pub clock_lead_s: f64,
    /// For a preview, the stream's time at which its samples give out.
    pub preview_until_s: Option<f64>,
}

/// The constants of a stream's time.
#[derive(Clone, Copy, Debug)]
pub(super) struct Timeline {
    pub source_rate_hz: f64,
    /// The rate of the samples in segments.
    pub segment_rate_hz: f64,
    pub geometry: Geometry,
    /// Samples of a segment in a burst or bare block.
    pub burst_len: usize,
    /// [`BOUNDARY_SLACK`] in samples of a segment.
    pub slack: f64,
    pub is_bare: bool,
    /// With slotted access.
    slots_per_second: Option<f64>,
    pub start_time: SystemTime,
}

impl Timeline {
    pub fn new(config: &ReceiverConfig, geometry: Geometry) -> Result<Self, ReceiverError> {
        let is_bare = config.access == Access::Bare;
        let format = (!is_bare).then(|| BurstFormat::new(&config.profile)).transpose()?;
        let oversampling = config.air().oversampling();
        let slotted = format.filter(|_| config.access == Access::Slotted);
        Ok(Self {
            source_rate_hz: config.rate_hz,
            segment_rate_hz: config.segment_rate_hz(),
            geometry,
            burst_len: format.map_or(config.profile.block_len(), |format| format.burst_len() * oversampling),
            slack: BOUNDARY_SLACK * oversampling as f64,
            is_bare,
            slots_per_second: slotted.map(|format| format.slots_per_second(config.bandwidth_hz) as f64),
            start_time: config.start_time,
        })
    }

    /// [`Place::clock_lead_s`], given that the shared clock read `clock_ns` at `position`.
    pub fn clock_lead_s(&self, position: u64, clock_ns: i64) -> f64 {
        clock_ns.rem_euclid(NS_A_SECOND) as f64 * 1e-9 - self.stream_s(position).fract()
    }

    /// The stream's time at a position in the source.
    pub fn stream_s(&self, position: u64) -> f64 {
        position as f64 / self.source_rate_hz
    }

    /// The stream's time at `index` of a segment.
    pub fn time_s(&self, place: &Place, index: f64) -> f64 {
        self.stream_s(place.run.position) + (place.cut.origin as f64 + index) / self.segment_rate_hz
    }

    /// The shared clock at a segment's first sample, modulo one second.
    pub fn clock_s(&self, place: &Place) -> f64 {
        (self.time_s(place, 0.0).fract() + place.clock_lead_s).rem_euclid(1.0)
    }

    pub fn burst_s(&self) -> f64 {
        self.burst_len as f64 / self.segment_rate_hz
    }

    pub fn message(&self, place: &Place, reception: Reception) -> Message {
        let in_run = (place.cut.origin as f64 + reception.start) * self.source_rate_hz / self.segment_rate_hz;
        // A burst may have begun before its run did; the cast then gives 0.
        let in_run = in_run.round() as u64;
        let time_s = self.time_s(place, reception.start).max(self.stream_s(place.run.position));
        let utc = Duration::try_from_secs_f64(time_s).ok().and_then(|since| self.start_time.checked_add(since));
        let slot_error_s = self.slots_per_second.map(|slots| {
            let in_slots = (self.clock_s(place) + reception.start / self.segment_rate_hz) * slots;
            (in_slots - in_slots.round()) / slots
        });
        Message {
            payload: reception.payload,
            word: reception.word,
            user: reception.user,
            block: self.is_bare.then(|| (place.run.position + in_run) / self.burst_len as u64),
            sample: place.run.first_sample + in_run,
            time_s,
            utc: utc.unwrap_or(self.start_time),
            snr_db: reception.snr_db,
            cfo_hz: reception.cfo_hz,
            power_dbfs: reception.power_dbfs,
            slot_error_s,
            shape: reception.shape,
            channel: place.channel,
            ..Message::default()
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::profile::Profile;

    #[test]
    fn the_slot_clock_follows_a_reading_and_otherwise_counts_lost_samples() {
        let geometry = Geometry { lead: 0, core: 1, tail: 0 };
        let timeline = Timeline::new(&ReceiverConfig::new(Profile::default(), 1e6), geometry).unwrap();
        let clock_s = |position, clock_lead_s, origin| {
            let (run, cut) = (Run { first_sample: 0, position }, Cut { origin, is_last: false });
            timeline.clock_s(&Place { run, cut, clock_lead_s, ..Place::default() })
        };
        let close = |found: f64, expected: f64| assert!((found - expected).abs() < 1e-10, "{found} for {expected}");

        // Whole seconds since 1970 would leave a float no room for nanoseconds.
        let first = timeline.clock_lead_s(0, 1_800_000_000_250_000_001);
        close(clock_s(0, first, 25_000), 0.350_000_001);
        close(clock_s(0, first, -75_000), 0.950_000_001);
        close(clock_s(3_100_000, first, 0), 0.350_000_001);
        close(clock_s(3_100_000, timeline.clock_lead_s(3_100_000, 7_000), 0), 7e-6);
    }
}
