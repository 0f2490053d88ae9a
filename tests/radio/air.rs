//! A private loopback air with the commands on it.
//!
//! Tests wait for events rather than for times, and use a narrow band and long buffers, so a busy machine only slows
//! them down.

use std::fs;
use std::process::Command;
use std::sync::Once;
use std::sync::atomic::{AtomicUsize, Ordering};

use serde_json::Value;

pub use crate::lab::together;
use crate::lab::{Ended, Lab, Process, RX, TX, wait_for};

const SIGNAL: &str = "--freq 868.3M --bandwidth 25k";

/// What a radio logs of a transmitter that treats it badly.
const FAULTS: [&str; 10] = [
    "clipped",
    "unended",
    "unsent",
    "cut-short",
    "carrier-on",
    "late",
    "underflow",
    "gain-in-burst",
    "misstamped",
    "wrong-path",
];

/// The flag that keeps `radio` from a rate at which a test would measure the host.
pub fn slow(radio: &str) -> &'static str {
    if radio.contains("hackrf") || radio.contains("bladerf") { "--rate 1M" } else { "" }
}

pub struct Air {
    pub lab: Lab,
    name: String,
    /// The flags of every transmitter, and of every receiver.
    signal: [String; 2],
}

impl Air {
    pub fn new() -> Self {
        Self::with_signal(SIGNAL, &format!("{SIGNAL} --max-cfo 2k"))
    }

    /// An air whose `transmitter`s and `receiver`s are told these flags of the signal.
    pub fn with_signal(transmitter: &str, receiver: &str) -> Self {
        static BUILT: Once = Once::new();
        static AIRS: AtomicUsize = AtomicUsize::new(0);
        BUILT.call_once(|| {
            let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/hardware/loopback");
            assert!(Command::new("make").args(["-s", "-j2", "-C", folder]).status().unwrap().success());
        });
        let name = format!("test-{}-{}", std::process::id(), AIRS.fetch_add(1, Ordering::Relaxed));
        Self { lab: Lab::new(), name, signal: [transmitter.into(), receiver.into()] }
    }

    fn device(&self, arguments: &str, log: &str) -> String {
        format!("--device driver=throngloop,air={},log={log}.log,buffer=30,{arguments}", self.name)
    }

    /// Starts a receiver with these device `arguments` and `flags`.
    pub fn receiver(&self, arguments: &str, flags: &str) -> Process {
        let (device, signal) = (self.device(arguments, "rx"), &self.signal[1]);
        self.lab.start(RX, &format!("{device} {signal} --threads 1 --summary-json summary.json {flags}"))
    }

    /// Starts a receiver, and waits until samples flow.
    pub fn listen(&self, arguments: &str, flags: &str) -> Process {
        self.receiver(arguments, flags).await_words("listening")
    }

    /// Starts a transmitter with these device `arguments` and `flags`.
    pub fn transmitter(&self, arguments: &str, flags: &str) -> Process {
        self.lab.start(TX, &format!("{} {} --lead 0.5 {flags}", self.device(arguments, "tx"), self.signal[0]))
    }

    pub fn send(&self, arguments: &str, flags: &str) -> Ended {
        self.transmitter(arguments, flags).end().status(0)
    }

    /// The values of each `event` in the log of the radio at `end`, which is `rx` or `tx`.
    pub fn events(&self, end: &str, event: &str) -> Vec<i64> {
        let log = fs::read_to_string(self.lab.path(&format!("{end}.log"))).unwrap_or_default();
        log.lines().filter_map(|line| line.strip_prefix(event)?.strip_prefix(' ')?.parse().ok()).collect()
    }

    pub fn await_event(&self, end: &str, event: &str) {
        wait_for(|| format!("`{event}` at {end}"), || self.events(end, event).pop());
    }

    /// The transmitter clipped nothing, ended every burst on zeros, lowered its gain to `lowest_db` and closed.
    #[track_caller]
    pub fn assert_clean_transmitter(&self, lowest_db: i64) {
        for fault in FAULTS {
            assert!(self.events("tx", fault).is_empty(), "the radio saw: {fault}");
        }
        assert_eq!(self.events("tx", "transmit-stop").last(), Some(&lowest_db));
        assert_eq!(self.events("tx", "close").len(), self.events("tx", "open").len());
    }

    pub fn summary(&self) -> Value {
        self.lab.json("summary.json")
    }
}
