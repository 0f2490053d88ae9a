//! SigMF 1.x, as a pair of files or an archive.
//!
//! Our own fields are in the optional extension `throng`, which docs/recordings.md specifies.

mod air;
mod archive;
mod archive_writer;
mod captures;
mod dataset;
mod document;
mod fields;
mod locate;
mod read;
mod unfinished;
mod write;

pub(super) use archive_writer::ArchiveWriter;
pub(super) use document::read_annotations;
pub(super) use locate::open;
use serde_json::{Map, Value};
pub(super) use write::MetadataWriter;

pub(super) const META: &str = "sigmf-meta";
pub(super) const DATA: &str = "sigmf-data";
pub(super) const ARCHIVE: &str = "sigmf";
/// What the names of our own fields start with.
const NAMESPACE: &str = "throng:";
/// Tar's unit of headers and padding.
const TAR_BLOCK: u64 = 512;
/// The pax record that holds an archive's first, short metadata. Every tar passes over a comment in silence.
const OUTLINE_RECORD: &str = "comment";

/// A note on a stretch of samples.
///
/// It may gain fields, so end a literal with `..Default::default()`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Annotation {
    /// The first sample, counted in the file: lost samples do not count.
    pub start: u64,
    /// How many samples it covers.
    pub count: u64,
    /// What viewers show.
    pub label: Option<String>,
    /// Further values. Each key is stored with `throng:` before it.
    pub fields: Map<String, Value>,
}
