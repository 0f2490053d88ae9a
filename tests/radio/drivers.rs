//! The commands through Debian's real SoapySDR modules and `rtl_tcp`, over the stand-ins of `hardware/standins`.
//!
//! The stand-ins play their signal in a loop and log what they see, so a busy machine only slows these tests down.

use std::fs;
use std::net::TcpListener;
use std::process::Command;
use std::sync::Once;
use std::thread::sleep;
use std::time::Duration;

use crate::lab::{Ended, Lab, Process, RX, TX, together, wait_for};

const FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/hardware/standins");

/// One stand-in under its real module.
struct Bench {
    lab: Lab,
    driver: &'static str,
    /// `NAME=value` for each of its settings beyond the files.
    settings: &'static str,
}

/// A line of a stand-in's log.
#[derive(Clone, Copy, Debug)]
struct Event {
    value: f64,
    time_s: f64,
}

impl Bench {
    fn new(driver: &'static str, settings: &'static str) -> Self {
        static BUILT: Once = Once::new();
        BUILT.call_once(|| assert!(Command::new("make").args(["-s", "-j2", "-C", FOLDER]).status().unwrap().success()));
        Self { lab: Lab::new(), driver, settings }
    }

    fn start(&self, program: &str, line: &str) -> Process {
        let files = "PLAY=heard.cf32 RECORD=sent.cf32 LOG=radio.log UNPLUG=unplugged";
        let settings = files.split(' ').chain(self.settings.split_whitespace()).filter_map(|item| item.split_once('='));
        let mut command = Command::new(format!("{FOLDER}/with.sh"));
        command.args([self.driver, program]).envs(settings.map(|(name, value)| (format!("STANDIN_{name}"), value)));
        self.lab.spawn(command, line)
    }

    /// Starts one of our commands on the stand-in, and never on a radio that is really plugged in.
    fn command(&self, program: &str, flags: &str) -> Process {
        let device = if matches!(self.driver, "uhd" | "lime") { "--device serial=standin" } else { "" };
        self.start(program, &format!("{device} --freq 868.3M {flags}"))
    }

    /// Makes the signal that a receiver at `rate` will hear.
    fn play(&self, rate: &str) {
        self.lab
            .run(TX, &format!("--output heard.cf32 --rate {rate} --offset 125k --interval 0.2 hello hello"))
            .status(0);
    }

    fn receiver(&self, flags: &str) -> Process {
        self.command(RX, &format!("--threads 1 --summary-json summary.json {flags}"))
    }

    fn transmit(&self, flags: &str) -> Ended {
        self.command(TX, &format!("--gain 20 --lead 1 {flags}")).end()
    }

    fn unplug(&self) {
        fs::write(self.lab.path("unplugged"), "").unwrap();
    }

    fn plug_in(&self) {
        fs::remove_file(self.lab.path("unplugged")).unwrap();
    }

    fn events(&self, name: &str) -> Vec<Event> {
        let log = fs::read_to_string(self.lab.path("radio.log")).unwrap_or_default();
        let parse = |line: &str| {
            let (value, time_s) = line.strip_prefix(name)?.strip_prefix(' ')?.split_once(' ')?;
            Some(Event { value: value.parse().ok()?, time_s: time_s.parse().ok()? })
        };
        log.lines().filter_map(parse).collect()
    }

    #[track_caller]
    fn assert_last(&self, expected: &[(&str, f64)]) {
        for &(name, value) in expected {
            let last = self.events(name).pop().map(|event| event.value.round());
            assert_eq!(last, Some(value), "the last {name} of {}", self.driver);
        }
    }

    fn lost_s(&self, rate_hz: f64) -> f64 {
        self.lab.json("summary.json")["samples_lost"].as_f64().unwrap() / rate_hz
    }
}

/// Waits for one more message than `receiver` has printed so far.
fn hears_again(receiver: Process) -> Process {
    let so_far = fs::read_to_string(&receiver.stdout).unwrap().lines().count();
    receiver.await_messages(so_far + 1)
}

