//! What every command shares: argument parsing, logging, one-line errors, exit statuses, signals, and the
//! hidden `--generate` flag that prints a man page or shell completions.

mod log;
mod signals;

use std::error::Error;
use std::ffi::OsString;
use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;
use std::time::Duration;

use clap::error::ErrorKind;
use clap::{Arg, ArgAction, ArgMatches, Command, Parser, ValueEnum};
use log::one_line;
pub use log::{above_progress, note, show_progress};
pub use signals::{set_on_signal, stop_on_signal};
use tracing::Level;

use crate::units::{UnitError, parse_seconds};

/// At the end, a write to standard error is given up after this long, or after the second if a signal came.
const LOG_PATIENCE: (Duration, Duration) = (Duration::from_secs(2), Duration::from_millis(400));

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
    let _ = signals::survive_size_limit();
    let outcome = parse(expand).and_then(|arguments| arguments.map_or(Ok(()), body));
    let status = outcome.map_or_else(Failure::report, |()| ExitCode::SUCCESS);
    log::drain(if signals::was_signalled() { LOG_PATIENCE.1 } else { LOG_PATIENCE.0 });
    status
}

/// The first failure among `outcomes`. The others become warnings, so that none hides another.
pub fn first_failure(outcomes: impl IntoIterator<Item = Result<(), Failure>>) -> Result<(), Failure> {
    let mut failures = outcomes.into_iter().filter_map(Result::err);
    let first = failures.next();
    for failure in failures {
        if let Failure::Input(message) | Failure::Usage(message) | Failure::Radio(message) = failure {
            tracing::warn!("{message}");
        }
    }
    first.map_or(Ok(()), Err)
}

/// A parser for flags that take a time.
pub fn parse_duration(text: &str) -> Result<Duration, UnitError> {
    parse_seconds(text).map(Duration::from_secs_f64)
}

/// A choice as it is written on the command line.
pub fn value_name(choice: &impl ValueEnum) -> String {
    choice.to_possible_value().map(|value| value.get_name().to_owned()).unwrap_or_default()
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
    log::start(level);
}
