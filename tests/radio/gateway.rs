//! A gateway on a radio: what it says of itself, and how it ends.

use crate::air::Air;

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
fn flags_for_recordings_draw_a_warning() {
    let ended = Air::new().receiver("", "--swap-iq --format cu8 --duration 0.05").end().status(0);
    ended.says("warning: --swap-iq is for recordings").says("warning: --format is for recordings");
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
