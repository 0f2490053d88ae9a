//! A reader whose next bytes can be looked at, so that files and pipes share their parsers.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};

/// What the parsers read from.
pub(super) type Input = Lookahead<dyn Read>;

pub(super) struct Lookahead<R: ?Sized> {
    ahead: Vec<u8>,
    position: u64,
    inner: R,
}

impl<R> Lookahead<R> {
    pub(super) fn new(inner: R) -> Self {
        Self { ahead: Vec::new(), position: 0, inner }
    }
}

impl<R: Read + ?Sized> Lookahead<R> {
    /// The next `len` bytes, or fewer at the end. It waits for no more than those.
    pub(super) fn peek(&mut self, len: usize) -> io::Result<&[u8]> {
        (&mut self.inner).take(len.saturating_sub(self.ahead.len()) as u64).read_to_end(&mut self.ahead)?;
        Ok(&self.ahead[..len.min(self.ahead.len())])
    }

    /// Passes over `len` bytes, or all that are left.
    pub(super) fn skip(&mut self, len: u64) -> io::Result<()> {
        io::copy(&mut Read::take(self, len), &mut io::sink()).map(drop)
    }

    /// Bytes that were read or passed over.
    pub(super) fn position(&self) -> u64 {
        self.position
    }
}

impl Lookahead<File> {
    pub(super) fn go_to(&mut self, position: u64) -> io::Result<()> {
        self.ahead.clear();
        self.position = self.inner.seek(SeekFrom::Start(position))?;
        Ok(())
    }
}

impl<R: Read + ?Sized> Read for Lookahead<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = if self.ahead.is_empty() { self.inner.read(buffer)? } else { self.ahead.as_slice().read(buffer)? };
        self.ahead.drain(..len.min(self.ahead.len()));
        self.position += len as u64;
        Ok(len)
    }
}
