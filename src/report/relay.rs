//! Takes messages from a stream to the outputs, and keeps watch over both.

use std::time::{Duration, Instant};

use super::service::Supervisor;
use super::{Alerts, OutputError, Outputs, Summary};
use crate::diagnose::Hints;
use crate::pipeline::{Batch, Message, MessageStream, Stats, StreamError};

/// How often the warnings and the observer are brought up to date.
const LOOK_EVERY: Duration = Duration::from_millis(100);
/// How long a recording waits for a congested output before it looks again.
const CONGESTION_PAUSE: Duration = Duration::from_millis(2);

/// Whatever else follows a run.
pub trait Observer {
    /// Gets every message, also those that no output does.
    fn hear(&mut self, messages: &[Message]);

    /// Is called about ten times a second.
    fn look(&mut self, stats: &Stats);
}

/// How a run ended.
pub struct Ending {
    /// Whether the stream was read, and recorded, to its end.
    pub received: Result<(), StreamError>,
    /// Whether its messages reached the outputs.
    pub delivered: Result<(), OutputError>,
    /// The last statistics.
    pub summary: Summary,
}

/// Passes on the messages of `stream` until it ends, however it does, and then drains the outputs.
pub fn relay(
    mut stream: MessageStream,
    mut outputs: Outputs,
    mut alerts: Alerts,
    mut hints: Hints,
    observer: &mut dyn Observer,
) -> Ending {
    let status = outputs.status().clone();
    let mut supervisor = Supervisor::find();
    supervisor.iter().for_each(|supervisor| supervisor.tell("READY=1"));
    let (mut batch, mut looked) = (Batch::default(), Instant::now());
    let received = loop {
        let is_waiting = outputs.is_congested();
        if is_waiting {
            std::thread::sleep(CONGESTION_PAUSE);
        } else {
            match stream.poll(&mut batch) {
                Ok(true) => observer.hear(&batch.messages),
                ended => break ended.map(drop),
            }
            hints.poll(std::mem::take(&mut batch.has_other_bursts) || !batch.messages.is_empty());
            outputs.send(&mut batch);
        }
        if looked.elapsed() >= LOOK_EVERY {
            looked = Instant::now();
            let summary = status.summary();
            if !status.monitor.is_stopping() {
                alerts.doubts_format = hints.doubts_format();
                alerts.warn(&summary);
            }
            supervisor.iter_mut().for_each(|supervisor| supervisor.look(&summary, is_waiting));
            observer.look(summary.stream());
        }
    };
    supervisor.iter().for_each(|supervisor| supervisor.tell("STOPPING=1"));
    let delivered = outputs.finish(matches!(received, Err(StreamError::RadioLost(_))));
    let summary = status.summary();
    if !delivered.as_ref().is_err_and(OutputError::is_closed_pipe) {
        if received.is_ok() {
            hints.finish(status.monitor.stop_flag());
        }
        alerts.doubts_format = hints.doubts_format();
        alerts.finish(&summary, status.monitor.is_stopping(), received.is_err(), delivered.as_ref().err());
    }
    Ending { received, delivered, summary }
}