#[test]
#[ignore = "downloads the drivers; run by make test-drivers"]
fn each_preset_receives_at_the_settings_that_suit_its_radio() {
    let hackrf = [("rate", 8e6), ("filter", 1.75e6), ("lna", 16.0), ("vga", 16.0), ("frequency", 868.175e6)];
    let cases: [(_, _, _, _, &[(&str, f64)]); 6] = [
        ("rtlsdr", "", "--preset rtlsdr", "1M", &[("rate", 1e6), ("manual-gain", 1.0), ("usb-queue-s", 2.0)]),
        ("hackrf", "", "--preset hackrf", "8M", &hackrf),
        ("hackrf", "", "--device driver=hackrf", "8M", &hackrf),
        ("lime", "", "--preset limesdr --channels 0,1", "500k", &[("rate", 500e3)]),
        ("lime", "BOARD=LimeSDR-Mini", "--preset limesdr-mini", "500k", &[("rate", 500e3)]),
        ("uhd", "", "--preset b210", "500k", &[("rate", 500e3), ("filter", 500e3), ("rx-gain", 40.0)]),
    ];
    for (driver, settings, flags, rate, expected) in cases {
        let bench = Bench::new(driver, settings);
        bench.play(rate);
        let heard = bench.receiver(flags).stop_after(2);
        assert!(heard.field("text").iter().all(|text| text == "hello"), "{}", heard.stdout);
        bench.assert_last(expected);
        assert!(bench.events("amplifier").iter().all(|event| event.value == 0.0));
    }
}

#[test]
#[ignore = "downloads the drivers; run by make test-drivers"]
fn a_hackrf_takes_its_highest_gain_stage_by_stage() {
    let bench = Bench::new("hackrf", "");
    bench.receiver("--preset hackrf --gain 116 --duration 0.01").end().status(0).says("gain 116.0 dB");
    bench.assert_last(&[("lna", 40.0), ("vga", 62.0)]);
    assert_eq!(bench.events("amplifier")[0].value, 1.0);
}

#[test]
#[ignore = "downloads the drivers; run by make test-drivers"]
fn each_preset_transmits_whole_bursts_with_its_chain_off_between_them() {
    // The last column is the event that shows the chain's state, and its value when that is off.
    let cases: [(_, _, _, _, &[(&str, f64)], _); 4] = [
        ("hackrf", "", "hackrf", "8M", &[("filter", 1.75e6), ("transmit-gain", 0.0)], Some(("streaming", 0.0))),
        ("lime", "", "limesdr", "250k", &[("transmit-band", 1.0)], Some(("pad-loss", 31.0))),
        ("lime", "BOARD=LimeSDR-Mini", "limesdr", "250k", &[("transmit-band", 2.0)], Some(("pad-loss", 31.0))),
        ("uhd", "", "b200", "250k", &[("tx-gain", 0.0)], None),
    ];
    together(cases, |(driver, settings, preset, rate, expected, switch)| {
        let bench = Bench::new(driver, settings);
        bench.transmit(&format!("--preset {preset} --interval 2.5 hello world")).status(0);
        assert_eq!(bench.lab.run(RX, &format!("sent.cf32 --rate {rate}")).field("text"), ["hello", "world"]);
        bench.assert_last(expected);
        assert!(["cut-short", "late", "untimed"].iter().all(|fault| bench.events(fault).is_empty()));

        let Some((name, off)) = switch else { return };
        let (switches, sent) = (bench.events(name), bench.events("sent-s"));
        let is_on = |time_s: f64| switches.iter().rfind(|switch| switch.time_s <= time_s).unwrap().value != off;
        assert!(sent.iter().all(|piece| is_on(piece.time_s) && is_on(piece.time_s + piece.value)), "{switches:?}");
        let (first_s, last_s) = (sent[0].time_s, sent[sent.len() - 1].time_s);
        assert!(!is_on((first_s + last_s) / 2.0) && !is_on(f64::INFINITY), "{switches:?} around {sent:?}");
    });
}

#[test]
#[ignore = "downloads the drivers; run by make test-drivers"]
fn the_rest_of_a_late_train_never_goes_out_untimed() {
    together([("uhd", "b200"), ("lime", "limesdr")], |(driver, preset)| {
        let bench = Bench::new(driver, "LATE=0.01");
        bench.transmit(&format!("--preset {preset} --crowd 7,rate=900,bursts=40")).status(1).says("raise --lead");
        assert!(!bench.events("late").is_empty() && bench.events("untimed").is_empty());
    });
}

