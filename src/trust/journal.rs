//! A file of counters that outlives a crash or a power cut at any moment, and whose damage never goes unnoticed.
//!
//! It is a write-ahead log of lines, each of a fixed length and with a CRC-32. The last line for a device holds. The
//! heading counts lines that are known to be on the disk, and is raised only after they are. So a bad line within that
//! count is damage, and one beyond it is a torn write on which nobody acted. The log is compacted by an atomic rename.
//!
//! ```text
//! throng-counters 1 0000000001 <CRC>            version, lines
//! 0000002a <16 hex digits> 0000000017 <CRC>     address, the key's fingerprint, the first counter not yet used
//! ```

use std::collections::BTreeMap;
use std::fs::{self, File, TryLockError};
use std::io;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::TrustError;

const MAGIC: &str = "throng-counters ";
const VERSION: u32 = 1;
const HEADING_LEN: usize = 38;
const LINE_LEN: usize = 46;

/// The log is compacted once it has this many lines more than twice its devices.
const SPARE_LINES: usize = 4096;

/// How long to wait for a process that is just ending to let go of the file.
const LOCK_PATIENCE: Duration = Duration::from_secs(2);
const LOCK_RETRY: Duration = Duration::from_millis(10);

/// Whose counter it is. A new key starts a new count, and the old one is kept in case the old key returns.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Device {
    pub address: u32,
    pub fingerprint: u64,
}

type Counters = BTreeMap<Device, u64>;

/// The counters of one file, which no other process can use meanwhile.
#[derive(Debug)]
pub(super) struct Journal {
    path: PathBuf,
    file: File,
    lines: usize,
    counters: Counters,
    uncommitted: Counters,
    _lock: File,
}

impl Journal {
    /// Opens or starts the file `name` in `folder`, and proves that it can be written.
    pub fn open(folder: &Path, name: &str) -> Result<Self, TrustError> {
        let unusable = |cause| TrustError::State { path: folder.into(), cause };
        let path = make_folder(folder).map_err(unusable)?.join(name);
        let lock = lock(&path.with_extension("lock")).map_err(|error| match error {
            TryLockError::WouldBlock => TrustError::InUse(path.clone()),
            TryLockError::Error(cause) => unusable(cause),
        })?;
        let counters = match fs::symlink_metadata(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Counters::new(),
            _ if !path.is_file() => return Err(TrustError::Damaged(path)),
            _ => parse(&fs::read(&path).map_err(unusable)?, &path)?,
        };
        let file = replace(&path, &counters).map_err(unusable)?;
        Ok(Self { path, file, lines: counters.len(), counters, uncommitted: Counters::new(), _lock: lock })
    }

    /// The first counter that `device` has not used, if it is known here.
    pub fn get(&self, device: Device) -> Option<u64> {
        self.counters.get(&device).copied()
    }

    /// Changes a counter, in memory until the next commit.
    pub fn set(&mut self, device: Device, unused: u64) {
        self.counters.insert(device, unused);
        self.uncommitted.insert(device, unused);
    }

    /// Returns once every change is on the disk.
    pub fn commit(&mut self) -> Result<(), TrustError> {
        if !self.uncommitted.is_empty() {
            self.write().map_err(|cause| TrustError::State { path: self.path.clone(), cause })?;
            self.uncommitted.clear();
        }
        Ok(())
    }

    fn write(&mut self) -> io::Result<()> {
        if self.file.metadata()?.nlink() == 0 {
            return Err(io::Error::other("it was removed or replaced while in use"));
        }
        let lines = self.lines + self.uncommitted.len();
        if lines > 2 * self.counters.len() + SPARE_LINES {
            (self.file, self.lines) = (replace(&self.path, &self.counters)?, self.counters.len());
            return Ok(());
        }
        self.file.write_all_at(body(&self.uncommitted).as_bytes(), (HEADING_LEN + self.lines * LINE_LEN) as u64)?;
        self.file.sync_data()?;
        self.lines = lines;
        self.file.write_all_at(heading(lines).as_bytes(), 0)
    }
}

/// Makes `folder` so that it outlives a power cut, and gives its full name.
fn make_folder(folder: &Path) -> io::Result<PathBuf> {
    let folder = std::path::absolute(folder)?;
    let missing = folder.ancestors().take_while(|ancestor| !ancestor.exists()).count();
    if missing == 0 && !folder.is_dir() {
        return Err(io::ErrorKind::NotADirectory.into());
    }
    fs::create_dir_all(&folder)?;
    folder.ancestors().skip(1).take(missing).try_for_each(|parent| File::open(parent)?.sync_all())?;
    Ok(folder)
}

/// The system lets go of the lock when the process ends, however that happens.
fn lock(path: &Path) -> Result<File, TryLockError> {
    let file = File::options().create(true).append(true).open(path).map_err(TryLockError::Error)?;
    let started = Instant::now();
    loop {
        match file.try_lock() {
            Err(TryLockError::WouldBlock) if started.elapsed() < LOCK_PATIENCE => std::thread::sleep(LOCK_RETRY),
            outcome => return outcome.map(|()| file),
        }
    }
}

/// Puts a file of just `counters` in the place of `path`: whole, or not at all.
fn replace(path: &Path, counters: &Counters) -> io::Result<File> {
    let draft = path.with_extension("new");
    let file = File::create(&draft)?;
    file.write_all_at((heading(counters.len()) + &body(counters)).as_bytes(), 0)?;
    file.sync_all()?;
    fs::rename(&draft, path)?;
    path.parent().map_or(Ok(()), |folder| File::open(folder)?.sync_all())?;
    Ok(file)
}

