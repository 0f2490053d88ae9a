//! `throng-tx` into recordings.

use std::fs;

use serde_json::Value;

use crate::lab::{Lab, RX, TX, too_long};

/// Each annotation's start and count.
fn spans(lab: &Lab, meta: &str) -> Vec<(usize, usize)> {
    let number = |annotation: &Value, key: &str| annotation[key].as_u64().unwrap() as usize;
    let span = |it: &Value| (number(it, "core:sample_start"), number(it, "core:sample_count"));
    lab.json(meta)["annotations"].as_array().unwrap().iter().map(span).collect()
}

#[test]
fn hello_world_comes_back_from_every_kind_of_recording() {
    let cases = [
        ("hi.sigmf-meta", "", ""),
        ("hi.wav", "--rate 300k", ""),
        ("hi.cu8", "--rate 2.4M --offset -300k", "--rate 2.4M --offset -300k"),
        ("hi.sigmf-meta", "--offset 200k --freq 868.3M", ""),
        ("hi.sigmf-meta", "--access slotted --rate 1M", "--access slotted"),
        ("hi.sigmf-meta", "--block-len 263 --bandwidth 50k", "--block-len 263 --bandwidth 50k"),
        ("hi.sigmf-meta", "--interval 0.0007", ""),
    ];
    for (file, sending, receiving) in cases {
        let lab = Lab::new();
        lab.run(TX, &format!("--output {file} {sending} hello world")).status(0);
        let heard = lab.run(RX, &format!("{file} {receiving}")).status(0);
        assert_eq!(heard.field("text"), ["hello", "world"], "{file} {sending}");
    }
}

#[test]
fn hex_lines_as_windows_saves_them_carry_their_user() {
    let lab = Lab::new();
    let lines: Vec<u8> = "\u{feff}0x01A2ff\r\n\r\n07 08\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
    lab.start(TX, "--output a.sigmf-meta --profile s36 --user 200 --hex").feed(lines).end().status(0);
    let heard = lab.run(RX, "a.sigmf-meta --profile s36").status(0);
    assert_eq!(heard.field("payload"), ["01a2ff", "070800"]);
    assert!(heard.messages().iter().all(|message| message["user"] == 200));
}

#[test]
fn each_annotation_covers_its_whole_burst_at_the_interval_or_the_duty_cycle() {
    for (flags, apart) in
        [("--interval 0.01", 2500), ("--interval 0.01 --rate 1M", 10_000), ("--duty-cycle 1%", 56_000)]
    {
        let lab = Lab::new();
        lab.run(TX, &format!("--output a.sigmf-meta {flags} a b c")).status(0);
        let (spans, mut samples) = (spans(&lab, "a.sigmf-meta"), lab.cf32("a.sigmf-data"));
        assert_eq!([spans[1].0 - spans[0].0, spans[2].0 - spans[1].0], [apart; 2], "{flags}");
        for (start, count) in spans {
            assert!(samples[start + count / 16..][..8].iter().any(|sample| sample.norm() > 0.05));
            samples[start..start + count].fill(Default::default());
        }
        assert!(samples.iter().all(|sample| sample.norm() < 2e-3), "{flags} leaves signal outside the annotations");
    }
}

#[test]
fn bare_words_are_the_blocks_of_the_test_vectors() {
    let vectors: Vec<Value> = serde_json::from_str(include_str!("../waveform/vectors.json")).unwrap();
    for vector in vectors {
        let (lab, word) = (Lab::new(), vector["word"].as_str().unwrap());
        let user = vector["user"].as_u64().map(|user| format!("--user {user}")).unwrap_or_default();
        let profile = vector["profile"].as_str().unwrap();
        lab.run(TX, &format!("--output a.sigmf-meta --access bare --profile {profile} {user} 0 {word}")).status(0);
        let (samples, (start, count)) = (lab.cf32("a.sigmf-data"), spans(&lab, "a.sigmf-meta")[1]);
        assert_eq!((start, samples.len()), (count, 2 * count));
        for (index, parts) in vector["samples"].as_object().unwrap() {
            let expected = throng::Sample::new(parts[0].as_f64().unwrap() as f32, parts[1].as_f64().unwrap() as f32);
            assert!((samples[start + index.parse::<usize>().unwrap()] - expected).norm() < 1e-5, "{profile} {word}");
        }
    }
}

