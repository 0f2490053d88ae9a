//! WAV and RF64, with I on the left channel and Q on the right. Each further pair of channels is another antenna.

mod notes;

use std::fs::File;
use std::io;
use std::path::Path;

use tracing::warn;

pub(super) use notes::trailer;

use super::blocks::{Block, TO_THE_END};
use super::format::Component;
use super::layout::{Layout, bytes_at};
use super::lookahead::{Input, Lookahead};
use super::{MAX_CHANNELS, Problem, ReadOptions, SampleFormat};

const PCM: u16 = 1;
const FLOAT: u16 = 3;
/// The real tag is at the start of the sub-format.
const EXTENSIBLE: u16 = 0xfffe;
/// Tag, bytes in a component, and the type that they mean.
const TYPES: [(u16, usize, Component); 6] = [
    (PCM, 1, Component::U8),
    (PCM, 2, Component::I16),
    (PCM, 3, Component::I24),
    (PCM, 4, Component::I32),
    (FLOAT, 4, Component::F32),
    (FLOAT, 8, Component::F64),
];
/// In RF64 this size points to `ds64`. A recorder that cannot seek writes it too.
const UNKNOWN_SIZE: u32 = u32::MAX;
/// Real files have a handful of chunks on each side of the data.
const MAX_CHUNKS: usize = 256;
/// As much of a chunk as is looked at.
const MAX_CHUNK_BYTES: u64 = 1 << 16;
/// After samples, bytes that claim to start a larger chunk than this, but for data, are taken as more samples.
const MAX_NOTE_BYTES: u32 = 1 << 24;
/// `RIFF`, the file's size and `WAVE`.
const RIFF_LEN: usize = 12;

pub(super) fn is_header(head: &[u8]) -> bool {
    matches!(head.get(..4), Some(b"RIFF" | b"RF64" | b"BW64")) && head.get(8..12) == Some(b"WAVE")
}

/// What the chunks before a data chunk have said.
#[derive(Default)]
struct Chunks {
    layout: Layout,
    /// RF64's size of the data.
    long_size: Option<u64>,
    format_fault: Option<Problem>,
}

impl Chunks {
    /// Takes in the chunk that `input` stands at, which is no data chunk.
    fn read(&mut self, input: &mut Input, id: [u8; 4], size: u32) -> io::Result<()> {
        input.skip(8)?;
        let body = input.peek(MAX_CHUNK_BYTES.min(size.into()) as usize)?;
        match &id {
            b"fmt " => self.format_fault = parse_format(body, &mut self.layout).err(),
            b"ds64" => self.long_size = bytes_at(body, 8).map(u64::from_le_bytes),
            _ => notes::read(&id, body, &mut self.layout),
        }
        input.skip(padded(size.into()))
    }

    /// Ends with the data chunk that `input` stands at.
    fn into_block(self, input: &mut Input, size: u32) -> io::Result<Block> {
        input.skip(8)?;
        Ok(Block { len: self.long_size.filter(|_| size == UNKNOWN_SIZE).unwrap_or(size.into()), layout: self.layout })
    }
}

/// Reads from the start of the file to its first sample, and never further. A given type stands in for a broken one.
pub(super) fn read_header(input: &mut Input, path: &Path, options: &ReadOptions) -> Result<Block, Problem> {
    input.skip(RIFF_LEN as u64)?;
    let (mut chunks, is_described) = (Chunks::default(), options.format.is_some());
    for _ in 0..MAX_CHUNKS {
        let Some((id, size)) = chunk_start(input.peek(8)?) else { break };
        if is_described && !is_name(id) {
            warn!("{}: the WAV header breaks off; the flags stand in for the rest of it", path.display());
            return Ok(Block { len: TO_THE_END, layout: chunks.layout });
        }
        if &id != b"data" {
            chunks.read(input, id, size)?;
            continue;
        }
        if chunks.layout.format.is_none() {
            let missing = || Problem::field("fmt chunk", "there is none before the data; export the recording again");
            let fault = chunks.format_fault.take().unwrap_or_else(missing);
            if !is_described {
                return Err(fault);
            }
            warn!("{}: {fault}. The flags stand in for it", path.display());
        } else if chunks.layout.rate_hz.is_none() && options.rate_hz.is_some() {
            warn!("{}: the WAV header gives a rate of zero; --rate stands in for it", path.display());
        }
        return Ok(chunks.into_block(input, size)?);
    }
    let missing =
        || Problem::field("data chunk", "there is none; the file is cut short or damaged, so export it again");
    Err(chunks.format_fault.unwrap_or_else(missing))
}

/// Reads on to the next data chunk. KiwiSDR writes one for every 512 samples, and `cat` joins whole files.
pub(super) fn next_block(input: &mut Input) -> Result<Option<Block>, Problem> {
    let mut chunks = Chunks::default();
    for _ in 0..MAX_CHUNKS {
        let head = input.peek(RIFF_LEN)?;
        match chunk_start(head) {
            _ if is_header(head) => input.skip(RIFF_LEN as u64)?,
            None if head.is_empty() || head.iter().take(4).all(u8::is_ascii_alphabetic) => return Ok(None),
            Some((id, size)) if &id == b"data" => {
                return chunks.format_fault.take().map_or(Ok(Some(chunks.into_block(input, size)?)), Err);
            }
            Some((id, size)) if is_name(id) && size <= MAX_NOTE_BYTES => chunks.read(input, id, size)?,
            _ => break,
        }
    }
    Ok(Some(Block::rest()))
}

