//! A file or standard output to write to, whose failures carry its name.

use std::fs::{self, File};
use std::io::{self, BufWriter, IsTerminal, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use super::error::At;
use super::extent::Extent;
use super::{FileError, Problem};

const BUFFER_BYTES: usize = 1 << 16;

enum Target {
    File(File),
    Stdout(io::Stdout),
}

impl Write for Target {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self {
            Self::File(file) => file.write(bytes),
            Self::Stdout(stdout) => stdout.write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        match self {
            Self::File(file) => file.flush(),
            Self::Stdout(stdout) => stdout.flush(),
        }
    }
}

pub(super) struct Output {
    path: PathBuf,
    writer: BufWriter<Target>,
}

impl Output {
    /// Refuses a path that `create` would refuse for being taken, without touching it. Pipes and devices hold nothing
    /// to lose.
    pub(super) fn check_free(path: &Path, overwrite: bool) -> Result<(), FileError> {
        match fs::metadata(path) {
            Ok(metadata) if metadata.is_dir() => Err(Problem::NotAFile.at(path)),
            Ok(metadata) if metadata.is_file() && !overwrite => Err(Problem::Exists.at(path)),
            _ => Ok(()),
        }
    }

    pub(super) fn create(path: &Path, overwrite: bool) -> Result<Self, FileError> {
        let is_special = fs::metadata(path).is_ok_and(|metadata| !metadata.is_file());
        let file = if overwrite || is_special { File::create(path) } else { File::create_new(path) };
        let file = file.map_err(|error| match error.kind() {
            io::ErrorKind::AlreadyExists => Problem::Exists.at(path),
            _ => Problem::Write(error).at(path),
        })?;
        Ok(Self { path: path.to_owned(), writer: BufWriter::with_capacity(BUFFER_BYTES, Target::File(file)) })
    }

    pub(super) fn stdout() -> Result<Self, FileError> {
        let path = PathBuf::from("standard output");
        if io::stdout().is_terminal() {
            return Err(
                Problem::Options("it is a terminal; pipe the samples somewhere, or name a file".into()).at(&path)
            );
        }
        Ok(Self { path, writer: BufWriter::with_capacity(BUFFER_BYTES, Target::Stdout(io::stdout())) })
    }

    pub(super) fn path(&self) -> &Path {
        &self.path
    }

    pub(super) fn write(&mut self, bytes: &[u8]) -> Result<(), FileError> {
        self.writer.write_all(bytes).map_err(Problem::Write).at(&self.path)
    }

    pub(super) fn copy(&mut self, extent: &Extent) -> Result<(), FileError> {
        let mut reader = extent.reader().at(&extent.path)?;
        io::copy(&mut reader, &mut self.writer).map(drop).map_err(Problem::Write).at(&self.path)
    }

    pub(super) fn flush(&mut self) -> Result<(), FileError> {
        self.writer.flush().map_err(Problem::Write).at(&self.path)
    }

    /// Whether it is a file in which a header can be replaced.
    pub(super) fn is_regular(&self) -> bool {
        matches!(self.writer.get_ref(), Target::File(file) if file.metadata().is_ok_and(|metadata| metadata.is_file()))
    }

    /// Replaces the header at `offset`. A pipe keeps the one that it was sent.
    pub(super) fn rewrite(&mut self, offset: u64, header: &[u8]) -> Result<(), FileError> {
        self.flush()?;
        let is_regular = self.is_regular();
        match self.writer.get_mut() {
            Target::File(file) if is_regular => {
                let written = file.seek(SeekFrom::Start(offset)).and_then(|_| file.write_all(header));
                written.and_then(|()| file.seek(SeekFrom::End(0))).map(drop).map_err(Problem::Write).at(&self.path)
            }
            _ => Ok(()),
        }
    }
}
