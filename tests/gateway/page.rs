//! The metrics, and the live page in a real browser.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::os::unix::fs::MetadataExt;

use crate::support::*;

/// Where a receiver that was started with `--http 0` listens.
pub fn address(receiver: &mut Process) -> String {
    receiver.stderr.expect("live page at").split("http://").nth(1).unwrap().trim_end_matches('/').to_owned()
}

pub fn await_messages(address: &str, count: usize) -> String {
    await_metric(address, &format!("messages_total {count}"))
}

/// Waits for a metric with a whole number as its value, and returns all of them.
pub fn await_metric(address: &str, line: &str) -> String {
    let is_it = |found: &str| found.strip_prefix("throng_").is_some_and(|found| found.trim_end_matches(".0") == line);
    eventually(line, || Some(ask(address, "GET /metrics")).filter(|text| text.lines().any(is_it)))
}

pub fn ask(address: &str, request: &str) -> String {
    let (mut connection, mut response) = (TcpStream::connect(address).unwrap(), String::new());
    connection.set_read_timeout(Some(std::time::Duration::from_secs(60))).unwrap();
    write!(connection, "{request} HTTP/1.1\r\nHost: {address}\r\nConnection: close\r\n\r\n").unwrap();
    connection.read_to_string(&mut response).unwrap();
    response
}

fn serving() -> (Process, String) {
    let mut receiver = Process::start(&mut command(".", RX, &format!("{FROM_PIPE} --gateway roof --http 0")));
    let address = address(&mut receiver);
    (receiver, address)
}

#[test]
fn metrics_count_while_slow_browsers_hang_on() {
    let (mut receiver, address) = serving();
    assert!(address.starts_with("127.0.0.1:"));
    // One never finishes its request. The other asks for megabytes and reads none.
    let requests = ["GET /sta".to_owned(), format!("GET / HTTP/1.1\r\nHost: {address}\r\n\r\n").repeat(1000)];
    let _slow = requests.map(|request| {
        let mut connection = TcpStream::connect(&address).unwrap();
        connection.write_all(request.as_bytes()).unwrap();
        connection
    });
    receiver.feed(&spoken(&numbered(30)));
    let metrics = await_messages(&address, 30);
    for line in [
        "# TYPE throng_messages counter",
        "throng_gaps_total 0",
        "throng_samples_clipped_total 0",
        "throng_segments_dropped_total 0",
        "\nthrong_decoder_load_ratio ",
        "throng_latency_seconds_bucket{le=\"+Inf\"} 0",
        "# EOF",
    ] {
        assert!(metrics.contains(line), "no {line} in {metrics}");
    }
    assert!(ask(&address, "POST /state").starts_with("HTTP/1.1 405"));
    assert!(ask(&address, "GET /other").starts_with("HTTP/1.1 404"));
    assert_eq!(receiver.finish().ok().texts(), numbered(30));
}

#[test]
fn more_idle_connections_than_the_process_may_have_files_do_not_shut_out_a_scrape() {
    let limited = format!("ulimit -n 128; exec '{RX}' {FROM_PIPE} --http 0");
    let mut receiver = Process::start(command(".", "sh", "-c").arg(limited));
    let address = address(&mut receiver);
    let _idle: Vec<_> = (0..150).map(|_| TcpStream::connect(&address).unwrap()).collect();
    receiver.feed(&spoken(&["heard"]));
    await_messages(&address, 1);
    receiver.finish().ok();
}

#[test]
fn a_taken_port_is_refused() {
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    run(".", RX, &format!("{FROM_PIPE} --http {}", taken.local_addr().unwrap())).refused(1, "choose another port");
}

/// The page as a real browser shows it, once it has a waterfall.
pub fn browse(address: &str) -> String {
    eventually("a waterfall", || ask(address, "GET /state").contains("levels_db").then_some(()));
    let profile = tempfile::tempdir().unwrap();
    let flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking \
                 --disable-component-update --disable-sync --no-proxy-server --user-data-dir=. \
                 --enable-logging=stderr --virtual-time-budget=900 --dump-dom";
    let browser = std::env::var("CHROMIUM").unwrap_or_else(|_| "chromium".into());
    let mut browser = command(&profile, &browser, &format!("{flags} http://{address}/"));
    browser.arg("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1");
    // Chromium's sandbox refuses to start as root.
    if profile.path().metadata().unwrap().uid() == 0 {
        browser.arg("--no-sandbox");
    }
    let Ended { stdout: page, stderr: log, .. } = Process::start(&mut browser).finish().ok();
    assert!(!log.contains(":CONSOLE"), "the script complained: {log}");
    page.split("<script").next().unwrap().to_owned()
}

#[test]
fn the_page_marks_collisions_and_keeps_payloads_as_text() {
    let (mut receiver, address) = serving();
    let bursts = [("<hr>", 1000.0), ("&amp;", 1200.0), ("alone", 4000.0), ("\x1b[2J", 6000.0)];
    receiver.feed(&cf32(&air(80_000, &bursts)));
    let page = browse(&address);
    for part in [
        "<title>Throng: roof</title>",
        "<dd id=\"messages\">4</dd>",
        "4 decoded, 2 of them from collisions",
        "<td class=\"text\">&lt;hr&gt;</td>",
        ">&lt;hr&gt;</div>",
        ">&amp;amp;</div>",
        ">1b5b324a000000</div>",
    ] {
        assert!(page.contains(part), "no {part} in {page}");
    }
    assert!(!page.contains("<hr>") && !page.contains('\x1b'));
}
