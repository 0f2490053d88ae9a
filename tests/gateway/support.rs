//! Signals to receive, and real processes to watch.

use std::io::{BufRead, BufReader, Read, Write};
use std::path::Path;
use std::process::{Child, ChildStdin, Command, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::time::{Duration, Instant};

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, Normal};
use serde_json::Value;
use throng::air::{Modulator, Placement};
use throng::dsp::{Mixer, Resampler};
use throng::node::Framing;
use throng::packet::{Packet, Sender};
use throng::{Profile, Sample, Shape};

pub const RX: &str = env!("CARGO_BIN_EXE_throng-rx");
pub const TX: &str = env!("CARGO_BIN_EXE_throng-tx");
/// The air's rate at the default bandwidth.
pub const RATE_HZ: f64 = 250e3;
/// Reads what [`cf32`] gives from standard input.
pub const FROM_PIPE: &str = "- --format cf32 --rate 250k";
/// Tells a hang from a loaded machine. No test measures speed.
const PATIENCE: Duration = Duration::from_secs(60);

pub fn u65() -> Profile {
    Profile::named("u65").unwrap()
}

/// `len` samples of noise, and 14 dB above it a `u65` burst of each text from the given sample on.
pub fn air(len: usize, bursts: &[(impl AsRef<str>, f64)]) -> Vec<Sample> {
    let (mut random, normal) = (ChaCha8Rng::seed_from_u64(1), Normal::new(0.0, 0.007).unwrap());
    let mut samples: Vec<_> =
        (0..len).map(|_| Sample::new(normal.sample(&mut random), normal.sample(&mut random))).collect();
    let modulator = Modulator::new(&u65()).unwrap();
    for (index, (text, start)) in bursts.iter().enumerate() {
        let placement = Placement { start: *start, cfo: 0.0, gain: Sample::from_polar(0.05, index as f32) };
        modulator.add_burst(&mut samples, text.as_ref().as_bytes(), None, placement).unwrap();
    }
    samples
}

/// The texts one after another, and enough noise after them that they are decoded while the pipe stays open.
pub fn spoken(texts: &[impl AsRef<str>]) -> Vec<u8> {
    let bursts: Vec<_> = texts.iter().enumerate().map(|(index, text)| (text, 700.0 * (index + 1) as f64)).collect();
    cf32(&air(700 * texts.len() + 50_000, &bursts))
}

/// The bursts of one packet over noise, at a redundancy of 50%, and enough noise after them that they are decoded.
pub fn packet(payload: &[u8], sender: Sender) -> Vec<Sample> {
    let packet = Packet::new(Framing::new(&u65()).unwrap(), payload, sender, 50).unwrap();
    let (modulator, slot_len) = (Modulator::new(&u65()).unwrap(), RATE_HZ / 446.0);
    let mut samples = air((f64::from(packet.slots()) * slot_len) as usize + 10_000, &[("", 0.0); 0]);
    for burst in packet.bursts() {
        let word = modulator.format().frame_fragment(burst.fragment(), 0).unwrap();
        let start = ((f64::from(burst.slot + 1) + f64::from(packet.delay()) / 256.0) * slot_len) as usize;
        let own = modulator.shaped_burst(word, 0, Shape::Linear, 1, 0.0).unwrap();
        samples[start..].iter_mut().zip(own).for_each(|(sample, own)| *sample += 0.05 * own);
    }
    samples
}

/// Signals at [`RATE_HZ`] in one band `factor` times as wide, each at its offset in Hz.
pub fn band(factor: f64, signals: &[(f64, Vec<Sample>)]) -> Vec<Sample> {
    let mut sum = Vec::new();
    for (offset_hz, signal) in signals {
        let (mut wide, mut resampler) = (Vec::new(), Resampler::new(RATE_HZ, factor * RATE_HZ, 110e3).unwrap());
        resampler.process(signal, &mut wide);
        Mixer::new(*offset_hz, factor * RATE_HZ).process(&mut wide);
        sum.resize(sum.len().max(wide.len()), Sample::ZERO);
        sum.iter_mut().zip(wide).for_each(|(sum, sample)| *sum += sample);
    }
    sum
}

pub fn cf32(samples: &[Sample]) -> Vec<u8> {
    samples.iter().flat_map(|sample| [sample.re, sample.im]).flat_map(f32::to_le_bytes).collect()
}

pub fn numbered(count: usize) -> Vec<String> {
    (0..count).map(|number| format!("n{number}")).collect()
}

/// `program` with the words of `arguments`, run in `folder`.
pub fn command(folder: impl AsRef<Path>, program: &str, arguments: &str) -> Command {
    let mut command = Command::new(program);
    command.current_dir(folder).args(arguments.split_whitespace());
    command.env_remove("THRONG_MQTT_USERNAME").env_remove("THRONG_MQTT_PASSWORD").env_remove("NOTIFY_SOCKET");
    command
}

pub fn run(folder: impl AsRef<Path>, program: &str, arguments: &str) -> Ended {
    Process::start(&mut command(folder, program, arguments)).finish()
}

