//! The rate and the centre frequency among the words of a name.
//!
//! A label before a number, or else its unit, says which it is. An underscore between digits may be a decimal point or
//! may follow a serial number: `1_024msps` and `take_1_250k` each have one likely reading, and `2_4msps` has two.

use std::ops::RangeInclusive;

use super::words::Word;
use crate::units::{format_rate, parse_positive_hz};

const RATE_UNITS: [&str; 4] = ["k", "sps", "ksps", "msps"];
const CENTRE_UNITS: [&str; 5] = ["m", "hz", "khz", "mhz", "ghz"];
const RATE_LABELS: [&str; 7] = ["s", "sr", "fs", "rate", "srate", "samprate", "samplerate"];
const CENTRE_LABELS: [&str; 6] = ["f", "fc", "cf", "freq", "center", "centre"];
/// Labels of what is neither.
const OTHER_LABELS: [&str; 7] = ["bw", "bandwidth", "offset", "dev", "deviation", "baud", "if"];
/// What common radios do. These only choose between two readings.
const LIKELY_RATES_HZ: RangeInclusive<f64> = 30e3..=62e6;
const LIKELY_CENTRES_HZ: RangeInclusive<f64> = 24e6..=7.2e9;
/// A smaller number after a label, with no unit, is a serial number or lacks its prefix.
const LEAST_BARE_HZ: f64 = 8e3;

pub(super) struct Found {
    pub(super) rate_hz: Option<f64>,
    pub(super) centre_hz: Option<f64>,
    /// Why there is no rate.
    pub(super) doubt: Option<String>,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Rate,
    Centre,
}

/// A word such as `fs2.4m`, in its parts.
#[derive(Clone, Copy)]
struct Quantity<'a> {
    label: &'a str,
    number: &'a str,
    unit: &'a str,
}

impl<'a> Quantity<'a> {
    fn new(word: &'a str) -> Option<Self> {
        let is_letter = |c: char| c.is_ascii_lowercase();
        let rest = word.trim_start_matches(is_letter);
        let number = rest.trim_end_matches(is_letter);
        let quantity = Self { label: &word[..word.len() - rest.len()], number, unit: &rest[number.len()..] };
        // Without its sign or point, an exponent may be any serial number.
        let is_plain = !number.contains('e') || number.contains(['+', '.']) || number.len() <= 4;
        (is_plain && number.parse::<f64>().is_ok()).then_some(quantity)
    }

    fn hz(&self) -> Option<f64> {
        parse_positive_hz(&format!("{}{}", self.number, self.unit)).ok()
    }

    fn kind_by_unit(&self) -> Option<Kind> {
        let rate = RATE_UNITS.contains(&self.unit).then_some(Kind::Rate);
        rate.or(CENTRE_UNITS.contains(&self.unit).then_some(Kind::Centre))
    }

    /// What it is after `label`. One letter may stand for anything, so it yields to a unit.
    fn kind(&self, label: &str) -> Option<Kind> {
        let by_label = RATE_LABELS.contains(&label).then_some(Kind::Rate);
        let by_label = by_label.or(CENTRE_LABELS.contains(&label).then_some(Kind::Centre));
        match self.kind_by_unit() {
            None => by_label.filter(|&kind| {
                let is_likely = |hz| {
                    hz >= LEAST_BARE_HZ
                        && (label.len() > 1 || kind == Kind::Centre || self.number.contains("e+") || is_likely_rate(hz))
                };
                self.unit.is_empty() && self.hz().is_some_and(is_likely)
            }),
            Some(_) if by_label.is_none() && !self.label.is_empty() => None,
            Some(Kind::Rate) if self.unit.ends_with("sps") => Some(Kind::Rate),
            by_unit if label.len() == 1 => by_unit,
            by_unit => by_label.or(by_unit),
        }
    }
}

