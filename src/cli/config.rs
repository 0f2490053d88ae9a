//! A TOML file of flags. Its keys are the long flags' names, and the command line overrides it.

use std::ffi::OsString;
use std::fmt::Display;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use clap::parser::ValueSource;
use clap::{Arg, ArgAction, Command};
use toml::Value;

use super::app::{Failure, usage_message};

/// The flag that names the file.
const CONFIG: &str = "config";
/// Far above any real file of settings, and far below a recording named by mistake.
const MAX_BYTES: u64 = 1_000_000;
/// Flags that ask for one answer and exit have no place in a file.
const ONE_OFF_PREFIXES: [&str; 4] = [CONFIG, "help", "version", "list-"];

/// Where the flags of a run came from. A key is a long flag without its dashes.
#[derive(Clone, Debug, Default)]
pub struct Origins {
    typed: Vec<String>,
    in_file: Vec<String>,
    left_out: Vec<String>,
    inputs: Vec<PathBuf>,
}

impl Origins {
    /// Whether the command line gives `key`.
    pub fn is_typed(&self, key: &str) -> bool {
        self.typed.iter().any(|typed| typed == key)
    }

    /// Whether the config file has `key`, used or not.
    pub fn is_in_file(&self, key: &str) -> bool {
        self.in_file.iter().any(|known| known == key)
    }

    /// Whether the caller of [`expand_but`] had the file's `key` left out.
    pub fn is_left_out(&self, key: &str) -> bool {
        self.left_out.iter().any(|known| known == key)
    }

    /// The files that the command line names as its input.
    pub fn inputs(&self) -> &[PathBuf] {
        &self.inputs
    }

    /// The failure for a value of `key` that starting again will not mend. From the config file it is a mistake in
    /// the configuration, whose status tells a service manager not to try.
    pub fn blame(&self, key: &str, cause: impl Display) -> Failure {
        if self.is_in_file(key) && !self.is_typed(key) { Failure::usage(cause) } else { Failure::input(cause) }
    }
}

/// Adds to the command line `words` the entries of the file that its `--config` names.
///
/// An entry is left out if the command line gives the same flag, or one that cannot go with it.
pub fn expand(command: &Command, words: Vec<OsString>) -> Result<Vec<OsString>, Failure> {
    expand_but(command, words, |_, _| false).map(|(words, _)| words)
}

/// As [`expand`], but also leaves out the keys that `is_unwanted` picks, and tells where each flag came from.
pub fn expand_but(
    command: &Command,
    mut words: Vec<OsString>,
    is_unwanted: impl Fn(&Origins, &str) -> bool,
) -> Result<(Vec<OsString>, Origins), Failure> {
    let mut origins = Origins::default();
    // A line that does not parse is left for the real parse to explain.
    let Ok(matches) = command.clone().ignore_errors(true).try_get_matches_from(&words) else {
        return Ok((words, origins));
    };
    let mut command = command.clone();
    command.build();
    let is_given = |arg: &&Arg| matches.value_source(arg.get_id().as_str()) == Some(ValueSource::CommandLine);
    let given: Vec<_> = command.get_arguments().filter(|arg| is_settable(arg)).filter(is_given).collect();
    origins.typed = given.iter().map(|arg| key_of(arg).to_owned()).collect();
    let positional = given.iter().filter(|arg| arg.is_positional());
    origins.inputs =
        positional.filter_map(|arg| matches.get_raw(arg.get_id().as_str())).flatten().map(PathBuf::from).collect();
    let Some(path) = matches.get_one::<PathBuf>(CONFIG) else { return Ok((words, origins)) };
    let excludes = |a: &Arg, b: &Arg| command.get_arg_conflicts_with(a).contains(&b);

    let mut entries = Vec::new();
    for (key, value) in &read(path)? {
        let refuse = |cause: String| Failure::usage(format!("{}: {cause}", path.display()));
        let arg = find(&command, key).map_err(refuse)?;
        let entry = to_words(arg, value).map_err(|cause| refuse(format!("`{key}`: {cause}")))?;
        origins.in_file.push(key_of(arg).to_owned());
        if !given.iter().any(|&other| other == arg || excludes(arg, other) || excludes(other, arg)) {
            entries.push((key_of(arg), entry));
        }
    }
    let (unwanted, wanted): (Vec<_>, Vec<_>) = entries.into_iter().partition(|(key, _)| is_unwanted(&origins, key));
    origins.left_out = unwanted.into_iter().map(|(key, _)| key.to_owned()).collect();
    words.splice(1..1, wanted.into_iter().flat_map(|(_, entry)| entry).map(OsString::from));
    Ok((words, origins))
}

