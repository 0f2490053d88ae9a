//! Raw and SDRangel files, one file for each antenna, pipes, and damaged samples.

use std::io::{Cursor, Write};
use std::time::{Duration, UNIX_EPOCH};

use throng::Sample;
use throng::iq::file::{ReadOptions, Recording};
use throng::iq::{Chunk, Source};

use crate::support::*;

#[test]
fn a_name_gives_the_type_rate_and_centre() {
    let (folder, samples) = (Folder::new(), ramp(20_000));
    for (name, bytes) in [
        ("g001_868.3M_1024k.cu8", cu8(&samples)),
        ("G002_868.3M_1024K.CS16", cs16(&samples)),
        ("hackrf_868.3M_1024k.cs8", bytes_of(&samples, |value| [(value * 128.0) as i8 as u8])),
        ("sink_868300kHz_1.024Msps.cfile", cf32(&samples)),
        ("gqrx_20240101_120000_868300000_1024000_fc.raw", cf32(&samples)),
    ] {
        let replay = replay(folder.file(name, bytes));
        replay.assert_clean(&samples);
        assert_eq!((replay.info.rate_hz, replay.info.centre_hz), (1.024e6, Some(868.3e6)), "{name}");
    }
}

#[test]
fn options_override_the_name() {
    let (folder, samples) = (Folder::new(), ramp(100));
    let options = ReadOptions { swap_iq: true, channels: Some(2), ..described("cs16", 1e6) };
    let replay = replay_with(folder.file("x_250k.cu8", cs16(&samples)), &options);
    let swapped =
        |first: usize| samples[first..].iter().step_by(2).map(|s| Sample::new(s.im, s.re)).collect::<Vec<_>>();
    assert_eq!((replay.info.rate_hz, replay.channels), (1e6, vec![swapped(0), swapped(1)]));
}

#[test]
fn what_is_unknown_is_asked_for_by_flag() {
    let folder = Folder::new();
    for (name, flags) in [("x.cf32", &["--rate"][..]), ("x_250k.raw", &["--format"]), ("x.iq", &["--rate", "--format"])]
    {
        assert!(assert_refused(folder.file(name, [0; 64]), flags).is_usage());
    }
    let fallback = ReadOptions { fallback_rate_hz: Some(7.0), ..ReadOptions::default() };
    assert_eq!(replay_with(folder.path("x.cf32"), &fallback).info.rate_hz, 7.0);
    assert_eq!(replay_with(folder.file("x_250k.cf32", []), &fallback).info.rate_hz, 250e3);
}

#[test]
fn what_is_no_recording_is_refused() {
    let folder = Folder::new();
    assert!(!assert_refused(folder.path("absent_250k.cf32"), &["absent_250k.cf32", "no such file"]).is_usage());
    assert_refused(folder.path(""), &["not a regular file"]);
    assert_refused(folder.file("x_250k.cu8.gz", [1; 64]), &["unpack"]);
    assert_refused(folder.file("x_900000k.cu8", [1; 64]), &["900 MS/s", "100 MS/s"]);
}

fn sdriq(time: u64, bits: u32, samples: &[u8]) -> Vec<u8> {
    let fields: [&[u8]; 5] =
        [&384_000u32.to_le_bytes(), &5_760_000_000u64.to_le_bytes(), &time.to_le_bytes(), &bits.to_le_bytes(), &[0; 4]];
    let header = fields.concat();
    [&header[..], &crc32fast::hash(&header).to_le_bytes(), samples].concat()
}

#[test]
fn sdrangel_files_replay_at_both_sizes_from_a_file_or_a_pipe() {
    let (folder, samples) = (Folder::new(), ramp(500));
    let wide = bytes_of(&samples, |value| ((value * 8_388_608.0) as i32).to_le_bytes());
    for bytes in [sdriq(1_700_000_000_000, 16, &cs16(&samples)), sdriq(1_700_000_000, 24, &wide)] {
        let options = ReadOptions::default();
        for recording in [
            open(&[folder.file("x.SDRIQ", &bytes)], &options),
            open(&[folder.file("renamed", &bytes)], &options),
            Recording::from_reader("pipe", Cursor::new(bytes), &options),
        ] {
            let recording = recording.unwrap();
            assert_eq!(recording.start_time(), Some(UNIX_EPOCH + Duration::from_secs(1_700_000_000)));
            let replay = Replay::of(recording);
            replay.assert_clean(&samples);
            assert_eq!((replay.info.rate_hz, replay.info.centre_hz), (384e3, Some(5.76e9)));
        }
    }
}

