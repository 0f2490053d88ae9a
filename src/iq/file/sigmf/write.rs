//! Writes SigMF metadata while the samples are still coming.
//!
//! Annotations go straight to a draft file, so memory stays flat. The captures follow them at the end, and the
//! draft then takes the place of the short metadata that was written at the start in case of a crash.

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::{Map, Value, json};
use tracing::warn;

use super::{Annotation, NAMESPACE};
use crate::iq::Chunk;
use crate::iq::file::output::Output;
use crate::iq::file::{FileError, MAX_CAPTURES, MAX_METADATA_BYTES, Problem, WriteOptions};

const SIGMF_VERSION: &str = "1.2.0";
const EXTENSION_VERSION: &str = "1.2.0";
/// Leaves room for the most captures, at under 256 bytes each, so that our own reader takes all that we write.
const MAX_DRAFT_BYTES: u64 = MAX_METADATA_BYTES - 256 * MAX_CAPTURES as u64;

#[derive(Clone, Copy, Default)]
struct Capture {
    start: u64,
    /// Samples lost before it, in all.
    lost: u64,
    gap: bool,
    clock_ns: Option<i64>,
}

pub(in crate::iq::file) struct MetadataWriter {
    draft: Output,
    draft_path: PathBuf,
    draft_bytes: u64,
    opening: String,
    centre_hz: Option<f64>,
    datetime: Option<String>,
    earlier: Vec<Capture>,
    current: Capture,
    last_annotated: Option<u64>,
    /// Whether a limit has been reached, and has had its warning.
    annotations_full: bool,
    captures_full: bool,
}

impl MetadataWriter {
    /// Starts a draft beside `path`.
    pub(in crate::iq::file) fn create(path: &Path, datatype: &str, options: &WriteOptions) -> Result<Self, FileError> {
        let mut global = without_nulls(json!({
            "core:datatype": datatype,
            "core:sample_rate": options.rate_hz,
            "core:num_channels": options.channels,
            "core:version": SIGMF_VERSION,
            "core:recorder": concat!("Throng ", env!("CARGO_PKG_VERSION")),
            "core:description": options.description,
            "core:extensions": [{"name": "throng", "version": EXTENSION_VERSION, "optional": true}],
            "throng:offset_hz": options.offset_hz,
        }));
        if let (Some(air), Some(fields)) = (&options.air, global.as_object_mut()) {
            fields.extend(air.fields());
        }
        let opening =
            format!("{{\n  \"global\": {},\n  \"annotations\": [", format!("{global:#}").replace('\n', "\n  "));
        let mut draft_path = path.as_os_str().to_owned();
        draft_path.push(format!(".{}.part", std::process::id()));
        let mut draft = Output::create(Path::new(&draft_path), options.overwrite)?;
        draft.write(opening.as_bytes())?;
        Ok(Self {
            draft,
            draft_path: draft_path.into(),
            draft_bytes: opening.len() as u64,
            opening,
            centre_hz: options.centre_hz,
            datetime: options
                .start_time
                .filter(|&time| time >= std::time::UNIX_EPOCH)
                .map(|time| humantime::format_rfc3339_nanos(time).to_string()),
            earlier: Vec::new(),
            current: Capture::default(),
            last_annotated: None,
            annotations_full: false,
            captures_full: false,
        })
    }

    /// Whole metadata with no annotations.
    pub(in crate::iq::file) fn outline(&self) -> String {
        self.opening.clone() + &self.closing()
    }

    /// Keeps the gap before a chunk that starts at `position`, and the clock if it is the first of a capture.
    pub(in crate::iq::file) fn note(&mut self, position: u64, chunk: &Chunk) {
        if let Some(gap) = chunk.gap {
            if position > self.current.start {
                if self.earlier.len() + 1 == MAX_CAPTURES {
                    if !std::mem::replace(&mut self.captures_full, true) {
                        warn!("the recording has {MAX_CAPTURES} gaps; later ones are not marked");
                    }
                    return;
                }
                self.earlier.push(self.current);
            }
            let lost = self.current.lost.saturating_add(gap.lost);
            self.current = Capture { start: position, lost, gap: true, clock_ns: None };
        }
        if position == self.current.start {
            self.current.clock_ns = chunk.clock_ns.or(self.current.clock_ns);
        }
    }

    pub(in crate::iq::file) fn annotate(&mut self, annotation: &Annotation) -> Result<(), FileError> {
        if self.last_annotated.is_some_and(|last| annotation.start < last) {
            return Err(Problem::Options("annotations must come in order of their start".into()).at(&self.draft_path));
        }
        let mut stored: Map<String, Value> =
            annotation.fields.iter().map(|(key, value)| (format!("{NAMESPACE}{key}"), value.clone())).collect();
        stored.insert("core:sample_start".into(), annotation.start.into());
        stored.insert("core:sample_count".into(), annotation.count.into());
        stored.extend(annotation.label.as_deref().map(|label| ("core:label".into(), label.into())));
        let line = format!("{}\n    {}", if self.last_annotated.is_some() { "," } else { "" }, Value::Object(stored));
        self.draft_bytes += line.len() as u64;
        if self.draft_bytes > MAX_DRAFT_BYTES {
            if !std::mem::replace(&mut self.annotations_full, true) {
                warn!("the metadata is full: samples from {} on are recorded with no annotations", annotation.start);
            }
            return Ok(());
        }
        self.last_annotated = Some(annotation.start);
        self.draft.write(line.as_bytes())
    }

    /// Completes the draft and gives its path. Whatever is still there is removed when `self` is dropped.
    pub(in crate::iq::file) fn finish(&mut self) -> Result<&Path, FileError> {
        self.draft.write(self.closing().as_bytes())?;
        self.draft.flush()?;
        Ok(&self.draft_path)
    }

    fn closing(&self) -> String {
        let captures = self.earlier.iter().chain([&self.current]).map(|capture| {
            // Nothing carries over from one capture to the next.
            let stored = without_nulls(json!({
                "core:sample_start": capture.start,
                "core:global_index": capture.gap.then(|| capture.start.saturating_add(capture.lost)),
                "core:frequency": self.centre_hz,
                "core:datetime": self.datetime.as_ref().filter(|_| capture.start == 0),
                "throng:gap": capture.gap.then_some(true),
                "throng:clock_ns": capture.clock_ns,
            }));
            stored.to_string()
        });
        format!("\n  ],\n  \"captures\": [\n    {}\n  ]\n}}\n", captures.collect::<Vec<_>>().join(",\n    "))
    }
}

impl Drop for MetadataWriter {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.draft_path);
    }
}

fn without_nulls(mut object: Value) -> Value {
    if let Some(fields) = object.as_object_mut() {
        fields.retain(|_, value| !value.is_null());
    }
    object
}
