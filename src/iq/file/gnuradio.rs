//! The headers of GNU Radio's File Meta Sink.
//!
//! Each is two serialised dictionaries: the fixed one, then the stream's other tags. One comes before each segment of
//! samples, or they are all in a file of their own. Numbers are big-endian, and a byte before each value gives its type.

use std::collections::BTreeMap;
use std::time::{Duration, UNIX_EPOCH};

use super::blocks::{Block, TO_THE_END};
use super::format::Component;
use super::layout::{Layout, Stamp};
use super::lookahead::Input;
use super::{Problem, SampleFormat};

/// The length of the fixed dictionary.
const FIXED_LEN: usize = 149;
/// As much of a header as is looked at.
const MAX_HEADER_LEN: u64 = 1 << 16;
const FIXED_KEYS: [&str; 8] = ["version", "rx_rate", "rx_time", "size", "type", "cplx", "strt", "bytes"];
/// A radio whose clock was never set counts from zero, so only the years 2000 to 2500 are dates.
const DATES_S: std::ops::Range<f64> = 946e6..16.7e9;

/// Each key's numbers. True is 1.
type Dictionary<'a> = BTreeMap<&'a [u8], Vec<f64>>;

pub(super) fn is_header(mut head: &[u8]) -> bool {
    key(&mut head).is_some_and(|key| FIXED_KEYS.iter().any(|known| known.as_bytes() == key))
}

/// Reads the header that `input` stands at.
pub(super) fn read_header(input: &mut Input) -> Result<Block, Problem> {
    let broken = || Problem::field("GNU Radio header", "it is cut short or damaged; record it again");
    let fixed = dictionaries(input.peek(FIXED_LEN)?);
    let first = |dictionary: &Dictionary, key: &str| dictionary.get(key.as_bytes())?.first().copied();
    let header_len = first(&fixed, "strt").filter(|&len| len >= FIXED_LEN as f64).ok_or_else(broken)? as u64;

    let header = dictionaries(input.peek(header_len.min(MAX_HEADER_LEN) as usize)?);
    let number = |key| first(&header, key).filter(|number| number.is_finite());
    let component = match number("type").map(|code| code as i64) {
        Some(0) => Some(Component::I8),
        Some(1) => Some(Component::I16),
        Some(2 | 3) => Some(Component::I32),
        Some(5) => Some(Component::F32),
        Some(6) => Some(Component::F64),
        _ => None,
    };
    let time = match header.get(&b"rx_time"[..]).map(Vec::as_slice) {
        Some(&[whole_s, part_s]) if DATES_S.contains(&whole_s) && (0.0..=1.0).contains(&part_s) => {
            Some(UNIX_EPOCH + Duration::from_secs(whole_s as u64) + Duration::from_secs_f64(part_s))
        }
        _ => None,
    };
    let layout = Layout {
        format: component.filter(|_| number("cplx") == Some(1.0)).map(SampleFormat::little),
        // The block's default rate is 1.
        rate_hz: number("rx_rate").filter(|&rate_hz| rate_hz > 1.0),
        centre_hz: number("rx_freq").filter(|&centre_hz| centre_hz > 0.0),
        stamps: Vec::from_iter(time.map(Stamp::start)),
        ..Layout::default()
    };
    let len = number("bytes").map_or(TO_THE_END, |bytes| bytes as u64);
    input.skip(header_len)?;
    Ok(Block { len, layout })
}

/// The last segment of a flow graph that was killed has a length of zero, so its samples come where a header is due.
pub(super) fn next_block(input: &mut Input) -> Result<Option<Block>, Problem> {
    match input.peek(FIXED_LEN)? {
        [] => Ok(None),
        head if !is_header(head) => Ok(Some(Block::rest())),
        head if head.len() < FIXED_LEN => Ok(None),
        _ => read_header(input).map(Some),
    }
}

/// The entries of consecutive dictionaries, up to the first value of a type that we have no use for.
fn dictionaries(mut bytes: &[u8]) -> Dictionary<'_> {
    const END: u8 = 6;
    let mut entries = Dictionary::new();
    loop {
        bytes = bytes.strip_prefix(&[END]).unwrap_or(bytes);
        let Some((key, numbers)) = key(&mut bytes).and_then(|key| Some((key, value(&mut bytes)?))) else {
            return entries;
        };
        entries.insert(key, numbers);
    }
}

/// An entry is a pair of a symbol and a value. The list's own tag is 7 or 9, by the version of GNU Radio.
fn key<'a>(bytes: &mut &'a [u8]) -> Option<&'a [u8]> {
    let [7 | 9, 7, 2] = take(bytes)? else { return None };
    symbol(bytes)
}

fn symbol<'a>(bytes: &mut &'a [u8]) -> Option<&'a [u8]> {
    let len = u16::from_be_bytes(take(bytes)?);
    bytes.split_off(..usize::from(len))
}

fn value(bytes: &mut &[u8]) -> Option<Vec<f64>> {
    const SYMBOL: u8 = 2;
    const TUPLE: u8 = 12;
    match take(bytes)? {
        [SYMBOL] => symbol(bytes).map(|_| Vec::new()),
        [TUPLE] => (0..u32::from_be_bytes(take(bytes)?)).map(|_| number(take::<1>(bytes)?[0], bytes)).collect(),
        [tag] => number(tag, bytes).map(|number| vec![number]),
    }
}

fn number(tag: u8, bytes: &mut &[u8]) -> Option<f64> {
    match tag {
        0 => Some(1.0),
        1 => Some(0.0),
        3 => Some(i32::from_be_bytes(take(bytes)?).into()),
        4 => Some(f64::from_be_bytes(take(bytes)?)),
        11 => Some(u64::from_be_bytes(take(bytes)?) as f64),
        13 => Some(i64::from_be_bytes(take(bytes)?) as f64),
        _ => None,
    }
}

fn take<const N: usize>(bytes: &mut &[u8]) -> Option<[u8; N]> {
    bytes.split_off(..N)?.try_into().ok()
}
