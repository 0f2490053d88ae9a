//! Narrow hopping bursts, shapes and several channels, between radios.

use crate::air::Air;

#[test]
fn narrow_hopping_bursts_of_every_shape_outlast_a_poor_crystal() {
    let signal = "--freq 868.3M --bandwidth 7812.5";
    let air = Air::with_signal(&format!("{signal} --hop 10k"), &format!("{signal} --max-cfo 20k"));
    // 10 ppm is 8.7 kHz, more than a whole bandwidth.
    let mut listener = air.listen("ppm=10", "");
    let links = [("linear", "like=usrp,gain=-35"), ("compact", "like=pluto,gain=-43"), ("fsk", "like=usrp,gain=-45")];
    for ((shape, radio), number) in links.into_iter().zip(1..) {
        air.send(radio, &format!("--seed {number} --shape {shape} {shape}"));
        listener = listener.await_messages(number);
    }
    assert_eq!(listener.stop_after(3).field("text"), ["linear", "compact", "fsk"]);
    air.assert_clean_transmitter(0);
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
    let air = Air::with_signal(
        "--bandwidth 25k",
        "--bandwidth 25k --max-cfo 2k --freq 868.25M --freq 868.28M --freq 868.34M",
    );
    let listener = air.listen("like=usrp", "");
    let sent = [868.34e6, 868.25e6, 868.28e6];
    for freq_hz in sent {
        air.send("gain=-15", &format!("--freq {freq_hz} {freq_hz}"));
    }
    let heard = listener.stop_after(3);
    assert_eq!(heard.field("text"), sent.map(|freq_hz| freq_hz.to_string()));
    assert!(heard.messages().iter().map(|message| message["freq_hz"].as_f64().unwrap()).eq(sent));
}
