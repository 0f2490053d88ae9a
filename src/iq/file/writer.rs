//! Writes a recording in the container that its name asks for.

use std::fs;
use std::path::{Path, PathBuf};

use tracing::warn;

use super::error::At;
use super::output::Output;
use super::sigmf::{self, ArchiveWriter, MetadataWriter};
use super::track::MAX_FRAMES;
use super::{
    Annotation, FileError, Problem, STANDARD_STREAM, SampleFormat, WriteOptions, check_channels, check_rate, name, wav,
};
use crate::Sample;
use crate::iq::Chunk;
use crate::units::format_rate;

enum Container {
    Raw,
    Wav { rate_hz: f64, trailer: Vec<u8> },
    Pair(MetadataWriter, PathBuf),
    Archive(MetadataWriter, ArchiveWriter),
}

/// Writes SigMF (`.sigmf-meta`, `.sigmf-data`, or `.sigmf` for an archive), WAV (`.wav`) or raw samples (any other
/// name, or `-` for standard output).
///
/// Dropping it completes the file too, but only [`Self::finish`] reports a failure.
pub struct RecordingWriter {
    output: Output,
    /// `None` once finished.
    container: Option<Container>,
    format: SampleFormat,
    channels: usize,
    position: u64,
    clipped: u64,
    bytes: Vec<u8>,
}

impl RecordingWriter {
    /// Checks the options and that no file is in the way, and only then creates any.
    pub fn create(path: impl AsRef<Path>, options: &WriteOptions) -> Result<Self, FileError> {
        let path = path.as_ref();
        let rate_hz = check_rate(options.rate_hz).at(path)?;
        let channels = check_channels(options.channels).at(path)?;
        let extension = name::extension(path);
        let default = if extension == "wav" { SampleFormat::CS16 } else { SampleFormat::CF32 };
        let mut format = options.format.unwrap_or(default);
        let (output, container) = match extension.as_str() {
            sigmf::META | sigmf::DATA | sigmf::ARCHIVE => create_sigmf(path, &extension, format, options)?,
            "wav" => {
                let header = wav::header(format, channels, rate_hz, None, 0).at(path)?;
                let mut output = Output::create(path, options.overwrite)?;
                output.write(&header)?;
                (output, Container::Wav { rate_hz, trailer: wav::trailer(options) })
            }
            _ if path == Path::new(STANDARD_STREAM) => (Output::stdout()?, Container::Raw),
            _ => {
                format = raw_format(path, options).at(path)?;
                (Output::create(path, options.overwrite)?, Container::Raw)
            }
        };
        Ok(Self { output, container: Some(container), format, channels, position: 0, clipped: 0, bytes: Vec::new() })
    }

    /// Samples written so far on each channel.
    pub fn position(&self) -> u64 {
        self.position
    }

    /// Appends one slice for each antenna, all of one length. Integer types clip at ±1.
    pub fn write(&mut self, channels: &[impl AsRef<[Sample]>]) -> Result<(), FileError> {
        let len = channels.first().map_or(0, |channel| channel.as_ref().len());
        if channels.len() != self.channels || channels.iter().any(|channel| channel.as_ref().len() != len) {
            let cause = format!("the recording takes {} channels of one length", self.channels);
            return Err(Problem::Options(cause).at(self.output.path()));
        }
        for start in (0..len).step_by(MAX_FRAMES) {
            self.bytes.clear();
            for index in start..len.min(start + MAX_FRAMES) {
                for channel in channels {
                    self.clipped += u64::from(self.format.encode(channel.as_ref()[index], &mut self.bytes));
                }
            }
            self.output.write(&self.bytes)?;
        }
        self.position += len as u64;
        Ok(())
    }

    /// Appends a source's chunk. SigMF also keeps its gap, and its clock at the start and after each gap.
    pub fn write_chunk(&mut self, chunk: &Chunk) -> Result<(), FileError> {
        let position = self.position;
        if let Some(metadata) = self.metadata() {
            metadata.note(position, chunk);
        }
        if chunk.channels.is_empty() { Ok(()) } else { self.write(&chunk.channels) }
    }

    /// Appends `count` zeros to every channel.
    pub fn write_silence(&mut self, mut count: u64) -> Result<(), FileError> {
        let mut zero = Vec::new();
        self.format.encode(Sample::ZERO, &mut zero);
        let zeros = zero.repeat(self.channels * count.min(MAX_FRAMES as u64) as usize);
        while count > 0 {
            let now = count.min(MAX_FRAMES as u64);
            self.output.write(&zeros[..now as usize * self.channels * zero.len()])?;
            self.position += now;
            count -= now;
        }
        Ok(())
    }