#[test]
#[ignore = "downloads the drivers; run by make test-drivers"]
fn a_radio_that_is_not_plugged_in_is_named_with_what_to_install() {
    let cases = [
        ("uhd", "b200", "uhd-host"),
        ("lime", "limesdr", "limesuite-udev"),
        ("rtlsdr", "rtlsdr", "soapysdr-module-rtlsdr"),
        ("hackrf", "hackrf", "soapysdr-module-hackrf"),
    ];
    together(cases, |(driver, preset, package)| {
        let bench = Bench::new(driver, "");
        bench.unplug();
        bench.receiver(&format!("--preset {preset}")).end().says(package).refused(1, "no radio matches");
    });
}

#[test]
#[ignore = "downloads the drivers; run by make test-drivers"]
fn a_radio_that_is_plugged_in_again_is_heard_again() {
    together(
        [("rtlsdr", "rtlsdr", "1M"), ("hackrf", "hackrf", "8M"), ("lime", "limesdr", "500k")],
        |(driver, preset, rate)| {
            let bench = Bench::new(driver, "");
            bench.play(rate);
            let receiver = bench.receiver(&format!("--preset {preset} --reopen 60")).await_messages(1);
            bench.unplug();
            let receiver = receiver.await_words("opening it again");
            bench.plug_in();
            hears_again(receiver.await_words("streaming again")).signal("INT").status(0);
        },
    );
}

#[test]
#[ignore = "downloads the drivers; run by make test-drivers"]
fn an_unplugged_b200_ends_the_run_with_a_summary_rather_than_an_abort() {
    let bench = Bench::new("uhd", "");
    bench.play("500k");
    let receiver = bench.receiver("--preset b200").await_messages(1);
    bench.unplug();
    receiver.end().refused(3, "unplugged");
    assert!(bench.lab.json("summary.json")["messages"].as_u64().unwrap() > 0);
}

#[test]
#[ignore = "downloads the drivers; run by make test-drivers"]
fn both_b200s_take_the_flags_of_the_slotted_steps() {
    together(["", "BOARD=B200mini"], |settings| {
        let flags = "--preset b200 --access slotted --clock-source external --time-source external hello";
        let bench = Bench::new("uhd", settings);
        bench.transmit(flags).status(0);
        assert_eq!(bench.lab.run(RX, "sent.cf32 --rate 250k").field("text"), ["hello"]);
    });
}

#[test]
#[ignore = "downloads the drivers; run by make test-drivers"]
fn what_an_rtl_sdr_loses_on_usb_is_counted() {
    let bench = Bench::new("rtlsdr", "");
    bench.play("1M");
    let receiver = bench.receiver("--preset rtlsdr").await_messages(1);
    receiver.raise("STOP");
    sleep(Duration::from_secs(4));
    receiver.raise("CONT");
    let heard = receiver.await_words("lost").signal("INT").status(0);
    let truth_s: f64 = bench.events("lost-s").iter().map(|event| event.value).sum();
    assert!(truth_s > 1.5 && bench.lost_s(1e6) > 0.9 * truth_s, "{truth_s} s were lost; {}", heard.description);
}

#[test]
#[ignore = "downloads the drivers; run by make test-drivers"]
fn debians_rtl_tcp_is_set_up_heard_and_found_again_after_its_restart() {
    let bench = Bench::new("rtlsdr", "");
    bench.play("1M");
    let address = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    let serve = || bench.start("rtl_tcp", &format!("-a 127.0.0.1 -p {} -P 7", address.port()));
    let server = serve();
    // What it prints stays in its buffer, and a trial connection would keep it busy for seconds.
    let listening = format!(":{:04X} 00000000:0000 0A", address.port());
    wait_for(|| server.describe(), || fs::read_to_string("/proc/net/tcp").unwrap().find(&listening));
    let flags = format!("--device rtl_tcp://{address} --freq 868.3M --gain 29.7 --ppm -12 --summary-json summary.json");
    let receiver = bench.lab.start(RX, &flags).await_messages(1);
    let settings =
        [("rate", 1e6), ("frequency", 868.175e6), ("manual-gain", 1.0), ("gain-tenths", 297.0), ("ppm", -12.0)];
    bench.assert_last(&settings);

    drop(server);
    let receiver = receiver.await_words("opening it again");
    sleep(Duration::from_secs(1));
    let _server = serve();
    let heard = hears_again(receiver.await_words("streaming again")).signal("INT").status(0);
    bench.assert_last(&settings);
    assert!(heard.field("text").iter().all(|text| text == "hello") && bench.lost_s(1e6) > 0.9, "{}", heard.description);
}
