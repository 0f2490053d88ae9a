//! Running the commands in a scratch folder.

use std::fmt::Debug;
use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use serde_json::Value;
use tempfile::TempDir;
use throng::Sample;

pub const TX: &str = env!("CARGO_BIN_EXE_throng-tx");
pub const RX: &str = env!("CARGO_BIN_EXE_throng-rx");

/// Only a hang takes this long, however busy the machine.
const PATIENCE: Duration = Duration::from_secs(60);

/// A message that not even a packet holds.
pub fn too_long() -> String {
    "x".repeat(256)
}

/// Polls until `ready` gives something.
pub fn wait_for<T>(what: impl Fn() -> String, mut ready: impl FnMut() -> Option<T>) -> T {
    let started = Instant::now();
    loop {
        if let Some(outcome) = ready() {
            return outcome;
        }
        assert!(started.elapsed() < PATIENCE, "gave up waiting for {}", what());
        std::thread::sleep(Duration::from_millis(10));
    }
}

/// Runs `test` on every case at once: each spends most of its time waiting for real time to pass.
pub fn together<T: Send + Debug>(cases: impl IntoIterator<Item = T>, test: impl Fn(T) + Sync) {
    std::thread::scope(|scope| {
        for case in cases {
            let test = &test;
            std::thread::Builder::new().name(format!("{case:?}")).spawn_scoped(scope, move || test(case)).unwrap();
        }
    });
}

pub struct Lab {
    folder: TempDir,
    processes: AtomicUsize,
}

impl Lab {
    pub fn new() -> Self {
        Self { folder: TempDir::new().unwrap(), processes: AtomicUsize::new(0) }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn json(&self, name: &str) -> Value {
        serde_json::from_slice(&fs::read(self.path(name)).unwrap()).unwrap()
    }

    pub fn cf32(&self, name: &str) -> Vec<Sample> {
        let part = |bytes: &[u8]| f32::from_le_bytes(bytes.try_into().unwrap());
        fs::read(self.path(name)).unwrap().chunks(8).map(|it| Sample::new(part(&it[..4]), part(&it[4..]))).collect()
    }

    /// Starts `program` with the words of `line`, and a pipe for its standard input.
    pub fn start(&self, program: &str, line: &str) -> Process {
        self.spawn(Command::new(program), line)
    }

    /// Like [`Self::start`], for a command with arguments or an environment of its own.
    pub fn spawn(&self, mut command: Command, line: &str) -> Process {
        let number = self.processes.fetch_add(1, Ordering::Relaxed);
        let (stdout, stderr) = (self.path(&format!("{number}.out")), self.path(&format!("{number}.err")));
        let child = command
            .args(line.split_whitespace())
            .current_dir(self.folder.path())
            .env("SOAPY_SDR_PLUGIN_PATH", Path::new(env!("CARGO_MANIFEST_DIR")).join("target/soapy"))
            .stdin(Stdio::piped())
            .stdout(File::create(&stdout).unwrap())
            .stderr(File::create(&stderr).unwrap())
            .spawn();
        Process { child: child.unwrap(), line: line.to_owned(), stdout, stderr }
    }

    pub fn run(&self, program: &str, line: &str) -> Ended {
        self.start(program, line).end()
    }
}

/// A running command, which is killed if its test fails.
pub struct Process {
    pub child: Child,
    line: String,
    pub stdout: PathBuf,
    pub stderr: PathBuf,
}

impl Process {
    pub fn feed(mut self, input: impl AsRef<[u8]>) -> Self {
        self.child.stdin.as_mut().unwrap().write_all(input.as_ref()).unwrap();
        self
    }

    pub fn describe(&self) -> String {
        format!("`{}`, which said:\n{}", self.line, fs::read_to_string(&self.stderr).unwrap())
    }

    pub fn await_words(mut self, words: &str) -> Self {
        let description = self.describe();
        let said = || {
            let ended = self.child.try_wait().unwrap().is_some();
            let said = fs::read_to_string(&self.stderr).unwrap().contains(words);
            assert!(said || !ended, "no {words:?} from {}", self.describe());
            said.then_some(())
        };
        wait_for(|| format!("{words:?} from {description}"), said);
        self
    }

    pub fn await_messages(self, count: usize) -> Self {
        let heard = || fs::read_to_string(&self.stdout).unwrap().lines().count();
        wait_for(
            || format!("{count} messages, not {}, from {}", heard(), self.describe()),
            || (heard() >= count).then_some(()),
        );
        self
    }

    /// Sends the signal `name`, and waits for the process with its standard input still open.
    pub fn signal(self, name: &str) -> Ended {
        self.raise(name);
        self.wait()
    }

    pub fn raise(&self, name: &str) {
        let kill = format!("kill -{name} {}", self.child.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    }

    /// Stops a receiver once it has printed `count` messages.
    pub fn stop_after(self, count: usize) -> Ended {
        self.await_messages(count).signal("INT").status(0)
    }

    /// Closes its standard input and waits for it.
    pub fn end(mut self) -> Ended {
        self.child.stdin = None;
        self.wait()
    }

    pub fn wait(mut self) -> Ended {
        let line = self.line.clone();
        let status = wait_for(|| format!("the end of `{line}`"), || self.child.try_wait().unwrap()).code();
        let read = |path| String::from_utf8_lossy(&fs::read(path).unwrap()).into_owned();
        Ended { status, stdout: read(&self.stdout), stderr: read(&self.stderr), description: self.describe() }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

pub struct Ended {
    status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
    pub description: String,
}

impl Ended {
    #[track_caller]
    pub fn status(self, expected: i32) -> Self {
        assert_eq!(self.status, Some(expected), "{}", self.description);
        self
    }

    #[track_caller]
    pub fn says(self, words: &str) -> Self {
        assert!(self.stderr.contains(words), "no {words:?} from {}", self.description);
        self
    }

    /// Ended with `status` and one line of error that has `words` in it.
    #[track_caller]
    pub fn refused(self, status: i32, words: &str) {
        let ended = self.status(status).says(words);
        assert_eq!(ended.stderr.lines().filter(|line| line.starts_with("error: ")).count(), 1, "{}", ended.description);
        assert!(ended.stderr.lines().last().unwrap().starts_with("error: "), "{}", ended.description);
    }

    pub fn messages(&self) -> Vec<Value> {
        self.stdout.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    /// One text field of every message.
    pub fn field(&self, name: &str) -> Vec<String> {
        self.messages().iter().map(|message| message[name].as_str().unwrap_or("?").to_owned()).collect()
    }
}
