//! The files that a run leaves behind, its recording and its summary, and which of them may be written.

use std::fs::{self, File};
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use crate::iq::file::{AirSettings, FileError, RecordingWriter, WriteOptions};
use crate::pipeline::{DatedName, Pipeline, Series, StreamConfig};
use crate::units::parse_hz;

const PAIR_ENDINGS: [&str; 2] = ["sigmf-meta", "sigmf-data"];
const ARCHIVE_ENDING: &str = "sigmf";
/// Below these, files would come faster than anyone could use them.
const LEAST_CAP_BYTES: f64 = 1e6;
const LEAST_ROTATION: Duration = Duration::from_millis(100);
/// A disk that has not taken the summary by then has stalled, and must not keep the process from ending.
const SUMMARY_PATIENCE: Duration = Duration::from_secs(3);

/// Why a file may not or cannot be written.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message says what it means")]
pub enum FilesError {
    #[error("--record writes SigMF, not {}: give a name that ends in .sigmf-meta", .0.display())]
    NotSigmf(PathBuf),
    #[error("{flag} names {other}, which would be lost: choose another name")]
    Clash { flag: &'static str, other: &'static str },
    #[error("give a size of 1M or more, such as 500M or 20G")]
    Size,
    #[error("--record-rotate is too short: give 0.1 s or more")]
    Rotation,
    #[error("cannot write {}: it exists; choose another name, or give --dated or --overwrite", path.display())]
    Exists { flag: &'static str, path: PathBuf },
    #[error("cannot write {}: {cause}; give --{flag} a file name in a folder that exists and may be written", path.display())]
    Unwritable { flag: &'static str, path: PathBuf, cause: io::Error },
    #[error("cannot write {}: {cause}", path.display())]
    Summary { path: PathBuf, cause: io::Error },
}

impl FilesError {
    /// The flag whose file is in the way or out of reach. The other errors are of usage, whatever is on the disk.
    pub fn flag(&self) -> Option<&'static str> {
        match self {
            Self::Exists { flag, .. } | Self::Unwritable { flag, .. } => Some(flag),
            _ => None,
        }
    }
}

/// A size such as `500M`, `20GB` or `1.5e9`, in powers of ten.
pub fn parse_size(text: &str) -> Result<u64, FilesError> {
    let bytes = parse_hz(text.trim().trim_end_matches(['b', 'B'])).ok().filter(|&bytes| bytes >= LEAST_CAP_BYTES);
    bytes.map(|bytes| bytes as u64).ok_or(FilesError::Size)
}

/// The files that were asked for. Nothing is written until the receiver is sure to run.
#[derive(Clone, Debug, Default)]
pub struct Files {
    /// The recording.
    pub record: Option<PathBuf>,
    /// The summary.
    pub summary: Option<PathBuf>,
    /// Whether a file that exists may be replaced.
    pub overwrite: bool,
    /// Whether both names get the date.
    pub dated: bool,
    /// As [`Series::rotate`].
    pub rotate: Option<Duration>,
    /// As [`Series::cap_bytes`].
    pub cap_bytes: Option<u64>,
}

impl Files {
    /// Completes the names. Refuses those that would cost one of `inputs`, one of `settings` or each other, and those
    /// that cannot be written.
    pub fn checked(mut self, inputs: &[PathBuf], settings: &[&Path]) -> Result<Self, FilesError> {
        if self.rotate.is_some_and(|rotate| rotate < LEAST_ROTATION) {
            return Err(FilesError::Rotation);
        }
        self.record = self.record.as_deref().map(sigmf_name).transpose()?;
        self.summary = self.summary.map(|path| if self.dated { dated(&path) } else { path });
        let recorded = match &self.record {
            Some(path) if self.is_series() => sigmf_files(&DatedName::new(path).next()),
            Some(path) => sigmf_files(path),
            None => Vec::new(),
        };
        let capped = self.record.iter().filter(|_| self.cap_bytes.is_some());
        let deletable: Vec<_> =
            capped.flat_map(|path| DatedName::new(path).existing().into_values().flatten()).collect();
        let summary = Vec::from_iter(self.summary.clone());

        let read: Vec<_> = inputs.iter().flat_map(|input| input_files(input)).collect();
        let settings: Vec<_> = settings.iter().map(|&path| path.to_owned()).collect();
        for (flag, written, other, kept) in [
            ("--record", &recorded, "the input", &read),
            ("--record with --record-cap", &deletable, "the input", &read),
            ("--summary-json", &summary, "the input", &read),
            ("--summary-json", &summary, "the recording", &recorded),
            ("--summary-json", &summary, "a file of settings", &settings),
        ] {
            if written.iter().any(|path| kept.iter().any(|kept| is_same_file(path, kept))) {
                return Err(FilesError::Clash { flag, other });
            }
        }
        summary.iter().try_for_each(|path| self.probe("summary-json", path))?;
        recorded.iter().try_for_each(|path| self.probe("record", path))?;
        Ok(self)
    }