fn heading(lines: usize) -> String {
    with_check(&format!("{MAGIC}{VERSION} {lines:010}"))
}

fn body(counters: &Counters) -> String {
    let line = |(device, unused): (&Device, &u64)| {
        with_check(&format!("{:08x} {:016x} {unused:010}", device.address, device.fingerprint))
    };
    counters.iter().map(line).collect()
}

fn with_check(text: &str) -> String {
    format!("{text} {:08x}\n", crc32fast::hash(text.as_bytes()))
}

/// The text of `line` before its check, if that holds.
fn checked(line: &[u8]) -> Option<&str> {
    let (text, _) = str::from_utf8(line).ok()?.rsplit_once(' ')?;
    (with_check(text).as_bytes() == line).then_some(text)
}

fn parse(bytes: &[u8], path: &Path) -> Result<Counters, TrustError> {
    let damaged = || TrustError::Damaged(path.into());
    let first = bytes.split_inclusive(|&byte| byte == b'\n').next().unwrap_or_default();
    let (version, lines) =
        checked(first).and_then(|text| text.strip_prefix(MAGIC)?.split_once(' ')).ok_or_else(damaged)?;
    if version.parse() != Ok(VERSION) {
        return Err(TrustError::Version(path.into()));
    }
    let entries: Vec<_> = bytes[first.len()..].chunks(LINE_LEN).map_while(parse_line).collect();
    let is_whole = lines.parse().is_ok_and(|lines| entries.len() >= lines);
    is_whole.then(|| entries.into_iter().collect()).ok_or_else(damaged)
}

fn parse_line(line: &[u8]) -> Option<(Device, u64)> {
    let mut fields = checked(line)?.split(' ');
    let address = u32::from_str_radix(fields.next()?, 16).ok()?;
    let fingerprint = u64::from_str_radix(fields.next()?, 16).ok()?;
    Some((Device { address, fingerprint }, fields.next()?.parse().ok()?))
}

#[cfg(test)]
mod tests {
    use super::*;

    const DEVICE: Device = Device { address: 0x2a, fingerprint: 7 };

    /// The file after each of these commits.
    fn history(values: impl IntoIterator<Item = u64>) -> Vec<Vec<u8>> {
        let folder = tempfile::tempdir().unwrap();
        let mut journal = Journal::open(folder.path(), "a").unwrap();
        let commit = |value| {
            journal.set(DEVICE, value);
            journal.commit().unwrap();
            fs::read(folder.path().join("a")).unwrap()
        };
        values.into_iter().map(commit).collect()
    }

    fn read(bytes: &[u8]) -> Option<u64> {
        parse(bytes, Path::new("a")).ok().map(|counters| counters[&DEVICE])
    }

    #[test]
    fn a_write_that_is_torn_anywhere_keeps_what_was_committed() {
        let [before, after] = &history([5, 9])[..] else { panic!() };
        for written in 0..=LINE_LEN {
            let mut torn = [before, &after[before.len()..][..written]].concat();
            let expected = Some(if written == LINE_LEN { 9 } else { 5 });
            assert_eq!(read(&torn), expected, "{written} bytes");
            torn.resize(after.len(), 0);
            assert_eq!(read(&torn), expected, "{written} bytes, and zeros");
        }
    }

    #[test]
    fn every_flipped_bit_and_every_cut_is_noticed() {
        let whole = history([5, 9, 12]).pop().unwrap();
        assert_eq!((read(&whole), whole.len()), (Some(12), HEADING_LEN + 3 * LINE_LEN));
        for bit in 0..8 * whole.len() {
            let mut flipped = whole.clone();
            flipped[bit / 8] ^= 1 << (bit % 8);
            assert_eq!((read(&flipped), read(&whole[..bit / 8])), (None, None), "bit {bit}");
        }
    }

    #[test]
    fn a_later_version_is_not_taken_for_damage() {
        let later = with_check("throng-counters 2 and whatever it needs");
        assert!(matches!(parse(later.as_bytes(), Path::new("a")), Err(TrustError::Version(_))));
    }

    #[test]
    fn the_file_stays_small_and_keeps_every_device() {
        let folder = tempfile::tempdir().unwrap();
        let devices = || (0..500).map(|address| Device { address, ..DEVICE });
        let mut journal = Journal::open(folder.path(), "a").unwrap();
        for round in 0..40 {
            devices().skip(round).for_each(|device| journal.set(device, round as u64));
            journal.commit().unwrap();
            assert!(fs::read(folder.path().join("a")).unwrap().len() <= HEADING_LEN + (1000 + SPARE_LINES) * LINE_LEN);
        }
        drop(journal);
        let journal = Journal::open(folder.path(), "a").unwrap();
        assert!(devices().all(|device| journal.get(device) == Some(device.address.min(39).into())));
    }

    #[test]
    fn a_file_that_is_removed_under_it_fails_the_commit() {
        let folder = tempfile::tempdir().unwrap();
        let mut journal = Journal::open(folder.path(), "a").unwrap();
        fs::remove_file(folder.path().join("a")).unwrap();
        journal.set(DEVICE, 1);
        assert!(journal.commit().unwrap_err().to_string().contains("removed"));
    }
}
