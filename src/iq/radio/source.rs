//! A receiving radio as a [`Source`].
//!
//! A driver can hang inside any call, so a thread of its own makes them all, and the reader keeps the deadline.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender, bounded};
use tracing::{info, warn};

use super::capture::{Capture, Link, Session};
use super::{RadioConfig, RadioError};
use crate::iq::{Chunk, Source, SourceError, StreamInfo};

/// Samples wait for the reader this long, in at most this much memory, before they are dropped and counted.
const QUEUE_S: f64 = 2.0;
const QUEUE_BYTES: usize = 32 << 20;

const POLL: Duration = Duration::from_millis(100);

/// How long the driver gets to close. One that hangs is left behind.
const CLOSE_PATIENCE: Duration = Duration::from_millis(700);

pub(super) fn open<S: Session>(config: &RadioConfig, reopen: Duration) -> Result<Box<dyn Source>, RadioError> {
    let session = S::open(config)?;
    let shape = session.shape();
    info!("radio {session}");
    // A wide search has bursts all over its reach.
    let needed_hz = config.reach_hz.max(config.bandwidth_hz) - config.bandwidth_hz / 2.0;
    if config.clearance_hz(shape.centre_hz) < needed_hz && config.offset_hz.is_none() {
        warn!("at this rate the signal lies on the radio's DC spike; leave out --rate, or raise it");
    }
    let mut info = StreamInfo::new(shape.rate_hz, config.channels.len());
    (info.centre_hz, info.live) = (Some(shape.centre_hz), true);

    let by_time = (QUEUE_S * info.rate_hz) as usize / shape.read_len;
    let by_memory = QUEUE_BYTES / (shape.read_len * info.channels * size_of::<crate::Sample>());
    let capacity = by_time.min(by_memory).max(2);
    let ((filled_in, filled), (spare, spare_out)) = (bounded(capacity), bounded(capacity));
    let (stop, troubled) = (Arc::default(), Arc::default());
    let link = Link { filled: filled_in, spare: spare_out, stop: Arc::clone(&stop), troubled: Arc::clone(&troubled) };
    let patience = shape.patience();
    let idle = Some((Capture::new(config.clone(), shape, link), session));
    Ok(Box::new(RadioSource { info, idle, filled, spare, stop, troubled, patience, reopen, silence: Duration::ZERO }))
}

struct RadioSource<S> {
    info: StreamInfo,
    /// The radio, until the first read hands it to its thread.
    idle: Option<(Capture, S)>,
    filled: Receiver<Result<Chunk, RadioError>>,
    spare: Sender<Chunk>,
    stop: Arc<AtomicBool>,
    troubled: Arc<AtomicBool>,
    patience: Duration,
    reopen: Duration,
    /// Summed over empty reads, so that time for which the whole process was stopped does not count.
    silence: Duration,
}

impl<S: Session> RadioSource<S> {
    fn next(&mut self, chunk: &mut Chunk) -> Result<(), RadioError> {
        if let Some((capture, session)) = self.idle.take() {
            let spawned = std::thread::Builder::new().name("radio".into()).spawn(move || capture.run(session));
            spawned.map_err(|error| RadioError::Driver { action: "start receiving", cause: error.to_string() })?;
        }
        match self.filled.recv_timeout(POLL) {
            Ok(filled) => {
                let _ = self.spare.try_send(std::mem::replace(chunk, filled?));
                self.silence = Duration::ZERO;
            }
            Err(RecvTimeoutError::Timeout) if self.silence < self.patience + self.reopen => {
                self.silence += POLL;
                // A driver that hangs leaves the thread no chance to say so.
                let outage = self.troubled.load(Ordering::Relaxed) || self.silence > self.patience;
                *chunk = Chunk { channels: vec![Vec::new(); self.info.channels], outage, ..Chunk::default() };
            }
            Err(_) => return Err(RadioError::Stalled(self.silence)),
        }
        Ok(())
    }
}

impl<S: Session> Source for RadioSource<S> {
    fn info(&self) -> &StreamInfo {
        &self.info
    }

    fn read(&mut self, chunk: &mut Chunk) -> Result<bool, SourceError> {
        self.next(chunk).map(|()| true).map_err(|error| SourceError::RadioLost(error.into()))
    }
}

impl<S> Drop for RadioSource<S> {
    fn drop(&mut self) {
        self.stop.store(true, Ordering::Relaxed);
        self.idle = None;
        // The thread's end of the channel goes only once the radio is closed.
        let deadline = Instant::now() + CLOSE_PATIENCE;
        while self.filled.recv_deadline(deadline).is_ok() {}
    }
}
