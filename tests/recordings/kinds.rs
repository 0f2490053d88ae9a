//! What is not raw samples, in a file and on a pipe, and what is said of how a file was taken.

use std::io::{Cursor, Write};

use throng::Sample;
use throng::iq::file::{ReadOptions, Recording};
use throng::iq::{Chunk, Source};

use crate::support::*;
use crate::{sigmf, wav};

fn piped(bytes: &[u8], options: &ReadOptions) -> Recording {
    take_warnings();
    Recording::from_reader("pipe", Cursor::new(bytes.to_vec()), options).unwrap()
}

/// A header of GNU Radio's File Meta Sink, for complex floats at 250 kS/s and 868 MHz.
fn gnuradio_header(list_tag: u8, second: u64, bytes: u64) -> Vec<u8> {
    let entry = |key: &str, value: &[u8]| [&[list_tag, 7, 2, 0, key.len() as u8], key.as_bytes(), value].concat();
    let (int, long) = (|n: i32| [&[3][..], &n.to_be_bytes()].concat(), |n: u64| [&[11][..], &n.to_be_bytes()].concat());
    let double = |x: f64| [&[4][..], &x.to_be_bytes()].concat();
    let extra = [entry("rx_freq", &double(868e6)), vec![6]].concat();
    let fixed = [
        entry("version", &int(0)),
        entry("rx_rate", &double(250e3)),
        entry("rx_time", &[vec![12, 0, 0, 0, 2], long(1_704_110_400 + second), double(0.0)].concat()),
        entry("size", &int(8)),
        entry("type", &int(5)),
        entry("cplx", &[0]),
        entry("strt", &long(149 + extra.len() as u64)),
        entry("bytes", &long(bytes)),
        vec![6],
    ];
    [fixed.concat(), extra].concat()
}

#[test]
fn gnu_radios_headers_are_read_inline_or_detached() {
    let (folder, samples) = (Folder::new(), ramp(12_500));
    let data = cf32(&samples);
    // A flow graph that was killed leaves its last length at zero.
    for (tag, last_len) in [(7, 80_000), (9, 0)] {
        let headers = [gnuradio_header(tag, 0, 20_000), gnuradio_header(tag, 2, last_len)];
        let bytes = [&headers[0], &data[..20_000], &headers[1], &data[20_000..]].concat();
        let recording = open(&[folder.file("inline.dat", &bytes)], &ReadOptions::default()).unwrap();
        assert_eq!(recording.start_time(), Some(noon()));
        let inline = Replay::of(recording);
        assert_eq!(inline.gaps, [(2500, 497_500)]);

        let paths = [folder.file("detached", &data), folder.file("detached.hdr", headers.concat())];
        let detached = Replay::of(open(&paths, &ReadOptions::default()).unwrap());
        for replay in [inline, detached, Replay::of(piped(&bytes, &ReadOptions::default()))] {
            replay.assert_clean(&samples);
            assert_eq!((replay.info.rate_hz, replay.info.centre_hz), (250e3, Some(868e6)));
        }
        Replay::of(piped(&bytes, &described("cf32", 250e3))).assert_clean(&samples);
    }
}

#[test]
fn a_header_on_a_pipe_is_passed_over_whatever_the_flags() {
    let samples = ramp(1000);
    let array = format!("{:117}\n", "{'descr': '<c8', 'fortran_order': False, 'shape': (1000,), }");
    for (format, bytes) in [
        ("cs16", wav::riff(&[wav::stereo_16(), wav::chunk("data", &cs16(&samples)), wav::chunk("LIST", b"INFO")])),
        ("cf32", [b"\x93NUMPY\x01\0\x76\0", array.as_bytes(), &cf32(&samples)].concat()),
        ("cu8", [&b"RTL0\0\0\0\x05\0\0\0\x1d"[..], &cu8(&samples)].concat()),
    ] {
        let both = described(format, 192e3);
        for options in [ReadOptions { format: None, ..both.clone() }, both] {
            Replay::of(piped(&bytes, &options)).assert_clean(&samples);
        }
    }
    let bytes = wav::riff(&[wav::stereo_16(), wav::chunk("data", &cs16(&samples))]);
    let outcome = Folder::new().pipe(&bytes, "throng-rx - --format cs16 --rate 250k").succeeded();
    assert!(matches!(outcome.warnings()[..], [only] if only.contains("WAV header says 192 kS/s")), "{outcome:?}");
}

