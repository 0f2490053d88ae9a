//! Scratch folders, and replay through the library with its warnings captured.

use std::cell::RefCell;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Once;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use tempfile::TempDir;
use throng::Sample;
use throng::iq::file::{FileError, ReadOptions, Recording};
use throng::iq::{Chunk, Source, StreamInfo};

pub struct Folder(TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn file(&self, name: &str, bytes: impl AsRef<[u8]>) -> PathBuf {
        let path = self.path(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(&path, bytes).unwrap();
        path
    }

    pub fn names(&self) -> Vec<String> {
        let entries = std::fs::read_dir(self.0.path()).unwrap();
        let mut names: Vec<_> = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }
}

/// Samples that every type holds exactly, none clipped, with no period shorter than 241.
pub fn ramp(len: usize) -> Vec<Sample> {
    let step = |index: usize, period: usize| ((index % period) as f32 - 120.0) / 128.0;
    (0..len).map(|index| Sample::new(step(index, 241), step(3 * index + 7, 239))).collect()
}

/// Gaussian, with `deviation` in each component, and the same on every run.
pub fn noise(len: usize, deviation: f32, mean: Sample) -> Vec<Sample> {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let mut component = || deviation * random.sample::<f32, _>(StandardNormal);
    (0..len).map(|_| mean + Sample::new(component(), component())).collect()
}

/// Noon on the first day of 2024, UTC.
pub fn noon() -> SystemTime {
    UNIX_EPOCH + Duration::from_secs(1_704_110_400)
}

pub fn bytes_of<const N: usize>(samples: &[Sample], component: impl Fn(f32) -> [u8; N]) -> Vec<u8> {
    samples.iter().flat_map(|sample| [sample.re, sample.im]).flat_map(component).collect()
}

pub fn cf32(samples: &[Sample]) -> Vec<u8> {
    bytes_of(samples, f32::to_le_bytes)
}

pub fn cs16(samples: &[Sample]) -> Vec<u8> {
    bytes_of(samples, |value| ((value * 32768.0) as i16).to_le_bytes())
}

pub fn cs8(samples: &[Sample]) -> Vec<u8> {
    bytes_of(samples, |value| [(value * 128.0).round() as i8 as u8])
}

pub fn cu8(samples: &[Sample]) -> Vec<u8> {
    bytes_of(samples, |value| [(value * 128.0 + 128.5) as u8])
}

/// All that a recording gave.
#[derive(Debug)]
pub struct Replay {
    pub info: StreamInfo,
    pub channels: Vec<Vec<Sample>>,
    /// Each gap's place in the file, and the samples lost.
    pub gaps: Vec<(usize, u64)>,
    pub clocks: Vec<(usize, i64)>,
    pub clipped: u64,
    pub warnings: Vec<String>,
}

impl Replay {
    pub fn of(mut recording: Recording) -> Self {
        let info = recording.info().clone();
        let mut channels = vec![Vec::new(); info.channels];
        let (mut gaps, mut clocks, mut clipped) = (Vec::new(), Vec::new(), 0);
        let mut chunk = Chunk::default();
        while recording.read(&mut chunk).unwrap() {
            gaps.extend(chunk.gap.map(|gap| (channels[0].len(), gap.lost)));
            clocks.extend(chunk.clock_ns.map(|clock| (channels[0].len(), clock)));
            clipped += chunk.clipped;
            channels.iter_mut().zip(&chunk.channels).for_each(|(all, more)| all.extend_from_slice(more));
        }
        assert!(!recording.read(&mut chunk).unwrap());
        assert!(info.length.is_none_or(|length| length == channels[0].len() as u64));
        Self { info, channels, gaps, clocks, clipped, warnings: take_warnings() }
    }

    #[track_caller]
    pub fn assert_clean(&self, samples: &[Sample]) {
        assert!(self.channels == [samples], "{} samples, not the {} expected", self.channels[0].len(), samples.len());
        assert_eq!(self.warnings, [""; 0]);
    }

    #[track_caller]
    pub fn assert_warned_once(&self, words: &str, samples: &[Sample]) {
        assert!(self.channels == [samples], "{} samples, not the {} expected", self.channels[0].len(), samples.len());
        assert!(matches!(&self.warnings[..], [only] if only.contains(words)), "{:?}", self.warnings);
    }
}

pub fn open(paths: &[impl AsRef<Path>], options: &ReadOptions) -> Result<Recording, FileError> {
    take_warnings();
    Recording::open(paths, options)
}

#[track_caller]
pub fn replay_with(path: impl AsRef<Path>, options: &ReadOptions) -> Replay {
    Replay::of(open(&[path], options).unwrap())
}

#[track_caller]
pub fn replay(path: impl AsRef<Path>) -> Replay {
    replay_with(path, &ReadOptions::default())
}

pub fn described(format: &str, rate_hz: f64) -> ReadOptions {
    ReadOptions { format: Some(format.parse().unwrap()), rate_hz: Some(rate_hz), ..ReadOptions::default() }
}

/// Asserts that `path` is refused in one line that holds all of `words`.
#[track_caller]
pub fn assert_refused(path: impl AsRef<Path>, words: &[&str]) -> FileError {
    let error = open(&[path], &ReadOptions::default()).err().expect("it should be refused");
    let message = error.to_string();
    assert!(words.iter().all(|word| message.contains(word)) && !message.contains('\n'), "{message}");
    error
}

thread_local!(static LOG: RefCell<Vec<u8>> = const { RefCell::new(Vec::new()) });

struct ThreadLog;

impl Write for ThreadLog {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        LOG.with_borrow_mut(|log| log.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// What this thread has logged since the last call.
pub fn take_warnings() -> Vec<String> {
    static START: Once = Once::new();
    START.call_once(|| tracing_subscriber::fmt().with_max_level(tracing::Level::WARN).with_writer(|| ThreadLog).init());
    String::from_utf8(LOG.take()).unwrap().lines().map(str::to_owned).collect()
}
