//! Messages from a list or from lines of text, each checked.
//!
//! Input that ends at once is a list: one bad message refuses it whole. A pipe or terminal that stays open is a live
//! feed: its messages go out as they come, and a bad line is reported and passed over, whenever it comes.

use std::collections::VecDeque;
use std::io::{BufReader, Read};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::Poll;
use std::time::{Duration, Instant};

use tracing::{error, warn};

use super::backlog::Backlog;
use super::error::TransmitError;
use super::message::MessageError;
use super::stop::IN_FLIGHT;
use crate::text::{Lines, TextError};

/// A pipe gets this long to end before it is taken for a live feed.
const GATHER: Duration = Duration::from_millis(300);
/// With this many lines in hand, no more are read from a pipe until some have gone.
const MOST_WAITING: usize = 100_000;
/// Input is binary once it has had this many more lines that are not text than lines that are.
const BINARY_LINES: i64 = 8;
/// The pause between two looks at the other thread's work.
const NAP: Duration = Duration::from_millis(2);
/// Longer messages are quoted only in part.
const QUOTE_CHARS: usize = 32;
const HEX_ADVICE: &str = "to send bytes, spell them in hex, as `xxd -p` does, and give --hex";

/// Where messages come from.
#[non_exhaustive]
pub enum Input {
    /// The command line.
    Arguments(Vec<String>),
    /// A file, which is read to its end.
    File(Box<dyn Read + Send>),
    /// A pipe or a terminal, which may stay open.
    Stream(Box<dyn Read + Send>),
}

/// What the reading thread and the sender share.
struct State<T> {
    waiting: VecDeque<T>,
    /// Messages read and found good, and lines refused.
    accepted: u64,
    refused: u64,
    /// The causes of refusal, until it is known whether this is a live feed.
    held: Option<Vec<String>>,
    /// Why the whole input is refused.
    fatal: Option<String>,
    ended: bool,
    backlog: Option<Backlog>,
}

impl<T> State<T> {
    fn is_full(&self) -> bool {
        self.waiting.len() + self.held.as_ref().map_or(0, Vec::len) >= MOST_WAITING
    }

    fn notice(&mut self) -> Option<String> {
        self.backlog.as_mut()?.notice(self.waiting.len())
    }
}

/// Checked messages, and any that are still to come.
pub(super) struct Feed<T>(Arc<Mutex<State<T>>>);

