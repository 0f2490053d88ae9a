//! A live receiver says why it hears nothing, and goes on.

use crate::air::Air;

#[test]
fn a_radio_that_is_off_frequency_gets_its_hint_and_goes_on_receiving() {
    let air = Air::new();
    let listener = air.listen("", "");
    air.send("cfo=6000", "--interval 0.1 far away");
    let listener = listener.await_words("off: give --max-cfo 7k");
    air.send("", "near");
    assert_eq!(listener.stop_after(1).field("text"), ["near"]);
}
