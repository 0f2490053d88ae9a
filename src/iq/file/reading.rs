//! How a file is read: what the caller says comes first, then the file, then its name.

use std::path::Path;
use std::time::SystemTime;

use super::layout::Layout;
use super::name::{self, Named};
use super::{Problem, SampleFormat, check_channels, check_rate};
use crate::units::{format_hz, format_rate};

/// What the caller knows of a recording. Each value overrides the file's and its name's.
///
/// It may gain fields, so end a literal with `..Default::default()`.
#[derive(Clone, Debug, Default)]
pub struct ReadOptions {
    /// Samples a second on each channel.
    pub rate_hz: Option<f64>,
    /// The sample type. With it, a broken header or metadata draws only a warning.
    pub format: Option<SampleFormat>,
    /// Antennas interleaved in each file.
    pub channels: Option<usize>,
    /// Whether Q comes before I, which mirrors the spectrum.
    pub swap_iq: bool,
    /// The rate to assume if nothing gives one, for callers to whom it does not matter.
    pub fallback_rate_hz: Option<f64>,
}

impl ReadOptions {
    /// The values in `layout` that these options overrule, for a message.
    pub(super) fn overruled(&self, layout: &Layout) -> Option<String> {
        fn other<T: PartialEq + Copy>(given: Option<T>, stated: Option<T>) -> Option<T> {
            stated.filter(|&stated| given.is_some_and(|given| given != stated))
        }
        list([
            other(self.format, layout.format).map(|format| format.to_string()),
            other(self.rate_hz, layout.rate_hz).map(format_rate),
            other(self.channels, layout.channels).map(|channels| format!("{channels} interleaved antennas")),
        ])
    }
}

/// Where a recording's sample rate came from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum RateOrigin {
    /// The caller gave it, perhaps over another in the file or its name.
    Flag {
        /// That other rate.
        overruled_hz: Option<f64>,
    },
    /// A header, metadata or a sidecar.
    File,
    /// The file's name.
    Name,
}

/// The values that a file is read with.
pub(super) struct Reading {
    pub(super) format: SampleFormat,
    pub(super) rate_hz: f64,
    pub(super) rate_origin: RateOrigin,
    pub(super) channels: usize,
    /// What to tell the user of how they were chosen.
    pub(super) notes: Vec<String>,
}

impl Reading {
    /// Also fills in the centre and the time of `layout` from the name of `path`.
    pub(super) fn settle(path: &Path, layout: &mut Layout, options: &ReadOptions) -> Result<Self, Problem> {
        let Named { layout: named, doubt } = name::parse(path);
        let is_wav = name::extension(path) == "wav";
        let named_format = named.format.filter(|_| options.format.or(layout.format).is_none());
        let named_rate_hz = named.rate_hz.filter(|_| options.rate_hz.or(layout.rate_hz).is_none());
        // A WAV file's own field for the frequency has only 32 bits.
        let named_centre_hz =
            named.centre_hz.filter(|&hz| layout.centre_hz.is_none() || (is_wav && hz > u32::MAX.into()));
        // Nor does its own time name a zone, and some recorders write the local one.
        let named_start = named.stamps.first().filter(|named| {
            layout
                .stamps
                .first()
                .is_none_or(|own| is_wav && layout.stamps.len() == 1 && are_zones_apart(own.time, named.time))
        });

        let format = options.format.or(layout.format).or(named_format);
        let rate_hz = options.rate_hz.or(layout.rate_hz).or(named_rate_hz).or(options.fallback_rate_hz);
        let (format, rate_hz) = match (format, rate_hz) {
            (Some(format), Some(rate_hz)) => (format, check_rate(rate_hz)?),
            (Some(_), None) => return Err(doubt.map_or(Problem::NoRate, Problem::UnclearRate)),
            (None, Some(_)) => return Err(Problem::NoFormat),
            (None, None) => return Err(Problem::NoFormatOrRate),
        };
        let channels = check_channels(options.channels.or(layout.channels).unwrap_or(1))?;
        let rate_origin = match (options.rate_hz, named_rate_hz) {
            (Some(_), _) => {
                RateOrigin::Flag { overruled_hz: layout.rate_hz.or(named.rate_hz).filter(|&hz| hz != rate_hz) }
            }
            (None, Some(_)) => RateOrigin::Name,
            (None, None) => RateOrigin::File,
        };

        let from_name = list([
            named_format.map(|format| format!("type {format}")),
            named_rate_hz.map(|rate_hz| format!("rate {}", format_rate(rate_hz))),
            named_centre_hz.map(|centre_hz| format!("centre {}", format_hz(centre_hz))),
            named_start.map(|stamp| format!("start {}", humantime::format_rfc3339_seconds(stamp.time))),
        ]);
        let notes = [
            from_name.map(|values| format!("taken from its name: {values}")),
            options.overruled(layout).map(|values| format!("the flags overrule what it says: {values}")),
        ];
        layout.centre_hz = named_centre_hz.or(layout.centre_hz);
        if let Some(&stamp) = named_start {
            layout.stamps = vec![stamp];
        }
        Ok(Self { format, rate_hz, rate_origin, channels, notes: notes.into_iter().flatten().collect() })
    }
}

/// Whether two times differ by whole quarters of an hour, within a day.
fn are_zones_apart(one: SystemTime, other: SystemTime) -> bool {
    const QUARTER_S: u64 = 900;
    const SLACK_S: u64 = 5;
    let apart_s = one.duration_since(other).unwrap_or_else(|earlier| earlier.duration()).as_secs() + SLACK_S;
    (QUARTER_S..=96 * QUARTER_S).contains(&apart_s) && apart_s % QUARTER_S <= 2 * SLACK_S
}

fn list<const N: usize>(parts: [Option<String>; N]) -> Option<String> {
    Some(parts.into_iter().flatten().collect::<Vec<_>>().join(", ")).filter(|list| !list.is_empty())
}
