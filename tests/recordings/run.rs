//! Running the real commands.

use std::path::Path;
use std::time::Duration;

use assert_cmd::Command;
use serde_json::Value;

use crate::support::Folder;

/// Only a hang takes this long.
pub const DEADLINE: Duration = Duration::from_secs(120);

#[derive(Debug)]
pub struct Outcome {
    pub status: Option<i32>,
    pub stdout: Vec<u8>,
    pub stderr: String,
}

impl Outcome {
    #[track_caller]
    pub fn succeeded(self) -> Self {
        assert_eq!(self.status, Some(0), "{}", self.stderr);
        self
    }

    /// The receiver's JSON lines.
    #[track_caller]
    pub fn messages(&self) -> Vec<Value> {
        assert_eq!(self.status, Some(0), "{}", self.stderr);
        serde_json::Deserializer::from_slice(&self.stdout).into_iter().map(Result::unwrap).collect()
    }

    #[track_caller]
    pub fn texts(&self) -> Vec<String> {
        self.messages().iter().map(|message| message["text"].as_str().unwrap_or("not text").to_owned()).collect()
    }

    pub fn warnings(&self) -> Vec<&str> {
        self.stderr.lines().filter(|line| line.starts_with("warning:")).collect()
    }

    /// Asserts that all the output is one line of error with `words` in it.
    #[track_caller]
    pub fn assert_refused(&self, status: i32, words: &str) {
        let is_one_line = self.stderr.starts_with("error:") && self.stderr.lines().count() == 1;
        assert!(
            self.status == Some(status) && is_one_line && self.stderr.contains(words) && self.stdout.is_empty(),
            "{self:?}"
        );
    }
}

fn program(name: &str) -> &'static str {
    match name {
        "throng-tx" => env!("CARGO_BIN_EXE_throng-tx"),
        "throng-rx" => env!("CARGO_BIN_EXE_throng-rx"),
        _ => panic!("no command {name}"),
    }
}

/// A command line of words with no spaces in them, to be run in `folder`.
pub fn command(folder: &Path, line: &str) -> std::process::Command {
    let mut words = line.split_whitespace();
    let mut command = std::process::Command::new(program(words.next().unwrap()));
    command.args(words).current_dir(folder);
    command
}

pub fn run_in(folder: &Path, line: &str, stdin: &[u8]) -> Outcome {
    let output = Command::from_std(command(folder, line)).write_stdin(stdin).timeout(DEADLINE).output().unwrap();
    Outcome { status: output.status.code(), stdout: output.stdout, stderr: String::from_utf8(output.stderr).unwrap() }
}

impl Folder {
    pub fn run(&self, line: &str) -> Outcome {
        self.pipe(&[], line)
    }

    pub fn pipe(&self, stdin: &[u8], line: &str) -> Outcome {
        run_in(&self.path(""), line, stdin)
    }
}