    /// Adds an annotation, which may not start before the last one. Only SigMF keeps it.
    pub fn annotate(&mut self, annotation: &Annotation) -> Result<(), FileError> {
        self.metadata().map_or(Ok(()), |metadata| metadata.annotate(annotation))
    }

    /// Passes the samples so far on to the file or pipe.
    pub fn flush(&mut self) -> Result<(), FileError> {
        self.output.flush()
    }

    /// Completes the headers and metadata.
    pub fn finish(mut self) -> Result<(), FileError> {
        self.complete()
    }

    fn metadata(&mut self) -> Option<&mut MetadataWriter> {
        match &mut self.container {
            Some(Container::Pair(metadata, _) | Container::Archive(metadata, _)) => Some(metadata),
            _ => None,
        }
    }

    fn complete(&mut self) -> Result<(), FileError> {
        let Some(container) = self.container.take() else { return Ok(()) };
        if self.clipped > 0 {
            let (path, clipped) = (self.output.path().display(), self.clipped);
            warn!("{path}: {clipped} samples were beyond full scale and are clipped; use --format cf32");
        }
        let data_bytes = self.position * (self.channels * self.format.size()) as u64;
        match container {
            Container::Raw => {}
            Container::Wav { rate_hz, mut trailer } => {
                // Where the size of the samples stays unknown, a chunk after them would be read as more.
                if !self.output.is_regular() || u32::try_from(data_bytes).is_err() {
                    trailer.clear();
                }
                let header = wav::header(self.format, self.channels, rate_hz, Some(data_bytes), trailer.len());
                self.output.rewrite(0, &header.at(self.output.path())?)?;
                self.output.write(&trailer)?;
            }
            Container::Pair(mut metadata, path) => {
                // Renaming would replace a link, not what it points to.
                let target = path.canonicalize().unwrap_or(path);
                let draft = metadata.finish()?;
                if !target.is_file() || fs::rename(draft, &target).is_err() {
                    fs::read(draft).and_then(|text| fs::write(&target, text)).map_err(Problem::Write).at(&target)?;
                }
            }
            Container::Archive(mut metadata, archive) => {
                archive.close_samples(&mut self.output, data_bytes)?;
                archive.append_metadata(&mut self.output, metadata.finish()?)?;
            }
        }
        self.output.flush()
    }
}

impl Drop for RecordingWriter {
    fn drop(&mut self) {
        let _ = self.complete();
    }
}

fn create_sigmf(
    path: &Path,
    extension: &str,
    format: SampleFormat,
    options: &WriteOptions,
) -> Result<(Output, Container), FileError> {
    let datatype = format
        .sigmf_name()
        .ok_or_else(|| Problem::Options(format!("SigMF cannot hold {format}; use --format cf32 or cs32")).at(path))?;
    Output::check_free(path, options.overwrite)?;
    if extension == sigmf::ARCHIVE {
        let mut output = Output::create(path, options.overwrite)?;
        let metadata = MetadataWriter::create(path, &datatype, options)?;
        let archive = ArchiveWriter::start(path, &metadata.outline(), &mut output)?;
        return Ok((output, Container::Archive(metadata, archive)));
    }
    let [meta_path, data_path] = [sigmf::META, sigmf::DATA]
        .map(|part| if part == extension { path.to_owned() } else { path.with_extension(part) });
    Output::check_free(&meta_path, options.overwrite)?;
    Output::check_free(&data_path, options.overwrite)?;
    let mut outline = Output::create(&meta_path, options.overwrite)?;
    let metadata = MetadataWriter::create(&meta_path, &datatype, options)?;
    outline.write(metadata.outline().as_bytes())?;
    outline.flush()?;
    Ok((Output::create(&data_path, options.overwrite)?, Container::Pair(metadata, meta_path)))
}

/// The type for a raw file. Its name is all that a reader will have, so that must not mislead.
fn raw_format(path: &Path, options: &WriteOptions) -> Result<SampleFormat, Problem> {
    let named = name::parse(path).layout;
    let extension = name::extension(path);
    let cause = match (named.format, options.format, named.rate_hz) {
        _ if extension == "sdriq" || super::signature::COMPRESSED_EXTENSIONS.contains(&extension.as_str()) => {
            format!(".{extension} files cannot be written; use .sigmf-meta, .wav, .cf32, .cs16, .cs8 or .cu8")
        }
        (Some(named), Some(given), _) if named != given => {
            format!("the name says {named} but --format says {given}; change one of them")
        }
        (.., Some(rate_hz)) if rate_hz != options.rate_hz => {
            let (named, actual) = (format_rate(rate_hz), format_rate(options.rate_hz));
            format!("the name says {named} but the rate is {actual}; change the name or --rate")
        }
        _ => return Ok(options.format.or(named.format).unwrap_or(SampleFormat::CF32)),
    };
    Err(Problem::Options(cause))
}