#[test]
fn a_header_with_any_byte_wrong_or_cut_anywhere_is_read_or_refused() {
    let (folder, data) = (Folder::new(), cf32(&ramp(4)));
    let wav_chunks =
        [wav::stereo_16(), wav::chunk("auxi", &[7; 36]), wav::chunk("data", &data), wav::chunk("data", &data)];
    for whole in [
        [gnuradio_header(9, 0, 32), data.clone(), gnuradio_header(9, 5, 32), data.clone()].concat(),
        wav::riff(&wav_chunks),
        [&b"\x93NUMPY\x01\0\x22\0{'descr': '<c8', 'shape': (2, 2)}\n"[..], &data].concat(),
    ] {
        let wrong = |at: usize, byte: u8| [&whole[..at], &[byte], &whole[at + 1..]].concat();
        for bytes in
            (0..whole.len()).flat_map(|at| [wrong(at, 0), wrong(at, 0x7f), wrong(at, 0xff), whole[..at].to_vec()])
        {
            let Ok(mut recording) = open(&[folder.file("x_250k", &bytes)], &ReadOptions::default()) else { continue };
            let (mut chunk, mut len) = (Chunk::default(), 0);
            while let Ok(has_more) = recording.read(&mut chunk) {
                len += chunk.channels[0].len() as u64;
                if !has_more {
                    assert_eq!(recording.info().length, Some(len), "{bytes:?}");
                    break;
                }
            }
        }
    }
}

#[test]
fn a_file_that_grows_is_read_as_far_as_it_went() {
    let (folder, samples) = (Folder::new(), ramp(1000));
    let path = folder.file("x_250k.cs16", cs16(&samples[..600]));
    let recording = open(&[&path], &ReadOptions::default()).unwrap();
    std::fs::File::options().append(true).open(path).unwrap().write_all(&cs16(&samples[600..])).unwrap();
    Replay::of(recording).assert_clean(&samples[..600]);
}

#[test]
fn compressed_data_is_refused_under_any_name_and_on_a_pipe() {
    let folder = Folder::new();
    for (kind, start) in [
        ("gzip", &b"\x1f\x8b\x08\x08"[..]),
        ("xz", b"\xfd7zXZ\0"),
        ("bzip2", b"BZh91AY&SY"),
        ("Zstandard", b"\x28\xb5\x2f\xfd"),
        ("zlib", b"\x78\x9c"),
        ("zip", b"PK\x03\x04"),
    ] {
        let bytes = [start, &cu8(&ramp(1000))].concat();
        for name in ["x_250k.cu8", "x.wav", "x.sigmf", "x"] {
            assert_refused(folder.file(name, &bytes), &["compressed", kind, "unpack"]);
        }
        assert_refused(sigmf::pair(&folder, sigmf::plain(), &bytes), &["x.sigmf-data", kind]);
        let outcome = folder.pipe(&bytes, "throng-rx - --format cu8 --rate 250k");
        assert!(outcome.status == Some(1) && outcome.stderr.contains(kind), "{outcome:?}");
    }
}

#[test]
fn a_file_of_another_kind_is_named_and_read_only_on_request() {
    let (folder, samples) = (Folder::new(), ramp(1000));
    let path = folder.file("x_250k.cs16", [&b"MATLAB 5.0 MAT-file,"[..], &cs16(&samples)].concat());
    assert_refused(&path, &["MATLAB"]);
    let replay = replay_with(&path, &described("cs16", 250e3));
    assert!(replay.channels[0].ends_with(&samples) && replay.warnings[0].contains("MATLAB"));
}

#[test]
fn text_in_place_of_samples_is_called_text() {
    let folder = Folder::new();
    let table: String = ramp(2000).iter().map(|sample| format!("{};{}\r\n", sample.re, sample.im)).collect();
    let wide: Vec<u8> = format!("\u{feff}{table}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [
        table.into_bytes(),
        wide,
        "<!doctype html><title>Größe: 404</title>".into(),
        "version https://git-lfs.github.com/spec/v1\noid sha256:4d7a\nsize 12345\n".into(),
        throng::text::to_hex(&cu8(&ramp(3000))).into_bytes(),
        cs16(&ramp(3000)).into_iter().map(char::from).collect::<String>().into_bytes(),
        [0xff, 0xfe].into_iter().chain(cs16(&ramp(3000)).into_iter().flat_map(|byte| [byte, 0])).collect(),
        String::from_utf8_lossy(&cu8(&ramp(3000))).into_owned().into_bytes(),
    ] {
        for name in ["x_250k.cu8", "x.csv", "x.wav"] {
            assert_refused(folder.file(name, &bytes), &["text"]);
        }
        let options = described("cu8", 250e3);
        for replay in [replay_with(folder.path("x.csv"), &options), Replay::of(piped(&bytes, &options))] {
            assert!(replay.warnings[0].contains("holds text"), "{:?}", replay.warnings);
        }
    }
}

