//! From paths to their containers: what each says, and where its samples lie.

use std::fs::{self, File};
use std::io::{self, IsTerminal, Read};
use std::path::{Path, PathBuf};

use tracing::{info, warn};

use super::blocks::{self, Blocks, TO_THE_END};
use super::container::Container;
use super::error::At;
use super::extent::{Extent, Opened};
use super::layout::Layout;
use super::lookahead::Lookahead;
use super::pipe::{Blocking, Pipe};
use super::{FileError, Problem, ReadOptions, STANDARD_STREAM, check_channels, name, sidecar, sigmf, wav};

/// Opens each recording once, however many of its files a wildcard has matched.
pub(super) fn all(paths: &[&Path], options: &ReadOptions) -> Result<Vec<Opened>, FileError> {
    let identity = |path: &Path| fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    let sidecars: Vec<PathBuf> = paths.iter().filter_map(|path| sidecar::find(path)).map(|it| identity(&it)).collect();
    let is_sigmf = |path: &Path| name::extension(path).starts_with(sigmf::ARCHIVE);
    let has_sigmf = paths.iter().any(|path| [sigmf::META, sigmf::ARCHIVE].contains(&name::extension(path).as_str()));
    let is_companion = |path: &Path| {
        sidecars.contains(&identity(path))
            || (has_sigmf && ["sigmf-collection", "part"].contains(&name::extension(path).as_str()))
    };
    // Metadata comes first, since it may name another of the files as its samples.
    let mut order: Vec<(usize, &Path)> = paths.iter().copied().enumerate().filter(|it| !is_companion(it.1)).collect();
    order.sort_by_key(|&(_, path)| !is_sigmf(path));

    let (mut files, mut seen) = (Vec::new(), Vec::new());
    for (place, path) in order {
        if seen.contains(&identity(path)) {
            continue;
        }
        let file = one(path, options)?;
        if let Some(metadata) = &file.metadata {
            if seen.contains(&identity(&file.path)) {
                continue;
            }
            seen.extend([identity(&metadata.path), identity(&file.path)]);
        }
        files.push((place, file));
        check_channels(files.len()).at(path)?;
    }
    files.sort_by_key(|file| file.0);
    Ok(files.into_iter().map(|file| file.1).collect())
}

fn one(path: &Path, options: &ReadOptions) -> Result<Opened, FileError> {
    if path == Path::new(STANDARD_STREAM) {
        let name = Path::new("standard input");
        if io::stdin().is_terminal() {
            return Err(Problem::Options("it is a terminal; pipe samples into it, or name a file".into()).at(name));
        }
        return stream(name, io::stdin(), options);
    }
    if let Some(opened) = sigmf::open(path, options)? {
        return Ok(opened);
    }
    let kind = fs::metadata(path).at(path)?.file_type();
    if !kind.is_file() && !kind.is_dir() {
        return stream(path, File::open(path).at(path)?, options);
    }
    file(&Extent::whole(path)?, options).at(path)
}

fn file(whole: &Extent, options: &ReadOptions) -> Result<Opened, Problem> {
    let path = &whole.path;
    let mut input = Lookahead::new(File::open(path)?);
    let (container, mut first) = Container::read(&mut input, path, options)?;
    if container == Container::Raw {
        first.layout = sidecar::find(path).map(|sidecar| sidecar::read(&sidecar)).unwrap_or_default();
    }
    if container == Container::Wav && first.len != TO_THE_END {
        let stated = first.len;
        wav::measure(&mut input, whole.len(), &mut first)?;
        if first.len != stated {
            let (path, bytes) = (path.display(), first.len);
            warn!("{path}: the WAV header says {stated} bytes of samples but the file holds {bytes}; reading those");
        }
    }
    let bytes = blocks::survey(&mut input, whole.len(), &mut first, container.next_block())?;
    let reader = Box::new(Blocks::new(input, &first, container.next_block(), path).take(bytes));
    Ok(Opened { path: path.clone(), layout: first.layout, reader, bytes: Some(bytes), metadata: None })
}

/// A stream that cannot seek. Unless its type and rate are already known, this waits for its first bytes.
pub(super) fn stream(
    path: &Path,
    reader: impl Read + Send + 'static,
    options: &ReadOptions,
) -> Result<Opened, FileError> {
    let mut input = Lookahead::new(Blocking(reader));
    let named = name::parse(path).layout;
    let known = ReadOptions {
        format: options.format.or(named.format),
        rate_hz: options.rate_hz.or(named.rate_hz).or(options.fallback_rate_hz),
        ..options.clone()
    };
    let (layout, pipe) = if known.format.is_some() && known.rate_hz.is_some() {
        let path = path.to_owned();
        (Layout::default(), Pipe::spawn(move || read_header_late(input, &path, &known).map_err(io::Error::other)))
    } else {
        let (container, first) = Container::read(&mut input, path, options).at(path)?;
        let blocks = Blocks::new(input, &first, container.next_block(), path);
        (first.layout, Pipe::spawn(move || Ok(blocks)))
    };
    Ok(Opened { path: path.to_owned(), layout, reader: Box::new(pipe.at(path)?), bytes: None, metadata: None })
}

/// Passes over any header of a stream that is already being replayed as `known` says.
fn read_header_late<R: Read + 'static>(
    mut input: Lookahead<R>,
    path: &Path,
    known: &ReadOptions,
) -> Result<Blocks<R>, Problem> {
    let (container, first) = Container::read(&mut input, path, known)?;
    if container != Container::Raw {
        let (path, kind) = (path.display(), container.name());
        let known = ReadOptions { channels: known.channels.or(Some(1)), ..known.clone() };
        match known.overruled(&first.layout) {
            Some(values) => {
                warn!(
                    "{path}: its {kind} header says {values}; to follow it, leave the type and rate out of the flags and the name"
                )
            }
            None => info!("{path}: passing over its {kind} header"),
        }
    }
    Ok(Blocks::new(input, &first, container.next_block(), path))
}
