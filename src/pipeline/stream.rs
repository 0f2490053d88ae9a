//! A running receiver, seen from the thread that takes its messages.

use std::collections::VecDeque;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, RecvTimeoutError};
use throng_phy::receiver::Merger;

use super::capture::STOP_POLL;
use super::dating::Dating;
use super::framer::Ticket;
use super::record::Recorder;
use super::worker::Done;
use super::{Message, Monitor, Spectrogram, StreamError};
use crate::trust::{AcceptedCounters, TrustError};

/// After a stop, threads are waited for until then. It leaves time to close the outputs within two seconds.
const STOP_GRACE: Duration = Duration::from_millis(1300);
/// How often ending threads are looked at.
const JOIN_POLL: Duration = Duration::from_micros(500);

/// What a stream has produced since it was last asked.
#[derive(Debug, Default)]
pub struct Batch {
    /// In order of time.
    pub messages: Vec<Message>,
    /// One a segment, if they were asked for.
    pub spectrograms: Vec<Spectrogram>,
    /// Whether there were bursts that gave no message: a packet's, or refused ones.
    pub(crate) has_other_bursts: bool,
    /// For each message, when its last sample arrived, if the source is live or paced.
    pub(crate) ended: Vec<Option<Instant>>,
}

/// The messages of a recording, a radio or another source, in order of time, decoded on threads of their own while you iterate.
///
/// Memory does not grow with the stream's length. If reading fails midway, the messages up to there come first,
/// and the error is the last item. Dropping the stream stops its threads.
///
/// ```no_run
/// use throng::{MessageStream, Profile, StreamConfig};
///
/// let config = StreamConfig::new(Profile::named("u65")?);
/// for message in MessageStream::open("hi.sigmf-meta", &config)? {
///     let message = message?;
///     println!("{:.4} s: {:02x?}", message.time_s, message.payload);
/// }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct MessageStream {
    /// `None` once the stream has ended.
    running: Option<Running>,
    /// Decoded, and not yet taken by the iterator.
    ready: VecDeque<Result<Message, StreamError>>,
    monitor: Monitor,
}

pub(super) struct Running {
    pub tickets: Receiver<Ticket>,
    /// The ticket whose outcome is due next, if a wait for it timed out.
    pub awaited: Option<Ticket>,
    pub merger: Merger,
    pub counters: Option<AcceptedCounters>,
    pub dating: Dating,
    /// That of the latest ticket.
    pub lag_s: f64,
    pub recorder: Option<Recorder>,
    pub capture: JoinHandle<()>,
    pub others: Vec<JoinHandle<()>>,
    pub is_radio: bool,
    pub is_paced: bool,
    /// Whether the last message is out.
    pub is_drained: bool,
    pub monitor: Monitor,
}

impl MessageStream {
    pub(super) fn new(running: Running) -> Self {
        Self { monitor: running.monitor.clone(), running: Some(running), ready: VecDeque::new() }
    }

    /// A handle with which any thread can read the stream's statistics, or stop it.
    pub fn monitor(&self) -> Monitor {
        self.monitor.clone()
    }

    /// Waits a moment for the next segment and adds its results to `batch`. Returns whether more may come.
    #[doc(hidden)]
    pub fn poll(&mut self, batch: &mut Batch) -> Result<bool, StreamError> {
        match self.running.as_mut().filter(|running| !running.is_drained) {
            // The last messages go out before a recording's disk is waited for.
            Some(running) => running.step(batch),
            None => return self.running.take().map_or(Ok(()), Running::finish).map(|()| false),
        }
        Ok(true)
    }
}

impl Iterator for MessageStream {
    type Item = Result<Message, StreamError>;

    fn next(&mut self) -> Option<Self::Item> {
        while self.ready.is_empty() && self.running.is_some() {
            let mut batch = Batch::default();
            let failure = self.poll(&mut batch).err();
            self.ready.extend(batch.messages.into_iter().map(Ok).chain(failure.map(Err)));
        }
        self.ready.pop_front()
    }
}

impl Drop for MessageStream {
    fn drop(&mut self) {
        if let Some(running) = self.running.take() {
            running.monitor.stop();
            let _ = running.finish();
        }
    }
}