#[test]
fn text_among_samples_is_called_text() {
    let (folder, data) = (Folder::new(), cs16(&noise(20_000, 0.02, Sample::ZERO)));
    let with_line = |at: usize, line: &str| [&data[..at], line.as_bytes(), &data[at..]].concat();
    let text_mode = data.iter().flat_map(|byte| if *byte == b'\n' { b"\r\n" } else { std::slice::from_ref(byte) });
    for (bytes, words) in [
        (with_line(0, "Found 1 device(s):\r\nReading samples in async mode...\r\n"), "async mode"),
        (with_line(32_760, "lost at least 188 bytes\n"), "lost at least"),
        (with_line(data.len(), "Signal caught, now exiting!\n"), "exiting"),
        (with_line(4000, "{\"model\":\"Acurite\",\"id\":1234}\n"), "Acurite"),
        (with_line(40_000, &"-12, 345\n".repeat(40)), "-12, 345"),
        (text_mode.copied().collect(), "text mode"),
    ] {
        let warnings = replay(folder.file("x_250k.cs16", bytes)).warnings;
        let of_text: Vec<_> = warnings.iter().filter(|warning| warning.contains("text")).collect();
        assert!(matches!(of_text[..], [only] if only.contains(words)), "{warnings:?}");
    }
}

#[test]
fn samples_are_never_called_text() {
    let folder = Folder::new();
    for deviation in [0.005, 0.02, 0.1, 0.3, 0.6] {
        for mean in [Sample::ZERO, Sample::new(0.8, 0.8), Sample::new(-0.15, -0.15), Sample::new(0.003, 0.003)] {
            let samples = noise(50_000, deviation, mean);
            for (name, bytes) in
                [("x_250k.cu8", cu8(&samples)), ("x_250k.cs8", cs8(&samples)), ("x_250k.cs16", cs16(&samples))]
            {
                assert_eq!(replay(folder.file(name, bytes)).warnings, [""; 0], "{name} {deviation} {mean}");
            }
        }
    }
}

#[test]
fn a_portapack_capture_is_described_by_the_file_beside_it() {
    let (folder, samples) = (Folder::new(), ramp(100));
    let paths = [
        folder.file("BBD_0001.C16", cs16(&samples)),
        folder.file("BBD_0001.TXT", "sample_rate=500000\r\ncenter_frequency=868300000\r\n"),
    ];
    for replay in [replay(&paths[0]), Replay::of(open(&paths, &ReadOptions::default()).unwrap())] {
        replay.assert_clean(&samples);
        assert_eq!((replay.info.rate_hz, replay.info.centre_hz), (500e3, Some(868.3e6)));
    }
}

#[test]
fn the_receiver_says_what_it_took_from_a_name_and_asks_where_that_is_unclear() {
    let (folder, bytes) = (Folder::new(), cu8(&ramp(1000)));
    for name in ["x_868.3M_1024k.cu8", "x_2_4msps.cu8", "x_bw_125k.cu8", "x_2,4Msps.cu8", "x_2.4M.cu8"] {
        folder.file(name, &bytes);
    }
    let said = |line: &str| folder.run(line).succeeded().stderr;
    assert!(said("throng-rx x_868.3M_1024k.cu8").contains("its name: type cu8, rate 1.024 MS/s, centre 868.3 MHz\n"));
    assert!(said("throng-rx x_2_4msps.cu8 --rate 2.4M").contains("its name: type cu8\n"));
    folder.run("throng-rx x_2_4msps.cu8").assert_refused(2, "2.4 MS/s or 4 MS/s; give the sample rate with --rate");
    for (name, words) in [("x_bw_125k", "beside `bw`"), ("x_2,4Msps", "comma"), ("x_2.4M", "gives the centre")] {
        folder.run(&format!("throng-rx {name}.cu8")).assert_refused(2, words);
    }
}

#[test]
fn the_receiver_says_that_files_are_antennas_and_warns_if_they_look_consecutive() {
    let folder = Folder::new();
    for name in ["a_20240101_120000Z_250k.cu8", "b_20240101_120000Z_250k.cu8", "a_20240101_120010Z_250k.cu8"] {
        folder.file(name, cu8(&ramp(1000)));
    }
    let together = folder.run("throng-rx a_20240101_120000Z_250k.cu8 b_20240101_120000Z_250k.cu8").succeeded();
    assert!(together.stderr.contains("2 files are taken as antennas") && together.warnings().is_empty());
    let in_turn = folder.run("throng-rx a_20240101_120000Z_250k.cu8 a_20240101_120010Z_250k.cu8").succeeded();
    assert!(matches!(in_turn.warnings()[..], [only] if only.contains("antennas") && only.contains("one at a time")));
}
