//! The choice of sample rate, and of where the signal lies among the samples.

use std::ops::RangeInclusive;

use super::error::unable;
use super::{Direction, RadioConfig, RadioError};
use crate::units::{format_hz, format_rate};

/// Values that a radio offers.
pub(super) type Span = RangeInclusive<f64>;

/// Longer lists of spans are given by their ends alone.
const MOST_SPANS: usize = 4;

/// The part of the sample rate, to either side of the tuner, over which radios' filters are flat.
const FLAT_PART: f64 = 0.4;

/// Doublings of the air's rate to look among, unless more are needed. Those resample cheaply, and suit a USRP's
/// half-band filters.
const DOUBLINGS: i32 = 4;
/// A further doubling is taken if it is at most this many times the rate that is needed.
const MOST_SURPLUS: f64 = 1.7;

pub(super) fn contains(spans: &[Span], value: f64) -> bool {
    spans.iter().any(|span| (span.start() - 1e-3..=span.end() + 1e-3).contains(&value))
}

/// The least value of `spans` that is not below `floor`.
pub(super) fn least_from(spans: &[Span], floor: f64) -> Option<f64> {
    spans.iter().filter(|span| *span.end() >= floor).map(|span| span.start().max(floor)).min_by(f64::total_cmp)
}

/// `spans` in words.
pub(super) fn describe(spans: &[Span], format: fn(f64) -> String) -> String {
    let words =
        |low: f64, high: f64| if low == high { format(low) } else { format!("{} to {}", format(low), format(high)) };
    match spans.len() {
        0 => "a range that the driver does not tell".into(),
        1..=MOST_SPANS => spans.iter().map(|span| words(*span.start(), *span.end())).collect::<Vec<_>>().join(" or "),
        count => {
            let low = spans.iter().map(|span| *span.start()).fold(f64::INFINITY, f64::min);
            let high = spans.iter().map(|span| *span.end()).fold(f64::NEG_INFINITY, f64::max);
            format!("{} in {count} steps", words(low, high))
        }
    }
}

pub(super) fn refuse_rate(rate_hz: f64, rates: &[Span]) -> RadioError {
    unable(format!("run at {}", format_rate(rate_hz)), format!("choose a --rate from {}", describe(rates, format_rate)))
}

pub(super) fn refuse_frequency(freq_hz: f64, bands: &[Span]) -> RadioError {
    unable(format!("tune to {}", format_hz(freq_hz)), format!("choose a --freq from {}", describe(bands, format_hz)))
}

pub(super) fn check_gain(gain_db: f64, gains: &Span) -> Result<(), RadioError> {
    if contains(std::slice::from_ref(gains), gain_db) {
        return Ok(());
    }
    let mend = format!("choose a --gain from {} to {}", gains.start(), gains.end());
    Err(unable(format!("give {gain_db} dB of gain"), mend))
}

/// A whole bandwidth keeps a receiver's DC spike and the signal's mirror image out of the band. A transmitter stays on
/// its oscillator, so that its leakage and image fall inside the band rather than on the neighbours.
fn preferred_offset_hz(config: &RadioConfig, direction: Direction) -> f64 {
    match direction {
        Direction::Receive if config.freqs_hz.len() > 1 => offset_between_hz(config, config.reach_hz),
        Direction::Receive => config.bandwidth_hz.max(config.reach_hz),
        Direction::Transmit => 0.0,
    }
}

/// The offset that keeps the tuner `clear_hz` from each of several signals: in the middle of the most central gap that
/// is wide enough, or else just below them all.
fn offset_between_hz(config: &RadioConfig, clear_hz: f64) -> f64 {
    let (mut freqs_hz, middle_hz) = (config.freqs_hz.clone(), config.middle_hz());
    freqs_hz.sort_by(f64::total_cmp);
    let gaps = freqs_hz.windows(2).filter(|pair| pair[1] - pair[0] >= 2.0 * clear_hz);
    let offsets_hz = gaps.map(|pair| middle_hz - (pair[0] + pair[1]) / 2.0);
    offsets_hz.min_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap_or(middle_hz - freqs_hz[0] + clear_hz)
}

/// The narrowest sample rate or filter, around the tuner, that is flat over the signal.
pub(super) fn needed_width_hz(config: &RadioConfig, direction: Direction) -> f64 {
    let offset_hz = config.offset_hz.unwrap_or_else(|| preferred_offset_hz(config, direction));
    (offset_hz.abs() + config.whole_reach_hz()) / FLAT_PART
}

/// The rate to ask of a radio that lists `rates`, and works well from `least_hz` up.
pub(super) fn choose_rate_hz(config: &RadioConfig, direction: Direction, rates: &[Span], least_hz: f64) -> f64 {
    let width_hz = needed_width_hz(config, direction);
    let (needed_hz, most_hz) =
        (width_hz.max(least_hz), (config.bandwidth_hz * 2f64.powi(DOUBLINGS)).max(MOST_SURPLUS * width_hz));
    let doublings = (1..u32::BITS as i32).map(|doublings| config.bandwidth_hz * 2f64.powi(doublings));
    let mut convenient = doublings.take_while(|&rate_hz| rate_hz <= most_hz);
    let highest_hz = rates.iter().map(|span| *span.end()).reduce(f64::max);
    (config.rate_hz)
        .or_else(|| convenient.find(|&rate_hz| rate_hz >= needed_hz && contains(rates, rate_hz)))
        .or_else(|| least_from(rates, needed_hz.ceil()))
        .or(highest_hz.filter(|_| config.freqs_hz.len() > 1))
        .unwrap_or(needed_hz)
}

