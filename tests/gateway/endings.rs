//! Signals, and outputs that block or fail.

use std::fs::File;
use std::io::{self, PipeReader, PipeWriter, Read, Write};
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::process::Stdio;
use std::time::Duration;

use crate::support::*;

fn full_pipe() -> (PipeReader, PipeWriter) {
    let (reader, mut pipe) = io::pipe().unwrap();
    // Linux's pipes hold this much.
    pipe.write_all(&[b'\n'; 65_536]).unwrap();
    (reader, pipe)
}

#[test]
fn a_signal_ends_a_silent_pipe_with_a_summary_and_a_whole_recording() {
    for signal in ["INT", "TERM", "HUP", "TERM INT TERM HUP"] {
        let folder = tempfile::tempdir().unwrap();
        let mut receiver = Process::start(&mut command(&folder, RX, &format!("{FROM_PIPE} --record kept")));
        receiver.feed(&spoken(&["one", "two"]));
        receiver.stdout.expect("two");
        let ended = receiver.signal(signal).ok();
        assert!(ended.stderr.contains("2 messages in"), "{ended:#?}");
        assert_eq!(run(&folder, RX, "kept.sigmf-meta").ok().stdout, ended.stdout);
    }
}

#[test]
fn a_signal_ends_a_receiver_whose_output_is_blocked() {
    let (_unread, pipe) = full_pipe();
    let mut receiver = Process::writing_to(&mut command(".", RX, &format!("{FROM_PIPE} --http 0")), pipe);
    let address = crate::page::address(&mut receiver);
    receiver.feed(&spoken(&["one", "two"]));
    crate::page::await_messages(&address, 2);
    let ended = receiver.signal("TERM").ok();
    assert!(ended.stderr.contains("2 not printed"), "{ended:#?}");
}

#[test]
fn a_closed_pipe_ends_the_receiver_quietly() {
    let (reader, pipe) = io::pipe().unwrap();
    drop(reader);
    let mut receiver = Process::writing_to(&mut command(".", RX, FROM_PIPE), pipe);
    // The receiver may be gone before it has read all of this.
    let _ = receiver.stdin.as_mut().unwrap().write_all(&spoken(&["unread"]));
    assert_eq!(receiver.wait().ok().stderr, "");
}

#[test]
fn a_full_disk_is_an_error() {
    let (folder, input) = folder_with(&spoken(&["lost"]));
    let ended =
        Process::writing_to(&mut command(&folder, RX, &format!("{input} -q")), File::create("/dev/full").unwrap());
    let ended = ended.wait();
    assert_eq!(ended.status, Some(1));
    assert!(ended.stderr.contains("error: cannot write to standard output: No space left"), "{ended:#?}");

    // A limit on file size fails a write as a full disk does.
    let limited = format!("ulimit -f 100; exec '{RX}' {input} --record kept --print none -q");
    Process::start(command(&folder, "sh", "-c").arg(limited)).wait().refused(1, "kept.sigmf-data");
}

#[test]
fn a_later_signal_ends_the_process_at_once_and_nohup_is_respected() {
    let folder = tempfile::tempdir().unwrap();
    // Nobody reads this summary, so a stop takes seconds.
    run(&folder, "mkfifo", "summary").ok();
    let mut receiver =
        Process::start(command(&folder, "nohup", "").arg(RX).args(FROM_PIPE.split(' ')).arg("--summary-json=summary"));
    receiver.feed(&spoken(&["one"]));
    receiver.stdout.expect("one");
    receiver.send("HUP");
    std::thread::sleep(Duration::from_millis(400));
    receiver.feed(&spoken(&["two"]));
    receiver.stdout.expect("two");
    receiver.send("TERM");
    receiver.stderr.expect("2 messages in");
    std::thread::sleep(Duration::from_millis(600));
    assert_eq!(receiver.signal("TERM").status, Some(130));
}

#[test]
fn a_blocked_log_stops_neither_messages_nor_a_signal() {
    let (_unread, pipe) = full_pipe();
    let mut receiver =
        Process::with_outputs(&mut command(".", RX, &format!("{FROM_PIPE} --http 0 -v")), Stdio::piped(), pipe);
    receiver.feed(&spoken(&["heard"]));
    receiver.stdout.expect("heard");
    receiver.signal("TERM").ok();
}

#[test]
fn a_closed_or_full_standard_output_does_not_end_a_run_that_has_other_outputs() {
    let closed = || Stdio::from(io::pipe().unwrap().1);
    for (stdout, status) in [(closed(), 0), (File::create("/dev/full").unwrap().into(), 1)] {
        let mut receiver = Process::writing_to(&mut command(".", RX, &format!("{FROM_PIPE} --http 0")), stdout);
        let address = crate::page::address(&mut receiver);
        receiver.feed(&spoken(&["one"]));
        receiver.stderr.expect("warning: cannot write to standard output");
        receiver.feed(&spoken(&["two", "three"]));
        crate::page::await_messages(&address, 3);
        let ended = receiver.finish();
        assert!(ended.status == Some(status) && ended.stderr.contains("3 messages not printed in all"), "{ended:#?}");
    }
}

#[test]
fn a_full_output_that_does_not_block_is_waited_for() {
    let (mut reader, mut socket) = UnixStream::pair().unwrap();
    socket.set_nonblocking(true).unwrap();
    while socket.write(&[b'\n'; 1000]).is_ok() {}
    let mut receiver =
        Process::writing_to(&mut command(".", RX, &format!("{FROM_PIPE} --http 0")), OwnedFd::from(socket));
    let address = crate::page::address(&mut receiver);
    receiver.feed(&spoken(&numbered(30)));
    crate::page::await_messages(&address, 30);
    receiver.stdin = None;
    let mut printed = String::new();
    reader.read_to_string(&mut printed).unwrap();
    assert_eq!(printed.trim_start().lines().count(), 30);
    receiver.wait().ok();
}