pub(super) fn find(words: &[Word]) -> Found {
    let text = |index: usize| words.get(index).map_or("", |word| word.text);
    // URH joins frequency, rate and bandwidth with hyphens, and always writes the point as an underscore.
    let is_urh = words.windows(2).any(|pair| pair[0].text.ends_with("hz") && pair[1].separator == "-")
        && words.iter().any(|word| word.text.ends_with("sps"));
    let (mut rates, mut centres, mut doubt) = (Vec::new(), Vec::new(), None);
    for (index, word) in words.iter().enumerate() {
        let Some(quantity) = Quantity::new(word.text) else {
            if Quantity::new(&word.text.replace(',', ".")).is_some_and(|it| it.kind(it.label) == Some(Kind::Rate)) {
                doubt = Some(format!("the comma in the name's `{}` may be a decimal point or not", word.text));
            }
            continue;
        };
        let whole_part = whole_part(words, index, &quantity);
        let before = index.wrapping_sub(if whole_part.is_some() { 2 } else { 1 });
        let label = [quantity.label, whole_part.map_or("", |whole| whole.label), text(before)];
        let label = label.into_iter().find(|label| !label.is_empty()).unwrap_or_default();
        let (Some(kind), Some(alone_hz)) = (quantity.kind(label), quantity.hz()) else { continue };

        let is_labelled_after = OTHER_LABELS.contains(&text(index + 1))
            && Quantity::new(text(index + 2)).is_none_or(|next| !next.label.is_empty());
        if (OTHER_LABELS.contains(&label) || is_labelled_after) && !quantity.unit.ends_with("sps") {
            if kind == Kind::Rate {
                let label = if is_labelled_after { text(index + 1) } else { label };
                let (word, rate) = (word.text, format_rate(alone_hz));
                doubt = Some(format!(
                    "the name's `{word}` stands beside `{label}`, so it is not taken as a rate of {rate}"
                ));
            }
            continue;
        }
        let joined = whole_part.map(|whole| format!("{}.{}", whole.number, quantity.number));
        let joined_hz = joined.and_then(|number| Quantity { number: &number, ..quantity }.hz());
        let readings = match joined_hz {
            None => vec![alone_hz],
            Some(joined_hz) if is_urh || quantity.number.starts_with('0') => vec![joined_hz],
            Some(joined_hz) => likely_readings(kind, joined_hz, alone_hz, quantity.number.len()),
        };
        match kind {
            Kind::Rate => rates.extend(readings),
            Kind::Centre if is_urh && !rates.is_empty() && !centres.is_empty() => {}
            Kind::Centre => {
                if quantity.unit == "m" && readings == [alone_hz] && is_likely_rate(alone_hz) {
                    let word = word.text.to_uppercase();
                    doubt = doubt.or(Some(format!("a bare M in a name, as in `{word}`, gives the centre frequency")));
                }
                centres.extend(readings);
            }
        }
    }
    if let Some(other_hz) = rates.iter().find(|&&rate_hz| rate_hz != rates[0]) {
        doubt = Some(format!("the name may mean {} or {}", format_rate(rates[0]), format_rate(*other_hz)));
    }
    let rate_hz = super::only(rates.into_iter());
    Found { rate_hz, centre_hz: super::only(centres.into_iter()), doubt: doubt.filter(|_| rate_hz.is_none()) }
}

/// The word before `index`, if the underscore between the two could be the decimal point of `fraction`.
fn whole_part<'a>(words: &[Word<'a>], index: usize, fraction: &Quantity) -> Option<Quantity<'a>> {
    let is_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    let is_fraction = words[index].separator == "_"
        && fraction.label.is_empty()
        && is_digits(fraction.number)
        && fraction.unit.starts_with(['k', 'm', 'g']);
    let whole = Quantity::new(words.get(index.checked_sub(1)?)?.text).filter(|_| is_fraction)?;
    let has_known_label = [&[""][..], &RATE_LABELS, &CENTRE_LABELS, &OTHER_LABELS].concat().contains(&whole.label);
    let is_padded = whole.number.len() > 1 && whole.number.starts_with('0');
    // As the seconds in `12-30-45`.
    let ends_a_time = whole.number.len() == 2 && index > 1 && {
        let before = words[index - 2].text;
        before.len() == 2 && is_digits(before)
    };
    let is_whole = whole.unit.is_empty() && is_digits(whole.number) && whole.number.len() <= 4;
    (is_whole && has_known_label && !is_padded && !ends_a_time).then_some(whole)
}

/// The one reading that is likely, or else both.
fn likely_readings(kind: Kind, joined_hz: f64, alone_hz: f64, fraction_digits: usize) -> Vec<f64> {
    let are_likely = match kind {
        Kind::Rate => (is_likely_rate(joined_hz), is_likely_rate(alone_hz)),
        // `433_92M` is far commoner than the 433rd recording at 92 MHz.
        Kind::Centre if LIKELY_CENTRES_HZ.contains(&joined_hz) && fraction_digits < 3 => (true, false),
        Kind::Centre => (LIKELY_CENTRES_HZ.contains(&joined_hz), LIKELY_CENTRES_HZ.contains(&alone_hz)),
    };
    match are_likely {
        (true, false) => vec![joined_hz],
        (false, true) => vec![alone_hz],
        _ => vec![joined_hz, alone_hz],
    }
}

/// Rates have at most three digits that count, or come from a binary, decimal or audio clock.
fn is_likely_rate(rate_hz: f64) -> bool {
    let third_digit = 10f64.powi(rate_hz.log10().floor() as i32 - 2);
    LIKELY_RATES_HZ.contains(&rate_hz)
        && [third_digit, 8000.0, 15_625.0, 44_100.0].iter().any(|step| rate_hz % step == 0.0)
}
