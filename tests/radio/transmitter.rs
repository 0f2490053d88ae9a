//! A transmitter on a radio: its safety, its timing and its reports.

use crate::air::{Air, slow, together};
use crate::lab::{TX, too_long};

#[test]
fn nothing_is_opened_without_a_frequency_or_with_a_bad_message() {
    let air = Air::new();
    air.lab.run(TX, "--device driver=throngloop,log=tx.log hello").refused(2, "--freq");
    air.transmitter("", &format!("hello {}", too_long())).end().refused(1, "message 2");
    air.transmitter("", "--access bare 12").end().refused(2, "--output");
    air.transmitter("", "--crowd 1 --duty-cycle 10%").end().refused(2, "duty cycle");
    assert!(air.events("tx", "open").is_empty());
}

#[test]
fn the_gain_starts_low_and_a_signal_leaves_no_carrier() {
    let cases = [("like=usrp", 0, "INT"), ("like=lime", -12, "TERM"), ("like=hackrf", 0, "INT")];
    together(cases, |(radio, lowest_db, signal)| {
        let air = Air::new();
        // So dense a crowd that the signal comes in the middle of a train.
        let sender = air.transmitter(radio, &format!("{} --gain 20 --crowd 1,rate=400,bursts=100k", slow(radio)));
        air.await_event("tx", "transmit");
        std::thread::sleep(std::time::Duration::from_millis(700));
        sender.signal(signal).status(0).says("sent ");
        assert_eq!(air.events("tx", "transmit-gain")[..3], [lowest_db, 20, lowest_db]);
        air.assert_clean_transmitter(lowest_db);
    });
}

#[test]
fn a_live_feed_goes_out_line_by_line_and_outlives_a_bad_line() {
    let air = Air::new();
    let listener = air.listen("", "");
    let sender = air.transmitter("like=usrp", "").feed("first\r\n");
    let listener = listener.await_messages(1);
    let sender = sender.feed(too_long() + "\n\nsecond\n");
    assert_eq!(listener.stop_after(2).field("text"), ["first", "second"]);
    sender.signal("INT").status(1).says("line 2").says("1 of the lines");
    air.assert_clean_transmitter(0);
}

#[test]
fn late_bursts_are_reported_and_no_part_of_them_goes_out_untimed() {
    together(["like=usrp,late=2", "like=lime,late=2", "like=bladerf,late=2"], |radio| {
        let air = Air::new();
        air.transmitter(radio, "--rate 500k --interval 0.1 a b c d").end().refused(1, "2 late");
        assert_eq!(air.events("tx", "burst-timed").len(), 2);
        assert!(air.events("tx", "untimed-rest").is_empty());
    });
}

#[test]
fn writes_that_take_nothing_are_retried_and_a_dead_radio_gives_status_3() {
    let cases = [("timeouts=0", 0), ("like=usrp,stall=0", 3), ("like=hackrf,stall=0", 3), ("like=lime,remove=0.1", 3)];
    together(cases, |(radio, status)| {
        let air = Air::new();
        air.transmitter(radio, &format!("{} --interval 0.2 a b", slow(radio))).end().status(status);
        assert_eq!(air.events("tx", "burst-timed").len() == 2, status == 0);
        assert_eq!(air.events("tx", "close").len(), 1);
    });
}

#[test]
fn a_chain_that_leaks_is_off_in_long_silences_and_on_for_every_burst() {
    together(
        [("like=lime", -12), ("like=hackrf", 0), ("like=pluto", 0), ("like=bladerf", 17)],
        |(radio, lowest_db)| {
            let air = Air::new();
            let listener = air.listen("", "");
            // At the lowest gain the bursts would be far below the noise.
            let flags = format!("{} --gain {} --interval 2.5 a b c", slow(radio), lowest_db + 50);
            air.send(&format!("{radio},gain=-50"), &flags);
            assert_eq!(listener.stop_after(3).field("text"), ["a", "b", "c"]);
            air.assert_clean_transmitter(lowest_db);
            let leaks_ms = air.events("tx", "leak");
            assert!(leaks_ms.len() >= 3 && leaks_ms.iter().all(|&ms| ms < 2000), "on for {leaks_ms:?} ms");
        },
    );
}
