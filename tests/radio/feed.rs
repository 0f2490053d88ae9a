//! `throng-tx` on a live feed, into a recording and through a radio.

use std::fs;
use std::io::Write;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use throng::Profile;
use throng::transmit::{self, TransmitConfig, TransmitError};

use crate::air::{Air, together};
use crate::lab::{Lab, RX, TX, too_long, wait_for};

fn await_samples(lab: &Lab, name: &str, samples: u64) {
    let written = || fs::metadata(lab.path(name)).map_or(0, |file| file.len() / 8);
    wait_for(|| format!("{samples} samples in {name}, not {}", written()), || (written() >= samples).then_some(()));
}

fn numbered(count: usize) -> String {
    (0..count).map(|number| format!("m{number}\n")).collect()
}

#[test]
fn falling_behind_is_said_and_the_backlog_is_counted_at_a_stop() {
    // More lines than a pipe and any small queue hold. The second burst is not due for minutes.
    let cases =
        [("--duty-cycle 0.001%", "the duty cycle", 20_000, "TERM"), ("--interval 300", "the interval", 5, "INT")];
    together(cases, |(flags, limit, lines, signal)| {
        let air = Air::new();
        let sender = air.transmitter("like=usrp", &format!("--quiet {flags}")).feed("first\n");
        air.await_event("tx", "burst-timed");
        let sender = sender.feed(numbered(lines)).await_words(&format!("falling behind the feed: {limit}"));
        let ended = sender.signal(signal).status(0).says(&format!("warning: {lines} messages were still waiting"));
        assert!(ended.stderr.lines().count() < 20, "{}", ended.description);
        assert_eq!(air.events("tx", "burst-timed").len(), 1);
    });
}

#[test]
fn catching_up_is_said_too_and_loses_nothing() {
    let air = Air::new();
    let sender = air.transmitter("like=usrp", "--quiet --interval 0.1").feed(numbered(16));
    let ended = sender.await_words("falling behind").await_words("caught up").end().status(0);
    assert!(!ended.stderr.contains("not sent"), "{}", ended.description);
    assert_eq!(air.events("tx", "burst-timed").len(), 16);
}

#[test]
fn a_list_or_a_crowd_that_is_stopped_counts_what_is_left() {
    let cases =
        [("--interval 300 a b c", "2 messages were still waiting"), ("--crowd 1,bursts=900,rate=5", "of the crowd's")];
    together(cases, |(flags, words)| {
        let air = Air::new();
        let sender = air.transmitter("like=usrp", flags);
        air.await_event("tx", "burst-timed");
        sender.signal("TERM").status(0).says(words);
    });
}

#[test]
fn a_bad_line_is_passed_over_however_early_it_comes() {
    let long = too_long() + "\nok\n";
    let cases: [(&str, &[u8]); 4] =
        [("", long.as_bytes()), ("", b"21\xb0\nok\n"), ("", b"\x01\x02\nok\n"), ("--hex", b"0g\n6f6b\n")];
    together(cases, |(flags, lines)| {
        let air = Air::new();
        let sender = air.transmitter("like=usrp", flags).feed(lines);
        air.await_event("tx", "burst-timed");
        sender.end().status(1).says("line 1").says("sent 1 burst").says("1 of the lines");

        let writer = air.lab.start(TX, &format!("--output a.sigmf-meta {flags}")).feed(lines);
        writer.await_words("line 1").end().status(1).says("1 of the lines");
        assert_eq!(air.lab.run(RX, "a.sigmf-meta").field("text"), ["ok"]);
    });
}

#[test]
fn a_recording_grows_with_its_feed_and_is_whole_after_a_stop() {
    together(
        [("a.sigmf-meta", "a.sigmf-data"), ("a.sigmf", "a.sigmf"), ("a_250k.cf32", "a_250k.cf32")],
        |(name, data)| {
            let lab = Lab::new();
            let writer = lab.start(TX, &format!("--output {name}")).feed("one\n");
            await_samples(&lab, data, 1100);
            writer.feed("two\nthree\n").signal("TERM").status(0).says("wrote 3 bursts");
            assert_eq!(lab.run(RX, name).status(0).field("text"), ["one", "two", "three"]);
        },
    );
}