/// The signal's distance from the tuner, once the radio is known to run at `rate_hz`.
pub(super) fn choose_offset_hz(config: &RadioConfig, direction: Direction, rate_hz: f64) -> Result<f64, RadioError> {
    let (reach_hz, half_hz) = (config.whole_reach_hz(), config.bandwidth_hz / 2.0);
    let offset_hz = config.offset_hz.unwrap_or_else(|| {
        if config.freqs_hz.len() > 1 {
            // The filter's edge costs the outer channels less than the spike would cost an inner one.
            let choices = [(FLAT_PART, config.reach_hz), (FLAT_PART, half_hz), (0.5, config.reach_hz), (0.5, half_hz)];
            let mut choices = choices.into_iter().map(|(part, clear_hz)| (part, offset_between_hz(config, clear_hz)));
            return choices.find(|(part, hz)| hz.abs() + reach_hz <= part * rate_hz).map_or(0.0, |(_, hz)| hz);
        }
        let clear_hz = preferred_offset_hz(config, direction).min(rate_hz * FLAT_PART - reach_hz);
        if clear_hz > half_hz { clear_hz } else { 0.0 }
    });
    let needed_hz = 2.0 * (offset_hz.abs() + reach_hz);
    if needed_hz <= rate_hz {
        return Ok(offset_hz);
    }
    let (signal, less) = match config.freqs_hz.len() {
        0 | 1 => (format!("{} of signal", format_hz(config.bandwidth_hz)), "less --bandwidth or --offset"),
        count => (format!("{count} channels over {}", format_hz(2.0 * reach_hz)), "channels that are closer together"),
    };
    Err(unable(
        format!("hold {signal} at {}", format_rate(rate_hz)),
        format!("choose a --rate of {} or more, or {less}", format_rate(needed_hz)),
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn config() -> RadioConfig {
        RadioConfig::new(Default::default(), 868.3e6)
    }

    #[test]
    fn the_rate_is_the_lowest_convenient_one_that_the_radio_has() {
        let rate = |direction, rates: &[Span]| choose_rate_hz(&config(), direction, rates, 0.0);
        assert_eq!(rate(Direction::Receive, &[1e5..=61.44e6]), 500e3);
        assert_eq!(rate(Direction::Transmit, &[1e5..=61.44e6]), 250e3);
        assert_eq!(rate(Direction::Receive, &[225_001.0..=300e3, 900_001.0..=3.2e6]), 1e6);
        assert_eq!(rate(Direction::Receive, &[10e6..=10e6, 2.5e6..=2.5e6]), 2.5e6);
        assert_eq!(choose_rate_hz(&config(), Direction::Transmit, &[1e6..=1e6, 8e6..=8e6, 9e6..=9e6], 8e6), 8e6);
    }

    #[test]
    fn the_offset_shrinks_with_the_rate_until_the_signal_does_not_fit() {
        let offset = |rate_hz| choose_offset_hz(&config(), Direction::Receive, rate_hz);
        assert_eq!(offset(500e3).unwrap(), 125e3);
        assert_eq!(offset(400e3).unwrap(), 87.5e3);
        assert_eq!(offset(250e3).unwrap(), 0.0);
        assert!(offset(140e3).is_err());
    }

    #[test]
    fn several_channels_all_fit_and_none_holds_the_spike() {
        let dongle = [225_001.0..=300e3, 900_001.0..=3.2e6];
        let tuned = |count: u32, step_hz: f64, rate_hz| {
            let freqs_hz = (0..count).map(|index| 867.1e6 + step_hz * f64::from(index)).collect();
            let config = RadioConfig { freqs_hz, rate_hz, ..config() };
            let rate_hz = choose_rate_hz(&config, Direction::Receive, &dongle, 0.0);
            let centre_hz = config.middle_hz() - choose_offset_hz(&config, Direction::Receive, rate_hz).ok()?;
            assert!(
                config.freqs_hz.iter().all(|hz| (62.5e3..=rate_hz / 2.0 - 72.5e3).contains(&(hz - centre_hz).abs()))
            );
            Some((rate_hz, centre_hz))
        };
        assert_eq!(tuned(8, 200e3, None), Some((2e6, 867.8e6)));
        assert_eq!(tuned(3, 200e3, None), Some((1e6, 867.2e6)));
        assert_eq!(tuned(2, 100e3, None), Some((1e6, 867.0275e6)));
        assert_eq!(tuned(8, 125e3, Some(2.4e6)), Some((2.4e6, 867.5375e6)));
        assert_eq!(tuned(2, 3e6, None), Some((3.2e6, 868.6e6)));
        assert_eq!(tuned(2, 4e6, None), None);
    }

    #[test]
    fn a_wide_search_lies_beside_the_spike_at_a_convenient_rate() {
        let config = RadioConfig { bandwidth_hz: 7812.5, reach_hz: 62e3, ..config() };
        assert_eq!(choose_rate_hz(&config, Direction::Receive, &[1e5..=61.44e6], 0.0), 500e3);
        assert_eq!(choose_offset_hz(&config, Direction::Receive, 500e3).unwrap(), 62e3);
    }
}
