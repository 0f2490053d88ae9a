//! What we write reads back, and nothing is overwritten or lost in silence.

use std::time::{Duration, UNIX_EPOCH};

use serde_json::json;
use throng::iq::file::{AirSettings, Annotation, ReadOptions, RecordingWriter, WriteOptions};
use throng::iq::{Chunk, Gap};
use throng::{Access, Profile, Sample};

use crate::support::*;
use crate::wav;

fn options(format: &str, channels: usize) -> WriteOptions {
    WriteOptions { format: format.parse().ok(), ..WriteOptions::new(192e3, channels) }
}

#[test]
fn every_container_and_type_reads_back() {
    let samples = ramp(20_001);
    let channels = [&samples[..10_000], &samples[10_001..]];
    for name in ["x.sigmf-meta", "x.sigmf-data", "X.SIGMF-META", "x.sigmf", "x.wav"] {
        for format in ["", "cf64", "cf32", "cs32", "cs16", "cu8"] {
            let folder = Folder::new();
            let mut writer = RecordingWriter::create(folder.path(name), &options(format, 2)).unwrap();
            writer.write_silence(9000).unwrap();
            writer.write(&channels).unwrap();
            assert_eq!(writer.position(), 19_000);
            writer.finish().unwrap();
            let replay = replay(folder.path(name));
            assert!(
                replay.channels == channels.map(|channel| [&[Sample::ZERO; 9000], channel].concat()),
                "{name} {format}"
            );
            assert_eq!((replay.info.rate_hz, replay.warnings.len()), (192e3, 0));
            assert_eq!(folder.names().len(), if name.contains('-') { 2 } else { 1 }, "{:?}", folder.names());
        }
    }
}

#[test]
fn raw_and_wav_files_have_exactly_the_expected_bytes() {
    let (folder, samples) = (Folder::new(), ramp(300));
    let wav = wav::riff(&[wav::stereo_16(), wav::chunk("data", &cs16(&samples))]);
    for (name, bytes) in
        [("x.CU8", cu8(&samples)), ("x.cs16", cs16(&samples)), ("x.iq", cf32(&samples)), ("x.wav", wav)]
    {
        // Dropping the writer completes the file too.
        RecordingWriter::create(folder.path(name), &options("", 1)).unwrap().write(&[&samples]).unwrap();
        assert!(std::fs::read(folder.path(name)).unwrap() == bytes, "{name}");
    }
}

#[test]
fn sigmf_keeps_gaps_clocks_annotations_and_tuning() {
    let start_time = UNIX_EPOCH + Duration::new(1_700_000_000, 123_456_789);
    let options =
        WriteOptions { centre_hz: Some(868e6), offset_hz: Some(-3e4), start_time: Some(start_time), ..options("", 1) };
    let fields = json!({"payload": "00ff", "snr_db": 7.5}).as_object().unwrap().clone();
    let annotations = [
        Annotation { start: 3, count: 5, label: Some("\"a\"\n".into()), fields },
        Annotation { start: 3, ..Annotation::default() },
    ];
    for name in ["x.sigmf-meta", "x.sigmf"] {
        let folder = Folder::new();
        let mut writer = RecordingWriter::create(folder.path(name), &options).unwrap();
        let chunks = [
            (10, Some(4), -5),
            (10, None, 1),
            (0, Some(7), 2),
            (10, Some(1), i64::MAX),
            (10, Some(0), 4),
            (0, Some(9), 5),
        ];
        for (len, lost, clock_ns) in chunks {
            let mut chunk = Chunk::default();
            (chunk.channels, chunk.gap, chunk.clock_ns) =
                (vec![ramp(len)], lost.map(|lost| Gap { lost }), Some(clock_ns));
            writer.write_chunk(&chunk).unwrap();
        }
        annotations.iter().for_each(|annotation| writer.annotate(annotation).unwrap());
        assert!(writer.annotate(&Annotation::default()).is_err());
        writer.finish().unwrap();

        let recording = open(&[folder.path(name)], &ReadOptions::default()).unwrap();
        assert_eq!((recording.offset_hz(), recording.start_time()), (Some(-3e4), Some(start_time)));
        assert_eq!(recording.annotations().unwrap(), annotations);
        let replay = Replay::of(recording);
        replay.assert_clean(&ramp(10).repeat(4));
        assert_eq!(replay.info.centre_hz, Some(868e6));
        assert_eq!(replay.gaps, [(0, 4), (20, 8), (30, 0), (40, 9)]);
        assert_eq!(replay.clocks, [(0, -5), (20, i64::MAX), (30, 4), (40, 5)]);
    }
}

