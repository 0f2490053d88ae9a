//! Messages from the command line or from standard input, each checked.

use std::fmt::Display;
use std::io::{self, IsTerminal};
use std::os::fd::AsFd;
use std::task::Poll;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, TryRecvError, bounded};
use throng::text::{Line, Lines, TextError};
use tracing::{error, info};

use throng::cli::app::Failure;

/// A pipe gets this long, and this many lines, to end before its messages are taken to be a live feed.
const GATHER: Duration = Duration::from_millis(300);
const GATHER_LINES: usize = 100_000;

/// Longer messages are quoted only in part.
const QUOTE_CHARS: usize = 32;

/// Checked messages, and any that are still to come.
pub struct Input<T, F> {
    checked: std::vec::IntoIter<T>,
    feed: Option<Receiver<Result<Line, TextError>>>,
    check: F,
    /// Lines of the feed that could not be sent.
    pub refused: u64,
}

impl<T, E: Display, F: Fn(&str) -> Result<T, E>> Input<T, F> {
    /// Checks every message there is. If `live`, a pipe or terminal that stays open is followed as its lines come.
    pub fn gather(messages: &[String], live: bool, check: F) -> Result<Self, Failure> {
        let mut input = Self { checked: Vec::new().into_iter(), feed: None, check, refused: 0 };
        let numbered = messages.iter().enumerate().map(|(at, text)| input.check_one("message", at + 1, text));
        let mut checked: Vec<T> = numbered.collect::<Result<_, _>>().map_err(Failure::Input)?;
        if messages.is_empty() {
            if io::stdin().is_terminal() {
                info!("type one message a line, and Ctrl-D to end");
            }
            let feed = read_lines()?;
            let deadline = (live && !stdin_is_file()).then(|| Instant::now() + GATHER);
            let ended = loop {
                let line = deadline.map_or_else(|| feed.recv().map_err(Into::into), |at| feed.recv_deadline(at));
                match line {
                    Ok(line) => checked.push(input.check_line(line).map_err(Failure::Input)?),
                    Err(error) => break error.is_disconnected(),
                }
                if deadline.is_some() && checked.len() >= GATHER_LINES {
                    break false;
                }
            };
            if ended && checked.is_empty() {
                return Err(Failure::input(
                    "there is no message; give some as arguments, or one a line on standard input",
                ));
            }
            input.feed = (!ended).then_some(feed);
        }
        input.checked = checked.into_iter();
        Ok(input)
    }

    /// How many messages are left, unless more may come.
    pub fn remaining(&self) -> Option<usize> {
        self.feed.is_none().then_some(self.checked.len())
    }

    fn check_line(&self, line: Result<Line, TextError>) -> Result<T, String> {
        let line = line.map_err(|error| format!("standard input: {error}"))?;
        self.check_one("line", line.number, &line.text)
    }

    fn check_one(&self, kind: &str, number: usize, text: &str) -> Result<T, String> {
        (self.check)(text).map_err(|error| {
            let quoted: String = text.chars().take(QUOTE_CHARS).collect();
            format!("{kind} {number} ({quoted:?}{}): {error}", if quoted.len() < text.len() { "…" } else { "" })
        })
    }
}

impl<T, E: Display, F: Fn(&str) -> Result<T, E>> Iterator for Input<T, F> {
    type Item = Poll<T>;

    /// A bad line in a live feed is reported and passed over, so that the good ones after it still go out.
    fn next(&mut self) -> Option<Poll<T>> {
        if let Some(message) = self.checked.next() {
            return Some(Poll::Ready(message));
        }
        match self.feed.as_ref()?.try_recv().map(|line| self.check_line(line)) {
            Ok(Ok(message)) => Some(Poll::Ready(message)),
            Ok(Err(refusal)) => {
                error!("{refusal}");
                self.refused += 1;
                Some(Poll::Pending)
            }
            Err(TryRecvError::Empty) => Some(Poll::Pending),
            Err(TryRecvError::Disconnected) => None,
        }
    }
}

/// Reads on a thread of its own, so that waiting for a line never holds up the radio or a signal.
fn read_lines() -> io::Result<Receiver<Result<Line, TextError>>> {
    let (lines, feed) = bounded(1024);
    let read = move || Lines::new(io::stdin().lock()).try_for_each(|line| lines.send(line));
    std::thread::Builder::new().name("stdin".into()).spawn(read)?;
    Ok(feed)
}

fn stdin_is_file() -> bool {
    let stdin = io::stdin().as_fd().try_clone_to_owned();
    stdin.and_then(|stdin| std::fs::File::from(stdin).metadata()).is_ok_and(|metadata| metadata.is_file())
}
