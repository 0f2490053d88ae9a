//! Files with the date in their names, and a series of them that keeps within a size.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use crate::Sample;
use crate::iq::file::{FileError, RecordingWriter, WriteOptions};

/// A cap is spread over at least this many files, so that deleting the oldest loses little.
const PARTS_A_CAP: u64 = 10;
/// The shape of a date in a name, with `0` for any digit.
const STAMP: &str = "00000000T000000Z";

/// The second in which a file was begun, and its number within that second, from 1.
type Stamp = (String, u32);

/// Turns `kept.sigmf-meta` into `kept-20260131T120000Z.sigmf-meta`, and then `kept-20260131T120000Z-2.sigmf-meta`.
#[derive(Clone, Debug)]
pub struct DatedName {
    folder: PathBuf,
    stem: String,
    /// With its dot, if there is one.
    ending: String,
}

impl DatedName {
    /// The names that are made from `path`.
    pub fn new(path: &Path) -> Self {
        Self {
            folder: path.parent().unwrap_or(path).to_owned(),
            stem: path.file_stem().unwrap_or_default().to_string_lossy().into_owned(),
            ending: path.extension().map(|ending| format!(".{}", ending.to_string_lossy())).unwrap_or_default(),
        }
    }

    /// A name for now that no file has, and that counts as newer than all of this second.
    pub fn next(&self) -> PathBuf {
        let now =
            humantime::format_rfc3339_seconds(SystemTime::now().max(UNIX_EPOCH)).to_string().replace(['-', ':'], "");
        let taken = self.existing().into_keys().filter(|(second, _)| *second == now).map(|(_, number)| number).max();
        let number = taken.map(|number| format!("-{}", u64::from(number) + 1)).unwrap_or_default();
        self.folder.join(format!("{}-{now}{number}{}", self.stem, self.ending))
    }

    /// The files that have such a name, oldest first. Those of one SigMF recording are together.
    pub fn existing(&self) -> BTreeMap<Stamp, Vec<PathBuf>> {
        let mut found = BTreeMap::<_, Vec<_>>::new();
        for entry in fs::read_dir(Path::new(".").join(&self.folder)).into_iter().flatten().flatten() {
            let path = self.folder.join(entry.file_name());
            if let Some(stamp) = self.stamp(&path) {
                found.entry(stamp).or_default().push(path);
            }
        }
        found
    }

    fn stamp(&self, path: &Path) -> Option<Stamp> {
        let dated = path.file_name()?.to_str()?.strip_prefix(&self.stem)?.strip_prefix('-')?;
        let (second, rest) = dated.split_at_checked(STAMP.len())?;
        let (number, ending) = rest.split_at(rest.find('.').unwrap_or(rest.len()));
        let is_date = second.replace(|digit: char| digit.is_ascii_digit(), "0") == STAMP;
        let is_sigmf = |ending: &str| [".sigmf", ".sigmf-meta", ".sigmf-data"].contains(&ending);
        // A recording that was killed leaves the draft of its metadata.
        let is_draft = ending.starts_with(".sigmf") && ending.ends_with(".part");
        let is_ours = ending == self.ending || is_sigmf(&self.ending) && (is_sigmf(ending) || is_draft);
        let number = if number.is_empty() { 1 } else { number.strip_prefix('-')?.parse().ok()? };
        (is_date && is_ours).then(|| (second.to_owned(), number))
    }
}

/// A recording in files with dated names. None is ever replaced, and only a cap deletes any.
#[derive(Clone, Debug)]
pub struct Series {
    /// What the files are called.
    pub name: DatedName,
    /// What each of them says of the samples.
    pub options: WriteOptions,
    /// A new file begins after this much signal.
    pub rotate: Option<Duration>,
    /// The oldest files of this name, those of earlier runs too, are deleted to keep all within so many bytes.
    pub cap_bytes: Option<u64>,
}

impl Series {
    /// Samples on each antenna in a full part.
    pub(super) fn part_len(&self) -> u64 {
        let by_time = self.rotate.map(|rotate| (rotate.as_secs_f64() * self.options.rate_hz).round() as u64);
        let by_size = self.cap_bytes.map(|cap| cap / PARTS_A_CAP / self.frame_bytes());
        by_time.into_iter().chain(by_size).min().unwrap_or(u64::MAX).max(1)
    }

    /// Makes room for a part whose first sample was taken at `start`, and creates it.
    pub(super) fn begin(&self, start: SystemTime, open: &[PathBuf]) -> Result<(RecordingWriter, PathBuf), FileError> {
        let path = self.name.next();
        self.prune(open, true);
        let mut options = self.options.clone();
        (options.start_time, options.overwrite) = (Some(start), false);
        let writer = RecordingWriter::create(&path, &options).inspect_err(|_| self.remove_if_empty(&path))?;
        Ok((writer, path))
    }

    /// Deletes the oldest files that are not `open` until the rest, and a part that `is_growing`, fit the cap.
    pub(super) fn prune(&self, open: &[PathBuf], is_growing: bool) {
        let Some(cap) = self.cap_bytes else { return };
        let size = |files: &[PathBuf]| files.iter().flat_map(fs::symlink_metadata).map(|file| file.len()).sum::<u64>();
        let recordings: Vec<_> = self.name.existing().into_values().map(|files| (size(&files), files)).collect();
        let growth = if is_growing { self.part_len() * self.frame_bytes() } else { 0 };
        let mut total = growth + recordings.iter().map(|(bytes, _)| bytes).sum::<u64>();
        for (bytes, files) in recordings.iter().filter(|(_, files)| !files.iter().any(|file| open.contains(file))) {
            if total <= cap {
                break;
            }
            // One that will not go still takes its room, and the next must go in its place.
            if files.iter().filter(|file| fs::remove_file(file).is_err()).count() == 0 {
                total -= bytes;
            }
        }
    }

    /// A full disk must not gain an empty file with every try.
    fn remove_if_empty(&self, path: &Path) {
        if fs::metadata(path).is_ok_and(|file| file.len() == 0) {
            let _ = fs::remove_file(path);
        }
    }

    fn frame_bytes(&self) -> u64 {
        (self.options.channels * size_of::<Sample>()) as u64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_names_that_it_makes_belong_to_a_series() {
        let name = DatedName::new(Path::new("air/a.b.sigmf-meta"));
        let number = |rest: &str| name.stamp(Path::new(&format!("air/a.b{rest}"))).map(|(_, number)| number);
        assert_eq!(name.stamp(&name.next()).map(|(_, number)| number), Some(1));
        assert_eq!(number("-20260131T120000Z-12.sigmf-data"), Some(12));
        assert_eq!(number("-20260131T120000Z.sigmf-meta.77.part"), Some(1));
        for other in [
            ".sigmf-data",
            "-20260131T120000Z.json",
            "-20260131T120000Z.sigmf-data.bak",
            "-20260131T120000Z-keep.sigmf-data",
            "-roof-20260131T120000Z.sigmf-data",
            "-2026013xT120000Z.sigmf-data",
        ] {
            assert_eq!(number(other), None, "{other}");
        }
    }
}
