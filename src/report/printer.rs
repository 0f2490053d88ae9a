//! Prints messages on a thread of its own, since a write to a pipe can block for ever.

use std::io::{self, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::thread::JoinHandle;
use std::time::Instant;

use crossbeam_channel::{Receiver, Sender, bounded};

use super::{Layout, Status, Style};
use crate::pipeline::Message;

/// Messages that wait for a blocked reader before those of a live source are dropped: 20 s at 450 a second.
const QUEUE: usize = 9_000;
/// A source that can wait is held back at this many, which leaves room for all that is still being decoded.
const CONGESTED: usize = 1_000;
/// Lines a write. They stay under the 4,096 bytes that a pipe takes whole, so a reader never gets half a line.
const LINES_A_WRITE: usize = 10;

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
    /// With `with_origin`, JSON lines carry the gateway's name and the time in UTC.
    pub fn start(
        out: impl Write + Send + 'static,
        style: Style,
        layout: Layout,
        with_origin: bool,
        status: Status,
    ) -> io::Result<Self> {
        let (queue, messages) = bounded(QUEUE);
        let backlog = Arc::new(AtomicU64::new(0));
        let lines = Lines { style, layout, with_origin, status: status.clone(), backlog: Arc::clone(&backlog) };
        let thread = std::thread::Builder::new().name("print".into()).spawn(move || {
            let outcome = lines.write_all(&messages, out);
            outcome.inspect_err(|_| lines.status.monitor.stop())
        })?;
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
    style: Style,
    layout: Layout,
    with_origin: bool,
    status: Status,
    backlog: Arc<AtomicU64>,
}

impl Lines {
    fn write_all(&self, messages: &Receiver<Timed>, mut out: impl Write) -> io::Result<()> {
        let gateway = self.with_origin.then(|| self.status.gateway());
        let mut text = if self.style == Style::Table { self.layout.header() + "\n" } else { String::new() };
        let mut batch = Vec::with_capacity(LINES_A_WRITE);
        for first in messages {
            batch.push(first);
            batch.extend(messages.try_iter().take(LINES_A_WRITE - 1));
            for (message, _) in &batch {
                text += &match self.style {
                    Style::Json => self.layout.json(message, gateway),
                    Style::Table => self.layout.row(message),
                    Style::None => continue,
                };
                text.push('\n');
            }
            out.write_all(text.as_bytes())?;
            out.flush()?;
            self.status.monitor.delivered(batch.iter().filter_map(|(_, ended)| *ended));
            self.backlog.fetch_sub(batch.len() as u64, Ordering::Relaxed);
            text.clear();
            batch.clear();
        }
        Ok(())
    }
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
        let layout = Layout { word_bits: 65, payload_bytes: Some(7), has_users: false };
        let mut printer = Printer::start(writer, Style::Json, layout, false, status.clone()).unwrap();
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
