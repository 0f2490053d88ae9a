//! Recovers an archive whose writer was killed or filled its disk.
//!
//! Its samples may have a size of zero, and its metadata is missing or cut short. Version 0.1.0 put no outline before
//! the samples, so what is known of them is at best in the piece of metadata after them, or in the draft that it left
//! beside the archive.

use std::fs;
use std::io;

use tracing::warn;

use super::document::Document;
use super::read::{self, Metadata};
use super::{META, TAR_BLOCK};
use crate::iq::file::extent::Extent;
use crate::iq::file::sidecar::folder;
use crate::iq::file::{Problem, ReadOptions, SampleFormat, name};

/// How far from the archive's end the metadata's header is sought.
const TAIL_BYTES: u64 = 16 << 20;

/// What is known of the samples that the archive lists at `listed`, and their true place.
pub(super) fn recover(
    archive: &Extent,
    listed: &Extent,
    outline: Option<&[u8]>,
    options: &ReadOptions,
) -> Result<(Metadata, Extent), Problem> {
    let part = |bytes| Extent { path: archive.path.clone(), bytes };
    let header = metadata_header(archive, listed.bytes.end)?;
    let samples = match listed.len() {
        0 => part(listed.bytes.start..header.unwrap_or(archive.len())),
        _ => listed.clone(),
    };
    let appended = header.map(|header| Document::read(&part(header + TAR_BLOCK..archive.len())));
    let documents = [appended, outline.map(Document::from_bytes), draft(archive).map(|draft| Document::read(&draft))];
    let known = documents.into_iter().flatten().filter(|document| document.global.is_some());
    let path = archive.path.display();
    if let Some(document) = known.max_by_key(|document| document.captures.len()) {
        let metadata = read::interpret(Document { fault: None, ..document }, &archive.path, options)?;
        warn!("{path}: the archive was never finished; reading its samples, whose gaps and annotations are lost");
        return Ok((metadata, samples));
    }

    let named = name::parse(&archive.path).layout;
    if options.rate_hz.or(named.rate_hz).or(options.fallback_rate_hz).is_none() {
        return Err(Problem::UnclearRate("the archive was never finished, so it has samples but no metadata".into()));
    }
    // Nothing but `--format` made our commands write another type.
    let format = options.format.or(named.format).unwrap_or(SampleFormat::CF32);
    warn!("{path}: the archive was never finished and has no metadata; reading its samples as {format}");
    let mut metadata = Metadata::default();
    metadata.layout.format = Some(format);
    Ok((metadata, samples))
}

/// Where the tar header of the metadata lies, if one follows `from`.
fn metadata_header(archive: &Extent, from: u64) -> io::Result<Option<u64>> {
    let start = from.max(archive.len().saturating_sub(TAIL_BYTES)).next_multiple_of(TAR_BLOCK);
    let tail = Extent { path: archive.path.clone(), bytes: start..archive.len() }.head(TAIL_BYTES as usize)?;
    let is_header = |block: &[u8]| {
        let header = tar::Header::from_byte_slice(block);
        header.as_ustar().is_some() && header.path().is_ok_and(|path| name::extension(&path) == META)
    };
    Ok(tail.chunks_exact(TAR_BLOCK as usize).position(is_header).map(|index| start + index as u64 * TAR_BLOCK))
}

/// The newest `ARCHIVE.PID.part` beside the archive. An older one is from a recording that was overwritten.
fn draft(archive: &Extent) -> Option<Extent> {
    let prefix = format!("{}.", archive.path.file_name()?.to_string_lossy());
    let is_draft = |name: &str| {
        name.strip_prefix(&prefix)
            .and_then(|rest| rest.strip_suffix(".part"))
            .is_some_and(|id| id.parse::<u32>().is_ok())
    };
    let entries = fs::read_dir(folder(&archive.path)).ok()?.flatten();
    let drafts = entries.filter(|entry| is_draft(&entry.file_name().to_string_lossy()));
    let newest = drafts.max_by_key(|entry| entry.metadata().and_then(|metadata| metadata.modified()).ok())?;
    Extent::whole(&newest.path()).ok()
}
