//! Narrow hopping bursts, shapes and several channels, between radios.

use crate::air::{Air, together};

#[test]
fn narrow_hopping_bursts_of_every_shape_outlast_a_poor_crystal() {
    together([("linear", "like=usrp"), ("compact", "like=lime"), ("fsk", "like=pluto")], |(shape, radio)| {
        let signal = "--freq 868.3M --bandwidth 7812.5";
        let air = Air::with_signal(&format!("{signal} --hop 15k --seed 3"), &format!("{signal} --max-cfo 28k"));
        // 10 ppm is 8.7 kHz, more than a whole bandwidth.
        let listener = air.listen("ppm=10", "");
        air.send(&format!("{radio},gain=-15"), &format!("--shape {shape} one two twelve-bytes"));
        assert_eq!(listener.stop_after(3).field("text"), ["one", "two", "twelve-bytes"]);
        air.assert_clean_transmitter(if radio == "like=lime" { -12 } else { 0 });
    });
}

#[test]
fn a_lower_peak_arrives_stronger_from_the_same_radio() {
    let air = Air::new();
    let listener = air.listen("", "");
    for shape in ["linear", "compact", "fsk"] {
        air.send("gain=-20", &format!("--shape {shape} {shape}"));
    }
    let heard = listener.stop_after(3);
    assert_eq!(heard.field("text"), ["linear", "compact", "fsk"]);
    let [linear, compact, fsk] = [0, 1, 2].map(|at| heard.messages()[at]["power_dbfs"].as_f64().unwrap());
    assert!(compact > linear + 7.0 && fsk > compact + 1.0, "{linear}, {compact} and {fsk} dBFS");
}

#[test]
fn one_radio_hears_several_channels_in_one_order_of_time() {
    let air =
        Air::with_signal("--bandwidth 25k", "--bandwidth 25k --max-cfo 2k --freq 868.2M --freq 868.25M --freq 868.4M");
    let listener = air.listen("like=usrp", "");
    let sent = [868.4e6, 868.2e6, 868.25e6];
    for freq_hz in sent {
        air.send("", &format!("--freq {freq_hz} {freq_hz}"));
    }
    let heard = listener.stop_after(3);
    assert_eq!(heard.field("text"), sent.map(|freq_hz| freq_hz.to_string()));
    assert!(heard.messages().iter().map(|message| message["freq_hz"].as_f64().unwrap()).eq(sent));
}
