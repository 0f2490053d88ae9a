//! Settings that a radio lacks, which its driver would take without a word, and the listing.

use std::process::Command;

use crate::air::{Air, together};
use crate::lab::{RX, TX};

#[test]
fn a_setting_that_does_not_hold_is_refused_with_its_mend() {
    let cases = [
        ("like=usrp", "--clock-source atomic", 2, "one of internal, external, gpsdo"),
        ("like=lime", "--clock-source external", 2, "stays on `internal`"),
        ("like=usrp,reference=0", "--clock-source external", 1, "10 MHz cable"),
        ("like=usrp,reference=0", "--time-source external", 1, "PPS cable"),
        ("like=lime", "--time-source external", 2, "leave out --time-source"),
        ("like=usrp", "--antenna LNAW", 2, "one of TX/RX, RX2"),
        ("like=usrp", "--gain 77", 2, "from 0 to 76"),
        ("like=usrp", "--channels 0,2", 2, "channels 0 to 1"),
        ("like=usrp", "--channels 1,1", 2, "each once"),
        ("like=rtl", "--rate 500k", 2, "900.001 kS/s to 3.2 MS/s"),
        ("like=rtl", "--access slotted", 2, "no timestamps"),
        ("like=airspy", "--rate 3M", 2, "2.5 MS/s or 10 MS/s"),
        ("like=usrp", "--radio-delay 35", 2, "35us"),
        ("absent=1", "", 1, "no radio matches"),
        ("coerce=0.2", "", 2, "--rate"),
        ("b200", "", 2, "key=value"),
        ("like=toaster", "", 1, "like=toaster is unknown"),
    ];
    together(cases, |(radio, flags, status, mend)| {
        let air = Air::new();
        air.receiver(radio, flags).end().refused(status, mend);
        assert!(air.events("rx", "receive").is_empty());
    });
}

#[test]
fn a_radio_that_is_missing_out_of_range_or_cannot_transmit_is_named() {
    let air = Air::new();
    air.lab.run(TX, "--device driver=nonesuch --freq 868M a").refused(1, "--list-radios");
    air.lab.run(TX, "--device driver=throngloop,like=usrp --freq 868.3 a").refused(2, "70 MHz to 6 GHz");
    air.transmitter("like=rtl", "a").end().refused(2, "cannot transmit");
    air.transmitter("", "--preset rtlsdr a").end().refused(2, "cannot transmit");
}

#[test]
fn both_commands_list_what_a_radio_can_do() {
    let air = Air::new();
    for program in [TX, RX] {
        let listing = air.lab.run(program, "--list-radios --device driver=throngloop,like=lime").status(0).stdout;
        for line in ["--device driver=throngloop", "receive: 2 channels", "gain: -12 dB to 61 dB", "BAND1, BAND2"] {
            assert!(listing.contains(line), "no {line:?} in {listing}");
        }
    }
}

#[test]
fn each_radio_starts_at_the_rate_filter_and_gains_that_suit_it() {
    let cases: [(_, _, &[(&str, i64)]); 7] = [
        ("like=usrp", "--preset b210", &[("receive-rate", 100_000), ("receive-filter", 200_000)]),
        ("like=hackrf", "", &[("receive-rate", 8_000_000), ("receive-filter", 1_750_000), ("stage-AMP", 0)]),
        ("like=hackrf", "--preset hackrf --gain 90", &[("stage-LNA", 40), ("stage-VGA", 50), ("stage-AMP", 0)]),
        ("like=hackrf", "--gain 110", &[("stage-LNA", 40), ("stage-VGA", 56), ("stage-AMP", 14)]),
        ("like=pluto", "--preset pluto", &[("receive-rate", 1_000_000)]),
        ("like=bladerf", "--preset bladerf", &[("receive-rate", 4_000_000), ("receive-filter", 1_500_000)]),
        ("like=airspy", "--preset airspy", &[("receive-rate", 2_500_000), ("stage-LNA", 10), ("stage-VGA", 10)]),
    ];
    together(cases, |(radio, flags, expected)| {
        let air = Air::new();
        air.receiver(radio, &format!("{flags} --duration 0.01")).end().status(0);
        for &(event, value) in expected {
            assert_eq!(air.events("rx", event).first(), Some(&value), "{event}");
        }
    });
}

#[test]
fn a_limes_path_suits_its_board_unless_the_user_insists() {
    let cases = [
        ("like=limesdr-mini", "--preset limesdr", "using BAND2", 0),
        ("like=limesdr-mini", "--antenna BAND1", "try --antenna BAND2", 1),
        ("like=lime", "--preset limesdr-mini", "antenna BAND1", 0),
    ];
    together(cases, |(radio, flags, words, wrong_paths)| {
        let air = Air::new();
        air.send(radio, &format!("{flags} a")).says(words);
        assert_eq!(air.events("tx", "wrong-path").len(), wrong_paths);
    });
}

#[test]
fn a_lime_preset_finds_its_radio_under_limesuite_ng() {
    let air = Air::new();
    let mut command = Command::new(RX);
    command.env("THRONGLOOP_DRIVER", "limesuiteng");
    // The serial number keeps a real LimeSDR from answering.
    let device = format!("--device serial=loopback,like=limesdr-mini,air=ng-{}", std::process::id());
    let line = format!("--preset limesdr-mini {device} --freq 868.3M --duration 0.01");
    air.lab.spawn(command, &line).end().status(0).says("radio loopback (limesdr-mini)");
}

#[test]
fn a_radio_with_one_reference_socket_takes_the_pulse_for_both() {
    let flags = "--access slotted --clock-source external --time-source external --duration 0.01";
    Air::new().receiver("like=b200mini", flags).end().status(0).says("one reference socket");
}
