//! What SigMF metadata says of its samples.
//!
//! A broken field is an error only if the samples cannot be placed or read without it, and no flag stands in for it.

use std::path::Path;

use serde_json::Value;
use tracing::warn;

use super::captures;
use super::document::Document;
use super::fields::{self, Fields};
use crate::iq::file::layout::Layout;
use crate::iq::file::{AirSettings, Problem, ReadOptions, SampleFormat, check_channels};

/// What the reader needs of the metadata.
#[derive(Default)]
pub(super) struct Metadata {
    pub(super) layout: Layout,
    /// The name of a data file that does not follow the convention.
    pub(super) dataset: Option<String>,
    pub(super) trailing_bytes: u64,
}

/// Makes sense of the metadata in the file at `path`, and logs what is wrong with it.
pub(super) fn interpret(document: Document, path: &Path, options: &ReadOptions) -> Result<Metadata, Problem> {
    let Document { global, captures, fault } = document;
    // Whoever gives the type takes the samples as they lie.
    let is_described = options.format.is_some();
    let Some(global) = global else {
        let fault = fault.unwrap_or_else(|| Problem::field("global", "it is missing; add it"));
        return match fault {
            _ if is_described => {
                warn!("{}: {fault}. The flags stand in for the metadata", path.display());
                Ok(Metadata::default())
            }
            Problem::Field { field, cause } => Err(Problem::field(field, cause + ", or give --format and --rate")),
            other => Err(other),
        };
    };

    let fields = &mut Fields::default();
    if fields.optional("core:metadata_only", &global.metadata_only, fields::flag) == Some(true) {
        fields.broken(
            "core:metadata_only",
            is_described,
            "it says that there are no samples; name another recording",
        )?;
    }
    if global.datatype.is_null() {
        fields.broken("core:datatype", is_described, "it is missing; add it, or give --format")?;
    }
    let mut layout = Layout {
        format: fields.needed("core:datatype", &global.datatype, is_described, datatype)?,
        rate_hz: fields.needed("core:sample_rate", &global.rate_hz, options.rate_hz.is_some(), fields::rate)?,
        channels: fields.needed("core:num_channels", &global.channels, options.channels.is_some(), channels)?,
        offset_hz: fields.optional("throng:offset_hz", &global.offset_hz, fields::frequency),
        air: AirSettings::read(&global, fields),
        ..Layout::default()
    };
    let dataset = fields.needed("core:dataset", &global.dataset, is_described, fields::string)?;
    let trailing_bytes = fields.needed("core:trailing_bytes", &global.trailing_bytes, is_described, fields::count)?;
    let first_index = fields.optional("core:offset", &global.first_index, fields::count).unwrap_or(0);
    captures::lay_out(&captures, first_index, options, fields, &mut layout)?;

    fields.warnings.values().for_each(|warning| warn!("{}: {warning}", path.display()));
    if let Some(fault) = fault {
        warn!("{}: {fault}. The metadata from there on is ignored", path.display());
    }
    let dataset = dataset.filter(|name| !name.is_empty());
    Ok(Metadata { layout, dataset, trailing_bytes: trailing_bytes.unwrap_or(0) })
}

fn datatype(value: &Value) -> Result<SampleFormat, String> {
    fields::string(value)?.parse().map_err(|unknown| format!("{unknown}"))
}

fn channels(value: &Value) -> Result<usize, String> {
    let count = fields::count(value)?.try_into().unwrap_or(usize::MAX);
    check_channels(count).map_err(|problem| format!("{problem}, or give --file-channels"))
}
