//! Tells a file or a stream by its first bytes, and reads its header.

use std::path::Path;

use tracing::warn;

use super::blocks::{Block, NextBlock, TO_THE_END};
use super::format::Component;
use super::layout::Layout;
use super::lookahead::Input;
use super::{Problem, ReadOptions, SampleFormat, gnuradio, inspect, name, numpy, sdriq, signature, wav};

/// What rtl_tcp sends before its samples: these bytes, and the tuner's type and number of gains.
const RTL_TCP_MAGIC: &[u8] = b"RTL0\0\0\0";
const RTL_TCP_HEADER_LEN: u64 = 12;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Container {
    Raw,
    Wav,
    GnuRadio,
    SdrAngel,
    NumPy,
    RtlTcp,
}

impl Container {
    /// The container whose header `head` starts with.
    pub(super) fn of(head: &[u8]) -> Option<Self> {
        let kinds = [
            (Self::Wav, wav::is_header(head)),
            (Self::GnuRadio, gnuradio::is_header(head)),
            (Self::SdrAngel, sdriq::is_header(head)),
            (Self::NumPy, numpy::is_header(head)),
            (Self::RtlTcp, head.starts_with(RTL_TCP_MAGIC)),
        ];
        kinds.into_iter().find_map(|(kind, is_it)| is_it.then_some(kind))
    }

    /// Reads up to the first sample. `path` may only stand for a stream.
    pub(super) fn read(input: &mut Input, path: &Path, options: &ReadOptions) -> Result<(Self, Block), Problem> {
        let container = match Self::of(input.peek(signature::LEN)?) {
            Some(container) => container,
            None => {
                check_raw(input, path, options)?;
                if name::extension(path) == "sdriq" { Self::SdrAngel } else { Self::Raw }
            }
        };
        let whole = |layout| Block { len: TO_THE_END, layout };
        let first = match container {
            Self::Raw => Block::rest(),
            Self::Wav => wav::read_header(input, path, options)?,
            Self::GnuRadio => gnuradio::read_header(input)?,
            Self::SdrAngel => whole(read_sdriq(input, path, options)?),
            Self::NumPy => whole(numpy::read_header(input)?),
            Self::RtlTcp => {
                input.skip(RTL_TCP_HEADER_LEN)?;
                whole(Layout { format: Some(SampleFormat::little(Component::U8)), ..Layout::default() })
            }
        };
        Ok((container, first))
    }

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Raw => "raw",
            Self::Wav => "WAV",
            Self::GnuRadio => "GNU Radio",
            Self::SdrAngel => "SDRangel",
            Self::NumPy => "NumPy",
            Self::RtlTcp => "rtl_tcp",
        }
    }

    /// What reads the headers among the samples.
    pub(super) fn next_block(self) -> NextBlock {
        match self {
            Self::Wav => wav::next_block,
            Self::GnuRadio => gnuradio::next_block,
            _ => |_| Ok(None),
        }
    }
}

fn read_sdriq(input: &mut Input, path: &Path, options: &ReadOptions) -> Result<Layout, Problem> {
    let layout = sdriq::parse(input.peek(sdriq::HEADER_LEN)?);
    input.skip(sdriq::HEADER_LEN as u64)?;
    if layout.is_err() && options.format.is_some() {
        warn!("{}: the SDRangel header is damaged; the flags stand in for it", path.display());
        return Ok(Layout::default());
    }
    layout
}

/// Refuses what has no header of ours and is no raw samples either. A given type overrules all but compression.
fn check_raw(input: &mut Input, path: &Path, options: &ReadOptions) -> Result<(), Problem> {
    let (extension, is_described) = (name::extension(path), options.format.is_some());
    let head = input.peek(if is_described { signature::LEN } else { inspect::HEAD_LEN })?;
    if let Some(problem) = signature::compression(head) {
        return Err(problem);
    }
    if let Some(kind) = signature::foreign(head) {
        if !is_described {
            return Err(Problem::Unsupported(format!("it is {kind}; convert it to SigMF, WAV or raw samples")));
        }
        warn!("{}: it is {kind}; reading all of it as samples, since --format is given", path.display());
    } else if !is_described && inspect::is_text(head) {
        return Err(inspect::text_problem(head));
    } else if signature::COMPRESSED_EXTENSIONS.contains(&extension.as_str()) {
        return Err(Problem::Unsupported("the file is compressed; unpack it first".into()));
    } else if extension == "wav" {
        if !is_described {
            return Err(Problem::field(
                "RIFF header",
                "it is missing; if the samples are raw, give --format and --rate",
            ));
        }
        warn!("{}: the WAV header is missing; the flags stand in for it", path.display());
    }
    Ok(())
}
