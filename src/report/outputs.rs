//! Hands each decoded message to every output.

use std::io::{self, Write};
use std::time::{Duration, Instant};

use super::mqtt::{MqttSettings, Publisher};
use super::printer::Printer;
use super::repeats::RepeatFilter;
use super::web::{Page, Scene, WebListener};
use super::{Layout, Printing, Status};
use crate::pipeline::{Batch, Feed};

/// After a stop, outputs have until then to empty their queues, so that the process is gone within two seconds.
const STOP_GRACE: Duration = Duration::from_millis(1600);
/// After a radio is lost, a blocked standard output is waited for this long: it must not keep a service from restarting.
const LOST_GRACE: Duration = Duration::from_secs(2);
/// How often the closing outputs are looked at.
const CLOSE_POLL: Duration = Duration::from_millis(1);

/// Why messages did not reach an output.
#[derive(Debug, thiserror::Error)]
pub enum OutputError {
    /// Standard output failed, or was closed by its reader.
    #[error("cannot write to standard output: {0}")]
    Print(#[source] io::Error),
    /// The stream ended while the broker was away, or a recording gave up waiting for it.
    #[error("{count} of the messages were not published: {cause}; check --mqtt and the broker")]
    Unpublished {
        /// All the messages that it did not get.
        count: u64,
        /// The last reason why the broker could not be reached.
        cause: String,
    },
    /// The system had no thread or descriptor to spare.
    #[error("cannot start an output: {0}")]
    Start(#[from] io::Error),
}

impl OutputError {
    /// Whether the reader of the only output has gone, which ends a run quietly.
    pub fn is_closed_pipe(&self) -> bool {
        matches!(self, Self::Print(error) if error.kind() == io::ErrorKind::BrokenPipe)
    }
}

/// The receiver's outputs. No call but [`finish`](Self::finish) waits for any of them.
pub struct Outputs {
    layout: Layout,
    status: Status,
    printer: Printer,
    repeats: Option<RepeatFilter>,
    publisher: Option<Publisher>,
    page: Option<Page>,
}

impl Outputs {
    /// Prints to `out`, which must have no buffer.
    pub fn new(
        out: impl Write + Send + 'static,
        printing: Printing,
        layout: Layout,
        status: Status,
    ) -> Result<Self, OutputError> {
        let printer = Printer::start(out, printing, layout, status.clone())?;
        Ok(Self { layout, status, printer, repeats: None, publisher: None, page: None })
    }

    pub(super) fn status(&self) -> &Status {
        &self.status
    }

    /// Prints and publishes a payload only once in any `window` of stream time.
    pub fn suppress_repeats(&mut self, window: Duration) {
        self.repeats = Some(RepeatFilter::new(window.as_secs_f64()));
    }

    /// Also publishes to an MQTT broker. `feed` decides how long a broker that is slow or away is waited for.
    pub fn publish(&mut self, settings: MqttSettings, feed: Feed) -> Result<(), OutputError> {
        self.publisher = Some(Publisher::start(settings, feed, self.status.clone())?);
        Ok(())
    }

    /// Also serves the live page and the metrics.
    pub fn serve(&mut self, listener: WebListener, scene: Scene) -> Result<(), OutputError> {
        self.page = Some(Page::start(listener, scene, self.layout, self.status.clone())?);
        Ok(())
    }

    /// Whether a source that can wait should, because an output is working through a backlog.
    pub fn is_congested(&self) -> bool {
        let backlog = self.printer.is_congested() || self.publisher.as_ref().is_some_and(Publisher::is_congested);
        backlog && !self.status.monitor.is_live() && !self.status.monitor.is_stopping()
    }

    /// Sends on the contents of `batch`, and leaves it empty.
    pub fn send(&mut self, batch: &mut Batch) {
        self.status.time_slots(&batch.messages);
        if let Some(page) = &self.page {
            page.show(&batch.messages, batch.spectrograms.drain(..));
        }
        for (message, ended) in batch.messages.drain(..).zip(batch.ended.drain(..).chain(std::iter::repeat(None))) {
            if self.repeats.as_mut().is_some_and(|filter| !filter.admits(&message)) {
                self.status.update(|delivery| delivery.messages_suppressed += 1);
                continue;
            }
            if let Some(publisher) = &self.publisher {
                let address = message.packet.as_ref().and_then(|packet| packet.address);
                publisher.publish(self.layout.json(&message, Some(self.status.gateway())), address);
            }
            self.printer.print(message, ended);
        }
    }

    /// Waits until all is printed and published, the broker is given up on, or a stop can wait no longer.
    pub fn finish(mut self, is_radio_lost: bool) -> Result<(), OutputError> {
        let monitor = self.status.monitor.clone();
        self.printer.close();
        self.publisher.iter().for_each(Publisher::close);
        let closed = Instant::now();
        let is_printed = || self.printer.is_done() || is_radio_lost && closed.elapsed() > LOST_GRACE;
        let is_done = || is_printed() && self.publisher.as_ref().is_none_or(Publisher::is_done);
        while !is_done() && !monitor.is_overdue(STOP_GRACE) {
            std::thread::sleep(CLOSE_POLL);
        }
        let unpublished = self.publisher.and_then(Publisher::finish);
        self.printer.finish().map_err(OutputError::Print)?;
        match unpublished {
            Some((count, cause)) if !monitor.is_stopping() => Err(OutputError::Unpublished { count, cause }),
            _ => Ok(()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::pipeline::Monitor;
    use crate::report::{Style, example};

    #[test]
    fn a_blocked_output_does_not_keep_a_run_whose_radio_is_lost_from_ending() {
        let (_unread, mut pipe) = io::pipe().unwrap();
        // Linux's pipes hold this much.
        pipe.write_all(&[0; 65_536]).unwrap();
        let status = Status::new("test", Monitor::new(Default::default()));
        let layout = Layout { word_bits: 65, payload_bytes: Some(7), has_users: false, has_channels: false };
        let printing = Printing { style: Style::Json, with_origin: false, is_only_output: true };
        let mut outputs = Outputs::new(pipe, printing, layout, status.clone()).unwrap();
        outputs.send(&mut Batch { messages: vec![example(b"unread", 1.0)], ..Batch::default() });
        outputs.finish(true).unwrap();
        assert_eq!(status.summary().delivery.messages_unprinted, 1);
    }
}
