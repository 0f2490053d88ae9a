//! SigMF pairs and archives as other tools write them.

use std::path::PathBuf;

use serde_json::{Value, json};
use throng::iq::file::{MAX_CAPTURES, MAX_METADATA_BYTES, ReadOptions};

use crate::support::*;

/// Metadata for cs16 at 250 kS/s, with `global` laid over it.
pub fn metadata(global: Value, captures: Value) -> String {
    let mut fields = json!({"core:datatype": "ci16_le", "core:sample_rate": 250_000, "core:version": "1.0.0"});
    fields.as_object_mut().unwrap().extend(global.as_object().unwrap().clone());
    format!("{:#}", json!({"global": fields, "captures": captures, "annotations": []}))
}

pub fn plain() -> String {
    metadata(json!({}), json!([]))
}

pub fn pair(folder: &Folder, metadata: impl AsRef<[u8]>, data: &[u8]) -> PathBuf {
    folder.file("x.sigmf-data", data);
    folder.file("x.sigmf-meta", metadata)
}

fn tar(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut builder = tar::Builder::new(Vec::new());
    for (name, bytes) in members {
        let mut header = tar::Header::new_gnu();
        header.set_size(bytes.len() as u64);
        builder.append_data(&mut header, name, *bytes).unwrap();
    }
    builder.into_inner().unwrap()
}

#[test]
fn a_pair_is_found_by_any_of_its_names_in_any_case() {
    let samples = ramp(100);
    for (meta, data) in [("sigmf-meta", "sigmf-data"), ("SIGMF-META", "SigMF-Data")] {
        let folder = Folder::new();
        let paths =
            [folder.file(&format!("v1.2.{meta}"), plain()), folder.file(&format!("v1.2.{data}"), cs16(&samples))];
        for path in paths.iter().chain(&["v1.2", "v1.2.sigmf-", "v1.2.sigmf"].map(|name| folder.path(name))) {
            replay(path).assert_clean(&samples);
        }
        Replay::of(open(&paths, &ReadOptions::default()).unwrap()).assert_clean(&samples);
    }
}

#[test]
fn half_a_pair_names_the_other_half() {
    let (folder, samples) = (Folder::new(), ramp(100));
    assert_refused(folder.file("a.sigmf-meta", plain()), &["a.sigmf-data"]);
    assert_refused(folder.file("b.sigmf-data", cs16(&samples)), &[".sigmf-meta", "--format"]);
    replay_with(folder.path("b.sigmf-data"), &described("cs16", 1e6)).assert_clean(&samples);
}

#[test]
fn channels_are_interleaved_in_either_byte_order() {
    let samples = ramp(3 * 10_000);
    let global = json!({"core:datatype": "cf32_be", "core:num_channels": 3.0});
    let replay = replay(pair(&Folder::new(), metadata(global, json!([])), &bytes_of(&samples, f32::to_be_bytes)));
    let channel = |first: usize| samples[first..].iter().step_by(3).copied().collect::<Vec<_>>();
    assert!(replay.channels == [channel(0), channel(1), channel(2)]);
}

