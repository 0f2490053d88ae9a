//! Frequencies, rates and durations as people write them.

/// Why a quantity cannot be read.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message says what it means")]
pub enum UnitError {
    #[error("`{0}` is not a frequency or rate; write it like 868.3M, 250k or 250e3")]
    Frequency(String),
    #[error("`{0}` is not a duration; write it like 2.5, 500ms, 10min or 1h")]
    Duration(String),
    #[error("`{0}` is out of range; give a value above zero")]
    NotPositive(String),
}

/// Longest duration, about 30 years. It fits a `Duration`, and an `i64` of nanoseconds.
const MAX_SECONDS: f64 = 1e9;

/// A finite frequency or rate of either sign: `868.3M`, `-250k`, `250e3`, `1.2 GHz`, `2.4MS/s`, in any letter case.
pub fn parse_hz(text: &str) -> Result<f64, UnitError> {
    let lower = text.trim().to_ascii_lowercase();
    let bare = ["hz", "s/s", "sps"].iter().find_map(|unit| lower.strip_suffix(unit)).unwrap_or(&lower);
    let (number, exponent) = [('k', 3), ('m', 6), ('g', 9)]
        .into_iter()
        .find_map(|(prefix, exponent)| Some((bare.strip_suffix(prefix)?, exponent)))
        .unwrap_or((bare, 0));
    let number = number.trim_end();
    // Shifting the decimal point rounds once, so that 433.92M is a whole number of hertz.
    let value =
        format!("{number}e{exponent}").parse().or_else(|_| number.parse().map(|x: f64| x * 10f64.powi(exponent)));
    value.ok().filter(|hz| hz.is_finite()).ok_or_else(|| UnitError::Frequency(text.to_owned()))
}

/// Like [`parse_hz`], but above zero.
pub fn parse_positive_hz(text: &str) -> Result<f64, UnitError> {
    Some(parse_hz(text)?).filter(|&hz| hz > 0.0).ok_or_else(|| UnitError::NotPositive(text.to_owned()))
}

/// A duration in seconds, from zero to about 30 years: `2.5`, `2.5s`, `500ms`, `20us`, `10min`, `1h`.
pub fn parse_seconds(text: &str) -> Result<f64, UnitError> {
    let lower = text.trim().to_ascii_lowercase();
    let units = [("us", 1e-6), ("µs", 1e-6), ("ms", 1e-3), ("s", 1.0), ("min", 60.0), ("m", 60.0), ("h", 3600.0)];
    let (number, unit_s) =
        units.into_iter().find_map(|(unit, unit_s)| Some((lower.strip_suffix(unit)?, unit_s))).unwrap_or((&lower, 1.0));
    let seconds = number.trim_end().parse().ok().map(|count: f64| count * unit_s);
    seconds.filter(|seconds| (0.0..=MAX_SECONDS).contains(seconds)).ok_or_else(|| UnitError::Duration(text.to_owned()))
}

/// A frequency for people: `868.3 MHz`.
pub fn format_hz(hz: f64) -> String {
    with_prefix(hz, "Hz")
}

/// A sample rate for people: `250 kS/s`.
pub fn format_rate(rate_hz: f64) -> String {
    with_prefix(rate_hz, "S/s")
}

fn with_prefix(value: f64, unit: &str) -> String {
    if value != 0.0 && !(1e-3..1e13).contains(&value.abs()) {
        return format!("{value:e} {unit}");
    }
    let (scale, prefix) =
        [(1e9, "G"), (1e6, "M"), (1e3, "k")].into_iter().find(|&(scale, _)| value.abs() >= scale).unwrap_or((1.0, ""));
    let digits = format!("{:.6}", value / scale);
    format!("{} {prefix}{unit}", digits.trim_end_matches('0').trim_end_matches('.'))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn frequencies_are_exact_in_every_spelling() {
        for (text, hz) in [
            ("868.3M", 868_300_000.0),
            ("433.92m", 433_920_000.0),
            ("1.001k", 1001.0),
            ("250K", 250_000.0),
            ("250e3", 250_000.0),
            ("2.5e2k", 250_000.0),
            (" 1.2 GHz ", 1_200_000_000.0),
            ("2.4MS/s", 2_400_000.0),
            ("1024ksps", 1_024_000.0),
            ("-25kHz", -25_000.0),
            ("+7", 7.0),
        ] {
            assert_eq!(parse_hz(text), Ok(hz), "{text}");
        }
    }

    #[test]
    fn nonsense_is_refused() {
        for text in ["", "k", "Hz", "nan", "inf", "1e999", "1e308G", "868,3M", "1kk", "12x", "1 2"] {
            assert_eq!(parse_hz(text), Err(UnitError::Frequency(text.to_owned())));
        }
        for text in ["0", "-1k"] {
            assert_eq!(parse_positive_hz(text), Err(UnitError::NotPositive(text.to_owned())));
        }
        for text in ["", "s", "-1", "nan", "inf", "1e30", "1 day"] {
            assert_eq!(parse_seconds(text), Err(UnitError::Duration(text.to_owned())));
        }
    }

    #[test]
    fn durations_take_units() {
        for (text, seconds) in
            [("0", 0.0), ("2.5", 2.5), ("2s", 2.0), ("500 ms", 0.5), ("10min", 600.0), ("1H", 3600.0)]
        {
            assert_eq!(parse_seconds(text), Ok(seconds), "{text}");
        }
    }

    #[test]
    fn printed_values_are_short_and_read_back() {
        for (hz, text) in
            [(0.0, "0 Hz"), (100.0, "100 Hz"), (-25e3, "-25 kHz"), (868.3e6, "868.3 MHz"), (1e99, "1e99 Hz")]
        {
            assert_eq!(format_hz(hz), text);
            assert_eq!(parse_hz(text), Ok(hz));
        }
        assert_eq!(format_rate(2.4e6), "2.4 MS/s");
    }
}
