//! WAV and RF64 files, built here byte by byte.

use std::fs::File;
use std::io::{Cursor, Seek, SeekFrom, Write};
use std::time::Duration;

use throng::iq::Source;
use throng::iq::file::{ReadOptions, Recording};

use crate::support::*;

const PCM: u16 = 1;
const FLOAT: u16 = 3;

fn sized(id: &str, size: u32, body: &[u8]) -> Vec<u8> {
    [id.as_bytes(), &size.to_le_bytes(), body].concat()
}

pub fn chunk(id: &str, body: &[u8]) -> Vec<u8> {
    [sized(id, body.len() as u32, body), vec![0; body.len() % 2]].concat()
}

fn format_body(tag: u16, channels: u16, bits: u16) -> Vec<u8> {
    let frame = channels * bits / 8;
    let rates = [192_000, 192_000 * u32::from(frame)].map(u32::to_le_bytes).concat();
    [[tag, channels].map(u16::to_le_bytes).concat(), rates, [frame, bits].map(u16::to_le_bytes).concat()].concat()
}

pub fn stereo_16() -> Vec<u8> {
    chunk("fmt ", &format_body(PCM, 2, 16))
}

pub fn riff(chunks: &[Vec<u8>]) -> Vec<u8> {
    chunk("RIFF", &[b"WAVE", &chunks.concat()[..]].concat())
}

#[test]
fn every_sample_type_replays_plain_or_extensible() {
    let (folder, samples) = (Folder::new(), ramp(1001));
    let long = |value: f32| ((value * 2_147_483_648.0) as i32).to_le_bytes();
    for (tag, bits, data) in [
        (PCM, 8, cu8(&samples)),
        (PCM, 16, cs16(&samples)),
        (PCM, 24, bytes_of(&samples, |value| [long(value)[1], long(value)[2], long(value)[3]])),
        (PCM, 32, bytes_of(&samples, long)),
        (FLOAT, 32, cf32(&samples)),
        (FLOAT, 64, bytes_of(&samples, |value| f64::from(value).to_le_bytes())),
    ] {
        let guid_tail = b"\0\0\0\0\x10\0\x80\0\0\xaa\0\x38\x9b\x71".to_vec();
        let extension = [22, bits, 3, 0, tag].map(u16::to_le_bytes).concat();
        for body in [format_body(tag, 2, bits), [format_body(0xfffe, 2, bits), extension, guid_tail].concat()] {
            let bytes =
                riff(&[chunk("JUNK", b"odd"), chunk("fmt ", &body), chunk("data", &data), chunk("LIST", b"odd")]);
            let replay = replay(folder.file("SDRSharp_20240101_120000Z_868300000Hz_IQ.WAV", bytes));
            replay.assert_clean(&samples);
            assert_eq!((replay.info.rate_hz, replay.info.centre_hz), (192e3, Some(868.3e6)));
        }
    }
}

#[test]
fn each_pair_of_channels_is_an_antenna() {
    let samples = ramp(4);
    let bytes = riff(&[chunk("fmt ", &format_body(PCM, 4, 16)), chunk("data", &cs16(&samples))]);
    assert_eq!(
        replay(Folder::new().file("x.wav", bytes)).channels,
        [[samples[0], samples[2]], [samples[1], samples[3]]]
    );
}