#[test]
fn a_missing_rate_is_asked_for_and_a_bad_field_gives_way_to_a_flag() {
    let (folder, samples) = (Folder::new(), ramp(10));
    let path = pair(&folder, r#"{"global": {"core:datatype": "ci16_le"}}"#, &cs16(&samples));
    assert!(assert_refused(&path, &["x.sigmf-meta", "--rate"]).is_usage());
    folder.file("x.sigmf-meta", metadata(json!({"core:datatype": "iq16", "core:sample_rate": 0}), json!([])));
    let replay = replay_with(path, &described("cs16", 1e6));
    assert!(replay.channels == [samples] && replay.warnings.len() == 2, "{:?}", replay.warnings);
}

#[test]
fn a_broken_field_that_the_samples_can_do_without_draws_one_warning() {
    let (folder, samples) = (Folder::new(), ramp(10));
    let global = |key: &'static str, value: Value| (metadata(json!({key: value}), json!([])), key);
    let captures = |key: &'static str, value: Value| {
        (metadata(json!({}), json!([{key: value}, {"core:sample_start": 5, key: value}])), key)
    };
    let whole = plain();
    for (text, words) in [
        global("core:sample_rate", json!("250000")),
        global("core:num_channels", json!("1")),
        global("core:metadata_only", json!("no")),
        global("core:offset", json!(-1)),
        global("throng:offset_hz", json!([])),
        global("throng:profile", json!({"name": "u65"})),
        global("throng:access", json!("polite")),
        captures("core:datetime", json!(1_700_000_000)),
        captures("core:datetime", json!("yesterday")),
        captures("core:frequency", json!("unknown")),
        captures("core:global_index", json!(-1)),
        (whole[..whole.len() - 1].to_owned() + r#", "x": NaN}"#, "from there on is ignored"),
        (whole[..whole.len() - 1].to_owned(), "from there on is ignored"),
    ] {
        let replay = replay(pair(&folder, text, &cs16(&samples)));
        replay.assert_warned_once(words, &samples);
        assert_eq!(replay.info.rate_hz, 250e3);
    }
    for captures in [json!(null), json!({"core:sample_start": 0}), json!([{"core:sample_start": null}])] {
        replay(pair(&folder, metadata(json!({}), captures), &cs16(&samples))).assert_clean(&samples);
    }
}

#[test]
fn flags_stand_in_for_any_metadata() {
    let (folder, samples) = (Folder::new(), ramp(10));
    let unsorted = json!([{"core:sample_start": 5}, {"core:sample_start": 2}]);
    for text in [
        String::new(),
        "\0\0\0\0\0".into(),
        "[]".into(),
        "<html>".into(),
        format!(r#"{{"wrapped": {}}}"#, plain()),
        metadata(json!({"core:datatype": null}), json!([])),
        metadata(json!({"core:dataset": "renamed.dat"}), json!([])),
        metadata(json!({"core:trailing_bytes": -4}), json!([])),
        metadata(json!({}), unsorted),
    ] {
        pair(&folder, text, &cs16(&samples));
        for name in ["x.sigmf-meta", "x.sigmf-data"] {
            replay_with(folder.path(name), &described("cs16", 250e3)).assert_warned_once("x.sigmf-meta", &samples);
        }
    }
}

#[test]
fn a_wildcard_names_each_recording_once() {
    let (folder, samples) = (Folder::new(), ramp(8 * 10));
    for (index, own) in samples.chunks(10).enumerate() {
        let (data, global) = match index {
            3 => ("ch3.dat".to_owned(), json!({"core:dataset": "ch3.dat"})),
            _ => (format!("ch{index}.sigmf-data"), json!({})),
        };
        folder.file(&data, cs16(own));
        folder.file(&format!("ch{index}.sigmf-meta"), metadata(global, json!([])));
    }
    folder.file("ch.sigmf-collection", "{}");
    let paths: Vec<_> = folder.names().iter().map(|name| folder.path(name)).collect();
    let replay = Replay::of(open(&paths, &ReadOptions::default()).unwrap());
    assert!(replay.channels.iter().eq(samples.chunks(10)) && replay.warnings.is_empty());
}

#[test]
fn a_jump_in_the_global_index_is_a_gap() {
    let samples = ramp(20_000);
    let capture = |start: u64, global: u64| json!({"core:sample_start": 700 + start, "core:global_index": global});
    let unindexed = json!({"core:sample_start": 1000});
    let captures =
        [capture(0, 5000), capture(100, 5100), capture(200, 5250), unindexed, capture(9000, 14_057), capture(9500, 0)];
    let replay = replay(pair(&Folder::new(), metadata(json!({"core:offset": 700}), json!(captures)), &cs16(&samples)));
    replay.assert_clean(&samples);
    assert_eq!(replay.gaps, [(200, 50), (9000, 7), (9500, 0)]);
}

#[test]
fn capture_fields_do_not_carry_over_and_a_retune_is_a_break() {
    let (folder, samples) = (Folder::new(), ramp(100));
    let tuned = |start: u64, hz: f64| json!({"core:sample_start": start, "core:frequency": hz});
    let captures =
        json!([{"core:sample_start": 0}, tuned(10, 868e6), tuned(20, 868e6), tuned(30, 433e6), tuned(40, 868e6)]);
    let replay = replay(pair(&folder, metadata(json!({}), captures), &cs16(&samples)));
    replay.assert_warned_once("retunes to 433 MHz at sample 30", &samples);
    assert_eq!((replay.info.centre_hz, replay.gaps), (None, vec![(30, 0), (40, 0)]));
}

#[test]
fn a_non_conforming_dataset_loses_its_headers_and_trailer() {
    let (folder, samples) = (Folder::new(), ramp(10_000));
    folder.file("rx.dat", [b"first", &cs16(&samples[..500])[..], b"2nd", &cs16(&samples[500..]), b"trailer"].concat());
    let captures = json!([
        {"core:sample_start": 0, "core:header_bytes": 5},
        {"core:sample_start": 200},
        {"core:sample_start": 500, "core:header_bytes": 3},
        {"core:sample_start": 1_000_000, "core:header_bytes": 3},
    ]);
    let global = json!({"core:dataset": "rx.dat", "core:trailing_bytes": 7});
    replay(folder.file("x.sigmf-meta", metadata(global, captures))).assert_clean(&samples);
}

#[test]
fn a_dataset_cannot_reach_outside_its_folder() {
    let folder = Folder::new();
    let outside = folder.file("outside.dat", [1; 40]);
    folder.file("inner/sub/x.dat", [1; 40]);
    std::os::unix::fs::symlink(&outside, folder.path("inner/link.dat")).unwrap();
    for name in ["../outside.dat", "sub/../../outside.dat", r"..\outside.dat", outside.to_str().unwrap(), "link.dat"] {
        let path = folder.file("inner/x.sigmf-meta", metadata(json!({"core:dataset": name}), json!([])));
        assert_refused(path, &["x.sigmf-meta", "core:dataset", "outside the metadata's folder"]);
    }
}

#[test]
fn metadata_may_be_saved_in_any_unicode_form() {
    let (folder, samples) = (Folder::new(), ramp(10));
    let text = format!("\r\n{}\r\n\r\n", metadata(json!({"core:author": "Zoë"}), json!([])).replace('\n', "\r\n\r\n"));
    for text in [format!("\u{feff}{text}"), text] {
        let utf16 = |order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect::<Vec<u8>>();
        for bytes in [text.clone().into_bytes(), utf16(u16::to_le_bytes), utf16(u16::to_be_bytes)] {
            replay(pair(&folder, bytes, &cs16(&samples))).assert_clean(&samples);
        }
    }
}

#[test]
fn broken_metadata_names_the_file_and_the_field() {
    let folder = Folder::new();
    let global = |key: &str, value: Value| (metadata(json!({key: value}), json!([])), format!("global.{key}"));
    let capture = |key: &str, value: Value| {
        let mut second = json!({"core:sample_start": 9});
        second[key] = value;
        (metadata(json!({}), json!([{"core:sample_start": 5}, second])), format!("captures[1].{key}"))
    };
    for (text, field) in [
        global("core:datatype", json!("rf32_le")),
        global("core:datatype", json!(32)),
        global("core:datatype", json!(null)),
        global("core:sample_rate", json!("fast")),
        global("core:sample_rate", json!(-1)),
        global("core:sample_rate", json!(1e300)),
        global("core:num_channels", json!(0)),
        global("core:num_channels", json!(1_000_000_000)),
        global("core:num_channels", json!(1.5)),
        global("core:trailing_bytes", json!(-4)),
        global("core:dataset", json!("absent.dat")),
        global("core:metadata_only", json!(true)),
        capture("core:sample_start", json!(4)),
        capture("core:global_index", json!(1u64 << 60)),
        capture("core:header_bytes", json!(u64::MAX)),
        (String::new(), "valid JSON".into()),
        ("{}".into(), "missing field `global`".into()),
        (r#"{"global": {"core:datatype": "ci16_le",}}"#.into(), "line 1 column 40".into()),
        (format!(r#"{{"annotations": {}"#, "[".repeat(100_000)), "annotations".into()),
    ] {
        assert!(!assert_refused(pair(&folder, text, &[1; 40]), &["x.sigmf-meta", &field]).is_usage());
    }
}

#[test]
fn limits_on_metadata_are_stated() {
    let folder = Folder::new();
    let path = pair(&folder, metadata(json!({}), json!(vec![json!({}); MAX_CAPTURES + 1])), &[]);
    assert_refused(&path, &["captures", "limit of 100000"]);
    std::fs::File::create(&path).unwrap().set_len(MAX_METADATA_BYTES + 1).unwrap();
    assert_refused(&path, &["256 MiB"]);
}

#[test]
fn an_archive_is_read_in_place_however_it_nests() {
    let (folder, samples) = (Folder::new(), ramp(1000));
    let (meta, data) = (plain(), cs16(&samples));
    for stem in ["x".to_owned(), "./a/b/x".to_owned(), format!("{}/x", "long".repeat(40))] {
        let names = [format!("{stem}.sigmf-data"), format!("{stem}.SIGMF-META")];
        folder.file(
            "y.SigMF",
            tar(&[("._x.sigmf-meta", b"\0"), (&names[0], &data), ("README", b"hi"), (&names[1], meta.as_bytes())]),
        );
        replay(folder.path("y.SigMF")).assert_clean(&samples);
        replay(folder.path("y")).assert_clean(&samples);
    }
    let named = metadata(json!({"core:dataset": "rx.dat"}), json!([]));
    replay(folder.file("z.sigmf", tar(&[("d/x.sigmf-meta", named.as_bytes()), ("d/rx.dat", &data)])))
        .assert_clean(&samples);
}

#[test]
fn a_damaged_archive_gives_what_is_there_or_says_why_not() {
    let (folder, samples) = (Folder::new(), ramp(1000));
    let (meta, data) = (plain().into_bytes(), cs16(&samples));
    let whole = tar(&[("x.sigmf-meta", &meta), ("x.sigmf-data", &data)]);
    replay(folder.file("x.sigmf", &whole[..3 * 512 + 400])).assert_warned_once("cut short", &samples[..100]);
    for (bytes, words) in [
        (vec![7; 2000], "tar header"),
        (b"<html>\n<body>Not found</body>\n".to_vec(), "text"),
        (tar(&[("README", &data)]), "0 SigMF recordings"),
        (tar(&[("x.sigmf-data", &data)]), "--rate"),
        (tar(&[("x.sigmf-meta", &meta), ("y.sigmf-data", &data)]), "no .sigmf-data"),
        (tar(&[("x.sigmf-meta", &meta), ("y.sigmf-meta", &meta)]), "2 SigMF recordings"),
    ] {
        assert_refused(folder.file("x.sigmf", bytes), &["x.sigmf", words]);
    }
}
