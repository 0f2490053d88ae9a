//! Publishing to a real Mosquitto on loopback, watched with Mosquitto's own client.

use std::net::{TcpListener, TcpStream};
use std::time::{Duration, SystemTime};

use serde_json::Value;
use tempfile::TempDir;
use throng::packet::Sender;

use crate::support::*;

const PASSWORD: &str = "open-sesame";

struct Broker {
    folder: TempDir,
    port: u16,
    process: Option<Process>,
    /// What Mosquitto's client needs to connect.
    client_flags: String,
}

impl Broker {
    /// A broker that is not running, but remembers a watcher: that misses nothing, even while it is reconnecting.
    fn new(folder: TempDir, settings: &str, client_flags: &str) -> Self {
        let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
        let common = "user root\npersistence true\npersistence_location ./\nmax_queued_messages 0";
        let text = format!("{common}\nlistener {port} 127.0.0.1\n{settings}\n");
        std::fs::write(folder.path().join("broker.conf"), text).unwrap();
        let client_flags = format!("-h 127.0.0.1 -p {port} -c -i watcher -q 1 -v -t throng/# {client_flags}");
        let mut broker = Self { folder, port, process: None, client_flags };
        broker.start();
        run(&broker.folder, "mosquitto_sub", &format!("{} -E", broker.client_flags)).ok();
        broker.process.take().unwrap().signal("TERM").ok();
        broker
    }

    fn open() -> Self {
        Self::new(tempfile::tempdir().unwrap(), "allow_anonymous true", "")
    }

    /// Wants TLS and a password. Its certificate is from `ca.pem`, for 127.0.0.1.
    fn guarded() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2";
        for name in ["ca", "other"] {
            run(&folder, "openssl", &format!("{request} -subj /CN={name} -keyout {name}.key -out {name}.pem")).ok();
        }
        let leaf = "-CA ca.pem -CAkey ca.key -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE";
        run(&folder, "openssl", &format!("{request} -subj /CN=broker -keyout broker.key -out broker.pem {leaf}")).ok();
        run(&folder, "mosquitto_passwd", &format!("-b -c passwords roof {PASSWORD}")).ok();
        let settings = "certfile broker.pem\nkeyfile broker.key\npassword_file passwords";
        Self::new(folder, settings, &format!("--cafile ca.pem -u roof -P {PASSWORD}"))
    }

    fn start(&mut self) {
        let mut mosquitto = command(&self.folder, "mosquitto", "-c broker.conf");
        mosquitto.env("PATH", format!("{}:/usr/sbin", std::env::var("PATH").unwrap()));
        self.process = Some(Process::start(&mut mosquitto));
        eventually("the broker to listen", || TcpStream::connect(("127.0.0.1", self.port)).ok());
    }

    fn watch(&self) -> Process {
        Process::start(&mut command(&self.folder, "mosquitto_sub", &self.client_flags))
    }

    /// A gateway called `roof` that reads a pipe.
    fn gateway(&self, url: &str, flags: &str, password: Option<&str>) -> Process {
        let arguments = format!("{FROM_PIPE} --verbose --gateway roof --mqtt {url}:{} {flags}", self.port);
        let mut gateway = command(&self.folder, RX, &arguments);
        if let Some(password) = password {
            gateway.env("THRONG_MQTT_USERNAME", "roof").env("THRONG_MQTT_PASSWORD", password);
        }
        Process::start(&mut gateway)
    }
}

/// The payloads under `throng/roof/LEAF`, up to the gateway's going offline.
fn heard(mut watcher: Process, leaves: [&str; 2]) -> [Vec<Value>; 2] {
    watcher.stdout.expect("throng/roof/status offline");
    let lines = watcher.signal("KILL").stdout;
    leaves.map(|leaf| {
        let payloads = lines.lines().filter_map(|line| line.strip_prefix(&format!("throng/roof/{leaf} ")));
        payloads.map(|json| serde_json::from_str(json).unwrap()).collect()
    })
}

