//! Where a recording's bytes lie.

use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::{Path, PathBuf};

use super::error::At;
use super::layout::Layout;
use super::{FileError, Problem};

/// A container, ready to give its first sample.
pub(super) struct Opened {
    /// The file that holds the samples, for messages.
    pub(super) path: PathBuf,
    pub(super) layout: Layout,
    /// Ends where the samples do.
    pub(super) reader: Box<dyn Read + Send>,
    /// How many bytes `reader` holds, if known.
    pub(super) bytes: Option<u64>,
    pub(super) metadata: Option<Extent>,
}

/// A part of a regular file.
#[derive(Clone, Debug)]
pub(super) struct Extent {
    pub(super) path: PathBuf,
    pub(super) bytes: Range<u64>,
}

impl Extent {
    pub(super) fn whole(path: &Path) -> Result<Self, FileError> {
        let metadata = fs::metadata(path).at(path)?;
        if !metadata.is_file() {
            return Err(Problem::NotAFile.at(path));
        }
        Ok(Self { path: path.to_owned(), bytes: 0..metadata.len() })
    }

    pub(super) fn len(&self) -> u64 {
        self.bytes.end.saturating_sub(self.bytes.start)
    }

    pub(super) fn reader(&self) -> io::Result<io::Take<File>> {
        let mut file = File::open(&self.path)?;
        file.seek(SeekFrom::Start(self.bytes.start))?;
        Ok(file.take(self.len()))
    }

    /// The first `len` bytes, or all if there are fewer.
    pub(super) fn head(&self, len: usize) -> io::Result<Vec<u8>> {
        let mut head = Vec::new();
        self.reader()?.take(len as u64).read_to_end(&mut head)?;
        Ok(head)
    }

    /// These bytes as the samples that `layout` describes.
    pub(super) fn into_samples(self, layout: Layout) -> Result<Opened, FileError> {
        let reader = Box::new(self.reader().at(&self.path)?);
        Ok(Opened { bytes: Some(self.len()), path: self.path, layout, reader, metadata: None })
    }
}
