//! Reading from a pipe without being stuck in it.

use std::io::{self, Cursor, Read};
use std::thread;
use std::time::Duration;

use crossbeam_channel::{Receiver, RecvTimeoutError, bounded};

/// A pipe's usual capacity.
const READ_BYTES: usize = 1 << 16;
const QUEUED_READS: usize = 4;
/// How long a read waits before it lets the caller look for a request to stop.
const PATIENCE: Duration = Duration::from_millis(100);

/// Reads on a thread of its own, and gives [`io::ErrorKind::WouldBlock`] while the writer is silent. The queue is
/// bounded, so a fast writer is held back and nothing is dropped.
pub(super) struct Pipe {
    reads: Receiver<io::Result<Vec<u8>>>,
    current: Cursor<Vec<u8>>,
}

impl Pipe {
    /// Reads what `open` gives, which may wait too. The thread ends with the stream, or at its first read after the
    /// `Pipe` is dropped.
    pub(super) fn spawn<R: Read>(open: impl FnOnce() -> io::Result<R> + Send + 'static) -> io::Result<Self> {
        let (sender, reads) = bounded(QUEUED_READS);
        thread::Builder::new().name("pipe".into()).spawn(move || {
            let mut reader = match open() {
                Ok(reader) => reader,
                Err(error) => return drop(sender.send(Err(error))),
            };
            let mut buffer = vec![0; READ_BYTES];
            loop {
                let read = match reader.read(&mut buffer) {
                    Ok(0) => return,
                    read => read.map(|len| buffer[..len].to_vec()),
                };
                let failed = read.is_err();
                if sender.send(read).is_err() || failed {
                    return;
                }
            }
        })?;
        Ok(Self { reads, current: Cursor::default() })
    }
}

impl Read for Pipe {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.current.position() == self.current.get_ref().len() as u64 {
            match self.reads.recv_timeout(PATIENCE) {
                Ok(read) => self.current = Cursor::new(read?),
                Err(RecvTimeoutError::Timeout) => return Err(io::ErrorKind::WouldBlock.into()),
                Err(RecvTimeoutError::Disconnected) => return Ok(0),
            }
        }
        self.current.read(buffer)
    }
}

/// Waits for its bytes, even if whoever started us left the pipe non-blocking.
pub(super) struct Blocking<R>(pub(super) R);

impl<R: Read> Read for Blocking<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            match self.0.read(buffer) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => thread::sleep(Duration::from_millis(1)),
                read => return read,
            }
        }
    }
}
