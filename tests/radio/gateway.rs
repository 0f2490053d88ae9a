//! A gateway on a radio: what it says of itself, and how it ends.

use crate::air::Air;
use crate::lab::{RX, wait_for};

#[test]
fn a_radio_that_is_being_reopened_is_deaf() {
    let air = Air::new();
    let listener = air.listen("like=usrp,remove=0.3", "--reopen 1000").await_words("opening it again");
    std::thread::sleep(std::time::Duration::from_millis(500));
    listener.signal("TERM").status(0);
    let summary = air.summary();
    assert!(summary["health"] == "deaf" && summary["outages"] == 1, "{summary}");
}

#[test]
fn a_flag_for_recordings_is_obeyed_or_draws_a_warning() {
    let air = Air::new();
    let listener = air.listen("", "--swap-iq --format cu8 --record mirrored");
    air.send("", "hello");
    let swapped_back = || air.lab.run(RX, "mirrored.sigmf-meta --swap-iq").field("text") == ["hello"];
    wait_for(|| "the burst to be recorded".into(), || swapped_back().then_some(()));
    listener.signal("TERM").status(0).says("warning: --format is for recordings").says("0 messages");
}

#[test]
fn a_hangup_ends_both_commands_cleanly() {
    let air = Air::new();
    let listener = air.listen("like=usrp", "--record kept").await_words("listening");
    let transmitter = air.transmitter("like=usrp", "--gain 40").feed("hello\n");
    listener.await_messages(1).signal("HUP").status(0).says("1 message in");
    assert_eq!(air.lab.json("kept.sigmf-meta")["annotations"][0]["core:label"], "hello");
    transmitter.signal("HUP").status(0);
    air.assert_clean_transmitter(0);
}
