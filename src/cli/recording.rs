//! Flags for reading and writing recordings.

use std::path::Path;

use crate::iq::file::{FileError, ReadOptions, Recording, RecordingWriter, SampleFormat, WriteOptions};
use clap::Args;

use super::app::Failure;

/// How to read a recording that does not say, or says wrongly.
#[derive(Args, Clone, Debug)]
pub struct ReadFlags {
    /// Sample type: cf32, cs16, cs8, cu8, cf64, cs32, cs24, cu32 or cu16, with _be if big-endian [default: from the
    /// file or its name]
    #[arg(long, value_name = "TYPE")]
    pub format: Option<SampleFormat>,

    /// The recording has Q before I (a mirrored spectrum)
    #[arg(long)]
    pub swap_iq: bool,

    /// Antennas interleaved in each file [default: from the file, or 1]
    #[arg(long, value_name = "COUNT")]
    pub file_channels: Option<usize>,
}

impl ReadFlags {
    /// Opens `paths`. `rate_hz` overrides the file's rate, and `fallback_rate_hz` serves if nothing gives one.
    pub fn open(
        &self,
        paths: &[impl AsRef<Path>],
        rate_hz: Option<f64>,
        fallback_rate_hz: Option<f64>,
    ) -> Result<Recording, Failure> {
        let Self { format, swap_iq, file_channels: channels } = *self;
        Recording::open(paths, &ReadOptions { rate_hz, format, channels, swap_iq, fallback_rate_hz }).map_err(failure)
    }
}

/// Leave to replace a file.
#[derive(Args, Clone, Debug)]
pub struct OverwriteFlag {
    /// Replace an output file that exists
    #[arg(long, alias = "force")]
    pub overwrite: bool,
}

impl OverwriteFlag {
    /// Creates the recording at `path`.
    pub fn create(&self, path: &Path, options: WriteOptions) -> Result<RecordingWriter, Failure> {
        RecordingWriter::create(path, &WriteOptions { overwrite: self.overwrite, ..options }).map_err(failure)
    }
}

/// How to write a recording.
#[derive(Args, Clone, Debug)]
pub struct WriteFlags {
    /// Sample type to write: cf32, cs16, cs8, cu8, … [default: a raw file's extension, cs16 for WAV, otherwise cf32]
    #[arg(long, value_name = "TYPE")]
    pub format: Option<SampleFormat>,

    #[command(flatten)]
    pub overwrite: OverwriteFlag,
}

impl WriteFlags {
    /// Creates the recording at `path`.
    pub fn create(&self, path: &Path, options: WriteOptions) -> Result<RecordingWriter, Failure> {
        self.overwrite.create(path, WriteOptions { format: self.format, ..options })
    }
}

fn failure(error: FileError) -> Failure {
    if error.is_usage() { Failure::usage(error) } else { error.into() }
}
