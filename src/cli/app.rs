//! What every command shares: argument parsing, logging, one-line errors, exit statuses, signals, and the
//! hidden `--generate` flag that prints a man page or shell completions.

use std::error::Error;
use std::ffi::OsString;
use std::fmt::{self, Display};
use std::io::{self, Write};
use std::process::ExitCode;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, LazyLock};

use clap::error::ErrorKind;
use clap::{Arg, ArgAction, ArgMatches, Command, Parser, ValueEnum};
use indicatif::{MultiProgress, ProgressBar};
use signal_hook::consts::{SIGINT, SIGTERM};
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::fmt::{FmtContext, FormatEvent, FormatFields, format};
use tracing_subscriber::registry::LookupSpan;

/// What a shell reports for a process that Ctrl-C ended.
const STATUS_INTERRUPTED: i32 = 130;

/// Owns the bottom of the terminal, so that log lines and progress bars do not overwrite each other.
static BARS: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);

/// Why a command ends early. `?` turns any error into [`Failure::Input`], and a closed pipe into a quiet end.
#[derive(Debug)]
pub enum Failure {
    /// Whoever read our output has gone: status 0, and nothing is printed.
    ClosedPipe,
    /// Bad input or an output failure: status 1.
    Input(String),
    /// Bad usage: status 2.
    Usage(String),
    /// A radio was lost or stalled: status 3.
    Radio(String),
}

impl Failure {
    /// Bad input or an output failure.
    pub fn input(cause: impl Display) -> Self {
        Self::Input(cause.to_string())
    }

    /// Flags that cannot work, alone or together.
    pub fn usage(cause: impl Display) -> Self {
        Self::Usage(cause.to_string())
    }

    /// A radio that went away or stalled.
    pub fn radio(cause: impl Display) -> Self {
        Self::Radio(cause.to_string())
    }

    fn report(self) -> ExitCode {
        let (status, message) = match self {
            Self::ClosedPipe => return ExitCode::SUCCESS,
            Self::Input(message) => (1, message),
            Self::Usage(message) => (2, message),
            Self::Radio(message) => (3, message),
        };
        note(format_args!("error: {}", one_line(&message)));
        ExitCode::from(status)
    }
}

