//! Packets and keys in what `throng-tx` writes.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use serde_json::Value;

use crate::lab::{Lab, RX, TX, wait_for};

const KEYED: &str = "--keys keys.toml --state state";

/// The annotations of `name` that have `field`.
fn notes(lab: &Lab, name: &str, field: &str) -> Vec<Value> {
    let meta = lab.json(name);
    meta["annotations"].as_array().unwrap().iter().filter(|note| note.get(field).is_some()).cloned().collect()
}

fn numbers(values: &[Value], field: &str) -> Vec<u64> {
    values.iter().map(|value| value[field].as_u64().unwrap()).collect()
}

fn keyed_lab() -> Lab {
    let lab = Lab::new();
    assert_eq!(lab.run(TX, "--new-key --keys keys.toml --address 2A").status(0).stdout, "0000002a\n");
    lab
}

#[test]
fn what_does_not_fit_a_burst_arrives_at_its_exact_length() {
    let payloads = ["01".into(), "00".repeat(8), "ab".repeat(255), "02".into()];
    for flags in [
        "",
        "--access slotted",
        "--shape compact --hop 30k --seed 1 --interval 0",
        "--profile s36 --user 9 --redundancy 0",
    ] {
        let lab = Lab::new();
        lab.run(TX, &format!("--output a.sigmf-meta --hex {flags} {}", payloads.join(" "))).status(0);
        let mut heard = lab.run(RX, "a.sigmf-meta").status(0).messages();
        heard.retain(|message| {
            message.get("bursts").is_some() || !message["payload"].as_str().unwrap().ends_with("0000")
        });
        assert_eq!(
            heard.iter().map(|message| message["payload"].as_str().unwrap()).collect::<Vec<_>>(),
            payloads[1..3],
            "{flags}"
        );

        let packets = notes(&lab, "a.sigmf-meta", "throng:bursts");
        let bursts: u64 = numbers(&packets, "throng:bursts").iter().sum();
        assert_eq!(notes(&lab, "a.sigmf-meta", "throng:fragment").len() as u64, bursts);
        assert_eq!(notes(&lab, "a.sigmf-meta", "throng:payload").len(), 4);
        assert_eq!(packets[1]["throng:payload"], payloads[2]);
    }
}

#[test]
fn the_interval_and_the_duty_cycle_part_packets_and_not_their_bursts() {
    let starts = |flags: &str| {
        let lab = Lab::new();
        lab.run(TX, &format!("--output a.sigmf-meta --packet {flags} hello hello")).status(0);
        let starts = numbers(&notes(&lab, "a.sigmf-meta", "throng:fragment"), "core:sample_start");
        starts.iter().map(|start| (start - starts[0]) as f64 / 250e3).collect::<Vec<_>>()
    };
    let plain = starts("");
    assert_eq!(plain.len(), 6);
    for (flags, second_s) in [("--interval 0.5", 0.5), ("--duty-cycle 1%", 3.0 * 0.224), ("--interval 0", plain[3])] {
        let expected = plain[..3].iter().copied().chain(plain[..3].iter().map(|start_s| start_s + second_s));
        assert!(starts(flags).iter().zip(expected).all(|(own, expected)| (own - expected).abs() < 1e-5), "{flags}");
    }
}

#[test]
fn counters_go_on_from_run_to_run_and_no_secret_is_written() {
    let lab = keyed_lab();
    let key = fs::read_to_string(lab.path("keys.toml")).unwrap().split('"').nth(1).unwrap().to_owned();
    for (name, counters) in [("a.sigmf-meta", [0, 1, 2]), ("b.sigmf-meta", [3, 4, 5])] {
        let sent = lab.run(TX, &format!("--verbose --output {name} {KEYED} secret secret secret")).status(0);
        assert_eq!(numbers(&notes(&lab, name, "throng:bursts"), "throng:counter"), counters);
        let read = |name| fs::read_to_string(lab.path(name)).unwrap();
        let written = sent.stderr + &read(name) + &read("state/sent-0000002a");
        assert!([&key[..8], "secret", "736563726574"].iter().all(|secret| !written.contains(secret)), "{written}");

        let heard = lab.run(RX, &format!("{name} {KEYED}")).status(0);
        assert_eq!(heard.field("text"), ["secret"; 3]);
        assert_eq!(numbers(&heard.messages(), "counter"), counters);
    }
    assert!(lab.run(RX, &format!("a.sigmf-meta {KEYED}")).messages().is_empty());
}

#[test]
fn a_sender_that_is_killed_never_repeats_a_counter() {
    let lab = keyed_lab();
    let mut counters = Vec::new();
    for run in 0..4 {
        let name = format!("{run}_250k.cf32");
        let sender = lab.start(TX, &format!("--output {name} {KEYED}")).feed("x\n".repeat(1 + 2 * run));
        // A packet is 5 bursts, the last of which begins at least 17 slots after the first.
        let is_written =
            || fs::metadata(lab.path(&name)).is_ok_and(|file| file.len() > 8 * 560 * (17 + 38 * run as u64));
        wait_for(|| sender.describe(), || is_written().then_some(()));
        sender.signal("KILL");
        let heard = lab.run(RX, &format!("{name} --keys keys.toml")).messages();
        assert!(!heard.is_empty());
        counters.extend(numbers(&heard, "counter"));
    }
    assert!(counters.is_sorted_by(|earlier, later| earlier < later), "{counters:?}");
}

#[test]
fn a_sender_with_keys_and_no_usable_state_sends_nothing() {
    let lab = keyed_lab();
    let refused = |flags: &str, status, words| {
        lab.run(TX, &format!("--output a.cf32 {flags} hello")).refused(status, words);
        assert!(!lab.path("a.cf32").exists(), "{flags}");
    };
    refused("--keys keys.toml", 2, "--state");
    refused("--keys keys.toml --state keys.toml", 1, "cannot keep counters");
    refused("--keys nowhere.toml --state state", 1, "nowhere.toml");
    refused(&format!("{KEYED} --address 2b"), 2, "no key for 0000002b");

    let other = lab.start(TX, &format!("--output other.cf32 {KEYED}")).await_words("counter 0");
    refused(KEYED, 1, "another process");
    other.feed("hello\n").end().status(0);
    fs::write(lab.path("state/sent-0000002a"), "").unwrap();
    refused(KEYED, 1, "damaged");

    lab.run(TX, "--new-key --keys keys.toml --address 2a").refused(1, "already has a key");
    fs::set_permissions(lab.path("keys.toml"), fs::Permissions::from_mode(0o644)).unwrap();
    lab.run(TX, "--new-key --keys keys.toml").status(0).says("chmod 600");
    refused(KEYED, 2, "choose one with --address");
}