#[test]
fn the_centre_comes_from_either_kind_of_auxi_on_either_side_of_the_data() {
    let (folder, samples) = (Folder::new(), ramp(10));
    let time = [2024u16, 1, 1, 1, 12, 0, 0, 0].map(u16::to_le_bytes).concat();
    let binary = [&time[..], &time, &868_300_000u32.to_le_bytes(), &[0; 128]].concat();
    let xml = r#"<?xml version="1.0"?><SDR-XML-Root><Definition RadioModel="é" RadioCenterFreq="868300000"/>"#;
    let wide: Vec<u8> = format!("\u{feff}{xml}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for body in [&binary[..], xml.as_bytes(), &wide] {
        let (auxi, data) = (chunk("auxi", body), chunk("data", &cs16(&samples)));
        for chunks in [[stereo_16(), auxi.clone(), data.clone()], [stereo_16(), data, auxi]] {
            let bytes = riff(&chunks);
            let replay = replay(folder.file("HDSDR_868000kHz_RF.wav", &bytes));
            replay.assert_clean(&samples);
            assert_eq!(replay.info.centre_hz, Some(868.3e6));
        }
    }
    let wrapped = riff(&[stereo_16(), chunk("auxi", &binary), chunk("data", &cs16(&samples))]);
    assert_eq!(replay(folder.file("x_5163267296Hz.wav", wrapped)).info.centre_hz, Some(5_163_267_296.0));
}

#[test]
fn rf64_takes_its_size_from_ds64() {
    let samples = ramp(100);
    let ds64 = chunk("ds64", &[&[0u64, 400, 100].map(u64::to_le_bytes).concat()[..], &[0; 4]].concat());
    let chunks = [ds64, stereo_16(), sized("data", u32::MAX, &cs16(&samples)), chunk("LIST", b"INFO")].concat();
    replay(Folder::new().file("x.rf64", [sized("RF64", u32::MAX, b"WAVE"), chunks].concat())).assert_clean(&samples);
}

#[test]
fn a_stale_size_gives_way_to_the_files_length() {
    let (folder, samples) = (Folder::new(), ramp(1000));
    for size in [0, 400, 3996, 4004, 1 << 30, u32::MAX] {
        let bytes = riff(&[stereo_16(), sized("data", size, &cs16(&samples))]);
        replay(folder.file("x.wav", &bytes)).assert_warned_once("the file holds 4000", &samples);
        let piped = Recording::from_reader("pipe", Cursor::new(bytes), &ReadOptions::default()).unwrap();
        Replay::of(piped).assert_clean(&samples);
    }
}

#[test]
fn a_size_that_wrapped_at_4_gib_is_unwrapped() {
    let folder = Folder::new();
    let path = folder.file("x.wav", riff(&[stereo_16(), sized("data", 400, &[])]));
    // The file is sparse, and its samples are never read.
    let mut file = File::options().write(true).open(&path).unwrap();
    file.seek(SeekFrom::End((1 << 32) + 400)).unwrap();
    file.write_all(&chunk("LIST", b"INFO")).unwrap();
    assert_eq!(open(&[path], &ReadOptions::default()).unwrap().info().length, Some((1 << 30) + 100));
    assert_eq!(take_warnings().len(), 1);
}

#[test]
fn a_broken_header_is_refused_by_field() {
    let folder = Folder::new();
    let data = chunk("data", &[1; 16]);
    let with_format = |body: &[u8]| riff(&[chunk("fmt ", body), data.clone()]);
    for (bytes, words) in [
        (vec![], "RIFF header"),
        (vec![1; 100], "RIFF header"),
        (riff(&[stereo_16()]), "data chunk"),
        (riff(&[sized("JUNK", u32::MAX, &[]), stereo_16(), data.clone()]), "data chunk"),
        (riff(&[data.clone(), stereo_16()]), "fmt chunk: there is none"),
        (with_format(&format_body(PCM, 2, 16)[..9]), "fmt chunk: it is cut short"),
        (with_format(&format_body(PCM, 1, 16)), "not audio"),
        (with_format(&format_body(PCM, 0, 16)), "0 channels"),
        (with_format(&format_body(PCM, 18, 16)), "1 to 8 antennas"),
        (with_format(&format_body(0x55, 2, 16)), "type 0x55"),
    ] {
        assert_refused(folder.file("x.wav", bytes), &["x.wav", words]);
    }
}

