//! The radios that are plugged in, and what each can do.

use soapysdr::{Args, Device, Direction};

use super::device::{keeps_time, resolve, to_args};
use super::{cause, failed, spans};
use crate::iq::radio::{DeviceArgs, RadioError, tuning};
use crate::units::{format_hz, format_rate};

/// A paragraph on each radio that matches `filter`.
pub fn describe_radios(filter: &DeviceArgs) -> Result<Vec<String>, RadioError> {
    let found = soapysdr::enumerate(to_args(&resolve(filter))).map_err(failed("answer a search"))?;
    Ok(found.into_iter().map(describe).collect())
}

fn describe(found: Args) -> String {
    let naming = ["driver", "serial"].into_iter().filter_map(|key| Some(format!("{key}={}", found.get(key)?)));
    let label = found.get("label").unwrap_or("radio");
    let mut lines = vec![format!("{label}: --device {}", naming.collect::<Vec<_>>().join(","))];
    match Device::new(found) {
        Ok(device) => {
            lines.push(describe_direction(&device, Direction::Rx, "receive"));
            lines.push(describe_direction(&device, Direction::Tx, "transmit"));
            lines.push(format!("timestamps: {}", if keeps_time(&device) { "yes" } else { "no" }));
            lines.push(format!("clock sources: {}", names(device.list_clock_sources())));
            lines.push(format!("time sources: {}", names(device.list_time_sources())));
        }
        Err(error) => lines.push(format!("cannot be opened: {}", cause(&error))),
    }
    lines.join("\n  ")
}

fn describe_direction(device: &Device, direction: Direction, verb: &str) -> String {
    let channels = device.num_channels(direction).unwrap_or(0);
    if channels == 0 {
        return format!("{verb}: no");
    }
    let gains = spans(device.gain_range(direction, 0).map(|range| vec![range]));
    [
        format!("{verb}: {channels} channel{}", if channels > 1 { "s" } else { "" }),
        format!("frequency: {}", tuning::describe(&spans(device.frequency_range(direction, 0)), format_hz)),
        format!("rate: {}", tuning::describe(&spans(device.get_sample_rate_range(direction, 0)), format_rate)),
        format!("gain: {}", tuning::describe(&gains, |db| format!("{db} dB"))),
        format!("antennas: {}", names(device.antennas(direction, 0))),
    ]
    .join("\n    ")
}

fn names(list: Result<Vec<String>, soapysdr::Error>) -> String {
    list.ok().filter(|names| !names.is_empty()).map_or("none".into(), |names| names.join(", "))
}
