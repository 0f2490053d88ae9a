//! The files that a run leaves behind: its recording and its summary.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use serde::Serialize;
use throng::iq::StreamInfo;
use throng::iq::file::{RecordingWriter, WriteOptions};
use throng::pipeline::StreamConfig;
use throng::report::Summary;

use crate::args::Args;
use throng::cli::app::Failure;

const SIGMF_ENDINGS: [&str; 3] = ["sigmf-meta", "sigmf-data", "sigmf"];

/// Names that have been checked. Nothing is written until the receiver is sure to run.
pub struct Files<'a> {
    record: Option<PathBuf>,
    summary: Option<&'a Path>,
    overwrite: bool,
}

impl<'a> Files<'a> {
    pub fn check(args: &'a Args) -> Result<Self, Failure> {
        let record = args.record.as_deref().map(sigmf_name).transpose()?;
        let (summary, overwrite) = (args.summary_json.as_deref(), args.files.overwrite);
        for (flag, output) in [("--record", record.as_deref()), ("--summary-json", summary)] {
            if output
                .and_then(identity)
                .is_some_and(|id| args.input.iter().any(|input| identity(input).as_ref() == Some(&id)))
            {
                return Err(Failure::usage(format!(
                    "{flag} names the input, which would be lost: choose another name"
                )));
            }
        }
        if let Some(path) = summary {
            let refuse = |cause| Err(Failure::input(format!("cannot write {}: {cause}", path.display())));
            if path.is_file() && !overwrite {
                return refuse("it exists; choose another name, or give --overwrite");
            } else if path.is_dir() || !folder(path).is_dir() {
                return refuse("give --summary-json a file name in a folder that exists");
            }
        }
        Ok(Self { record, summary, overwrite })
    }

    pub fn create_recording(
        &self,
        info: &StreamInfo,
        config: &StreamConfig,
        recorded_at: Option<SystemTime>,
    ) -> Result<Option<RecordingWriter>, Failure> {
        let options = WriteOptions {
            overwrite: self.overwrite,
            centre_hz: info.centre_hz,
            offset_hz: config.offset_hz,
            start_time: recorded_at.or(info.live.then(SystemTime::now)),
            description: Some(format!(
                "Received by throng-rx with --profile {} --access {} --bandwidth {}",
                config.profile.name(),
                crate::access_name(config.access),
                config.bandwidth_hz
            )),
            ..WriteOptions::new(info.rate_hz, info.channels)
        };
        Ok(self.record.as_ref().map(|path| RecordingWriter::create(path, &options)).transpose()?)
    }

    pub fn write_summary(&self, summary: &Summary, crowd: Option<impl Serialize>) -> Result<(), Failure> {
        let Some(path) = self.summary else { return Ok(()) };
        let mut json = serde_json::to_value(summary)?;
        if let Some(score) = crowd {
            json["crowd"] = serde_json::to_value(score)?;
        }
        fs::write(path, format!("{json}\n"))
            .map_err(|error| Failure::input(format!("cannot write {}: {error}", path.display())))
    }
}

fn has_sigmf_ending(path: &Path) -> bool {
    path.extension().is_some_and(|ending| SIGMF_ENDINGS.iter().any(|known| ending.eq_ignore_ascii_case(known)))
}

/// Only SigMF holds annotations and gaps. A name without an ending gets one.
fn sigmf_name(path: &Path) -> Result<PathBuf, Failure> {
    if has_sigmf_ending(path) {
        Ok(path.to_owned())
    } else if path.extension().is_none() && path != Path::new("-") {
        Ok(path.with_extension(SIGMF_ENDINGS[0]))
    } else {
        Err(Failure::usage(format!(
            "--record writes SigMF, not {}: give a name that ends in .sigmf-meta",
            path.display()
        )))
    }
}

/// The same for every name of one recording, which in SigMF is either file or their common stem.
fn identity(path: &Path) -> Option<PathBuf> {
    let whole =
        fs::canonicalize(path).ok().or_else(|| Some(fs::canonicalize(folder(path)).ok()?.join(path.file_name()?)))?;
    Some(if has_sigmf_ending(&whole) { whole.with_extension("") } else { whole })
}

fn folder(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}
