//! What can go wrong with a recording.

use std::fmt::Display;
use std::io;
use std::path::{Path, PathBuf};

use super::{MAX_CHANNELS, MAX_METADATA_BYTES, MAX_RATE_HZ};
use crate::units::format_rate;

/// A problem, and the file that has it.
#[derive(Debug, thiserror::Error)]
#[error("{}: {problem}", path.display())]
pub struct FileError {
    path: PathBuf,
    #[source]
    problem: Problem,
}

impl FileError {
    /// What is wrong.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// Whether the mend is in the options rather than in the file.
    pub fn is_usage(&self) -> bool {
        use Problem::*;
        matches!(self.problem, NoRate | UnclearRate(_) | NoFormat | NoFormatOrRate | Rate(_) | Channels(_) | Options(_))
    }
}

/// What is wrong with a recording, and its mend.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message says what it means")]
pub enum Problem {
    #[error("no such file; check the path")]
    Missing,
    #[error("this is not a regular file; name the recording itself")]
    NotAFile,
    #[error("the file exists; choose another name, or give --overwrite")]
    Exists,
    #[error("cannot read: {0}")]
    Read(#[from] io::Error),
    #[error("cannot write: {0}{mend}", mend = write_mend(.0))]
    Write(#[source] io::Error),
    #[error("nothing gives the sample rate; give it with --rate, as in --rate 250k")]
    NoRate,
    #[error("{0}; give the sample rate with --rate")]
    UnclearRate(String),
    #[error("nothing gives the sample type; give it with --format (cf32, cs16, cs8, cu8, …)")]
    NoFormat,
    #[error("nothing gives the sample type or rate; give them with --format (cf32, cs16, cs8, cu8, …) and --rate")]
    NoFormatOrRate,
    #[error("a rate of {} is out of range; give --rate from 1 S/s to {}", format_rate(*.0), format_rate(MAX_RATE_HZ))]
    Rate(f64),
    #[error("{0} channels are out of range; use 1 to {MAX_CHANNELS}")]
    Channels(usize),
    #[error("{0} bytes of metadata exceed the limit of {mib} MiB; remove annotations", mib = MAX_METADATA_BYTES >> 20)]
    MetadataSize(u64),
    /// A field of the metadata or header is broken.
    #[error("{field}: {cause}")]
    Field { field: String, cause: String },
    /// The file is of a kind that cannot be replayed, or does not match the other antennas' files.
    #[error("{0}")]
    Unsupported(String),
    /// The caller asked for something that cannot be done.
    #[error("{0}")]
    Options(String),
}

impl Problem {
    pub(super) fn field(field: impl Display, cause: impl Display) -> Self {
        Self::Field { field: field.to_string(), cause: cause.to_string() }
    }

    pub(super) fn at(self, path: &Path) -> FileError {
        let problem = match self {
            Self::Read(error) if error.kind() == io::ErrorKind::NotFound => Self::Missing,
            other => other,
        };
        FileError { path: path.to_owned(), problem }
    }
}

fn write_mend(error: &io::Error) -> &'static str {
    match error.kind() {
        io::ErrorKind::NotFound => "; create its folder first",
        io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => "; free some space, or write elsewhere",
        _ => "; choose another path",
    }
}

/// Names the file that a failure belongs to.
pub(super) trait At<T> {
    fn at(self, path: &Path) -> Result<T, FileError>;
}

impl<T, E: Into<Problem>> At<T> for Result<T, E> {
    fn at(self, path: &Path) -> Result<T, FileError> {
        self.map_err(|error| error.into().at(path))
    }
}
