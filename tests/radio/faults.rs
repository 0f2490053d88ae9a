//! A receiver whose radio misbehaves.

use crate::air::{Air, slow, together};

/// The receiver outlives the fault, and counts what it lost to within `tolerance_s`. Returns the air for a closer look.
fn survives(radio: &str, flags: &str, tolerance_s: f64) -> Air {
    let air = Air::new();
    let listener = air.listen(radio, flags);
    air.await_event("rx", "lost");
    air.send("", "after");
    let heard = listener.stop_after(1);
    assert_eq!(heard.field("text"), ["after"]);

    let (summary, truth) = (air.summary(), air.events("rx", "lost").iter().sum::<i64>() as f64);
    let counted = summary["samples_lost"].as_f64().unwrap();
    let rate_hz = (summary["samples"].as_f64().unwrap() + counted) / summary["stream_s"].as_f64().unwrap();
    assert!((counted - truth).abs() <= tolerance_s * rate_hz, "{truth} were lost; {}", heard.description);
    assert_eq!(summary["gaps"], 1, "{}", heard.description);
    air
}

#[test]
fn an_overflow_is_counted_whether_or_not_the_driver_reports_it() {
    // Without timestamps the count rests on the host's clock, which a busy machine blurs.
    let cases = [
        ("like=usrp,overflow=0.3", 0.0),
        ("like=lime,overflow=0.3", 0.0),
        ("drop=0.3", 0.0),
        ("like=rtl,overflow=0.5,loss=1", 0.7),
        ("like=hackrf,overflow=0.5,loss=1", 0.7),
    ];
    together(cases, |(radio, tolerance_s)| {
        let air = survives(radio, slow(radio), tolerance_s);
        assert_eq!(air.events("rx", "receive").len(), 1, "the stream was restarted");
    });
}

#[test]
fn a_stream_that_stops_is_restarted_and_a_radio_that_goes_is_reopened() {
    // The radio, its channels, how well the loss can be known, and how often the radio must be opened.
    let cases = [
        ("like=usrp,wedge=0.3", "0,1", 0.0, 1),
        ("like=lime,wedge=0.3", "0", 0.2, 1),
        ("like=usrp,stall=0.3,outage=1.5", "0", 0.0, 1),
        ("like=usrp,remove=0.3,outage=1", "0,1", 0.2, 2),
    ];
    together(cases, |(radio, channels, tolerance_s, opens)| {
        let air = survives(radio, &format!("--channels {channels}"), tolerance_s);
        assert_eq!(air.events("rx", "open").len(), opens);
    });
}

#[test]
fn a_late_or_refused_timed_start_and_brief_timeouts_lose_nothing() {
    together(["like=usrp,latestart=1", "like=lime,latestart=2", "like=lime,untimed=1", "timeouts=0.2"], |radio| {
        let air = Air::new();
        let listener = air.listen(radio, "--channels 0,1");
        air.send("", "hello");
        assert_eq!(listener.stop_after(1).field("text"), ["hello"]);
        assert_eq!(air.summary()["samples_lost"], 0);
    });
}

#[test]
fn a_radio_that_stays_away_ends_the_run_with_status_3_and_a_whole_recording() {
    together(["like=usrp,stall=0.5", "like=lime,remove=0.5", "like=rtl,hang=0.5"], |radio| {
        let air = Air::new();
        air.receiver(radio, "--reopen 1 --record kept.sigmf-meta").end().refused(3, "stalled or gone");
        assert_eq!(air.lab.cf32("kept.sigmf-data").len(), air.summary()["samples"]);
        assert!(air.lab.json("kept.sigmf-meta")["global"].is_object());
    });
}

#[test]
fn a_signal_ends_a_receiver_whose_driver_hangs_or_whose_radio_is_gone() {
    together([("hang=0.3", "listening"), ("remove=0.3", "opening it again")], |(radio, words)| {
        let air = Air::new();
        let listener = air.listen(radio, "--reopen 1000").await_words(words);
        std::thread::sleep(std::time::Duration::from_millis(500));
        listener.signal("TERM").status(0).says("0 messages");
    });
}

#[test]
fn a_pause_of_the_host_loses_nothing_of_an_rtl_sdrs_and_a_silent_loss_is_found() {
    let air = Air::new();
    let listener = air.listen("like=rtl,pause=0,loss=1", "--rate 1M");
    air.send("", "after");
    assert_eq!(listener.stop_after(1).field("text"), ["after"]);
    assert!(air.events("rx", "lost").is_empty());

    let air = Air::new();
    air.listen("like=rtl,drop=1.5,loss=1", "").await_words("lost").signal("INT").status(0);
    let (counted, truth) = (air.summary()["samples_lost"].as_f64().unwrap(), air.events("rx", "lost")[0] as f64);
    assert!((counted / truth - 1.0).abs() < 0.3, "{counted} of {truth} were counted");
}

#[test]
fn an_unplugged_radio_is_reopened_but_a_b200_ends_the_run_cleanly() {
    let air = survives("like=lime,unplug=0.3,outage=1", "", 0.2);
    assert_eq!(air.events("rx", "open").len(), 2);

    let air = Air::new();
    let ended = air.receiver("like=usrp,unplug=0.7", "--reopen 1000 --record kept.sigmf-meta").end();
    ended.says("0 messages").refused(3, "unplugged");
    assert_eq!(air.lab.cf32("kept.sigmf-data").len(), air.summary()["samples"]);
}