fn read(path: &Path) -> Result<toml::Table, Failure> {
    let unreadable = |cause: &dyn Display| Failure::usage(format!("cannot read --config {}: {cause}", path.display()));
    let mut bytes = Vec::new();
    let read = File::open(path).and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes));
    if read.map_err(|error| unreadable(&error))? as u64 > MAX_BYTES {
        return Err(unreadable(&"it is over a megabyte; give a TOML file of settings"));
    }
    let text = crate::text::decode(&bytes).map_err(|error| unreadable(&error))?;
    text.parse().map_err(|error: toml::de::Error| {
        let line = error.span().map_or(1, |span| 1 + text.bytes().take(span.start).filter(|&b| b == b'\n').count());
        let cause = error.message();
        Failure::usage(format!("{}, line {line}: {cause}; write entries like freq = \"868.3M\"", path.display()))
    })
}

fn key_of(arg: &Arg) -> &str {
    arg.get_long().unwrap_or(arg.get_id().as_str())
}

fn is_settable(arg: &Arg) -> bool {
    !ONE_OFF_PREFIXES.iter().any(|prefix| key_of(arg).starts_with(prefix))
}

fn find<'a>(command: &'a Command, key: &str) -> Result<&'a Arg, String> {
    let settable = || command.get_arguments().filter(|arg| is_settable(arg));
    let name = key.replace('_', "-");
    settable().find(|arg| key_of(arg) == name).ok_or_else(|| {
        let likeness = settable().map(|arg| (strsim::jaro(key_of(arg), &name), key_of(arg)));
        // The likeness above which clap suggests a flag.
        match likeness.filter(|(score, _)| *score > 0.7).max_by(|a, b| a.0.total_cmp(&b.0)) {
            Some((_, similar)) => format!("unknown key `{key}`; did you mean `{similar}`?"),
            None => format!("unknown key `{key}`; the keys are the long flags of --help, without their dashes"),
        }
    })
}

/// The entry as a user would type it, checked by the flag's own parser.
fn to_words(arg: &Arg, value: &Value) -> Result<Vec<String>, String> {
    let key = key_of(arg);
    if !arg.get_action().takes_values() {
        let is_set = value.as_bool().ok_or("give true or false, without quotes")?;
        return Ok(Vec::from_iter(is_set.then(|| format!("--{key}"))));
    }
    let takes_lists = matches!(arg.get_action(), ArgAction::Append);
    let items = value.as_array().filter(|_| takes_lists).map_or(std::slice::from_ref(value), Vec::as_slice);
    let alone = Arg::new(arg.get_id()).long(key.to_owned()).value_parser(arg.get_value_parser().clone());
    let checker = Command::new("").no_binary_name(true).arg(alone.value_delimiter(arg.get_value_delimiter()));
    let word = |item: &Value| {
        let text = match item {
            Value::String(text) => text.clone(),
            Value::Integer(number) => number.to_string(),
            Value::Float(number) => number.to_string(),
            other => return Err(format!("give one text or number, not this {}", other.type_str())),
        };
        let flag = format!("--{key}={text}");
        checker.clone().try_get_matches_from([&flag]).map_err(|error| usage_message(&error))?;
        Ok(if arg.is_positional() { text } else { flag })
    };
    items.iter().map(word).collect()
}