impl Running {
    fn step(&mut self, batch: &mut Batch) {
        let first = batch.messages.len();
        // All that is ready shares one write of the counters, so a slow disk only makes batches larger.
        let mut others = if self.counters.is_some() { self.tickets.len() } else { 0 };
        let mut has_more = self.advance(batch);
        while has_more && others > 0 && self.is_next_done() {
            (has_more, others) = (self.advance(batch), others - 1);
        }
        if !has_more {
            let held = self.merger.finish();
            self.emit(batch, held, f64::INFINITY);
            self.is_drained = true;
        }
        if let Err(error) = self.store_counters(&batch.messages[first..]) {
            batch.messages.truncate(first);
            batch.ended.truncate(first);
            self.monitor.fail(StreamError::State(error));
            self.monitor.stop();
            self.is_drained = true;
        }
    }

    fn is_next_done(&mut self) -> bool {
        self.awaited = self.awaited.take().or_else(|| self.tickets.try_recv().ok());
        self.awaited.as_ref().is_some_and(|ticket| !ticket.done.is_empty())
    }

    fn store_counters(&mut self, messages: &[Message]) -> Result<(), TrustError> {
        let Some(counters) = &mut self.counters else { return Ok(()) };
        let packets = messages.iter().filter_map(|message| message.packet.as_ref());
        for (address, counter) in packets.filter_map(|packet| packet.address.zip(packet.counter)) {
            counters.note(address, counter);
        }
        counters.commit()
    }

    /// `false` once there is nothing more to wait for.
    fn advance(&mut self, batch: &mut Batch) -> bool {
        let ticket = match self.awaited.take().map_or_else(|| self.tickets.recv_timeout(STOP_POLL), Ok) {
            Ok(ticket) => ticket,
            Err(error) => return error.is_timeout() && !self.monitor.is_overdue(STOP_GRACE),
        };
        match ticket.done.recv_timeout(STOP_POLL) {
            Ok(Done { outcome, spectrogram }) => {
                batch.spectrograms.extend(spectrogram);
                self.lag_s = ticket.lag_s;
                let messages = self.merger.add(outcome);
                self.emit(batch, messages, ticket.start_s);
            }
            Err(RecvTimeoutError::Timeout) => {
                self.awaited = Some(ticket);
                return !self.monitor.is_overdue(STOP_GRACE);
            }
            Err(RecvTimeoutError::Disconnected) => {
                self.monitor.fail(StreamError::Crashed);
                self.monitor.stop();
            }
        }
        true
    }

    /// No later message starts before `decoded_s`.
    fn emit(&mut self, batch: &mut Batch, mut messages: Vec<Message>, decoded_s: f64) {
        let is_live = self.monitor.is_live();
        for message in &mut messages {
            self.dating.date(message, self.lag_s, is_live);
            batch.ended.push((is_live || self.is_paced).then(|| self.dating.ended(message, self.lag_s)));
        }
        let packets = self.merger.take_packet_stats();
        batch.has_other_bursts |= packets.fragments + packets.unauthenticated > 0;
        self.monitor.update(|stats| {
            messages.iter().for_each(|message| stats.add_message(message));
            stats.packets += packets;
        });
        self.recorder.iter().for_each(|recorder| recorder.annotate(&messages, decoded_s));
        batch.messages.append(&mut messages);
    }

    fn finish(self) -> Result<(), StreamError> {
        let Self { tickets, awaited, recorder, capture, others: mut threads, is_radio, monitor, .. } = self;
        let abandoned = tickets.len() + usize::from(awaited.is_some());
        monitor.update(|stats| stats.segments_dropped += abandoned as u64);
        drop(tickets);
        monitor.mark_end();

        // A radio is closed by its capture thread, which is worth waiting for. A silent pipe would never let go.
        if is_radio || !monitor.is_stopping() {
            threads.push(capture);
        }
        while !threads.iter().all(JoinHandle::is_finished) && !monitor.is_overdue(STOP_GRACE) {
            std::thread::sleep(JOIN_POLL);
        }
        if threads.into_iter().any(|thread| thread.is_finished() && thread.join().is_err()) {
            monitor.fail(StreamError::Crashed);
        }
        recorder.iter().for_each(Recorder::finish);
        monitor.take_failure().map_or(Ok(()), Err)
    }
}
