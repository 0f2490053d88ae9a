//! The log on standard error. A thread of its own writes it, so a reader that has stopped holds up nothing else.

use std::fmt::{self, Display};
use std::io::{self, Write};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{LazyLock, Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender, bounded};
use indicatif::{MultiProgress, ProgressBar};
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::fmt::{FmtContext, FormatEvent, FormatFields, format};
use tracing_subscriber::registry::LookupSpan;

use crate::report::{Blocking, RECOVERY};

/// Lines that wait for a blocked reader. Further ones are counted and dropped.
const QUEUE: usize = 2000;
/// A line is waited for this long, which keeps it in order with standard output. Once one is late, none is waited for
/// until the log has caught up.
const LINE_PATIENCE: Duration = Duration::from_millis(50);

/// Owns the bottom of the terminal, so that log lines and progress bars do not overwrite each other.
static BARS: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);
/// `None` if the system had no thread to spare.
static LINES: OnceLock<Option<Sender<Line>>> = OnceLock::new();
static IS_BEHIND: AtomicBool = AtomicBool::new(false);
static DROPPED: AtomicU64 = AtomicU64::new(0);
/// When the write that is under way began.
static WRITING_SINCE: Mutex<Option<Instant>> = Mutex::new(None);

/// The text, and a channel that closes once it is written.
type Line = (Vec<u8>, Sender<()>);

/// Shows `bar` below the log if standard error is a terminal and `--quiet` was not given.
pub fn show_progress(bar: ProgressBar) -> ProgressBar {
    if tracing::enabled!(Level::INFO) { BARS.add(bar) } else { ProgressBar::hidden() }
}

/// Runs `write` with every progress bar off the screen.
pub fn above_progress<T>(write: impl FnOnce() -> T) -> T {
    if BARS.is_hidden() { write() } else { BARS.suspend(write) }
}

/// Prints to standard error. Unlike `eprintln!` it neither panics when that is closed nor waits when it is blocked.
pub fn note(text: impl Display) {
    let _ = Log.write(format!("{text}\n").as_bytes());
}

pub(super) fn start(level: Level) {
    tracing_subscriber::fmt().with_max_level(level).with_writer(|| Log).event_format(PlainLine).init();
}

/// Waits until all is written, or one write has taken longer than `patience`.
pub(super) fn drain(patience: Duration) {
    let Some(Some(lines)) = LINES.get() else { return };
    let is_stuck = || writing_since().is_some_and(|since| since.elapsed() > patience);
    let (done, written) = bounded(0);
    while lines.try_send((Vec::new(), done.clone())).is_err_and(|error| error.is_full()) && !is_stuck() {
        std::thread::sleep(LINE_PATIENCE);
    }
    drop(done);
    while !is_stuck() && written.recv_timeout(LINE_PATIENCE) == Err(RecvTimeoutError::Timeout) {}
}

/// Joins lines, and keeps control codes in file names or metadata away from the terminal.
pub(super) fn one_line(text: &str) -> String {
    let joined = text.lines().map(str::trim).filter(|line| !line.is_empty()).collect::<Vec<_>>().join(" ");
    joined.replace(char::is_control, "\u{fffd}")
}

fn writing_since() -> std::sync::MutexGuard<'static, Option<Instant>> {
    WRITING_SINCE.lock().unwrap_or_else(PoisonError::into_inner)
}

fn start_writer() -> Option<Sender<Line>> {
    let (sender, lines) = bounded(QUEUE);
    std::thread::Builder::new().name("log".into()).spawn(move || write_all(&lines)).ok().map(|_| sender)
}

fn write_all(lines: &Receiver<Line>) {
    for (text, _done) in lines {
        write(&text);
        if lines.is_empty() {
            if let dropped @ 1.. = DROPPED.swap(0, Ordering::Relaxed) {
                write(
                    format!("warning: standard error was blocked; lines dropped from this log: {dropped}\n").as_bytes(),
                );
            }
            IS_BEHIND.store(false, Ordering::Relaxed);
        }
    }
}

/// Failures are ignored: there is nowhere left to report them.
fn write(text: &[u8]) {
    *writing_since() = Some(Instant::now());
    let _ = above_progress(|| Blocking(io::stderr()).write_all(text));
    *writing_since() = None;
}

/// Takes one whole line a write.
struct Log;

impl Write for Log {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let (done, written) = bounded(0);
        match LINES.get_or_init(start_writer).as_ref().map(|lines| lines.try_send((bytes.to_vec(), done))) {
            None => write(bytes),
            Some(Err(_)) => _ = DROPPED.fetch_add(1, Ordering::Relaxed),
            Some(Ok(())) if IS_BEHIND.load(Ordering::Relaxed) => {}
            Some(Ok(())) => {
                if written.recv_timeout(LINE_PATIENCE) == Err(RecvTimeoutError::Timeout) {
                    IS_BEHIND.store(true, Ordering::Relaxed);
                }
            }
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Formats an event as `warning: text`, as command-line tools do. The journal adds its own timestamps.
struct PlainLine;

impl<S, N> FormatEvent<S, N> for PlainLine
where
    S: Subscriber + for<'a> LookupSpan<'a>,
    N: for<'a> FormatFields<'a> + 'static,
{
    fn format_event(
        &self,
        context: &FmtContext<'_, S, N>,
        mut out: format::Writer<'_>,
        event: &Event<'_>,
    ) -> fmt::Result {
        let prefix = match *event.metadata().level() {
            _ if event.metadata().target() == RECOVERY => "",
            Level::ERROR => "error: ",
            Level::WARN => "warning: ",
            Level::INFO => "",
            _ => "debug: ",
        };
        let mut text = String::new();
        context.format_fields(format::Writer::new(&mut text), event)?;
        writeln!(out, "{prefix}{}", one_line(&text))
    }
}
