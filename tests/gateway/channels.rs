//! `throng-rx` on several channels, and on narrow bursts anywhere in the band.

use serde_json::{Value, json};
use tempfile::TempDir;
use throng::{MessageStream, StreamConfig};

use crate::page::{address, await_messages, browse};
use crate::support::*;

const INPUT: &str = "band_868.3M_1000k.cf32";
const OFFSETS: &str = "--offset 200k --offset -200k --offset=0";

/// At 1 MS/s: `a` and `d` at −200 kHz, `b` at +200 kHz and `c` in the centre.
fn three_channels() -> Vec<u8> {
    let on = |offset_hz, bursts: &[(&str, f64)]| (offset_hz, air(40_000, bursts));
    cf32(&band(4.0, &[on(-2e5, &[("a", 1e3), ("d", 6e3)]), on(2e5, &[("b", 1.1e3)]), on(0.0, &[("c", 4.7e3)])]))
}

fn folder() -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join(INPUT), three_channels()).unwrap();
    folder
}

fn places(ended: &Ended) -> Value {
    ended.messages().iter().map(|it| json!([it["text"], it["offset_hz"], it["freq_hz"]])).collect()
}

#[test]
fn offsets_frequencies_and_a_list_give_the_same_messages_on_any_number_of_threads() {
    let folder = folder();
    let first = run(&folder, RX, &format!("{INPUT} {OFFSETS} --threads 1")).ok();
    let expected = json!([["a", -2e5, 868.1e6], ["b", 2e5, 868.5e6], ["c", 0.0, 868.3e6], ["d", -2e5, 868.1e6]]);
    assert_eq!(places(&first), expected);
    assert!(first.stderr.contains("channel  868.1 MHz: 2 messages"), "{first:#?}");

    std::fs::write(folder.path().join("rx.toml"), "freq = ['868.1M', 868.3e6, '868.5M']").unwrap();
    for flags in [
        "--freq 868.5M --freq 868.1M --freq 868.3M --threads 3",
        "--freq 868.1M --offset 0 --offset 200k --offset 400k",
        "--config rx.toml",
    ] {
        assert_eq!(run(&folder, RX, &format!("{INPUT} {flags}")).ok().stdout, first.stdout, "{flags}");
    }
    let single = run(&folder, RX, &format!("{INPUT} --config rx.toml --freq 868.5M")).ok();
    assert_eq!(places(&single), json!([["b", null, null]]));
}

#[test]
fn a_recording_keeps_its_channels() {
    let folder = folder();
    let live = run(&folder, RX, &format!("{INPUT} {OFFSETS} --record kept")).ok();
    assert_eq!(run(&folder, RX, "kept.sigmf-meta").ok().stdout, live.stdout);
    assert_eq!(run(&folder, RX, "kept.sigmf-meta --offset 0").ok().texts(), ["c"]);
    let marks = read_json(&folder, "kept.sigmf-meta")["annotations"].take();
    let offsets: Value = marks.as_array().unwrap().iter().map(|mark| mark["throng:offset_hz"].clone()).collect();
    assert_eq!(offsets, json!([-2e5, 2e5, 0.0, -2e5]));

    let stream = MessageStream::open(folder.path().join("kept.sigmf-meta"), &StreamConfig::new(u65())).unwrap();
    assert_eq!(stream.map(|message| message.unwrap().channel).collect::<Vec<_>>(), [1, 0, 2, 1]);
}

#[test]
fn channels_that_cannot_be_are_refused() {
    let folder = folder();
    for (flags, part) in [
        ("--offset 0 --offset 450k", "450 kHz off centre does not fit"),
        ("--freq 868.3M --freq 869M", "700 kHz off centre does not fit"),
        ("--freq 868.3M --freq 868.1M --freq 868300k", "channels 1 and 3 are the same, at 868.3 MHz"),
        ("--offset 0 --offset 0", "the same"),
        ("--freq 868.3M --freq 868.1M --offset 0", "leave out --offset"),
        ("--freq 868,3M", "write it like 868.3M"),
        ("--offset 0 --offset 400k --max-cfo 101k", "from 0 to 100 kHz"),
        ("--bandwidth 2k --offset 495k --max-cfo 10k", "from 0 to 5 kHz"),
    ] {
        run(&folder, RX, &format!("{INPUT} {flags}")).refused(2, part);
    }
}

#[test]
fn the_page_and_the_metrics_know_the_channels() {
    let flags = format!("- --format cf32 --rate 1M --freq 868.3M {OFFSETS} --http 0");
    let mut receiver = Process::start(&mut command(".", RX, &flags));
    let address = address(&mut receiver);
    receiver.feed(&three_channels());
    let metrics = await_messages(&address, 4);
    let labels = r#"{offset_hz="-200000",freq_hz="868100000"}"#;
    for line in
        [format!("throng_channel_messages_total{labels} 2"), format!("throng_channel_noise_floor_dbfs{labels} -")]
    {
        assert!(metrics.contains(&line), "no {line} in {metrics}");
    }
    let page = browse(&address);
    for part in ["3 channels", "<td>868.1 MHz</td><td>2</td>", "4 decoded, 0 of them from collisions"] {
        assert!(page.contains(part), "no {part} in {page}");
    }
}

#[test]
fn narrow_bursts_are_found_to_the_edge_of_the_samples_and_a_recording_keeps_the_search() {
    // Read at 125 kS/s, these are 7,812.5 Hz wide and lie at −58, 0, +9 and +58 kHz.
    let carriers = [("low", -58e3), ("middle", 0.0), ("near", 9e3), ("high", 58e3)].into_iter().zip(1..);
    let signals: Vec<_> =
        carriers.map(|((text, hz), n)| (16.0 * hz, air(5000, &[(text, 700.0 * f64::from(n))]))).collect();
    let (folder, _) = folder_with(&cf32(&band(8.0, &signals)));
    let input = "air.cf32 --rate 125k --bandwidth 7812.5";
    assert_eq!(run(&folder, RX, input).ok().texts(), ["middle", "near"]);
    let live = run(&folder, RX, &format!("{input} --max-cfo 59k --record kept")).ok();
    assert_eq!(live.texts(), ["low", "middle", "near", "high"]);
    assert!((live.messages()[0]["cfo_hz"].as_f64().unwrap() + 58e3).abs() < 5.0, "{live:#?}");
    assert_eq!(run(&folder, RX, "kept.sigmf-meta").ok().stdout, live.stdout);
    assert_eq!(run(&folder, RX, "kept.sigmf-meta --offset 50k").ok().texts(), ["high"]);
    run(&folder, RX, &format!("{input} --max-cfo 63k")).refused(2, "from 0 to 62.5 kHz");
    run(&folder, RX, &format!("{input} --max-cfo 63k --access slotted --duration 0.1")).ok();
}