#[test]
fn options_override_the_header() {
    let (folder, samples) = (Folder::new(), ramp(100));
    let replay =
        replay_with(folder.file("x.wav", riff(&[stereo_16(), chunk("data", &cu8(&samples))])), &described("cu8", 1e6));
    replay.assert_clean(&samples);
    assert_eq!(replay.info.rate_hz, 1e6);
    replay_with(folder.file("raw.wav", cu8(&samples)), &described("cu8", 1e6))
        .assert_warned_once("header is missing", &samples);
}

#[test]
fn flags_stand_in_for_a_broken_header() {
    let (folder, samples) = (Folder::new(), ramp(100));
    let data = chunk("data", &cs16(&samples));
    for (bytes, words) in [
        (riff(&[chunk("fmt ", &[0; 16]), data.clone()]), "fmt chunk"),
        (riff(&[chunk("fmt ", &format_body(0x55, 2, 16)), data.clone()]), "type 0x55"),
        (riff(std::slice::from_ref(&data)), "fmt chunk"),
        (riff(&[stereo_16(), cs16(&samples)]), "breaks off"),
    ] {
        replay_with(folder.file("x.wav", bytes), &described("cs16", 1e6)).assert_warned_once(words, &samples);
    }
}

#[test]
fn every_data_chunk_is_read_and_nothing_between_them() {
    let (folder, samples) = (Folder::new(), ramp(20_000));
    let data = cs16(&samples);
    let stamped = data.chunks(2048).flat_map(|block| [chunk("kiwi", &[7; 10]), chunk("data", block)]);
    let kiwi = riff(&[stereo_16()].into_iter().chain(stamped).collect::<Vec<_>>());
    let whole = |data: &[u8]| riff(&[stereo_16(), chunk("data", data), chunk("LIST", b"odd")]);
    let joined = [whole(&data[..4000]), whole(&data[4000..])].concat();
    let cut = kiwi[..kiwi.len() - 40].to_vec();
    for (bytes, len) in [(kiwi, 20_000), (joined, 20_000), (cut, 19_990)] {
        replay(folder.file("x.wav", &bytes)).assert_clean(&samples[..len]);
        for options in [ReadOptions::default(), described("cs16", 192e3)] {
            let piped = Recording::from_reader("pipe", Cursor::new(bytes.clone()), &options).unwrap();
            Replay::of(piped).assert_clean(&samples[..len]);
        }
    }
}

#[test]
fn the_start_comes_from_a_chunk_or_the_name() {
    let folder = Folder::new();
    let binary = |hour| chunk("auxi", &[2024u16, 1, 1, 1, hour, 0, 0, 250].map(u16::to_le_bytes).concat());
    let xml = |attribute: &str| chunk("auxi", format!("<SDR-XML-Root><Definition {attribute}/>").as_bytes());
    for (name, note, milliseconds) in [
        ("x.wav", binary(12), 250),
        ("HDSDR_20240101_120000Z_868000kHz_RF.wav", binary(12), 250),
        ("local_20240101_120000Z.wav", binary(14), 0),
        ("x.wav", xml(r#"UTCSeconds="1704110400""#), 0),
        ("x.wav", xml(r#"CurrentTimeUTC="01-01-2024 12:00:00""#), 0),
        ("x.wav", chunk("bext", &[&[0; 320][..], b"2024-01-0112:00:00", &[0; 264]].concat()), 0),
        ("x.wav", chunk("LIST", &[&b"INFO"[..], &chunk("ICRD", b"2024-01-01T12:00:00Z\0")].concat()), 0),
        ("HackRF_20240101_120000Z_868300kHz_IQ.wav", chunk("auxi", &[0; 164]), 0),
    ] {
        let data = chunk("data", &cs16(&ramp(10)));
        for chunks in [[stereo_16(), note.clone(), data.clone()], [stereo_16(), data, note]] {
            let recording = open(&[folder.file(name, riff(&chunks))], &ReadOptions::default()).unwrap();
            assert_eq!(recording.start_time(), Some(noon() + Duration::from_millis(milliseconds)), "{name}");
        }
    }
}
