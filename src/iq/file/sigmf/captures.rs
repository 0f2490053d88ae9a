//! SigMF's captures as gaps, headers, times and tunings.

use serde_json::Value;

use super::document::Capture;
use super::fields::{self, Fields};
use crate::iq::Gap;
use crate::iq::file::layout::{Layout, Mark, Stamp};
use crate::iq::file::{MAX_LOST, Problem, ReadOptions, dates};
use crate::units::format_rate;

/// Adds what `captures` say to `layout`. The file's first sample has the index `first_index`.
pub(super) fn lay_out(
    captures: &[Capture],
    mut first_index: u64,
    options: &ReadOptions,
    fields: &mut Fields,
    layout: &mut Layout,
) -> Result<(), Problem> {
    let is_described = options.format.is_some();
    let global_rate_hz = layout.rate_hz;
    let (mut previous_start, mut lead, mut total_lost) = (0, 0, 0u64);
    for (index, capture) in captures.iter().enumerate() {
        fields.capture = Some(index);
        // A first capture can be taken to start with the file.
        let start = fields.needed("core:sample_start", &capture.start, is_described || index == 0, fields::count)?;
        let start = start.unwrap_or(0);
        if index == 0 && start < first_index {
            // Some writers count from the file's start even when they give an offset.
            first_index = 0;
        }
        if start < previous_start {
            fields.broken(
                "core:sample_start",
                is_described,
                "it is before the previous capture's; sort the captures",
            )?;
            continue;
        }
        previous_start = start;
        let sample = start - first_index;

        // How far the radio's count is ahead of the file's. A change in it is a gap.
        let global_index = fields.optional("core:global_index", &capture.global_index, fields::count);
        let new_lead = global_index.map_or(lead, |global| i128::from(global) - i128::from(start));
        let jump = new_lead - std::mem::replace(&mut lead, new_lead);
        let is_marked = fields.optional("throng:gap", &capture.gap, fields::flag) == Some(true);
        let mut gap = (is_marked || (index > 0 && jump != 0)).then(|| Gap { lost: jump.try_into().unwrap_or(0) });
        if total_lost.saturating_add(gap.map_or(0, |gap| gap.lost)) > MAX_LOST {
            let cause = "it jumps by more than 2^53 samples; correct or remove it";
            fields.broken("core:global_index", is_described, cause)?;
            gap = Some(Gap::default());
        }
        total_lost += gap.map_or(0, |gap| gap.lost);

        let header_bytes = fields.needed("core:header_bytes", &capture.header_bytes, is_described, fields::count)?;
        let clock_ns = fields.optional("throng:clock_ns", &capture.clock_ns, clock);
        let mark = Mark { sample, header_bytes: header_bytes.unwrap_or(0), gap, clock_ns };
        if mark != (Mark { sample, ..Mark::default() }) {
            layout.marks.push(mark);
        }
        if let Some(stamp) = fields.optional("core:datetime", &capture.datetime, datetime) {
            layout.stamps.push(Stamp { sample, is_counted: global_index.is_some(), ..stamp });
        }
        if let Some(centre_hz) = fields.optional("core:frequency", &capture.centre_hz, fields::frequency) {
            layout.tune(sample, centre_hz);
            layout.centre_hz = layout.centre_hz.or((index == 0).then_some(centre_hz));
        }
        let rate_hz = fields.optional("core:sample_rate", &capture.rate_hz, fields::rate).or(global_rate_hz);
        if index == 0 || layout.rate_hz.is_none() {
            layout.rate_hz = rate_hz;
        } else if let Some(other_hz) = rate_hz.filter(|&rate_hz| Some(rate_hz) != layout.rate_hz) {
            let other = format_rate(other_hz);
            let text = format_args!(
                "the rate changes to {other}, and one replay cannot follow that; replay once for each, with --rate"
            );
            fields.warn("core:sample_rate", text);
        }
    }
    Ok(())
}

fn clock(value: &Value) -> Result<i64, String> {
    value.as_i64().ok_or_else(|| format!("{} is not a count of nanoseconds", fields::shown(value)))
}

fn datetime(value: &Value) -> Result<Stamp, String> {
    let time =
        value.as_str().and_then(dates::parse).ok_or_else(|| format!("{} is not a UTC time", fields::shown(value)));
    time.map(Stamp::start)
}