impl<T: Send + 'static> Feed<T> {
    /// Messages that are all there.
    pub fn of(messages: Vec<T>) -> Self {
        let (accepted, waiting) = (messages.len() as u64, messages.into());
        let state = State { waiting, accepted, refused: 0, held: None, fatal: None, ended: true, backlog: None };
        Self(Arc::new(Mutex::new(state)))
    }

    /// Checks every message of a list, or finds that `input` is a live feed. If `patient`, that waits for a first
    /// message. A stop ends the waiting.
    pub fn open(
        input: Input,
        check: impl Fn(&str) -> Result<T, MessageError> + Send + 'static,
        patient: bool,
        stop: &AtomicBool,
    ) -> Result<Self, TransmitError> {
        let (reader, is_stream) = match input {
            Input::Arguments(messages) => {
                let checked = (1..).zip(&messages).map(|(number, text)| named(&check, "message", number, text));
                return Ok(Self::of(checked.collect::<Result<_, _>>().map_err(TransmitError::Input)?));
            }
            Input::File(reader) => (reader, false),
            Input::Stream(reader) => (reader, true),
        };
        let feed = Self::of(Vec::new());
        (feed.state().ended, feed.state().held) = (false, Some(Vec::new()));
        // On a thread of its own, waiting for a line never holds up the radio or a signal.
        let filler = Self(Arc::clone(&feed.0));
        let spawned =
            std::thread::Builder::new().name("feed".into()).spawn(move || filler.fill(reader, check, is_stream));
        spawned.map_err(|error| TransmitError::Input(format!("cannot start reading messages: {error}")))?;
        feed.gather(is_stream, patient, || stop.load(Ordering::Relaxed))?;
        Ok(feed)
    }

    fn gather(&self, is_stream: bool, patient: bool, stopped: impl Fn() -> bool) -> Result<(), TransmitError> {
        if is_stream {
            self.wait_until(|state| !patient || state.accepted + state.refused > 0 || stopped());
            let started = Instant::now();
            self.wait_until(|state| started.elapsed() >= GATHER || state.is_full());
        } else {
            self.wait_until(|state| state.refused > 0 || stopped());
        }
        let mut state = self.state();
        let (held, is_list) = (state.held.take().unwrap_or_default(), state.ended || !is_stream);
        if let Some(cause) = state.fatal.as_ref().or(held.first().filter(|_| is_list)) {
            return Err(TransmitError::Input(cause.clone()));
        }
        drop(state);
        held.iter().for_each(|cause| error!("{cause}"));
        self.wait_until(|state| !patient || state.accepted > 0 || stopped());
        if self.remaining() == Some(0) { self.verdict() } else { Ok(()) }
    }

    /// Reads until the input ends, proves to be binary, or is wanted no more.
    fn fill(&self, reader: impl Read, check: impl Fn(&str) -> Result<T, MessageError>, is_stream: bool) {
        let (is_wanted, mut binary_lead) = (|| Arc::strong_count(&self.0) > 1, 0);
        for line in Lines::new(BufReader::new(reader)).refusing_binary().take_while(|_| is_wanted()) {
            let is_binary = matches!(line, Err(TextError::Binary { .. } | TextError::Encoding { .. }));
            binary_lead += if is_binary { 1 } else { -1 };
            self.take(match line {
                Ok(line) => named(&check, "line", line.number, &line.text),
                Err(error) if is_binary => Err(format!("standard input: {error}; {HEX_ADVICE}")),
                Err(error) => Err(format!("standard input: {error}")),
            });
            if binary_lead >= BINARY_LINES {
                let mut state = self.state();
                state.fatal = Some(format!("standard input is binary data, or text that is not UTF-8; {HEX_ADVICE}"));
                state.waiting.clear();
                break;
            }
            self.wait_until(|state| !(is_stream && state.is_full() && is_wanted()));
        }
        self.state().ended = true;
    }

    /// Queues a message, or reports why a line is none. Nothing is logged under the lock, since a log can block.
    fn take(&self, outcome: Result<T, String>) {
        let mut state = self.state();
        match outcome {
            Ok(message) => {
                state.waiting.push_back(message);
                state.accepted += 1;
                tell(state);
            }
            Err(cause) => {
                state.refused += 1;
                if let Some(held) = &mut state.held {
                    return held.push(cause);
                }
                drop(state);
                error!("{cause}");
            }
        }
    }

    /// How many messages are left, unless more may come.
    pub fn remaining(&self) -> Option<usize> {
        let state = self.state();
        state.ended.then_some(state.waiting.len())
    }

    /// Whether no message has come.
    pub fn is_empty(&self) -> bool {
        self.state().accepted == 0
    }

    /// From now on, warns when messages come faster than they can go.
    pub fn watch(&self, backlog: Backlog) {
        let mut state = self.state();
        state.backlog = Some(backlog);
        tell(state);
    }

    /// Tells the backlog's watcher that messages now take `interval_s` each.
    pub fn set_interval(&self, interval_s: f64) {
        self.state().backlog.iter_mut().for_each(|backlog| backlog.set_interval(interval_s));
    }

    /// What `measure` gives for each message that is left, unless more may come.
    pub fn measure<M>(&self, measure: impl Fn(&T) -> M) -> Option<Vec<M>> {
        let state = self.state();
        state.ended.then(|| state.waiting.iter().map(measure).collect())
    }

    /// The messages in turn, and [`Poll::Pending`] while the next has not come.
    pub fn messages(&self) -> impl Iterator<Item = Poll<T>> {
        std::iter::from_fn(|| {
            let mut state = self.state();
            // A message that has been taken may still wait long, so only asking in vain counts as having caught up.
            if let Some(message) = state.waiting.pop_front() {
                return Some(Poll::Ready(message));
            }
            let next = (!state.ended).then_some(Poll::Pending);
            tell(state);
            next
        })
    }

    /// Says how many messages are lost if no more than `sent` go out, with those that are still in the pipe.
    pub fn report_unsent(&self, sent: u64) {
        self.state().backlog = None;
        let started = Instant::now();
        self.wait_until(|state| started.elapsed() >= IN_FLIGHT || state.is_full());
        let state = self.state();
        let (unsent, more) = (state.accepted - sent, !state.ended && state.is_full());
        drop(state);
        if unsent > 0 {
            let (least, were) =
                (if more { "at least " } else { "" }, if unsent == 1 { "message was" } else { "messages were" });
            warn!("{least}{unsent} {were} still waiting, and not sent");
        }
    }

    /// Whether all was well with the input.
    pub fn verdict(&self) -> Result<(), TransmitError> {
        let cause = match &*self.state() {
            State { fatal: Some(cause), .. } => cause.clone(),
            State { refused: refused @ 1.., .. } => format!("{refused} of the lines could not be sent; see above"),
            State { accepted: 0, ended: true, .. } => {
                "there is no message; give some as arguments, or one a line on standard input".into()
            }
            _ => return Ok(()),
        };
        Err(TransmitError::Input(cause))
    }

    /// Returns once `done` holds, or the input has ended.
    fn wait_until(&self, done: impl Fn(&State<T>) -> bool) {
        let is_over = |state: MutexGuard<State<T>>| state.ended || done(&state);
        while !is_over(self.state()) {
            std::thread::sleep(NAP);
        }
    }

    fn state(&self) -> MutexGuard<'_, State<T>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Lets go of the lock, and then gives the backlog's warning if one is due.
fn tell<T>(mut state: MutexGuard<State<T>>) {
    let notice = state.notice();
    drop(state);
    notice.inspect(|notice| warn!("{notice}"));
}

/// Checks one message. The cause of a refusal names it.
fn named<T>(
    check: impl Fn(&str) -> Result<T, MessageError>,
    kind: &str,
    number: usize,
    text: &str,
) -> Result<T, String> {
    check(text).map_err(|error| {
        let quoted: String = text.chars().take(QUOTE_CHARS).collect();
        format!("{kind} {number} ({quoted:?}{}): {error}", if quoted.len() < text.len() { "…" } else { "" })
    })
}