#[test]
fn a_damaged_sdrangel_header_is_not_believed() {
    let (folder, samples) = (Folder::new(), ramp(500));
    let mut bytes = sdriq(0, 16, &cs16(&samples));
    bytes[1] ^= 1;
    assert_refused(folder.file("x.sdriq", bytes), &["x.sdriq", "CRC", "--rate"]);
    replay_with(folder.path("x.sdriq"), &described("cs16", 384e3)).assert_warned_once("SDRangel header", &samples);
    assert_refused(folder.file("y.sdriq", sdriq(0, 12, &[])), &["y.sdriq", "sample size"]);
}

#[test]
fn files_named_together_are_antennas() {
    let (folder, samples) = (Folder::new(), ramp(30_000));
    let paths = [folder.file("a_250k.cs16", cs16(&samples[..9000])), folder.file("b_250k.cf32", cf32(&samples))];
    let replay = Replay::of(open(&paths, &ReadOptions::default()).unwrap());
    assert!(replay.channels == [[&samples[..9000], &[Sample::ZERO; 21_000]].concat(), samples]);
    assert!(matches!(&replay.warnings[..], [only] if only.contains("a_250k.cs16: it ends at sample 9000")));
}

#[test]
fn files_that_cannot_be_antennas_are_refused() {
    let folder = Folder::new();
    let refusal = |names: &[&str]| {
        let paths: Vec<_> = names.iter().map(|name| folder.file(name, [1; 8])).collect();
        open(&paths, &ReadOptions::default()).err().unwrap().to_string()
    };
    assert!(refusal(&["a_250k.cu8", "b_1024k.cu8"]).contains("its rate is 1.024 MS/s"));
    assert!(refusal(&["a_868M_250k.cu8", "b_433M_250k.cu8"]).contains("its centre is 433 MHz"));
    assert!(refusal(&["a_250k.cu8"; 9]).contains("1 to 8"));
}

#[test]
fn damaged_samples_cost_only_themselves_and_one_warning() {
    let (folder, samples) = (Folder::new(), ramp(20_000));
    let replay = |bytes: &[u8]| replay(folder.file("x_250k.cf32", bytes));
    replay(&cf32(&samples)[..8 * 19_999 + 5]).assert_warned_once("cut short (5 of 8 bytes)", &samples[..19_999]);
    replay(&[]).assert_warned_once("no samples", &[]);
    replay(&[1, 2, 3]).assert_warned_once("no samples", &[]);
    replay(&[0; 800]).assert_warned_once("every sample is zero", &[Sample::ZERO; 100]);

    let (mut broken, mut repaired) = (samples.clone(), samples.clone());
    for (index, value) in [(9000, f32::NAN), (9001, f32::INFINITY), (17_000, f32::NEG_INFINITY), (19_999, f32::MAX)] {
        (broken[index].im, repaired[index]) = (value, Sample::ZERO);
    }
    replay(&cf32(&broken)).assert_warned_once("sample 9000 is NaN", &repaired);
    for scale in [1e30, 1e-30] {
        let scaled: Vec<Sample> = samples.iter().map(|sample| sample * scale).collect();
        replay(&cf32(&scaled)).assert_warned_once("the level peaks at", &scaled);
    }
}

#[test]
fn one_warning_never_hides_another() {
    let (folder, samples) = (Folder::new(), ramp(20_000));
    for (scale, first) in [(1e-30, 0), (1e30, 10_000)] {
        let mut broken = samples.clone();
        broken[first..].iter_mut().for_each(|sample| *sample *= scale);
        broken[5].re = f32::NAN;
        let warnings = replay(folder.file("x_250k.cf32", [cf32(&broken), vec![0; 3]].concat())).warnings;
        let faults = ["sample 5 is NaN", "check --format", "cut short"];
        assert!(
            warnings.len() == 3 && warnings.iter().zip(faults).all(|(it, fault)| it.contains(fault)),
            "{warnings:?}"
        );
    }
}

#[test]
fn clipped_samples_are_counted() {
    let replay = replay(Folder::new().file("x_250k.cu8", [255, 128, 127, 129, 90, 0, 0, 255]));
    assert_eq!(replay.clipped, 3);
}

#[test]
fn a_silent_pipe_gives_empty_chunks_and_loses_nothing() {
    let (reader, mut writer) = std::io::pipe().unwrap();
    let mut recording = Recording::from_reader("pipe", reader, &described("cf32", 250e3)).unwrap();
    let (samples, mut chunk) = (ramp(10), Chunk::default());
    writer.write_all(&cf32(&samples)[..3]).unwrap();
    assert!(recording.read(&mut chunk).unwrap() && chunk.channels == [[]]);
    writer.write_all(&cf32(&samples)[3..]).unwrap();
    drop(writer);
    Replay::of(recording).assert_clean(&samples);
}
