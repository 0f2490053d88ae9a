//! Reads a SigMF archive, which is a plain tar file, in place.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Component, Path, PathBuf};

use tracing::warn;

use super::dataset::{check_dataset_name, missing_dataset};
use super::document::Document;
use super::read::{self, Metadata};
use super::{DATA, META, OUTLINE_RECORD, unfinished};
use crate::iq::file::extent::Extent;
use crate::iq::file::{Problem, ReadOptions, inspect, name, signature};

/// Most entries that are looked at. A recording has three.
const MAX_ENTRIES: usize = 10_000;
/// Most bytes of headers that are read, long names included.
const MAX_HEADER_BYTES: u64 = 16 << 20;

/// A regular file in the archive.
struct Member {
    path: PathBuf,
    extent: Extent,
    /// Whether the archive ends before it does.
    is_cut: bool,
    /// The metadata that our writer puts before the samples.
    outline: Option<Vec<u8>>,
}

impl Member {
    fn has_extension(&self, extension: &str) -> bool {
        // macOS adds a `._name` for each file's attributes.
        let is_hidden = self.path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"._"));
        name::extension(&self.path) == extension && !is_hidden
    }
}

/// The metadata's place in the archive if it is whole, what it says, and the samples' place.
pub(super) fn find_recording(
    archive: &Extent,
    options: &ReadOptions,
) -> Result<(Option<Extent>, Metadata, Extent), Problem> {
    let members = members(archive)?;
    let with_extension = |extension| members.iter().filter(|it| it.has_extension(extension)).collect::<Vec<_>>();
    let meta = match (&with_extension(META)[..], &with_extension(DATA)[..]) {
        ([] | [Member { is_cut: true, .. }], [data]) => {
            let (metadata, samples) = unfinished::recover(archive, &data.extent, data.outline.as_deref(), options)?;
            return Ok((None, metadata, samples));
        }
        ([meta], _) => *meta,
        (metas, _) => {
            let mend = if metas.is_empty() { "check that it is complete" } else { "unpack it with tar and name one" };
            return Err(Problem::Unsupported(format!("the archive holds {} SigMF recordings; {mend}", metas.len())));
        }
    };
    let metadata = read::interpret(Document::read(&meta.extent), &archive.path, options)?;
    let data = match &metadata.dataset {
        Some(name) => {
            let wanted = plain(&meta.path.with_file_name(check_dataset_name(name)?));
            members.iter().find(|member| member.path == wanted).ok_or_else(|| missing_dataset(name))?
        }
        None => with_extension(DATA)
            .into_iter()
            .find(|data| data.path.with_extension("") == meta.path.with_extension(""))
            .ok_or_else(|| Problem::Unsupported("the archive has no .sigmf-data; check that it is complete".into()))?,
    };
    if members.iter().any(|member| member.is_cut) {
        warn!("{}: the archive is cut short; reading what is there", archive.path.display());
    }
    Ok((Some(meta.extent.clone()), metadata, data.extent.clone()))
}

/// The members, as far as the archive can be read.
fn members(archive: &Extent) -> Result<Vec<Member>, Problem> {
    let mut tar = tar::Archive::new(Rationed { file: File::open(&archive.path)?, left: MAX_HEADER_BYTES });
    let mut members = Vec::new();
    for entry in tar.entries_with_seek()?.take(MAX_ENTRIES) {
        let mut entry = match entry {
            Ok(entry) => entry,
            Err(_) if members.is_empty() => return Err(no_archive(&archive.head(inspect::HEAD_LEN)?)),
            Err(_) => break,
        };
        if entry.header().entry_type().is_file() {
            let start = entry.raw_file_position();
            let end = start.saturating_add(entry.size());
            let mut records = entry.pax_extensions()?.into_iter().flatten().map_while(Result::ok);
            let outline = records.find(|record| record.key() == Ok(OUTLINE_RECORD));
            members.push(Member {
                outline: outline.map(|record| record.value_bytes().to_vec()),
                path: plain(&entry.path()?),
                extent: Extent { path: archive.path.clone(), bytes: start..end.min(archive.len()) },
                is_cut: end > archive.len(),
            });
        }
    }
    Ok(members)
}

/// What a file is that does not start with a tar header.
fn no_archive(head: &[u8]) -> Problem {
    match signature::compression(head) {
        Some(problem) => problem,
        None if inspect::is_text(head) => inspect::text_problem(head),
        None => Problem::field("tar header", "it is damaged or cut short; copy the archive again"),
    }
}

/// Without any `./`.
fn plain(path: &Path) -> PathBuf {
    path.components().filter(|part| *part != Component::CurDir).collect()
}

/// A file that may be sought freely but read only so much, since the tar crate reads a long name whole.
struct Rationed {
    file: File,
    left: u64,
}

impl Read for Rationed {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.file.by_ref().take(self.left).read(buffer)?;
        self.left -= len as u64;
        Ok(len)
    }
}

impl io::Seek for Rationed {
    fn seek(&mut self, position: io::SeekFrom) -> io::Result<u64> {
        self.file.seek(position)
    }
}