#[test]
fn messages_outlast_a_killed_broker_and_are_all_published_before_the_exit() {
    let mut broker = Broker::open();
    broker.start();
    let mut watcher = broker.watch();
    let mut gateway = broker.gateway("mqtt://127.0.0.1", "", None);
    gateway.feed(&spoken(&["before"]));
    let first: Value = serde_json::from_str(watcher.stdout.expect("before").split_once(' ').unwrap().1).unwrap();
    let utc = humantime::parse_rfc3339(first["utc"].as_str().unwrap()).unwrap();
    assert!(SystemTime::now().duration_since(utc).unwrap() < Duration::from_secs(120));
    assert_eq!(first["gateway"], "roof");

    drop(watcher);
    broker.process = None;
    gateway.stderr.expect("trying again");
    gateway.feed(&spoken(&numbered(100)));
    gateway.stdin = None;
    gateway.stdout.expect("n99");
    broker.start();
    let ended = gateway.wait().ok();
    assert!(ended.stderr.contains("101 published, 0 dropped"), "{ended:#?}");

    let [mut messages, stats] = heard(broker.watch(), ["messages", "stats"]);
    // The first comes again if the broker died before acknowledging it.
    messages.retain(|message| *message != first);
    assert_eq!(messages, ended.messages()[1..]);
    assert_eq!(stats.last().unwrap()["messages"], 101);
}

#[test]
fn a_packet_also_goes_to_the_topic_of_its_address() {
    let mut broker = Broker::open();
    broker.start();
    let mut gateway = broker.gateway("mqtt://127.0.0.1", "", None);
    gateway.feed(&cf32(&packet(&[0xff; 255], Sender::Addressed { address: 0x2a, counter: 7 })));
    gateway.feed(&spoken(&["short"]));
    let ended = gateway.finish().ok();
    assert!(ended.stderr.contains("2 published, 0 dropped"), "{ended:#?}");
    let [messages, own] = heard(broker.watch(), ["messages", "devices/0000002a"]);
    assert_eq!((&messages, &own[..]), (&ended.messages(), &messages[..1]));
    assert_eq!(own[0]["payload"], "ff".repeat(255));
}

#[test]
fn a_full_queue_drops_the_oldest_and_counts_them() {
    let mut broker = Broker::open();
    let mut gateway = broker.gateway("mqtt://127.0.0.1", "--mqtt-queue 3", None);
    gateway.stderr.expect("trying again");
    gateway.feed(&spoken(&numbered(10)));
    gateway.stdout.expect("n9");
    broker.start();
    let ended = gateway.finish().ok();
    assert!(ended.stderr.contains("3 published, 7 dropped"), "{ended:#?}");
    assert_eq!(heard(broker.watch(), ["messages", "stats"])[0], ended.messages()[7..]);
}

#[test]
fn a_gateway_that_dies_leaves_its_last_will_retained() {
    let mut broker = Broker::open();
    broker.start();
    let (mut watcher, gateway) = (broker.watch(), broker.gateway("mqtt://127.0.0.1", "", None));
    watcher.stdout.expect("throng/roof/status online");
    gateway.signal("KILL");
    watcher.stdout.expect("throng/roof/status offline");
    let late = format!("-h 127.0.0.1 -p {} -t throng/roof/status -C 1", broker.port);
    assert_eq!(run(".", "mosquitto_sub", &late).ok().stdout, "offline\n");
}

#[test]
fn a_broker_that_never_comes_is_an_output_failure() {
    let broker = Broker::open();
    let mut gateway = broker.gateway("mqtt://127.0.0.1", "", None);
    gateway.feed(&spoken(&["kept"]));
    let ended = gateway.finish();
    assert_eq!((ended.status, ended.texts()), (Some(1), vec!["kept".to_owned()]));
    assert!(ended.stderr.contains("error: 1 of the messages were not published"), "{ended:#?}");
}

#[test]
fn tls_verifies_the_broker_and_no_password_is_logged() {
    let mut broker = Broker::guarded();
    broker.start();
    for (url, flags, password, complaint) in [
        ("mqtts://127.0.0.1", "--mqtt-ca other.pem", PASSWORD, "certificate"),
        ("mqtts://localhost", "--mqtt-ca ca.pem", PASSWORD, "certificate"),
        ("mqtts://127.0.0.1", "", PASSWORD, "certificate"),
        ("mqtts://127.0.0.1", "--mqtt-ca ca.pem", "not-sesame", "not authorised"),
    ] {
        let mut gateway = broker.gateway(url, flags, Some(password));
        gateway.stderr.expect(complaint);
        let log = gateway.finish().stderr;
        assert!(!log.contains("publishing to") && !log.contains("sesame"), "{log}");
    }

    let mut gateway = broker.gateway("mqtts://127.0.0.1", "--mqtt-ca ca.pem", Some(PASSWORD));
    gateway.feed(&spoken(&["secret"]));
    let ended = gateway.finish().ok();
    assert!(!ended.stderr.contains("sesame"), "{ended:#?}");
    assert_eq!(ended.texts(), ["secret"]);
    assert_eq!(heard(broker.watch(), ["messages", "stats"])[0], ended.messages());

    let ended = broker.gateway("mqtts://roof:sesame@127.0.0.1", "", None).finish();
    ended.refused(2, "THRONG_MQTT_PASSWORD");
    assert!(!ended.stderr.contains("sesame"), "{ended:#?}");
    broker.gateway("mqtts://127.0.0.1", "--mqtt-ca broker.conf", None).finish().refused(1, "broker.conf");
}

