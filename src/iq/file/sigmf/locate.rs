//! Finds a SigMF recording's metadata and samples from whichever name the user gave.

use std::path::{Path, PathBuf};

use tracing::warn;

use super::dataset::{check_dataset_name, missing_dataset, outside};
use super::document::Document;
use super::read::{self, Metadata};
use super::{ARCHIVE, DATA, META, archive};
use crate::iq::file::container::Container;
use crate::iq::file::error::At;
use crate::iq::file::extent::{Extent, Opened};
use crate::iq::file::sidecar::{folder, sibling};
use crate::iq::file::{FileError, Problem, ReadOptions, name, signature};

/// Opens `path` if it names a metadata file, a data file, an archive or the stem of one. Otherwise gives `None`.
pub(in crate::iq::file) fn open(path: &Path, options: &ReadOptions) -> Result<Option<Opened>, FileError> {
    let extension = name::extension(path);
    let is_stem = !path.exists() || path.is_dir();
    let found = match extension.as_str() {
        DATA if !is_stem => match sibling(&path.with_extension(""), META) {
            // The options may describe the samples instead.
            None if options.format.is_none() => {
                let cause = "its .sigmf-meta file is missing; put that beside it, or give --format and --rate";
                return Err(Problem::Unsupported(cause.into()).at(path));
            }
            found => found,
        },
        META | ARCHIVE if !is_stem => Some(path.to_owned()),
        "sigmf-collection" => {
            return Err(Problem::Unsupported("this is a collection; name its recordings instead".into()).at(path));
        }
        // Tab completion stops at `x.sigmf-`.
        ARCHIVE | "sigmf-" => sibling(&path.with_extension(""), META),
        _ if is_stem => sibling(path, META).or_else(|| sibling(path, ARCHIVE)),
        _ => None,
    };
    let Some(path) = found else { return Ok(None) };
    let whole = Extent::whole(&path)?;
    let (extent, metadata, mut data) = if name::extension(&path) == ARCHIVE {
        archive::find_recording(&whole, options).at(&path)?
    } else {
        let metadata = read::interpret(Document::read(&whole), &path, options).at(&path)?;
        let data = Extent::whole(&dataset(&path, &metadata, options).at(&path)?)?;
        (Some(whole), metadata, data)
    };
    let head = data.head(signature::LEN).at(&data.path)?;
    if metadata.layout.marks.iter().all(|mark| mark.header_bytes == 0) {
        if let Some(problem) = signature::compression(&head) {
            return Err(problem.at(&data.path));
        }
        if let Some(kind) = Container::of(&head) {
            let (path, kind) = (data.path.display(), kind.name());
            warn!(
                "{path}: it starts with a {kind} header, which is read as samples; give its length in core:header_bytes"
            );
        }
    }
    data.bytes.end = data.bytes.end.saturating_sub(metadata.trailing_bytes);
    Ok(Some(Opened { metadata: extent, ..data.into_samples(metadata.layout)? }))
}

/// The file that holds the samples of the metadata file at `path`.
fn dataset(path: &Path, metadata: &Metadata, options: &ReadOptions) -> Result<PathBuf, Problem> {
    let conventional = sibling(&path.with_extension(""), DATA);
    let Some(name) = &metadata.dataset else {
        return conventional.ok_or_else(|| {
            let expected = path.with_extension(DATA);
            Problem::Unsupported(format!("its samples are missing; put {} beside it", expected.display()))
        });
    };
    let dataset = path.with_file_name(check_dataset_name(name)?);
    let Ok(resolved) = dataset.canonicalize() else {
        let stand_in = conventional.filter(|_| options.format.is_some()).ok_or_else(|| missing_dataset(name))?;
        warn!("{}: core:dataset names no file; reading {}", path.display(), stand_in.display());
        return Ok(stand_in);
    };
    // A link may lead anywhere.
    if resolved.starts_with(folder(path).canonicalize()?) { Ok(dataset) } else { Err(outside(name)) }
}
