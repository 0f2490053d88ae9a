//! SDRangel's `.sdriq`: a 32-byte header, then little-endian integers.
//!
//! The header holds the rate (u32), the centre frequency (u64), the start time (u64), the bits in a component (u32),
//! a filler (u32) and the CRC-32 of all those.

use std::time::{Duration, UNIX_EPOCH};

use super::format::Component;
use super::layout::{Layout, Stamp, bytes_at};
use super::{Problem, SampleFormat};

pub(super) const HEADER_LEN: usize = 32;
const CRC_OFFSET: usize = 28;
/// Early versions stored seconds. As milliseconds, a smaller time than this would be before 1974.
const LEAST_MILLISECONDS: u64 = 1 << 37;
/// Later times, beyond the year 2500, are not believed.
const MOST_MILLISECONDS: u64 = 1 << 44;

/// Whether `head` starts with a header whose CRC holds.
pub(super) fn is_header(head: &[u8]) -> bool {
    bytes_at(head, CRC_OFFSET).is_some_and(|crc| u32::from_le_bytes(crc) == crc32fast::hash(&head[..CRC_OFFSET]))
}

pub(super) fn parse(head: &[u8]) -> Result<Layout, Problem> {
    let broken =
        |field, cause| Problem::field(field, format_args!("{cause}; to replay it anyway, give --format and --rate"));
    if !is_header(head) {
        return Err(broken("header", "it is cut short or fails its CRC"));
    }
    let long = |offset| bytes_at(head, offset).map_or(0, u32::from_le_bytes);
    let quad = |offset| bytes_at(head, offset).map_or(0, u64::from_le_bytes);
    let component = match long(20) {
        16 => Component::I16,
        24 => Component::I24In32,
        _ => return Err(broken("sample size", "it is neither 16 nor 24 bits")),
    };
    let milliseconds = if quad(12) < LEAST_MILLISECONDS { quad(12) * 1000 } else { quad(12) };
    let start =
        (1..MOST_MILLISECONDS).contains(&milliseconds).then(|| UNIX_EPOCH + Duration::from_millis(milliseconds));
    Ok(Layout {
        format: Some(SampleFormat::little(component)),
        rate_hz: (long(0) > 0).then(|| long(0).into()),
        centre_hz: (quad(4) > 0).then(|| quad(4) as f64),
        stamps: Vec::from_iter(start.map(Stamp::start)),
        ..Layout::default()
    })
}
