//! `throng-rx` on packets, with and without keys.

use serde_json::{Value, json};
use tempfile::TempDir;
use throng::Sample;
use throng::packet::{Key, Sender};

use crate::page::{address, await_metric, browse};
use crate::support::*;

const KEY_HEX: &str = "5a5a5a5a5a5a5a5a5a5a5a5a5a5a5a5a";
const READING: &str = "21.5 C, 48%, 1013 mb";

fn keyed(address: u32, counter: u32, key_byte: u8) -> Vec<Sample> {
    packet(READING.as_bytes(), Sender::Keyed { address, counter, key: &Key::new([key_byte; 16]) })
}

/// A folder with `samples` and a key file that knows address 2a, and the flags that read the samples.
fn folder_with_keys(samples: &[Sample]) -> (TempDir, &'static str) {
    use std::os::unix::fs::PermissionsExt;
    let (folder, input) = folder_with(&cf32(samples));
    let path = folder.path().join("keys.toml");
    std::fs::write(&path, format!("0000002a = \"{KEY_HEX}\"\n")).unwrap();
    std::fs::set_permissions(path, PermissionsExt::from_mode(0o600)).unwrap();
    (folder, input)
}

/// The first part of a packet, with too few of its bursts.
fn unfinished() -> Vec<Sample> {
    packet(&[7; 60], Sender::Anonymous)[..8000].to_vec()
}

/// An authentic packet and its replay, a forged, an unknown and an open one, a short message, and half a packet.
fn all_kinds() -> Vec<Sample> {
    let open = packet(b"in the clear\0", Sender::Addressed { address: 0x2a, counter: 99 });
    let short = air(2000, &[("short", 500.0)]);
    [keyed(0x2a, 5, 0x5a), keyed(0x2a, 5, 0x5a), keyed(0x2a, 6, 1), keyed(9, 0, 1), open, short, unfinished()].concat()
}

fn counts(summary: &Value) -> [u64; 7] {
    ["delivered", "expired", "forged", "unknown", "unauthenticated", "replayed", "encrypted"]
        .map(|name| summary["packets"][name].as_u64().unwrap())
}

#[test]
fn without_keys_open_packets_come_at_their_length_and_encrypted_ones_are_counted() {
    let (folder, input) = folder_with(&cf32(&all_kinds()));
    let ended = run(&folder, RX, &format!("{input} --summary-json summary.json")).ok();
    let [open, short] = &ended.messages()[..] else { panic!("{ended:#?}") };
    let fields = ["payload", "text", "address", "counter", "authenticated"].map(|name| open[name].clone());
    assert_eq!(json!(fields), json!(["696e2074686520636c65617200", null, "0000002a", 99, false]));
    assert!(open["bursts"].as_u64() > Some(2) && open["start_time"].as_f64() < open["time"].as_f64(), "{open}");
    assert!(short["text"] == "short" && short.get("bursts").is_none(), "{short}");
    assert_eq!(counts(&read_json(&folder, "summary.json")), [1, 1, 0, 0, 0, 0, 4]);
    assert_eq!(ended.stderr.matches("give --keys").count(), 1, "{ended:#?}");
}

#[test]
fn with_keys_only_the_authentic_and_new_comes_out_and_no_secret_is_stored() {
    let (folder, input) = folder_with_keys(&all_kinds());
    let ended =
        run(&folder, RX, &format!("{input} --keys keys.toml --record kept --summary-json summary.json -v")).ok();
    assert_eq!(ended.texts(), [READING]);
    assert!(ended.messages()[0]["authenticated"] == true && ended.messages()[0]["counter"] == 5, "{ended:#?}");
    assert_eq!(counts(&read_json(&folder, "summary.json")), [1, 1, 1, 1, 2, 1, 0]);
    for part in ["1 forged, 1 unknown, 2 unauthenticated, 1 replayed", "without --state"] {
        assert!(ended.stderr.contains(part), "no {part} in {ended:#?}");
    }
    let meta = read_json(&folder, "kept.sigmf-meta");
    assert_eq!(meta["annotations"][0]["throng:address"], "0000002a");
    let kept = format!("{meta} {} {}", read_json(&folder, "summary.json"), ended.stderr);
    assert!([KEY_HEX, READING, "32312e35"].iter().all(|secret| !kept.contains(secret)), "{kept}");
}

