//! Merges the copies of a message that several gateways heard into one.
//!
//! ```text
//! mosquitto_sub -q 1 -t 'throng/+/messages' | cargo run --release --example merge_gateways
//! ```
//!
//! It prints the copy with the best SNR, and adds `gateways`, the names of all that heard it. A packet with an
//! address is known by that and its counter, and any other message by its payload and time. A message that MQTT
//! delivered twice is merged too.

use std::collections::{BTreeMap, HashSet, VecDeque};
use std::io::{self, Write};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant, SystemTime};

use serde::Deserialize;
use serde_json::Value;

/// Copies of one burst differ in `utc` by no more than this. Gateways that run NTP stay well within it.
const SAME_BURST: Duration = Duration::from_millis(250);
/// How long a message waits for its other copies.
const WAIT: Duration = Duration::from_secs(2);
/// For how long after that a late copy of a packet with an address is dropped.
const MEMORY: Duration = Duration::from_secs(600);

/// What merging needs of one gateway's message.
#[derive(Deserialize)]
struct Sighting {
    gateway: String,
    utc: String,
    payload: String,
    user: Option<usize>,
    snr_db: f64,
    address: Option<String>,
    counter: Option<u32>,
    #[serde(default)]
    authenticated: bool,
    #[serde(default)]
    time: f64,
    start_time: Option<f64>,
}

/// Address, counter, payload and whether it is authenticated. Anyone can claim the first two, so the others count too.
type Identity = (String, u32, String, bool);

impl Sighting {
    fn identity(&self) -> Option<Identity> {
        Some((self.address.clone()?, self.counter?, self.payload.clone(), self.authenticated))
    }

    /// Gateways may complete a packet at different bursts, so its times differ by up to about its own length.
    fn tolerance(&self) -> Duration {
        let length = self.start_time.and_then(|start| Duration::try_from_secs_f64(self.time - start).ok());
        SAME_BURST.saturating_add(length.unwrap_or_default())
    }
}

struct Merged {
    best: Sighting,
    best_json: Value,
    /// When each gateway heard it.
    heard: BTreeMap<String, SystemTime>,
    due: Instant,
}

impl Merged {
    fn parse(line: &str) -> Result<Self, Box<dyn std::error::Error>> {
        let best_json: Value = serde_json::from_str(line)?;
        let best = Sighting::deserialize(best_json.as_object().ok_or("not a JSON object")?)?;
        let heard = BTreeMap::from([(best.gateway.clone(), humantime::parse_rfc3339(&best.utc)?)]);
        Ok(Self { best, best_json, heard, due: Instant::now() + WAIT })
    }

    /// How far apart the two were heard, if `new` can be a copy of this message.
    fn distance(&self, new: &Self) -> Option<Duration> {
        if self.best.identity().is_some() || new.best.identity().is_some() {
            return (self.best.identity() == new.best.identity()).then_some(Duration::ZERO);
        }
        let new_utc = new.heard[&new.best.gateway];
        let apart = |utc: &SystemTime| utc.duration_since(new_utc).unwrap_or_else(|early| early.duration());
        // One gateway hears a burst once, so the same payload at another time is another burst.
        let is_later_burst = self.heard.get(&new.best.gateway).is_some_and(|&utc| utc != new_utc);
        let is_alike = (&self.best.payload, self.best.user) == (&new.best.payload, new.best.user) && !is_later_burst;
        let tolerance = self.best.tolerance().max(new.best.tolerance());
        self.heard.values().map(apart).min().filter(|&apart| is_alike && apart <= tolerance)
    }

    fn absorb(&mut self, copy: Self) {
        self.heard.extend(copy.heard);
        if copy.best.snr_db > self.best.snr_db {
            (self.best, self.best_json) = (copy.best, copy.best_json);
        }
    }

    fn print(mut self) -> io::Result<()> {
        self.best_json["gateways"] = self.heard.into_keys().collect();
        writeln!(io::stdout(), "{}", self.best_json)
    }
}

#[derive(Default)]
struct Merger {
    waiting: VecDeque<Merged>,
    /// The packets with an address that have been passed on, and when each is forgotten.
    passed: HashSet<Identity>,
    forgetting: VecDeque<(Instant, Identity)>,
}

