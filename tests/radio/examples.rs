//! The programs in examples/, as `cargo test` or `cargo build --examples` leaves them beside the commands.

use std::path::Path;

use crate::lab::{Lab, RX, TX};

fn example(name: &str) -> String {
    let path = Path::new(RX).with_file_name("examples").join(name);
    assert!(path.exists(), "{} is missing; run `cargo build --examples` in the same profile", path.display());
    path.to_str().unwrap().to_owned()
}

fn last_words(output: &str) -> Vec<&str> {
    output.lines().filter_map(|line| line.split_whitespace().last()).collect()
}

#[test]
fn layers_prints_the_example_of_the_air_format() {
    let atoms = "[4053, 8766, 23203, 31075, 39716, 48085, 51534]";
    let expected = [
        "word: 0fd511f6a8f2c7b24",
        &format!("atoms: {atoms}"),
        "word after two erasures: 0fd511f6a8f2c7b24",
        &format!("strong atoms: {atoms}"),
        r"payload: hello\x00\x00",
        "sample 32 of the burst: 0.629-0.608i",
    ];
    assert_eq!(Lab::new().run(&example("layers"), "").status(0).stdout.lines().collect::<Vec<_>>(), expected);
}

#[test]
fn decode_block_finds_its_five_words() {
    assert_eq!(last_words(&Lab::new().run(&example("decode_block"), "").status(0).stdout), ["sent"; 5]);
}

#[test]
fn decode_memory_finds_its_three_bursts() {
    assert_eq!(last_words(&Lab::new().run(&example("decode_memory"), "").status(0).stdout), ["one", "two", "three"]);
}

#[test]
fn encode_burst_writes_what_the_receiver_decodes() {
    let lab = Lab::new();
    let encoder = lab.start(&example("encode_burst"), "hello");
    std::os::unix::fs::symlink(&encoder.stdout, lab.path("burst.cf32")).unwrap();
    encoder.end().status(0);
    assert_eq!(lab.run(RX, "burst.cf32 --rate 250k").status(0).field("text"), ["hello"]);
}

#[test]
fn stream_recording_reads_what_transmit_wrote() {
    let lab = Lab::new();
    lab.run(&example("transmit"), "file hi.sigmf-meta hello world").status(0);
    assert_eq!(
        last_words(&lab.run(&example("stream_recording"), "hi.sigmf-meta").status(0).stdout),
        ["hello", "world"]
    );
}

#[test]
fn stream_source_decodes_text_and_reports_a_bad_line() {
    let lab = Lab::new();
    lab.run(TX, "--output air.cf32 hello big world").status(0);
    let samples = lab.cf32("air.cf32");
    let text: String = samples.iter().map(|sample| format!("{} {}\n", sample.re, sample.im)).collect();
    let ended = lab.start(&example("stream_source"), "").feed(text).end().status(0);
    assert_eq!(ended.says(&format!("read {} samples", samples.len())).stdout, "hello\nbig\nworld\n");
    lab.start(&example("stream_source"), "").feed("0 0\n1 x\n").end().refused(1, "not two numbers");
}

#[cfg(feature = "soapysdr")]
#[test]
fn stream_radio_hears_transmit() {
    // Making an air builds the loopback radio.
    let lab = crate::air::Air::new().lab;
    let radio = format!("driver=throngloop,air=examples-{},buffer=30 868.3e6", std::process::id());
    let mut receiver = lab.start(&example("stream_radio"), &format!("{radio} 1"));
    // The receiver may not be listening yet, and on a busy host a burst may be late, so it is sent until it is heard.
    crate::lab::wait_for(
        || "stream_radio to hear a burst".to_owned(),
        || {
            lab.run(&example("transmit"), &format!("radio {radio} hello"));
            receiver.child.try_wait().unwrap()
        },
    );
    assert_eq!(last_words(&receiver.wait().status(0).stdout), ["hello"]);
}