#[test]
fn a_slow_feed_gives_the_same_recording_as_a_list() {
    let cases =
        [("", 1100), ("--interval 0.0012", 850), ("--access slotted --interval 0.001", 1100), ("--access bare", 257)];
    together(cases, |(flags, samples)| {
        let lab = Lab::new();
        lab.run(TX, &format!("--output list.cf32 {flags} 12 34 56")).status(0);
        let writer = lab.start(TX, &format!("--output feed.cf32 {flags}")).feed("12\n");
        await_samples(&lab, "feed.cf32", samples);
        writer.feed("34\n56\n").end().status(0);
        assert!(lab.cf32("feed.cf32") == lab.cf32("list.cf32"));
    });
}

#[test]
fn a_feed_with_no_good_line_replaces_nothing() {
    let lab = Lab::new();
    fs::write(lab.path("a.cf32"), "precious").unwrap();
    let start = || lab.start(TX, "--output a.cf32 --overwrite").feed(too_long() + "\n").await_words("line 1");
    start().end().status(1);
    start().signal("TERM").status(1).says("nothing is written");
    assert_eq!(fs::read(lab.path("a.cf32")).unwrap(), b"precious");
}

#[test]
fn binary_input_is_refused_with_a_pointer_to_hex() {
    for bytes in [&b"\x01\x02\x03"[..], b"ab\0cd\n", b"\x10\0\x20\0", b"\xde\xad\xbe\xef", b"ok\n\x7fELF"] {
        for flags in ["", "--hex", "--access bare"] {
            let (lab, bytes) = (Lab::new(), bytes.strip_prefix(b"ok\n").filter(|_| !flags.is_empty()).unwrap_or(bytes));
            lab.start(TX, &format!("--output a.cf32 {flags}")).feed(bytes).end().refused(1, "--hex");
            assert!(!lab.path("a.cf32").exists());
        }
    }
}

#[test]
fn an_endless_binary_stream_is_refused_and_a_trickle_is_named_at_once() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    for bytes in [vec![0; 1 << 20], (0..1 << 16).map(|_| random.random()).collect()] {
        let lab = Lab::new();
        let mut writer = lab.start(TX, "--output a.cf32");
        // The pipe breaks as soon as it is refused.
        let _ = writer.child.stdin.as_mut().unwrap().write_all(&bytes);
        writer.wait().status(1).says("is binary data").says("--hex");
        assert!(!lab.path("a.cf32").exists());
    }
    let air = Air::new();
    air.transmitter("", "").feed(b"ab\x02\x17").await_words("--hex").end().status(1).says("sent 0 bursts");
}

#[test]
fn a_flag_for_recordings_draws_a_warning_on_a_radio() {
    let ended = Air::new().send("", "--quiet --format cs16 --overwrite hello");
    ended.says("warning: --format is for a recording").says("warning: --overwrite is for a recording");
}

#[test]
fn a_program_writes_what_the_command_writes_and_is_refused_what_it_is() {
    let (lab, mut config) = (Lab::new(), TransmitConfig::new(Profile::default()));
    (config.offset_hz, config.duty_cycle) = (Some(100e3), Some(0.1));
    lab.run(TX, "--output command.cf32 --offset 100k --duty-cycle 10% hello world").status(0);
    assert_eq!(transmit::to_recording(lab.path("program.cf32"), &config, ["hello", "world"]).unwrap().bursts, 2);
    assert!(lab.cf32("program.cf32") == lab.cf32("command.cf32"));

    let send =
        |config: &TransmitConfig, payloads: &[&str]| transmit::to_recording(lab.path("a.cf32"), config, payloads);
    assert!(
        matches!(send(&config, &["ok", &too_long()]), Err(TransmitError::Input(cause)) if cause.contains("message 2"))
    );
    assert!(matches!(send(&config, &[]), Err(TransmitError::Input(_))));
    config.interval_s = Some(f64::NAN);
    assert!(matches!(send(&config, &["ok"]), Err(TransmitError::Setup(_))) && !lab.path("a.cf32").exists());
}
