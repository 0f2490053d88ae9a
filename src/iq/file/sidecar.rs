//! Files beside a raw recording that describe it: PortaPack's `.TXT`, and GNU Radio's detached `.hdr`.

use std::ffi::OsString;
use std::fs;
use std::io::Cursor;
use std::path::{Path, PathBuf};

use tracing::warn;

use super::extent::Extent;
use super::layout::Layout;
use super::lookahead::Lookahead;
use super::{gnuradio, name};
use crate::units::parse_positive_hz;

/// As much of a sidecar as is looked at.
const MAX_LEN: usize = 1 << 16;

/// The file that describes the samples at `path`, if there is one.
pub(super) fn find(path: &Path) -> Option<PathBuf> {
    match name::extension(path).as_str() {
        "c16" | "c8" => sibling(&path.with_extension(""), "txt"),
        _ => Some(with_ending(path, "hdr")).filter(|header| header.is_file()),
    }
}

/// What the sidecar at `path` says. Flags and the recording's name may still say what it does not.
pub(super) fn read(path: &Path) -> Layout {
    let bytes = Extent::whole(path).ok().and_then(|extent| extent.head(MAX_LEN).ok()).unwrap_or_default();
    let layout = if gnuradio::is_header(&bytes) {
        gnuradio::read_header(&mut Lookahead::new(Cursor::new(bytes))).map(|block| block.layout).unwrap_or_default()
    } else {
        portapack(&crate::text::decode(&bytes).unwrap_or_default())
    };
    if layout.rate_hz.is_none() {
        warn!("{}: it gives no sample rate", path.display());
    }
    layout
}

/// Lines such as `sample_rate=500000`.
fn portapack(text: &str) -> Layout {
    let value = |key: &str| {
        let mut pairs = text.split(['\r', '\n']).filter_map(|line| line.split_once('='));
        parse_positive_hz(pairs.find(|pair| pair.0.trim() == key)?.1).ok()
    };
    Layout { rate_hz: value("sample_rate"), centre_hz: value("center_frequency"), ..Layout::default() }
}

/// The file `stem.extension`, with that extension in any letter case.
pub(super) fn sibling(stem: &Path, extension: &str) -> Option<PathBuf> {
    let exact = with_ending(stem, extension);
    if exact.exists() {
        return Some(exact);
    }
    let names = fs::read_dir(folder(stem)).ok()?.filter_map(|entry| Some(PathBuf::from(entry.ok()?.file_name())));
    let found =
        names.filter(|name| name.file_stem() == stem.file_name() && name::extension(name) == extension).min()?;
    Some(stem.with_file_name(found))
}

pub(super) fn folder(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn with_ending(stem: &Path, extension: &str) -> PathBuf {
    let mut path = OsString::from(stem);
    path.push(format!(".{extension}"));
    path.into()
}
