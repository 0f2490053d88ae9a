//! When a recording's samples were taken.

use std::sync::Arc;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use super::MAX_LOST;
use super::layout::{Layout, Mark, Stamp};

/// A host's time stamps wander by about this much on a stream that never broke.
const JITTER_S: f64 = 0.02;
/// The last second of the year 9999, after which a time cannot be written.
const LATEST: Duration = Duration::from_secs(253_402_300_799);

/// The time of each sample, by the latest time stamp before it.
#[derive(Clone, Debug)]
pub struct Dates {
    rate_hz: f64,
    /// At least one.
    stamps: Arc<[Stamp]>,
    /// Each gap's sample, and all that were lost up to there.
    losses: Arc<[(u64, u64)]>,
}

impl Dates {
    /// `None` for a recording that has no time stamp.
    pub(super) fn new(layout: &Layout, rate_hz: f64) -> Option<Self> {
        let gaps = layout.marks.iter().filter_map(|mark| Some((mark.sample, mark.gap?.lost)));
        let losses = gaps.scan(0, |total, (sample, lost)| {
            *total += lost;
            Some((sample, *total))
        });
        (!layout.stamps.is_empty()).then(|| Self {
            rate_hz,
            stamps: layout.stamps[..].into(),
            losses: losses.collect(),
        })
    }

    /// When `sample` was taken. It is counted in the file, as a message's is.
    pub fn utc(&self, sample: u64) -> SystemTime {
        let stamp = self.stamps[self.stamps.partition_point(|stamp| stamp.sample <= sample).saturating_sub(1)];
        let later_s = self.seconds_between(stamp.sample, sample);
        let span = Duration::try_from_secs_f64(later_s.abs()).unwrap_or_default();
        let time = if later_s < 0.0 { stamp.time.checked_sub(span) } else { stamp.time.checked_add(span) };
        time.unwrap_or(stamp.time).clamp(UNIX_EPOCH, UNIX_EPOCH + LATEST)
    }

    fn seconds_between(&self, first: u64, second: u64) -> f64 {
        let position = |sample: u64| i128::from(sample) + i128::from(self.lost_before(sample));
        (position(second) - position(first)) as f64 / self.rate_hz
    }

    fn lost_before(&self, sample: u64) -> u64 {
        self.losses[..self.losses.partition_point(|loss| loss.0 <= sample)].last().map_or(0, |loss| loss.1)
    }

    /// The gaps that only the stamps tell of, as between the captures of a recorder with a squelch.
    pub(super) fn implied_gaps(&self) -> Vec<Mark> {
        let since_1970 = |stamp: &Stamp| stamp.time.duration_since(UNIX_EPOCH).unwrap_or_default();
        // Stamps in whole seconds cannot show a shorter gap.
        let slack_s =
            if self.stamps.iter().all(|stamp| since_1970(stamp).subsec_nanos() == 0) { 1.0 } else { JITTER_S };
        let mut room = MAX_LOST - self.lost_before(u64::MAX);
        let pairs = self.stamps.iter().zip(&self.stamps[1..]).filter(|(_, later)| !later.is_counted);
        let gaps = pairs.filter_map(|(earlier, later)| {
            let passed = later.time.duration_since(earlier.time);
            let passed_s = passed.map_or_else(|back| -back.duration().as_secs_f64(), |span| span.as_secs_f64());
            let jump_s = passed_s - self.seconds_between(earlier.sample, later.sample);
            (jump_s.abs() >= slack_s).then(|| {
                let lost = Some((jump_s * self.rate_hz).round() as u64).filter(|&lost| lost <= room).unwrap_or(0);
                room -= lost;
                Mark::gap(later.sample, lost)
            })
        });
        gaps.collect()
    }
}

/// A time such as `2024-01-01T12:00:00.5Z` or `2024-01-01 13:00:00+01:00`. One with no zone is taken as UTC.
pub(super) fn parse(text: &str) -> Option<SystemTime> {
    let text = text.trim().to_ascii_uppercase();
    if !text.is_ascii() {
        return None;
    }
    // Python's `isoformat() + "Z"` gives both an offset and the letter.
    let text = text.trim_end_matches('Z').trim_end_matches(" UTC");
    let Some(at) = text.rfind(['+', '-']).filter(|&at| at > "2024-01-01".len()) else {
        return humantime::parse_rfc3339_weak(text).ok();
    };
    let (local, digits) = (humantime::parse_rfc3339_weak(text[..at].trim_end()).ok()?, text[at + 1..].replace(':', ""));
    let offset: u64 = format!("{digits:0<4}").parse().ok().filter(|&offset| offset < 2400)?;
    let offset = Duration::from_secs(offset / 100 * 3600 + offset % 100 * 60);
    if text[at..].starts_with('+') {
        local.checked_sub(offset).filter(|&utc| utc >= UNIX_EPOCH)
    } else {
        local.checked_add(offset)
    }
}

/// The time whose digits, from the year to the second, are all the digits in `text`.
pub(super) fn from_digits(text: &str) -> Option<SystemTime> {
    let digits: String = text.chars().filter(char::is_ascii_digit).collect();
    let part = |at: usize| digits.get(at..at + 2).filter(|_| digits.len() == 14);
    parse(&format!("{}{}-{}-{}T{}:{}:{}", part(0)?, part(2)?, part(4)?, part(6)?, part(8)?, part(10)?, part(12)?))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_of_a_time_is_the_same_instant() {
        let noon = UNIX_EPOCH + Duration::from_secs(1_704_110_400);
        for text in [
            "2024-01-01T12:00:00Z",
            "2024-01-01t12:00:00.000z",
            "2024-01-01 12:00:00",
            "2024-01-01 12:00:00 UTC",
            "2024-01-01T12:00:00+00:00Z",
            "2024-01-01T17:30:00+05:30",
            "2024-01-01T04:00:00-0800",
            "2024-01-01T13:00:00+01",
        ] {
            assert_eq!(parse(text), Some(noon), "{text}");
        }
        assert_eq!(from_digits("20240101_120000Z"), Some(noon));
        for text in
            ["", "2024-01-01", "noon", "2024-13-01T12:00:00Z", "2024-01-01T12:00:00+99:00", "２０２４-01-01T12-00"]
        {
            assert_eq!(parse(text), None, "{text}");
        }
    }
}