    /// Has `pipeline` save its samples, if that was asked for.
    pub fn record(&self, pipeline: &mut Pipeline, config: &StreamConfig) -> Result<(), FileError> {
        let (Some(path), info) = (&self.record, pipeline.info()) else { return Ok(()) };
        let air = AirSettings::new(config.profile.clone(), config.bandwidth_hz, config.access);
        let (mut options, receiver) = (WriteOptions::new(info.rate_hz, info.channels), config.receiver(info));
        (options.overwrite, options.centre_hz) = (self.overwrite, receiver.centre_hz);
        options.offset_hz = config.offset_hz;
        options.start_time = pipeline.recorded_at.or(info.live.then(SystemTime::now));
        options.description = Some("Received by throng-rx".into());
        options.air = Some(air.with_max_cfo(receiver.searched_cfo_hz()).with_offsets(receiver.offsets_hz));
        if self.is_series() {
            pipeline.series =
                Some(Series { name: DatedName::new(path), options, rotate: self.rotate, cap_bytes: self.cap_bytes });
        } else {
            pipeline.record = Some(RecordingWriter::create(path, &options)?);
        }
        Ok(())
    }

    /// Writes `json` as the summary, if that was asked for.
    pub fn write_summary(&self, json: &serde_json::Value) -> Result<(), FilesError> {
        let Some(path) = self.summary.clone() else { return Ok(()) };
        let ((done, written), text, target) = (crossbeam_channel::bounded(1), format!("{json}\n"), path.clone());
        let spawned = std::thread::Builder::new().spawn(move || done.send(fs::write(target, text)));
        let stalled = |_| Err(io::Error::other("its disk or reader has stalled"));
        let outcome = spawned.and_then(|_| written.recv_timeout(SUMMARY_PATIENCE).unwrap_or_else(stalled));
        outcome.map_err(|cause| FilesError::Summary { path, cause })
    }

    fn is_series(&self) -> bool {
        self.dated || self.rotate.is_some() || self.cap_bytes.is_some()
    }

    /// Tries whether `path` can be written, and leaves it as it was. A full disk is no mistake, and may pass.
    fn probe(&self, flag: &'static str, path: &Path) -> Result<(), FilesError> {
        let tried = match fs::metadata(path) {
            Ok(file) if file.is_file() && !self.overwrite => {
                return Err(FilesError::Exists { flag, path: path.to_owned() });
            }
            Ok(file) if file.is_file() || file.is_dir() => File::options().write(true).open(path).map(drop),
            // Opening a pipe would wait for its reader, and closing it would end that reader's input.
            Ok(_) => Ok(()),
            Err(_) => {
                File::options().append(true).create(true).open(path).and_then(|_| fs::remove_file(path.canonicalize()?))
            }
        };
        match tried {
            Err(cause) if !matches!(cause.kind(), io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded) => {
                Err(FilesError::Unwritable { flag, path: path.to_owned(), cause })
            }
            _ => Ok(()),
        }
    }
}

/// Whether `path` names a SigMF recording: by its ending, or as the stem of one that exists.
pub fn is_sigmf(path: &Path) -> bool {
    has_sigmf_ending(path)
        || !path.exists() && input_files(path).iter().any(|file| has_sigmf_ending(file) && file.exists())
}

fn has_ending(path: &Path, endings: &[&str]) -> bool {
    path.extension().is_some_and(|ending| endings.iter().any(|known| ending.eq_ignore_ascii_case(known)))
}

fn has_sigmf_ending(path: &Path) -> bool {
    has_ending(path, &PAIR_ENDINGS) || has_ending(path, &[ARCHIVE_ENDING])
}

/// Only SigMF holds annotations and gaps. A name without an ending gets one.
fn sigmf_name(path: &Path) -> Result<PathBuf, FilesError> {
    if has_sigmf_ending(path) {
        Ok(path.to_owned())
    } else if path.extension().is_none() && path != Path::new("-") {
        Ok(path.with_extension(PAIR_ENDINGS[0]))
    } else {
        Err(FilesError::NotSigmf(path.to_owned()))
    }
}

/// A device, a pipe or a folder keeps its name.
fn dated(path: &Path) -> PathBuf {
    if path.exists() && !path.is_file() { path.to_owned() } else { DatedName::new(path).next() }
}

/// Both files of a SigMF pair, or else the one that is named.
fn sigmf_files(path: &Path) -> Vec<PathBuf> {
    let file = |ending| if has_ending(path, &[ending]) { path.to_owned() } else { path.with_extension(ending) };
    if has_ending(path, &PAIR_ENDINGS) { PAIR_ENDINGS.map(file).into() } else { vec![path.to_owned()] }
}

/// Every file that may be read for an input of this name.
fn input_files(input: &Path) -> Vec<PathBuf> {
    if input == Path::new("-") {
        return Vec::from_iter(Some(PathBuf::from("/dev/stdin")).filter(|stdin| stdin.is_file()));
    }
    let mut files = sigmf_files(input);
    if !input.exists() {
        files.extend(PAIR_ENDINGS.iter().chain([&ARCHIVE_ENDING]).map(|ending| {
            let mut name = input.as_os_str().to_owned();
            name.push(format!(".{ending}"));
            PathBuf::from(name)
        }));
    }
    files
}

/// Through any links, and also for files that do not exist yet.
fn is_same_file(first: &Path, second: &Path) -> bool {
    let inode = |path: &Path| fs::metadata(path).ok().map(|file| (file.dev(), file.ino()));
    let place = |path: &Path| {
        let path = fs::read_link(path).map_or(path.to_owned(), |target| path.with_file_name(target));
        Some((inode(&Path::new(".").join(path.parent()?))?, path.file_name()?.to_owned()))
    };
    match (inode(first), inode(second)) {
        (None, None) => place(first).is_some_and(|first| Some(first) == place(second)),
        (first, second) => first == second,
    }
}