impl<E: Error + 'static> From<E> for Failure {
    fn from(error: E) -> Self {
        let mut message = String::new();
        for cause in std::iter::successors(Some(&error as &(dyn Error + 'static)), |&cause| cause.source()) {
            if cause.downcast_ref::<io::Error>().is_some_and(|io| io.kind() == io::ErrorKind::BrokenPipe) {
                return Self::ClosedPipe;
            }
            let text = cause.to_string();
            if message.is_empty() {
                message = text;
            } else if !message.contains(&text) {
                message = format!("{message}: {text}");
            }
        }
        Self::Input(message)
    }
}

/// Parses the command line into `A`, starts logging, runs `body` and turns its outcome into an exit status.
///
/// Adds `--verbose`, `--quiet` and `--generate` to the flags of `A`.
pub fn run<A: Parser>(body: impl FnOnce(A) -> Result<(), Failure>) -> ExitCode {
    run_expanded(|_, words| Ok(words), body)
}

/// Like [`run`], but `expand` may rewrite the command line before it is parsed.
pub fn run_expanded<A: Parser>(
    expand: impl FnOnce(&Command, Vec<OsString>) -> Result<Vec<OsString>, Failure>,
    body: impl FnOnce(A) -> Result<(), Failure>,
) -> ExitCode {
    let outcome = parse(expand).and_then(|arguments| arguments.map_or(Ok(()), body));
    outcome.map_or_else(Failure::report, |()| ExitCode::SUCCESS)
}

/// A flag that Ctrl-C or SIGTERM sets. A second signal ends the process at once.
pub fn stop_on_signal() -> Result<Arc<AtomicBool>, Failure> {
    let stop = Arc::new(AtomicBool::new(false));
    let signalled = Arc::new(AtomicBool::new(false));
    for signal in [SIGINT, SIGTERM] {
        signal_hook::flag::register_conditional_shutdown(signal, STATUS_INTERRUPTED, Arc::clone(&signalled))?;
        signal_hook::flag::register(signal, Arc::clone(&signalled))?;
        signal_hook::flag::register(signal, Arc::clone(&stop))?;
    }
    Ok(stop)
}

/// Shows `bar` below the log if standard error is a terminal and `--quiet` was not given.
pub fn show_progress(bar: ProgressBar) -> ProgressBar {
    if tracing::enabled!(Level::INFO) { BARS.add(bar) } else { ProgressBar::hidden() }
}

/// Runs `write` with every progress bar off the screen.
pub fn above_progress<T>(write: impl FnOnce() -> T) -> T {
    if BARS.is_hidden() { write() } else { BARS.suspend(write) }
}

/// Prints to standard error. Unlike `eprintln!` it does not panic when that is closed.
pub fn note(text: impl Display) {
    let _ = Log.write(format!("{text}\n").as_bytes());
}

/// The arguments, or `None` if the command line asked only for help, the version or a generated file.
fn parse<A: Parser>(
    expand: impl FnOnce(&Command, Vec<OsString>) -> Result<Vec<OsString>, Failure>,
) -> Result<Option<A>, Failure> {
    let command = with_common_flags(A::command());
    let words: Vec<OsString> = std::env::args_os().collect();
    if let [_, flag, kind] = words.as_slice()
        && flag == "--generate"
    {
        return generate(command, &kind.to_string_lossy()).map(|()| None);
    }
    let words = expand(&command, words)?;
    let parsed = command.try_get_matches_from(words).and_then(|matches| {
        start_logging(&matches);
        A::from_arg_matches(&matches)
    });
    match parsed {
        Ok(arguments) => Ok(Some(arguments)),
        Err(error) if !error.use_stderr() => Ok(error.print().map(|()| None)?),
        Err(error) if error.kind() == ErrorKind::DisplayHelpOnMissingArgumentOrSubcommand => error.exit(),
        Err(error) => Err(Failure::Usage(format!("{} (see --help)", usage_message(&error)))),
    }
}

fn with_common_flags(command: Command) -> Command {
    let flag = |name: &'static str, short| Arg::new(name).long(name).short(short).global(true).help_heading("Logging");
    command.arg(flag("verbose", 'v').action(ArgAction::SetTrue).help("Log more detail")).arg(
        flag("quiet", 'q').action(ArgAction::SetTrue).conflicts_with("verbose").help("Log only warnings and errors"),
    )
}

/// The cause and any tip of a parser error, without its usage block.
pub fn usage_message(error: &clap::Error) -> String {
    let rendered = error.render().to_string();
    let paragraphs = rendered.trim_start_matches("error: ").split("\n\n");
    let kept = paragraphs.take_while(|text| !text.starts_with("Usage:") && !text.starts_with("For more information"));
    kept.map(one_line).collect::<Vec<_>>().join("; ")
}

/// Joins lines, and keeps control codes in file names or metadata away from the terminal.
fn one_line(text: &str) -> String {
    let joined = text.lines().map(str::trim).filter(|line| !line.is_empty()).collect::<Vec<_>>().join(" ");
    joined.replace(char::is_control, "\u{fffd}")
}

fn generate(mut command: Command, kind: &str) -> Result<(), Failure> {
    let mut text = Vec::new();
    if kind == "man" {
        clap_mangen::Man::new(command).render(&mut text)?;
    } else {
        let shell = clap_complete::Shell::from_str(kind, true)
            .map_err(|_| Failure::usage(format!("cannot generate '{kind}': choose man, bash, zsh or fish")))?;
        let name = command.get_name().to_owned();
        clap_complete::generate(shell, &mut command, name, &mut text);
    }
    Ok(io::stdout().write_all(&text)?)
}

fn start_logging(matches: &ArgMatches) {
    let level = match (matches.get_flag("verbose"), matches.get_flag("quiet")) {
        (true, _) => Level::DEBUG,
        (_, true) => Level::WARN,
        _ => Level::INFO,
    };
    tracing_subscriber::fmt().with_max_level(level).with_writer(|| Log).event_format(PlainLine).init();
}

/// Standard error, written above any progress bar. Failures are ignored: there is nowhere left to report them.
struct Log;

impl Write for Log {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let _ = above_progress(|| io::stderr().write_all(bytes));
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
