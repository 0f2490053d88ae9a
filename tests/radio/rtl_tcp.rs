//! A receiver on an `rtl_tcp` server of the test's own, which splits samples, hangs up and talks nonsense.

use std::fs;
use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::thread::sleep;
use std::time::{Duration, Instant};

use crate::lab::{Lab, Process, RX, TX, together, wait_for};

const SIGNAL: &str = "--freq 868.3M --bandwidth 25k";
const RATE_HZ: f64 = 250e3;

/// An R820T with 29 gains.
const GREETING: &[u8] = b"RTL0\0\0\0\x05\0\0\0\x1d";

struct Server(TcpListener);

impl Server {
    fn new() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        listener.set_nonblocking(true).unwrap();
        Self(listener)
    }

    fn receiver(&self, lab: &Lab, flags: &str) -> Process {
        lab.start(RX, &format!("rtl_tcp://{} {flags}", self.0.local_addr().unwrap()))
    }

    fn greet(&self, greeting: &[u8]) -> TcpStream {
        let (mut client, _) = wait_for(|| "a client".into(), || self.0.accept().ok());
        client.set_nonblocking(false).unwrap();
        client.write_all(greeting).unwrap();
        client
    }
}

fn commands<const N: usize>(client: &mut TcpStream) -> [(u8, i32); N] {
    [[0; 5]; N].map(|mut bytes| {
        client.read_exact(&mut bytes).unwrap();
        (bytes[0], i32::from_be_bytes(bytes[1..].try_into().unwrap()))
    })
}

/// Sends `text` and then faint noise in real time, in pieces that end between I and Q, until `count` messages are out.
fn play(lab: &Lab, client: &mut TcpStream, text: &str, receiver: &Process, count: usize) {
    let burst = fs::read(lab.path(&format!("{text}.cu8"))).unwrap();
    let noise = || (0u32..).map(|n| 126 + (n.wrapping_mul(n).wrapping_mul(2_654_435_761) >> 30) as u8);
    let mut bytes = noise().take(50_000).chain(burst).chain(noise());
    let started = Instant::now();
    for sent in (0..).step_by(10_001) {
        if fs::read_to_string(&receiver.stdout).unwrap().lines().count() >= count {
            return;
        }
        assert!(started.elapsed().as_secs() < 60, "no {text} from {}", receiver.describe());
        client.write_all(&bytes.by_ref().take(10_001).collect::<Vec<_>>()).unwrap();
        sleep(Duration::from_secs_f64(f64::from(sent) / 2.0 / RATE_HZ).saturating_sub(started.elapsed()));
    }
}

#[test]
fn a_server_gets_its_settings_on_each_connection_and_the_gap_between_two_is_counted() {
    let (lab, server) = (Lab::new(), Server::new());
    for text in ["before", "after"] {
        lab.run(TX, &format!("--output {text}.cu8 --bandwidth 25k --rate 250k --offset 25k {text}")).status(0);
    }
    let flags = "--rate 250k --max-cfo 2k --gain 29.7 --ppm -40.25 --threads 1 --summary-json summary.json";
    let receiver = server.receiver(&lab, &format!("{SIGNAL} {flags}"));
    // The last quarter of a part per million, 217 Hz, is tuned out.
    let settings = [(9, 0), (5, -40), (2, 250_000), (1, 868_275_217), (8, 0), (3, 1), (4, 297)];

    let mut client = server.greet(GREETING);
    assert_eq!(commands(&mut client), settings);
    play(&lab, &mut client, "before", &receiver, 1);
    drop(client);
    let left = Instant::now();
    sleep(Duration::from_millis(1500));
    let mut client = server.greet(GREETING);
    assert_eq!(commands(&mut client), settings);
    let away_s = left.elapsed().as_secs_f64();
    play(&lab, &mut client, "after", &receiver, 2);

    let heard = receiver.await_words("streaming again").stop_after(2);
    assert_eq!(heard.field("text"), ["before", "after"]);
    let lost_s = lab.json("summary.json")["samples_lost"].as_f64().unwrap() / RATE_HZ;
    assert!((lost_s - away_s).abs() < 0.7, "away for {away_s} s; {}", heard.description);
}

#[test]
fn a_server_that_falls_silent_for_good_ends_the_run_with_status_3() {
    let (lab, server) = (Lab::new(), Server::new());
    let receiver = server.receiver(&lab, &format!("{SIGNAL} --reopen 0.5"));
    let _client = server.greet(GREETING);
    receiver.end().refused(3, "stalled or gone");
}

#[test]
fn a_link_too_slow_for_the_rate_is_named() {
    let (lab, server) = (Lab::new(), Server::new());
    let receiver = server.receiver(&lab, SIGNAL);
    let mut client = server.greet(GREETING);
    let trickle = || {
        client.write_all(&[127; 200]).unwrap();
        fs::read_to_string(&receiver.stderr).unwrap().find("faster link")
    };
    wait_for(|| receiver.describe(), trickle);
}

#[test]
fn a_wrong_server_or_setting_is_refused_with_its_mend() {
    let cases: [(&[u8], _, _, _); 5] = [
        (b"HTTP/1.1 400 Bad Request\r\n", "--freq 868.3M", 1, "not rtl_tcp"),
        (b"", "--freq 868.3M", 1, "one client at a time"),
        (GREETING, "--freq 2.4G", 2, "24 MHz to 1.766 GHz"),
        (GREETING, "--freq 868.3M --gain 60", 2, "from 0 to 49.6"),
        (b"RTL0\0\0\0\x01\0\0\0\x0e", "--freq 868.3M --gain 45", 2, "from -1 to 42"),
    ];
    together(cases, |(greeting, flags, status, mend)| {
        let (lab, server) = (Lab::new(), Server::new());
        let receiver = server.receiver(&lab, flags);
        let _client = server.greet(greeting);
        receiver.end().refused(status, mend);
    });

    let (lab, server) = (Lab::new(), Server::new());
    for (flags, mend) in
        [("--rate 500k", "900.001 kS/s"), ("--access slotted", "no timestamps"), ("--channels 1", "but 0")]
    {
        server.receiver(&lab, &format!("{SIGNAL} {flags}")).end().refused(2, mend);
    }
    assert!(server.0.accept().is_err(), "nothing is disturbed for settings that no dongle has");
}

#[test]
fn the_listing_names_the_tuner_behind_a_server() {
    let (lab, server) = (Lab::new(), Server::new());
    let lister = server.receiver(&lab, "--list-radios");
    let _client = server.greet(GREETING);
    assert!(lister.end().status(0).stdout.starts_with("RTL-SDR (R820T): --device rtl_tcp://127.0.0.1:"));
}