/// Corrects the size of the `first` data chunk, at whose samples a file of `file_len` bytes stands, and reads the
/// notes after it.
///
/// The stated size holds if another data chunk follows, or if whole chunks fill the rest of the file, also after
/// adding the multiples of 4 GiB that it lost by wrapping. Otherwise it is stale, and the samples run to the end.
pub(super) fn measure(file: &mut Lookahead<File>, file_len: u64, first: &mut Block) -> io::Result<()> {
    let start = file.position();
    let available = file_len.saturating_sub(start);
    let Some(surplus) = available.checked_sub(first.len) else {
        first.len = available;
        return Ok(());
    };
    file.go_to(start + first.len)?;
    if next_block(file).is_ok_and(|next| next.is_none_or(|block| block.len == TO_THE_END)) {
        let size = available - surplus % (1 << 32);
        let is_whole = read_trailer(file, start + padded(size), file_len, &mut first.layout)?;
        first.len = if is_whole { size } else { available };
    }
    file.go_to(start)
}

/// Whether chunks fill the file from `position` on.
fn read_trailer(file: &mut Lookahead<File>, mut position: u64, file_len: u64, layout: &mut Layout) -> io::Result<bool> {
    for _ in 0..MAX_CHUNKS {
        if position >= file_len {
            return Ok(true);
        }
        file.go_to(position)?;
        let start = chunk_start(file.peek(8)?);
        let Some((id, size)) = start.filter(|&(id, size)| is_name(id) && position + 8 + u64::from(size) <= file_len)
        else {
            break;
        };
        notes::read(&id, file.peek(8 + MAX_CHUNK_BYTES.min(size.into()) as usize)?.split_at(8).1, layout);
        position += 8 + padded(size.into());
    }
    Ok(false)
}

fn padded(size: u64) -> u64 {
    size + size % 2
}

/// The name and size of the chunk that starts with `head`.
fn chunk_start(head: &[u8]) -> Option<([u8; 4], u32)> {
    bytes_at(head, 0).zip(bytes_at(head, 4).map(u32::from_le_bytes))
}

fn is_name(id: [u8; 4]) -> bool {
    id.iter().all(|byte| byte.is_ascii_alphanumeric() || b" _".contains(byte))
}

fn parse_format(body: &[u8], layout: &mut Layout) -> Result<(), Problem> {
    let broken = |cause: String| Problem::field("fmt chunk", cause);
    let short = |offset| {
        bytes_at(body, offset)
            .map(u16::from_le_bytes)
            .ok_or_else(|| broken("it is cut short; export the recording again".into()))
    };
    let tag = if short(0)? == EXTENSIBLE { short(24)? } else { short(0)? };
    let (channels, bits) = (usize::from(short(2)?), usize::from(short(14)?));
    if channels % 2 == 1 || !(1..=MAX_CHANNELS).contains(&(channels / 2)) {
        let cause =
            format!("{channels} channels are not I and Q of 1 to {MAX_CHANNELS} antennas; record baseband, not audio");
        return Err(broken(cause));
    }
    layout.channels = Some(channels / 2);
    layout.rate_hz = bytes_at(body, 4).map(u32::from_le_bytes).filter(|&rate| rate > 0).map(f64::from);
    let (.., component) =
        TYPES.into_iter().find(|kind| (kind.0, kind.1) == (tag, bits.div_ceil(8))).ok_or_else(|| {
            broken(format!("type {tag:#x} with {bits} bits cannot be read; convert it to 16-bit PCM or 32-bit float"))
        })?;
    layout.format = Some(SampleFormat::little(component));
    Ok(())
}

/// The plain 44-byte header, which even the simplest readers take. Beyond 4 GiB, or with no `data_bytes`, it says
/// that the size is unknown.
pub(super) fn header(
    format: SampleFormat,
    antennas: usize,
    rate_hz: f64,
    data_bytes: Option<u64>,
    trailer_len: usize,
) -> Result<Vec<u8>, Problem> {
    let kind = TYPES.into_iter().find(|kind| SampleFormat::little(kind.2) == format);
    let (tag, width, _) =
        kind.ok_or_else(|| Problem::Options(format!("WAV cannot hold {format}; use --format cs16, cf32 or cu8")))?;
    if rate_hz.fract() != 0.0 {
        return Err(Problem::Options(format!("WAV cannot hold a rate of {rate_hz}; use a whole --rate, or SigMF")));
    }
    let size = |more: u64| data_bytes.and_then(|bytes| u32::try_from(bytes + more).ok()).unwrap_or(UNKNOWN_SIZE);
    let frame_bytes = antennas * format.size();
    let fields: [&[u8]; 12] = [
        b"RIFF",
        &size(36 + trailer_len as u64).to_le_bytes(),
        b"WAVEfmt ",
        &16u32.to_le_bytes(),
        &tag.to_le_bytes(),
        &(2 * antennas as u16).to_le_bytes(),
        &(rate_hz as u32).to_le_bytes(),
        &((rate_hz * frame_bytes as f64) as u32).to_le_bytes(),
        &(frame_bytes as u16).to_le_bytes(),
        &(8 * width as u16).to_le_bytes(),
        b"data",
        &size(0).to_le_bytes(),
    ];
    Ok(fields.concat())
}
