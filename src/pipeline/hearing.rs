//! Notices an input that has gone deaf: no samples, or only one value.

use std::time::Duration;

use super::{Feed, InputState, Stats};
use crate::Sample;
use crate::iq::Chunk;

/// A live source that gives nothing for this long has stalled.
const LIVE_PATIENCE: Duration = Duration::from_secs(2);
/// The same for a pipe of unknown pace, and for a radio's first sample, which may wait for a pulse per second.
const PATIENCE: Duration = Duration::from_secs(5);
/// A read counts for no longer than this, so that time for which the whole process was stopped does not.
const LONGEST_READ: Duration = Duration::from_millis(500);
/// Seconds of one value that no antenna's noise explains.
const FLAT_S: f64 = 1.0;
/// A stored signal may be noiseless bursts with zeros between them. One that varied for this long, and for so many
/// bursts' length, had noise.
const NOISY: (f64, f64) = (0.15, 4.0);
/// Samples that are judged together: few enough to see the pauses within a packet.
const STEP: usize = 128;

#[derive(Clone, Default)]
struct Antenna {
    value: Sample,
    /// How long it has had that value.
    flat_s: f64,
    /// How long it varied before.
    varied_s: f64,
}

pub(super) struct Hearing {
    feed: Feed,
    rate_hz: f64,
    noisy_s: f64,
    antennas: Vec<Antenna>,
    silence: Duration,
}

impl Hearing {
    pub fn new(feed: Feed, rate_hz: f64, antennas: usize, burst_s: f64) -> Self {
        let noisy_s = NOISY.0.max(NOISY.1 * burst_s);
        Self { feed, rate_hz, noisy_s, antennas: vec![Antenna::default(); antennas], silence: Duration::ZERO }
    }

    /// Takes note of a read that `took` so long.
    pub fn listen(&mut self, chunk: &Chunk, took: Duration) {
        self.silence += took.min(LONGEST_READ);
        for (antenna, samples) in self.antennas.iter_mut().zip(&chunk.channels) {
            for step in samples.chunks(STEP) {
                self.silence = Duration::ZERO;
                let lasted_s = step.len() as f64 / self.rate_hz;
                if step.iter().all(|&sample| sample == antenna.value) {
                    antenna.flat_s += lasted_s;
                } else {
                    let varied_s = if antenna.flat_s > 0.0 { lasted_s } else { antenna.varied_s + lasted_s };
                    *antenna = Antenna { value: step[step.len() - 1], flat_s: 0.0, varied_s };
                }
            }
        }
    }

    /// Brings the input's state in `stats` up to date. `outage` is that of the latest chunk.
    pub fn report(&self, outage: bool, stats: &mut Stats) {
        let is_flat = |antenna: &&Antenna| antenna.flat_s >= FLAT_S && (stats.live || antenna.varied_s >= self.noisy_s);
        let flat = self.antennas.iter().filter(is_flat).count();
        let patience = if stats.live && stats.samples > 0 { LIVE_PATIENCE } else { PATIENCE };
        let input = if outage {
            InputState::Reopening
        } else if self.feed != Feed::Stored && self.silence >= patience {
            InputState::Stalled
        } else if flat == self.antennas.len() {
            InputState::Flat
        } else {
            InputState::Ok
        };
        stats.outages += u64::from(input.is_outage() && !stats.input.is_outage());
        stats.flat_spells += u64::from(flat > stats.antennas_flat);
        (stats.input, stats.antennas_flat) = (input, flat);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The statistics after tenths of a second on two antennas, in which `~` varies and any other character is a value.
    fn heard(live: bool, tenths: [&str; 2]) -> Stats {
        let (mut hearing, mut stats) = (Hearing::new(Feed::Pipe, 20.0, 2, 0.002), Stats { live, ..Stats::default() });
        for pair in tenths[0].bytes().zip(tenths[1].bytes()) {
            let samples =
                |kind| if kind == b'~' { vec![Sample::I, Sample::ONE] } else { vec![f32::from(kind).into(); 2] };
            hearing.listen(
                &Chunk { channels: vec![samples(pair.0), samples(pair.1)], ..Chunk::default() },
                Duration::ZERO,
            );
            hearing.report(false, &mut stats);
        }
        stats
    }

    #[test]
    fn any_one_value_is_flat_but_noiseless_bursts_in_a_recording_are_not() {
        let state = |stats: Stats| (stats.input, stats.antennas_flat, stats.flat_spells);
        assert_eq!(state(heard(true, ["0000000000000", "7777777777777"])), (InputState::Flat, 2, 1));
        assert_eq!(state(heard(true, ["~~~~~~~~~~~~~", "0000000000000"])), (InputState::Ok, 1, 1));
        assert_eq!(state(heard(true, ["0000000000000~"; 2])), (InputState::Ok, 0, 1));
        assert_eq!(state(heard(false, ["~~~0000000000000"; 2])), (InputState::Flat, 2, 1));
        assert_eq!(state(heard(false, ["0000000000000"; 2])), (InputState::Ok, 0, 0));
    }
}