#[test]
fn sigmf_and_wav_keep_the_profile_bandwidth_and_access() {
    let named = Profile::all_named().chain([Profile::named("s36").unwrap().with_users(9).unwrap()]);
    let customs = named.flat_map(|profile| [Profile::custom(profile.params()).unwrap(), profile]);
    let folder = Folder::new();
    for (index, profile) in customs.enumerate() {
        let (name, air) = match index % 3 {
            0 => ("x.sigmf", AirSettings::new(profile, 62.5e3, Access::Slotted)),
            1 => ("x.wav", AirSettings::new(profile, 250e3, Access::Bare)),
            _ => (
                "x.sigmf-meta",
                AirSettings::new(profile, 7812.5, Access::Free).with_max_cfo(900.0).with_offsets(vec![-2e4, 1e4]),
            ),
        };
        let options = WriteOptions { air: Some(air), overwrite: true, ..options("", 1) };
        RecordingWriter::create(folder.path(name), &options).unwrap().finish().unwrap();
        assert_eq!(open(&[folder.path(name)], &ReadOptions::default()).unwrap().air(), options.air.as_ref());
    }
    let first_version = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/recordings/golden/free");
    assert_eq!(open(&[first_version], &ReadOptions::default()).unwrap().air(), None);
}

#[test]
fn a_recording_that_was_never_finished_replays() {
    let (folder, samples) = (Folder::new(), ramp(100));
    for name in ["x.sigmf-meta", "x.sigmf", "x.wav"] {
        let mut writer = RecordingWriter::create(folder.path(name), &options("", 1)).unwrap();
        writer.write(&[&samples]).unwrap();
        writer.flush().unwrap();
        assert!(replay(folder.path(name)).channels == [&samples[..]]);
    }
}

#[test]
fn an_existing_file_is_replaced_only_on_request() {
    for (taken, name) in [
        ("x.cf32", "x.cf32"),
        ("x.wav", "x.wav"),
        ("x.sigmf", "x.sigmf"),
        ("x.sigmf-data", "x.sigmf-meta"),
        ("x.sigmf-meta", "x.sigmf-data"),
    ] {
        let folder = Folder::new();
        let precious = folder.file(taken, "precious");
        let message = RecordingWriter::create(folder.path(name), &options("", 1)).err().unwrap().to_string();
        assert!(message.contains(taken) && message.contains("--overwrite"), "{message}");
        assert_eq!((folder.names(), std::fs::read(&precious).unwrap()), (vec![taken.to_owned()], b"precious".to_vec()));
        RecordingWriter::create(folder.path(name), &WriteOptions { overwrite: true, ..options("", 1) }).unwrap();
        assert_ne!(std::fs::read(&precious).unwrap(), b"precious");
    }
}

#[test]
fn impossible_options_are_refused_before_any_file_is_made() {
    let folder = Folder::new();
    for (name, options, words) in [
        ("x.cu8", options("cs16", 1), "the name says cu8"),
        ("x_250k.cu8", options("", 1), "the name says 250 kS/s"),
        ("x.wav", options("cs8", 1), "WAV cannot hold cs8"),
        ("x.wav", WriteOptions::new(1e6 / 3.0, 1), "whole --rate"),
        ("x.sigmf-meta", options("cs24", 1), "SigMF cannot hold"),
        ("x.sigmf-meta", options("", 9), "1 to 8"),
        ("x.sigmf-meta", WriteOptions::new(f64::NAN, 1), "out of range"),
        ("x.sdriq", options("", 1), "cannot be written"),
        ("absent/x.sigmf-meta", options("", 1), "create its folder"),
    ] {
        let message = RecordingWriter::create(folder.path(name), &options).err().unwrap().to_string();
        assert!(message.contains(name) && message.contains(words), "{message}");
        assert_eq!(folder.names(), [""; 0]);
    }
}

#[test]
fn clipping_has_one_warning() {
    take_warnings();
    let folder = Folder::new();
    let mut writer = RecordingWriter::create(folder.path("x.cs8"), &options("", 1)).unwrap();
    writer.write(&[[Sample::new(1.5, 0.0), Sample::ONE, Sample::new(0.0, -2.0)]]).unwrap();
    writer.finish().unwrap();
    assert!(matches!(&take_warnings()[..], [only] if only.contains("2 samples were beyond full scale")));
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error_however_little_is_written() {
    for (full, name) in [
        ("x.cf32", "x.cf32"),
        ("x.wav", "x.wav"),
        ("x.sigmf", "x.sigmf"),
        ("x.sigmf-data", "x.sigmf-meta"),
        ("x.sigmf-meta", "x.sigmf-meta"),
    ] {
        let folder = Folder::new();
        std::os::unix::fs::symlink("/dev/full", folder.path(full)).unwrap();
        let outcome = RecordingWriter::create(folder.path(name), &options("", 1)).and_then(|mut writer| {
            writer.write(&[ramp(1)])?;
            writer.finish()
        });
        let message = outcome.unwrap_err().to_string();
        assert!(message.contains(full) && message.contains("free some space"), "{message}");
    }
}