#[test]
fn a_crowd_in_a_recording_is_scored_by_its_seed() {
    let lab = Lab::new();
    lab.run(TX, "--output a.sigmf-meta --crowd 7,rate=200,bursts=100").status(0);
    lab.run(RX, "a.sigmf-meta --crowd 7,rate=200,bursts=100").status(0).says("decoded 100, lost 0 (0.00%), false 0");
    lab.run(RX, "a.sigmf-meta --crowd 8,rate=200,bursts=100").status(0).says("false 100").says("the same --crowd");
}

#[test]
fn bad_input_gets_one_line_and_writes_nothing() {
    let (words, lines) = (format!("ok {}", too_long()), format!("ok\n{}\n", too_long()));
    let cases = [
        (&words[..], "", 1, "256 bytes, where the most is 255"),
        ("", &lines[..], 1, "line 2"),
        ("--profile u36 --redundancy 400", &lines[..200], 1, "lower the redundancy"),
        ("--redundancy 0.5 a", "", 2, "like 50%"),
        ("--address 123456789 a", "", 2, "8 hex digits"),
        ("--state folder a", "", 2, "--address"),
        ("--shape fsk --rate 250k a", "", 2, "375 kS/s or more"),
        ("--bandwidth 2k --hop 50k --rate 48k a", "", 2, "102 kS/s or more"),
        ("--access bare --shape compact 12", "", 2, "--shape"),
        ("--crowd 1 --packet", "", 2, "bytes=20"),
        ("", "\n", 1, "no message"),
        ("--hex 01 0g", "", 1, "message 2"),
        ("--access bare --profile u36 1 1000000000", "", 1, "36 bits"),
        ("--access bare --interval 1 12", "", 2, "--interval"),
        ("--profile u66 a", "", 2, "u65"),
        ("--block-len 256 a", "", 2, "prime"),
        ("--profile s36 a", "", 2, "--user"),
        ("--profile s36 --user 257 a", "", 2, "0 to 256"),
        ("--user 1 a", "", 2, "--user"),
        ("--rate 100k a", "", 2, "--rate"),
        ("--rate 250k --offset 100k a", "", 2, "--rate"),
        ("--rate 1e10 a", "", 2, "100 MHz"),
        ("--interval -1 a", "", 2, "--interval"),
        ("--duty-cycle 0.1 a", "", 2, "1%"),
        ("--gain 10 a", "", 2, "--gain is for a radio"),
        ("--crowd 1,nodes=0", "", 2, "nodes"),
    ];
    for (flags, lines, status, words) in cases {
        let lab = Lab::new();
        lab.start(TX, &format!("--output a.sigmf-meta {flags}")).feed(lines).end().refused(status, words);
        assert!(!lab.path("a.sigmf-meta").exists() && !lab.path("a.sigmf-data").exists(), "{flags}");
    }
    Lab::new().run(TX, "hello").refused(2, "--output");
}

#[test]
fn an_existing_file_is_kept_unless_told_otherwise() {
    let lab = Lab::new();
    fs::write(lab.path("a.cf32"), "precious").unwrap();
    lab.run(TX, "--output a.cf32 hello").refused(1, "--overwrite");
    lab.run(TX, &format!("--output a.cf32 --overwrite {}", too_long())).refused(1, "too long");
    assert_eq!(fs::read(lab.path("a.cf32")).unwrap(), b"precious");
    lab.run(TX, "--output a.cf32 --overwrite hello").status(0);
    assert!(lab.cf32("a.cf32").len() > 560);
}

#[cfg(not(feature = "soapysdr"))]
#[test]
fn a_build_without_radios_says_so() {
    Lab::new().run(TX, "--device driver=throngloop --freq 868M hello").refused(2, "no radio support");
    Lab::new().run(RX, "--device driver=throngloop --freq 868M").refused(2, "no radio support");
}