#[test]
fn a_counter_that_was_printed_outlasts_a_kill() {
    let (folder, input) = folder_with_keys(&[keyed(0x2a, 5, 0x5a), keyed(0x2a, 6, 0x5a)].concat());
    let trust = "--keys keys.toml --state counters";
    let mut first = Process::start(&mut command(&folder, RX, &format!("{FROM_PIPE} {trust}")));
    first.feed(&cf32(&keyed(0x2a, 5, 0x5a)));
    first.stdout.expect(READING);
    run(&folder, RX, &format!("{input} {trust}")).refused(1, "another process");
    first.signal("KILL");

    let second = run(&folder, RX, &format!("{input} {trust}")).ok();
    assert_eq!(second.messages().iter().map(|it| it["counter"].clone()).collect::<Value>(), json!([6]));
    assert!(!second.stderr.contains("without --state"), "{second:#?}");
    let third = run(&folder, RX, &format!("{input} {trust}")).ok();
    assert!(third.stdout.is_empty() && third.stderr.contains("2 replayed"), "{third:#?}");

    // A replay with a gateway's settings leaves its counters alone.
    let settings = "device = 'driver=throngloop'\nkeys = 'keys.toml'\nstate = 'counters'";
    std::fs::write(folder.path().join("rx.toml"), settings).unwrap();
    assert_eq!(run(&folder, RX, &format!("{input} --config rx.toml")).ok().texts(), [READING; 2]);
}

#[test]
fn a_packet_whose_counter_cannot_be_stored_is_not_printed() {
    let (folder, input) = folder_with_keys(&keyed(0x2a, 5, 0x5a));
    let flags = format!("{input} --keys keys.toml --state counters");
    run(&folder, RX, &format!("{flags} --duration 0.001")).ok();
    let ended = Process::start(command(&folder, "sh", "-c").arg(format!("ulimit -f 0; exec '{RX}' {flags}"))).finish();
    assert!(ended.status == Some(1) && ended.stdout.is_empty() && ended.stderr.contains("--state"), "{ended:#?}");
    assert_eq!(run(&folder, RX, &flags).ok().texts(), [READING]);
}

#[test]
fn keys_that_cannot_be_used_are_refused() {
    let (folder, input) = folder_with_keys(&[]);
    for (flags, status, part) in [
        ("--keys absent.toml", 1, "absent.toml"),
        ("--state counters", 2, "--keys"),
        ("--keys keys.toml --state air.cf32", 1, "--state"),
        ("--keys keys.toml --access bare", 2, "leave out --keys"),
        ("--keys keys.toml --summary-json keys.toml --overwrite", 2, "settings"),
    ] {
        run(&folder, RX, &format!("{input} {flags}")).refused(status, part);
    }
}

#[test]
fn an_unfinished_packet_expires_while_the_stream_runs_and_the_page_counts_it() {
    let (folder, _) = folder_with_keys(&[]);
    let mut receiver = Process::start(&mut command(&folder, RX, &format!("{FROM_PIPE} --keys keys.toml --http 0")));
    let address = address(&mut receiver);
    receiver
        .feed(&cf32(&[keyed(0x2a, 5, 0x5a), keyed(0x2a, 6, 1), unfinished(), vec![Sample::ZERO; 800_000]].concat()));
    let metrics = await_metric(&address, "packets_expired_total 1");
    assert!(
        metrics.contains("throng_packets_total 1") && metrics.contains("throng_packets_forged_total 1"),
        "{metrics}"
    );
    let page = browse(&address);
    for part in ["0000002a #5 ✓", "<td>Forged</td><td>1</td>", "<td>Expired, unfinished</td><td>1</td>", READING] {
        assert!(page.contains(part), "no {part} in {page}");
    }
}

#[test]
fn packets_at_the_same_time_on_two_channels_stay_apart_and_one_between_channels_comes_once() {
    let from = |text: &str| packet(text.as_bytes(), Sender::Anonymous);
    let signals = [(-150e3, from("the lower channel")), (106e3, from("between two others"))];
    let (folder, _) = folder_with(&cf32(&band(2.0, &signals)));
    for channels in ["--offset -150k --offset 100k", "--offset -150k --offset 100k --offset 112k"] {
        let mut heard = run(&folder, RX, &format!("air.cf32 --rate 500k {channels}")).ok().messages();
        heard.sort_by_key(|it| it["text"].to_string());
        let carrier =
            |it: &Value| ((it["offset_hz"].as_f64().unwrap() + it["cfo_hz"].as_f64().unwrap()) / 100.0).round();
        let heard: Value = heard.iter().map(|it| json!([it["text"], carrier(it)])).collect();
        assert_eq!(heard, json!([["between two others", 1060.0], ["the lower channel", -1500.0]]), "{channels}");
    }
}

#[test]
fn the_bursts_of_a_packet_draw_a_hint_only_if_a_flag_is_wrong() {
    let (folder, input) = folder_with(&cf32(&unfinished()));
    assert!(!run(&folder, RX, input).ok().stderr.contains("warning"));
    assert!(run(&folder, RX, &format!("{input} --swap-iq")).ok().stderr.contains("leave out --swap-iq"));
}
