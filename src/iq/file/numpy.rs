//! NumPy's `.npy`: a line that describes the array, then its values.

use super::layout::{Layout, bytes_at};
use super::lookahead::Input;
use super::{Problem, SampleFormat};

const MAGIC: &[u8] = b"\x93NUMPY";
/// As much of the description as is looked at.
const MAX_HEADER_LEN: usize = 1 << 12;

pub(super) fn is_header(head: &[u8]) -> bool {
    head.starts_with(MAGIC)
}

/// Only a complex array gives its type: nothing says that real values are I and Q in turn.
pub(super) fn read_header(input: &mut Input) -> Result<Layout, Problem> {
    let len = match input.peek(12)? {
        head @ [_, _, _, _, _, _, 1, ..] => bytes_at(head, 8).map(|len| 10 + u64::from(u16::from_le_bytes(len))),
        head => bytes_at(head, 8).map(|len| 12 + u64::from(u32::from_le_bytes(len))),
    };
    let len = len.ok_or_else(|| Problem::field("NumPy header", "it is cut short; save the array again"))?;
    let header = String::from_utf8_lossy(input.peek(MAX_HEADER_LEN.min(len as usize))?).replace(' ', "");
    input.skip(len)?;

    let types = [("'<c8'", "cf32"), ("'>c8'", "cf32_be"), ("'<c16'", "cf64"), ("'>c16'", "cf64_be")];
    let format: Option<SampleFormat> =
        types.iter().find(|(code, _)| header.contains(code)).and_then(|(_, name)| name.parse().ok());
    let shape = header.split_once("'shape':(").and_then(|(_, rest)| rest.split(')').next()).unwrap_or_default();
    let mut sizes: Vec<usize> =
        shape.split(',').filter_map(|size| size.parse().ok()).filter(|&size| size != 1).collect();
    if header.contains("'fortran_order':True") {
        sizes.reverse();
    }
    let channels = match sizes[..] {
        [_, antennas] if format.is_some() && antennas <= super::MAX_CHANNELS => Some(antennas),
        [_, _, ..] if format.is_some() => {
            return Err(Problem::field("NumPy header", "the array is not a column for each antenna; transpose it"));
        }
        _ => None,
    };
    Ok(Layout { format, channels, ..Layout::default() })
}
