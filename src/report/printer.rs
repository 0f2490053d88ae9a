//! Prints messages on a thread of its own, since a write to a pipe can block for ever.

use std::io::{self, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender, bounded};

use super::{Layout, Status, Style};
use crate::pipeline::Message;

/// Messages that wait for a blocked reader before those of a live source are dropped: 20 s at 450 a second.
const QUEUE: usize = 9_000;
/// A source that can wait is held back at this many, which leaves room for all that is still being decoded.
const CONGESTED: usize = 1_000;
/// A write takes no further line once it has this many bytes. With the longest packet's it stays under the 4,096 that
/// a pipe takes whole, so a reader never gets half a line.
const FULL_WRITE_BYTES: usize = 2400;
/// Lines a write at most, which bounds those that are empty.
const LINES_A_WRITE: usize = 10;

/// How often a full output that does not block is tried again.
const RETRY_AFTER: Duration = Duration::from_millis(2);

/// How messages are printed.
#[derive(Clone, Copy, Debug)]
pub struct Printing {
    /// As JSON, as a table or not at all.
    pub style: Style,
    /// Whether JSON lines carry the gateway's name and the time in UTC.
    pub with_origin: bool,
    /// Whether the run has no other output, and stops if this one fails.
    pub is_only_output: bool,
}

/// Waits for room as a blocking output does, even if whoever started us left it non-blocking.
pub struct Blocking<W>(pub W);

impl<W: Write> Write for Blocking<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        loop {
            match self.0.write(bytes) {
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => std::thread::sleep(RETRY_AFTER),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                outcome => return outcome,
            }
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

/// A message, and when its burst ended if its latency counts.
type Timed = (Message, Option<Instant>);

pub(super) struct Printer {
    queue: Option<Sender<Timed>>,
    thread: JoinHandle<io::Result<()>>,
    /// Messages accepted and not yet written.
    backlog: Arc<AtomicU64>,
    status: Status,
}

impl Printer {
    /// `out` must have no buffer: a line counts as printed once it has taken it.
    pub fn start(
        out: impl Write + Send + 'static,
        printing: Printing,
        layout: Layout,
        status: Status,
    ) -> io::Result<Self> {
        let (queue, messages) = bounded(QUEUE);
        let backlog = Arc::new(AtomicU64::new(0));
        let lines = Lines { printing, layout, status: status.clone(), backlog: Arc::clone(&backlog) };
        let thread = std::thread::Builder::new().name("print".into()).spawn(move || lines.write_all(&messages, out))?;
        Ok(Self { queue: Some(queue), thread, backlog, status })
    }

    pub fn is_congested(&self) -> bool {
        self.backlog.load(Ordering::Relaxed) >= CONGESTED as u64
    }

    /// Queues `message`, or counts it as not printed if the queue is full.
    pub fn print(&self, message: Message, ended: Option<Instant>) {
        self.backlog.fetch_add(1, Ordering::Relaxed);
        if self.queue.as_ref().is_none_or(|queue| queue.try_send((message, ended)).is_err()) {
            self.backlog.fetch_sub(1, Ordering::Relaxed);
            self.status.update(|delivery| delivery.messages_unprinted += 1);
        }
    }

    /// Lets the thread end once it has printed everything.
    pub fn close(&mut self) {
        self.queue = None;
    }

    pub fn is_done(&self) -> bool {
        self.thread.is_finished()
    }