impl Merger {
    fn add(&mut self, new: Merged) {
        if new.best.identity().is_some_and(|identity| self.passed.contains(&identity)) {
            return;
        }
        let candidates = self.waiting.iter_mut().filter_map(|message| Some((message.distance(&new)?, message)));
        match candidates.min_by_key(|(distance, _)| *distance) {
            Some((_, message)) => message.absorb(new),
            None => self.waiting.push_back(new),
        }
    }

    /// The oldest message, if it has waited long enough by `now`.
    fn take_due(&mut self, now: Instant) -> Option<Merged> {
        for (_, identity) in self.forgetting.drain(..self.forgetting.partition_point(|(at, _)| *at <= now)) {
            self.passed.remove(&identity);
        }
        self.waiting.front().filter(|message| message.due <= now)?;
        let message = self.waiting.pop_front()?;
        self.passed.extend(message.best.identity());
        self.forgetting.extend(message.best.identity().map(|identity| (now + MEMORY, identity)));
        Some(message)
    }
}

fn main() -> io::Result<()> {
    let (sender, lines) = mpsc::sync_channel(1024);
    std::thread::spawn(move || io::stdin().lines().try_for_each(|line| sender.send(line)));

    let mut merger = Merger::default();
    loop {
        while let Some(message) = merger.take_due(Instant::now()) {
            message.print()?;
        }
        let patience =
            merger.waiting.front().map_or(WAIT, |message| message.due.saturating_duration_since(Instant::now()));
        match lines.recv_timeout(patience) {
            Ok(line) => match line.map_err(Into::into).and_then(|line| Merged::parse(&line)) {
                Ok(new) => merger.add(new),
                Err(error) => eprintln!("skipped a line that is no gateway's message: {error}"),
            },
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => return merger.waiting.into_iter().try_for_each(Merged::print),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn copies_merge_and_a_senders_repeats_do_not() {
        let mut merger = Merger::default();
        for (gateway, ms, payload, snr_db) in [
            ("a", 100, "01", 3.0),
            ("a", 100, "01", 3.0),
            ("a", 200, "01", 4.0),
            ("b", 210, "01", 9.0),
            ("b", 110, "01", 1.0),
            ("b", 110, "02", 5.0),
            ("c", 900, "01", 6.0),
        ] {
            let utc = format!("2026-01-01T00:00:00.{ms}Z");
            let json = serde_json::json!({ "gateway": gateway, "utc": utc, "payload": payload, "snr_db": snr_db });
            merger.add(Merged::parse(&json.to_string()).unwrap());
        }
        let names = |message: &Merged| message.heard.keys().cloned().collect::<String>();
        let merged: Vec<_> =
            merger.waiting.iter().map(|message| format!("{} {}", names(message), message.best.snr_db)).collect();
        assert_eq!(merged, ["ab 3", "ab 9", "b 5", "c 6"]);
        assert!(Merged::parse("[]").is_err());
    }

    #[test]
    fn packets_merge_by_address_and_counter_whatever_the_clocks_say() {
        let copy = |gateway: &str, minute: u8, address: &str, counter: u32| {
            let json = serde_json::json!({
                "gateway": gateway, "utc": format!("2026-01-01T00:{minute}:00Z"), "payload": "01", "snr_db": 3.0,
                "address": address, "counter": counter,
            });
            Merged::parse(&json.to_string()).unwrap()
        };
        let mut merger = Merger::default();
        for (gateway, minute, address, counter) in
            [("a", 10, "2a", 1), ("b", 10, "2a", 2), ("c", 10, "2b", 1), ("d", 15, "2a", 1)]
        {
            merger.add(copy(gateway, minute, address, counter));
        }
        let merged = std::iter::from_fn(|| merger.take_due(Instant::now() + WAIT));
        assert_eq!(
            merged.map(|message| message.heard.into_keys().collect()).collect::<Vec<String>>(),
            ["ad", "b", "c"]
        );
        merger.add(copy("late", 10, "2a", 1));
        assert!(merger.waiting.is_empty());
    }
}
