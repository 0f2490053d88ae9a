//! Messages between processes, through each kind of radio.

use std::time::Instant;

use crate::air::{Air, slow, together};
use crate::lab::{RX, wait_for};

#[test]
fn the_very_first_burst_gets_through_every_kind_of_radio() {
    // The transmitter, its lowest gain and whether it is timed; then the receiver.
    let links = [
        ("", 0, true, "", ""),
        ("like=bladerf", 17, true, "like=limesdr-mini", "--preset limesdr-mini"),
        ("like=usrp", 0, true, "like=lime", "--preset limesdr --channels 0,1"),
        ("like=lime", -12, true, "like=usrp", "--preset b210"),
        ("like=hackrf", 0, false, "like=rtl", "--preset rtlsdr"),
        ("like=pluto", 0, false, "like=hackrf", "--rate 1M"),
        ("like=usrp,coerce=1.37", 0, true, "like=pluto,coerce=0.81", ""),
    ];
    together(links, |(transmitter, lowest_db, timed, receiver, flags)| {
        let air = Air::new();
        let listener = air.listen(receiver, flags);
        air.send(transmitter, &format!("{} --interval 0.3 hello world", slow(transmitter)));
        let heard = listener.stop_after(2);
        assert_eq!(heard.field("text"), ["hello", "world"]);
        air.assert_clean_transmitter(lowest_db);
        assert_eq!(air.events("tx", "burst-timed").len(), if timed { 2 } else { 0 });
        assert_eq!(air.summary()["gaps"], 0, "{}", heard.description);
        let [first, second] = [0, 1].map(|at| heard.messages()[at]["time"].as_f64().unwrap());
        assert!((second - first - 0.3).abs() < 1e-4, "{first} s, then {second} s");
    });
}

#[test]
fn three_transmitters_reach_a_two_channel_receiver_and_its_recording() {
    let air = Air::new();
    let crowds = [1, 2, 3].map(|seed| format!("--crowd {seed},rate=10,bursts=20,cfo=500,spread=6"));
    let listener = air.listen("like=usrp", &format!("--channels 0,1 --record air.sigmf-meta {}", crowds.join(" ")));
    let radios = ["like=usrp,ppm=1", "like=lime,gain=-5,delay=3e-6", "cfo=-800,gain=-8"];
    together(radios.iter().zip(&crowds), |(radio, crowd)| drop(air.send(radio, crowd)));
    let live = listener.stop_after(60).says("sent 60, decoded 60, lost 0 (0.00%), false 0, repeated 0");
    assert_eq!(air.events("rx", "receive-timed").len(), 1);

    let replay = air.lab.run(RX, "air.sigmf-meta --bandwidth 25k --max-cfo 2k").status(0);
    assert_eq!(replay.field("payload"), live.field("payload"));
}

#[test]
fn impaired_radios_work_and_the_crowd_measures_their_offset() {
    let transmitter = "like=usrp,ppm=2,dc=-50,image=-35,phase=1.5";
    let receiver = "like=rtl,ppm=40,dc=-25,image=-30,phase=2";
    // The receiver's crystal is known only roughly, which leaves 1 ppm between the two: 868 Hz.
    let air = Air::new();
    let crowd = "--crowd 4,rate=20,bursts=20,cfo=1k,spread=0";
    let listener = air.listen(receiver, &format!("--ppm 39 {crowd}"));
    air.send(transmitter, crowd);
    listener.stop_after(20).says("decoded 20, lost 0 (0.00%), false 0");
    let offset_hz = air.summary()["crowd"]["offset_hz"]["mean"].as_f64().unwrap();
    assert!((offset_hz - 868.3).abs() < 20.0, "{offset_hz} Hz");
}

#[test]
fn a_receiver_that_clips_says_what_to_change() {
    let air = Air::new();
    let listener = air.listen("like=usrp", "--gain 70");
    air.send("", "loud");
    listener.await_words("--gain").signal("TERM").status(0).says("clip");
    assert!(air.summary()["samples_clipped"].as_u64().unwrap() > 100);
}

