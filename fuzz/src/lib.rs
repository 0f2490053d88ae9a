//! What the recording targets share: a scratch folder, and the promises that any recording must keep.

use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use throng::iq::file::{FileError, MAX_CHANNELS, MAX_RATE_HZ, ReadOptions, Recording};
use throng::iq::{Chunk, Source};

static FOLDER: LazyLock<tempfile::TempDir> = LazyLock::new(|| tempfile::tempdir().unwrap());

/// Writes `bytes` to `name` in this process's scratch folder.
pub fn file(name: &str, bytes: &[u8]) -> PathBuf {
    let path = FOLDER.path().join(name);
    // Some file systems flush a file that is truncated and written again.
    let _ = std::fs::remove_file(&path);
    std::fs::write(&path, bytes).unwrap();
    path
}

/// Replays the file at `path` with no options.
pub fn replay_file(path: &Path, most_bytes: usize) {
    replay(Recording::open(&[path], &ReadOptions::default()), most_bytes);
}

/// Options that give the type and the rate, as flags do.
pub fn described() -> ReadOptions {
    ReadOptions { format: "cs16".parse().ok(), rate_hz: Some(250e3), ..ReadOptions::default() }
}

/// Reads a recording to its end. It may be refused, but if not it must give finite samples, as many as it promised,
/// and no more than `most_bytes` can hold.
pub fn replay(recording: Result<Recording, FileError>, most_bytes: usize) {
    let mut recording = match recording {
        Ok(recording) => recording,
        Err(error) => return assert!(error.to_string().len() < 2000),
    };
    let info = recording.info().clone();
    assert!((1.0..=MAX_RATE_HZ).contains(&info.rate_hz) && (1..=MAX_CHANNELS).contains(&info.channels));
    assert!(info.centre_hz.into_iter().chain(recording.offset_hz()).all(f64::is_finite));
    let _ = (recording.annotations(), recording.dates().map(|dates| dates.utc(u64::MAX)));
    recording.follow(868e6, 125e3);

    let (mut chunk, mut samples, mut lost) = (Chunk::default(), 0, 0);
    // A header among the samples may be broken too.
    while let Ok(has_more) = recording.read(&mut chunk) {
        if !has_more {
            assert!(info.length.is_none_or(|length| length == samples as u64));
            break;
        }
        let len = chunk.channels[0].len();
        assert_eq!(chunk.channels.len(), info.channels);
        assert!(chunk.channels.iter().all(|channel| channel.len() == len && channel.iter().all(|x| x.is_finite())));
        samples += len;
        lost += chunk.gap.map_or(0, |gap| gap.lost);
    }
    assert!(2 * samples * info.channels <= most_bytes && lost <= 1 << 53);
}