#[test]
fn a_recording_waits_for_a_late_broker_and_even_quiet_tells_when_it_has_come() {
    let mut broker = Broker::open();
    std::fs::write(broker.folder.path().join("air.cf32"), spoken(&numbered(100))).unwrap();
    let flags =
        format!("air.cf32 --rate 250k -q --gateway roof --mqtt-queue 5 --mqtt mqtt://127.0.0.1:{}", broker.port);
    let mut gateway = Process::start(&mut command(&broker.folder, RX, &flags));
    gateway.stderr.expect("trying again");
    gateway.stdout.expect("n5");
    std::thread::sleep(Duration::from_millis(500));
    broker.start();
    let ended = gateway.wait().ok();
    assert!(ended.stderr.contains("\nconnected to the MQTT broker") && !ended.stderr.contains("never"), "{ended:#?}");
    assert_eq!(ended.messages().len(), 100);
    assert_eq!(heard(broker.watch(), ["messages", "stats"])[0], ended.messages());
}

#[test]
fn a_frozen_broker_does_not_halt_a_pipe_and_the_last_word_on_its_losses_is_the_total() {
    let mut broker = Broker::open();
    broker.start();
    let mut gateway = broker.gateway("mqtt://127.0.0.1", "--mqtt-queue 2", None);
    gateway.stderr.expect("publishing to");
    broker.process.as_ref().unwrap().send("STOP");
    gateway.feed(&spoken(&numbered(150)));
    gateway.stdout.expect("n149");
    broker.process = None;
    gateway.stderr.expect("never reached the MQTT broker so far");
    let ended = gateway.signal("TERM").ok();
    assert!(ended.stderr.contains("warning: 150 messages never reached the MQTT broker in all"), "{ended:#?}");
}

#[test]
fn the_status_says_when_the_gateway_is_deaf() {
    let mut broker = Broker::open();
    broker.start();
    let (mut watcher, mut gateway) = (broker.watch(), broker.gateway("mqtt://127.0.0.1", "", None));
    let noise = spoken(&["x"]);
    gateway.feed(&noise);
    gateway.feed(&vec![0; 8 * 300_000]);
    watcher.stdout.expect("throng/roof/status deaf");
    eventually("the gateway to be online again", || {
        gateway.feed(&noise);
        gateway.stdout.expect("\"x\"");
        let status = format!("-h 127.0.0.1 -p {} -t throng/roof/status -C 1", broker.port);
        (run(".", "mosquitto_sub", &status).ok().stdout == "online\n").then_some(())
    });
}

#[test]
fn two_gateways_of_one_name_both_say_so_and_neither_is_evicted() {
    let mut broker = Broker::open();
    broker.start();
    let mut gateways = [(); 2].map(|()| broker.gateway("mqtt://127.0.0.1", "", None));
    gateways.iter_mut().for_each(|gateway| drop(gateway.stderr.expect("another gateway of the same name, roof")));
    for gateway in gateways {
        assert!(!gateway.finish().ok().stderr.contains("trying again"));
    }
}

#[test]
fn a_broker_that_keeps_evicting_the_gateway_is_tried_ever_more_slowly_and_the_cause_is_named() {
    let mut broker =
        Broker::new(tempfile::tempdir().unwrap(), "allow_anonymous true\nuse_username_as_clientid true", "-u watcher");
    broker.start();
    let mut gateways = [(); 2].map(|()| broker.gateway("mqtt://127.0.0.1", "", Some(PASSWORD)));
    gateways[0].stderr.expect("another client has the same name");
    let started = std::time::Instant::now();
    std::thread::sleep(Duration::from_secs(2));
    let log = broker.process.take().unwrap().signal("TERM").stderr;
    let connections = log.matches("New client connected").count() as u64;
    assert!((4..=14 + started.elapsed().as_secs()).contains(&connections), "{log}");
}