#[test]
fn radios_that_share_a_pulse_per_second_share_slots_even_after_a_gap() {
    let air = Air::new();
    let flags = "--access slotted --clock-source external --time-source external";
    let crowd = "--crowd 5,rate=60,bursts=40,spread=3";
    let listener = air.listen("like=usrp,ppm=-2,overflow=0.2", &format!("{flags} --rate 100k --record air.sigmf-meta"));
    let started = Instant::now();
    air.await_event("rx", "lost");
    air.send("like=usrp,ppm=2,delay=1e-6", &format!("{flags} {crowd}"));
    // Slots are costly to decode, so the score is taken from a replay, where a busy machine drops nothing.
    let bytes = (started.elapsed().as_secs_f64() * 100e3) as u64 * 8;
    let recorded = || air.lab.path("air.sigmf-data").metadata().unwrap().len() > bytes;
    wait_for(|| listener.describe(), || recorded().then_some(()));
    listener.signal("INT").status(0);
    let replay = air.lab.run(RX, &format!("air.sigmf-meta --bandwidth 25k --access slotted {crowd}")).status(0);
    replay.says("decoded 40, lost 0 (0.00%), false 0").says("28 bursts overlapped another");
    air.assert_clean_transmitter(0);
}

#[test]
fn the_loopback_air_adds_echoes_at_their_delay_and_level() {
    let air = Air::new();
    let listener = air.listen("", "");
    air.send("multipath=0:0/50e6:-6", "twice");
    let [first, echo] = <[_; 2]>::try_from(listener.stop_after(2).messages()).unwrap();
    let less = |name: &str| echo[name].as_f64().unwrap() - first[name].as_f64().unwrap();
    assert!((less("time") - 0.05).abs() < 1e-4 && (less("power_dbfs") + 6.0).abs() < 0.5, "{first}, then {echo}");
    air.transmitter("multipath=0:0/5", "a").end().refused(1, "NS:DB");
}

#[test]
fn a_burst_survives_a_town_and_an_amplifier_that_flattens_its_peaks() {
    let peak_dbfs = |radio: &str| {
        let air = Air::new();
        let listener = air.listen("noise=-140", "--rate 400k --offset 0 --record air.sigmf-meta");
        air.send(radio, "--rate 200k hello");
        assert_eq!(listener.stop_after(1).field("text"), ["hello"], "{radio}");
        20.0 * air.lab.cf32("air.sigmf-data").iter().map(|sample| sample.norm()).fold(0.0, f32::max).log10()
    };
    // The path takes 10 dB off the amplifier's limit.
    let (free, limited) = (peak_dbfs(""), peak_dbfs("amplifier=-14"));
    assert!(free > -18.0 && (-25.0..-23.0).contains(&limited), "peaks of {free} and {limited} dBFS");
    peak_dbfs("amplifier=-10,multipath=etu,seed=1");
}

#[test]
fn the_receiver_reports_the_radios_delay_and_either_end_takes_it_out() {
    // The transmitter takes 32 µs and the receiver 18, which is no whole number of samples at either end.
    let cases = [("0", "0", 50.0), ("0", "50us", 0.0), ("32us", "18us", 0.0), ("-5us", "60us", -5.0)];
    together(cases, |(sender_s, receiver_s, error_us)| {
        let air = Air::new();
        let listener = air.listen("delay=18e-6", &format!("--access slotted --radio-delay {receiver_s}"));
        air.send("delay=32e-6", &format!("--access slotted --radio-delay {sender_s} --interval 0.1 a b c d e"));
        let heard = listener.stop_after(1).says("timing error");
        let found_us = air.summary()["slot_timing"]["median_s"].as_f64().unwrap() * 1e6;
        assert!((found_us - error_us).abs() < 2.0, "{}", heard.description);
    });
}