    /// Counts what is still unwritten, and returns the write error if there was one. Does not wait.
    pub fn finish(self) -> io::Result<()> {
        let outcome = self.is_done().then(|| self.thread.join());
        self.status.update(|delivery| delivery.messages_unprinted += self.backlog.load(Ordering::Relaxed));
        outcome.unwrap_or(Ok(Ok(()))).unwrap_or_else(|_| Err(io::Error::other("the printing thread crashed")))
    }
}

struct Lines {
    printing: Printing,
    layout: Layout,
    status: Status,
    backlog: Arc<AtomicU64>,
}

impl Lines {
    /// Beside other outputs it keeps trying after a failure, since a disk may be freed and a named pipe opened again.
    fn write_all(&self, messages: &Receiver<Timed>, mut out: impl Write) -> io::Result<()> {
        // What must be written before the next line: the header, or the end of a line that a failure cut.
        let mut owed =
            if self.printing.style == Style::Table { self.layout.header() + "\n" } else { String::new() }.into_bytes();
        let mut failure = None;
        for first in messages {
            let mut text = std::mem::take(&mut owed);
            let (mut batch, mut ends) = (Vec::new(), vec![text.len()]);
            for (message, ended) in std::iter::once(first).chain(messages.try_iter()).take(LINES_A_WRITE) {
                text.extend(self.line(&message).bytes());
                ends.push(text.len());
                batch.push(ended);
                if text.len() >= FULL_WRITE_BYTES {
                    break;
                }
            }
            let (written, outcome) = write_most(&mut out, &text);
            let printed = ends[1..].partition_point(|&end| end <= written);
            let cut_line_end = ends[ends.partition_point(|&end| end < written)];
            owed = text[written..cut_line_end].to_vec();
            self.status.monitor.delivered(batch[..printed].iter().flatten().copied());
            self.backlog.fetch_sub(batch.len() as u64, Ordering::Relaxed);
            let is_fatal = self.printing.is_only_output && outcome.is_err();
            if is_fatal {
                self.status.monitor.stop();
            }
            self.status.update(|delivery| delivery.messages_unprinted += (batch.len() - printed) as u64);
            if is_fatal {
                return outcome;
            }
            let trouble = outcome.as_ref().err().map(|error| format!("cannot write to standard output: {error}"));
            self.status.update(|delivery| delivery.print_trouble = trouble);
            // A reader that has gone is no failure.
            failure = failure.or(outcome.err().filter(|error| error.kind() != io::ErrorKind::BrokenPipe));
        }
        failure.map_or(Ok(()), Err)
    }

    fn line(&self, message: &Message) -> String {
        match self.printing.style {
            Style::Json => self.layout.json(message, self.printing.with_origin.then(|| self.status.gateway())) + "\n",
            Style::Table => self.layout.row(message) + "\n",
            Style::None => String::new(),
        }
    }
}

/// As `write_all`, but also says how much was written before a failure.
fn write_most(out: &mut impl Write, text: &[u8]) -> (usize, io::Result<()>) {
    let mut written = 0;
    while written < text.len() {
        match out.write(&text[written..]) {
            Ok(0) => return (written, Err(io::ErrorKind::WriteZero.into())),
            Ok(len) => written += len,
            Err(error) => return (written, Err(error)),
        }
    }
    (written, Ok(()))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::pipeline::Monitor;
    use crate::report::example;

    #[test]
    fn a_reader_that_never_reads_blocks_nobody_and_every_message_is_accounted_for() {
        let (mut reader, writer) = io::pipe().unwrap();
        let status = Status::new("test", Monitor::new(Arc::default()));
        let layout = Layout { word_bits: 65, payload_bytes: Some(7), has_users: false, has_channels: false };
        let printing = Printing { style: Style::Json, with_origin: false, is_only_output: true };
        let mut printer = Printer::start(writer, printing, layout, status.clone()).unwrap();
        (0..3 * QUEUE).for_each(|_| printer.print(example(b"reading", 1.0), None));
        assert!(printer.is_congested());

        printer.close();
        let printed = io::read_to_string(&mut reader).unwrap().lines().count();
        printer.finish().unwrap();
        let unprinted = status.summary().delivery.messages_unprinted as usize;
        assert!(printed >= QUEUE && unprinted > 0, "{printed} printed, {unprinted} not");
        assert_eq!(printed + unprinted, 3 * QUEUE);
    }
}