/// Calls `probe` until it gives something.
pub fn eventually<T>(what: &str, mut probe: impl FnMut() -> Option<T>) -> T {
    let started = Instant::now();
    loop {
        if let Some(found) = probe() {
            return found;
        }
        assert!(started.elapsed() < PATIENCE, "waited in vain for {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}

/// One output of a process, line by line.
pub struct Lines {
    coming: Receiver<String>,
    seen: Vec<String>,
}

impl Lines {
    fn new(pipe: Option<impl Read + Send + 'static>) -> Self {
        let (sender, coming) = mpsc::channel();
        if let Some(pipe) = pipe {
            std::thread::spawn(move || {
                BufReader::new(pipe).lines().map_while(Result::ok).try_for_each(|line| sender.send(line))
            });
        }
        Self { coming, seen: Vec::new() }
    }

    /// Waits for a new line that holds `part`.
    pub fn expect(&mut self, part: &str) -> String {
        loop {
            let line = self.coming.recv_timeout(PATIENCE);
            let line = line.unwrap_or_else(|_| panic!("no {part:?} after {:#?}", self.seen));
            self.seen.push(line.clone());
            if line.contains(part) {
                return line;
            }
        }
    }

    /// Whether any line so far holds `part`.
    pub fn has(&mut self, part: &str) -> bool {
        self.seen.extend(self.coming.try_iter());
        self.seen.iter().any(|line| line.contains(part))
    }

    fn all(&mut self) -> String {
        self.seen.drain(..).chain(self.coming.iter()).map(|line| line + "\n").collect()
    }
}

/// A child that is killed when its test ends.
pub struct Process {
    child: Child,
    pub stdin: Option<ChildStdin>,
    pub stdout: Lines,
    pub stderr: Lines,
}

impl Process {
    pub fn start(command: &mut Command) -> Self {
        Self::writing_to(command, Stdio::piped())
    }

    pub fn writing_to(command: &mut Command, stdout: impl Into<Stdio>) -> Self {
        Self::with_outputs(command, stdout, Stdio::piped())
    }

    pub fn with_outputs(command: &mut Command, stdout: impl Into<Stdio>, stderr: impl Into<Stdio>) -> Self {
        let spawned = command.stdin(Stdio::piped()).stdout(stdout).stderr(stderr).spawn();
        let program = command.get_program();
        let mut child =
            spawned.unwrap_or_else(|error| panic!("cannot run {program:?}, which `make test` installs: {error}"));
        let (stdout, stderr) = (Lines::new(child.stdout.take()), Lines::new(child.stderr.take()));
        Self { stdin: child.stdin.take(), stdout, stderr, child }
    }

    pub fn feed(&mut self, bytes: &[u8]) {
        self.stdin.as_mut().unwrap().write_all(bytes).unwrap();
    }

    /// Sends the named signals, one straight after the other.
    pub fn send(&self, names: &str) {
        let script = format!("for name in {names}; do kill -$name {}; done", self.child.id());
        assert!(Command::new("sh").arg("-c").arg(script).status().unwrap().success());
    }

    /// Sends a signal and waits for the end, with standard input still open.
    pub fn signal(self, name: &str) -> Ended {
        self.send(name);
        self.wait()
    }

    /// Closes standard input and waits for the end.
    pub fn finish(mut self) -> Ended {
        self.stdin = None;
        self.wait()
    }

    pub fn wait(mut self) -> Ended {
        let status = eventually("a process to end", || self.child.try_wait().unwrap());
        Ended { status: status.code(), stdout: self.stdout.all(), stderr: self.stderr.all() }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

#[derive(Debug)]
pub struct Ended {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Ended {
    #[track_caller]
    pub fn ok(self) -> Self {
        assert_eq!(self.status, Some(0), "{self:#?}");
        self
    }

    /// Checks for one line of error that holds `part`, and nothing else.
    #[track_caller]
    pub fn refused(&self, status: i32, part: &str) {
        let is_one_line = self.stderr.starts_with("error: ") && self.stderr.lines().count() == 1;
        assert!(is_one_line && self.stderr.contains(part), "no {part:?} in {self:#?}");
        assert_eq!((self.status, self.stdout.as_str()), (Some(status), ""), "{self:#?}");
    }

    pub fn messages(&self) -> Vec<Value> {
        self.stdout.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    pub fn texts(&self) -> Vec<String> {
        self.messages().iter().map(|message| message["text"].as_str().unwrap().to_owned()).collect()
    }
}

pub fn read_json(folder: impl AsRef<Path>, name: &str) -> Value {
    serde_json::from_slice(&std::fs::read(folder.as_ref().join(name)).unwrap()).unwrap()
}

/// A new folder with `air.cf32`, and the flags that read it.
pub fn folder_with(samples: &[u8]) -> (tempfile::TempDir, &'static str) {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("air.cf32"), samples).unwrap();
    (folder, "air.cf32 --rate 250k")
}
