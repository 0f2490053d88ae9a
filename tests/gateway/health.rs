//! A receiver that is deaf or behind says so, and so does one that recovers.

use std::io::Write;
use std::os::unix::net::UnixDatagram;
use std::time::{Duration, Instant};

use crate::page::{address, ask, await_metric};
use crate::support::*;

/// The samples of [`crowded`] at this rate are far more than one thread can decode.
const TOO_WIDE: &str = "- --format cf32 --rate 10M --bandwidth 5M --threads 1 --effort fast -q";

fn crowded() -> Vec<u8> {
    let names = numbered(250);
    cf32(&air(101_000, &names.iter().zip((0..).map(|index| 400.0 * f64::from(index))).collect::<Vec<_>>()))
}

/// Feeds `bytes` over and over, as fast as they are taken, until the receiver has gone.
fn flood(receiver: &mut Process, bytes: Vec<u8>) {
    let mut stdin = receiver.stdin.take().unwrap();
    std::thread::spawn(move || while stdin.write_all(&bytes).is_ok() {});
}

#[test]
fn input_that_turns_to_zeros_is_deaf_until_a_signal_returns() {
    let mut receiver = Process::start(&mut command(".", RX, &format!("{FROM_PIPE} --http 0")));
    let address = address(&mut receiver);
    receiver.feed(&spoken(&["before"]));
    receiver.feed(&vec![0; 8 * 300_000]);
    receiver.stderr.expect("warning: the input has turned to zeros");
    let metrics = await_metric(&address, "antennas_flat 1");
    assert!(metrics.contains("\nthrong_healthy 0") && !metrics.contains("\nthrong_noise_floor_dbfs"), "{metrics}");

    receiver.feed(&spoken(&["after"]));
    assert_eq!(receiver.stderr.expect("signal again"), "the input carries a signal again");
    await_metric(&address, "antennas_flat 0");
    assert_eq!(receiver.finish().ok().texts(), ["before", "after"]);
}

#[test]
fn the_zeros_between_a_transmitters_own_bursts_draw_no_warning() {
    let folder = tempfile::tempdir().unwrap();
    run(&folder, TX, "--interval 1.5 --output slow.sigmf-meta a b").ok();
    let ended = run(&folder, RX, "slow.sigmf-meta -q").ok();
    assert_eq!((ended.texts().len(), ended.stderr.as_str()), (2, ""));
}

#[test]
fn a_pipe_that_pauses_gives_its_last_message_once_and_even_quiet_tells_of_the_recovery() {
    let mut receiver = Process::start(&mut command(".", RX, &format!("{FROM_PIPE} -q")));
    receiver.feed(&cf32(&air(1600, &[("last", 1000.0)])));
    receiver.stdout.expect("last");
    receiver.stderr.expect("warning: no samples are coming");
    receiver.feed(&spoken(&["next"]));
    receiver.stderr.expect("samples are coming again");
    assert_eq!(receiver.finish().ok().texts(), ["last", "next"]);
}

#[test]
fn an_input_that_gives_nothing_draws_a_warning_however_it_ends() {
    assert!(run(".", RX, &format!("{FROM_PIPE} -q")).ok().stderr.contains("no samples"));
    let mut receiver = Process::start(&mut command(".", RX, &format!("{FROM_PIPE} --http 0")));
    address(&mut receiver);
    assert!(receiver.signal("TERM").ok().stderr.contains("warning: no samples came"));
}

#[test]
fn a_pipe_whose_samples_come_in_real_time_is_found_to_be_live() {
    let flags = "- --format cf32 --rate 25k --bandwidth 12.5k --http 0";
    let mut receiver = Process::start(&mut command(".", RX, flags));
    let address = address(&mut receiver);
    let (tenth, started, mut sent) = (cf32(&air(2500, &[("tick", 1000.0)])), Instant::now(), 0);
    eventually("the pipe to count as live", || {
        while sent < started.elapsed().as_millis() / 100 {
            receiver.feed(&tenth);
            sent += 1;
        }
        ask(&address, "GET /state").contains("\"live\":true").then_some(())
    });
    assert_eq!(receiver.finish().ok().texts().len() as u128, sent);
}

#[test]
fn an_overloaded_live_pipe_is_behind_even_at_the_least_effort_and_its_losses_are_given_in_full() {
    let folder = tempfile::tempdir().unwrap();
    let mut receiver =
        Process::start(&mut command(&folder, RX, &format!("{TOO_WIDE} --pipe live --summary-json s.json")));
    flood(&mut receiver, crowded());
    let advice = receiver.stderr.expect("decoding is behind");
    assert!(!advice.contains("--effort"), "{advice}");
    eventually("a loss", || receiver.stderr.has("so far").then_some(()));
    let ended = receiver.signal("TERM").ok();
    let summary = read_json(&folder, "s.json");
    assert_eq!((&summary["health"], &summary["segments_hurried"]), (&"behind".into(), &0.into()));
    assert!(summary["segments_late"].as_u64() > Some(0), "{summary}");
    assert!(ended.stderr.contains(&format!(" {} segments dropped", summary["segments_dropped"])), "{ended:#?}");
}

#[test]
fn a_pipe_that_is_held_below_real_time_draws_a_warning() {
    let mut receiver = Process::start(&mut command(".", RX, &format!("{TOO_WIDE} --print none")));
    flood(&mut receiver, crowded());
    receiver.stderr.expect("more slowly than real time");
    receiver.signal("TERM").ok();
}

#[test]
fn dates_on_a_fast_pipe_never_run_backwards() {
    let mut receiver = Process::start(&mut command(".", RX, &format!("{FROM_PIPE} --gateway roof")));
    let sparse = spoken(&["a", "b"]);
    (0..20).for_each(|_| receiver.feed(&sparse));
    let messages = receiver.finish().ok().messages();
    assert_eq!(messages.len(), 40);
    assert!(messages.is_sorted_by(|a, b| a["utc"].as_str() < b["utc"].as_str()), "{messages:#?}");
}

#[test]
fn systemd_is_told_of_the_start_the_health_and_the_stop() {
    let folder = tempfile::tempdir().unwrap();
    let supervisor = UnixDatagram::bind(folder.path().join("notify")).unwrap();
    supervisor.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
    let expect = |part: &str| {
        let mut buffer = [0; 200];
        while !supervisor.recv(&mut buffer).is_ok_and(|len| String::from_utf8_lossy(&buffer[..len]).contains(part)) {
            assert!(std::mem::replace(&mut buffer, [0; 200])[0] != 0, "no {part:?} came");
        }
    };
    let mut receiver = command(&folder, RX, FROM_PIPE);
    receiver.env("NOTIFY_SOCKET", folder.path().join("notify")).env("WATCHDOG_USEC", "400000");
    let mut receiver = Process::start(&mut receiver);
    expect("READY=1");
    receiver.feed(&spoken(&["alive"]));
    expect("WATCHDOG=1\nSTATUS=deaf; messages: 1");
    receiver.stdin = None;
    expect("STOPPING=1");
    receiver.wait().ok();

    let unit = include_str!("../../packaging/throng-rx.service");
    assert!(unit.contains("\nType=notify\n") && unit.contains("\nWatchdogSec="));
}
