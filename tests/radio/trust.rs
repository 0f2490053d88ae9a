//! Keyed packets between radios, with both ends killed in mid-run.

use std::fs;

use crate::air::Air;
use crate::lab::TX;

const KEYED: &str = "--keys keys.toml --state state";

#[test]
fn both_ends_are_killed_and_neither_forgets_its_counter() {
    let air = Air::new();
    air.lab.run(TX, "--new-key --keys keys.toml --address 2a").status(0);
    let listener = air.listen("", KEYED);
    let sender = air.transmitter("like=usrp", KEYED).feed("one\ntwo\nthree\n");
    let listener = listener.await_messages(3);
    sender.signal("KILL");
    let first = listener.signal("KILL");
    assert_eq!(first.field("text"), ["one", "two", "three"]);

    let listener = air.listen("", KEYED);
    // With a fresh folder, a sender makes the very packets that were heard before.
    air.send("", "--keys keys.toml --state fresh one two three");
    fs::write(air.lab.path("guess.toml"), format!("2a = \"{0}\"\n2b = \"{0}\"", "01".repeat(16))).unwrap();
    for flags in
        ["--keys guess.toml --state guess --address 2a", "--keys guess.toml --state guess --address 2b", "--address 2a"]
    {
        air.send("", &format!("{flags} false"));
    }
    air.send("like=pluto", &format!("{KEYED} four"));
    let second = listener.stop_after(1);
    assert_eq!((second.field("text"), second.field("address")), (vec!["four".into()], vec!["0000002a".into()]));
    assert!(second.messages()[0]["counter"].as_u64() > first.messages()[2]["counter"].as_u64());
    let counts =
        ["replayed", "forged", "unknown", "unauthenticated"].map(|name| air.summary()["packets"][name].clone());
    assert_eq!(counts, [3, 1, 1, 1]);
}

#[test]
fn a_stop_cuts_a_long_packet_between_two_bursts() {
    let air = Air::new();
    let sender = air.transmitter("like=usrp", &format!("--redundancy 400 {}", "x".repeat(255)));
    air.await_event("tx", "transmit");
    // The packet lasts 12 s, and the radio logs nothing until its end.
    std::thread::sleep(std::time::Duration::from_secs(1));
    let ended = sender.signal("INT").status(0).says("1 message was still waiting");
    assert!(!ended.stderr.contains("sent 220 bursts"), "{}", ended.description);
    air.assert_clean_transmitter(0);
}
