//! Sends messages a tenth of a second apart, into a recording or through a SoapySDR radio at its lowest gain.
//!
//! ```text
//! cargo run --release --example transmit -- file hi.sigmf-meta hello world
//! cargo run --release --example transmit -- radio driver=uhd 868.3e6 hello world
//! ```

use std::error::Error;
use std::process::ExitCode;

use throng::Profile;
use throng::iq::radio::RadioConfig;
use throng::transmit::{self, TransmitConfig};

const USAGE: &str = "usage: transmit file PATH MESSAGE…, or transmit radio DEVICE FREQ_HZ MESSAGE…";

fn main() -> ExitCode {
    send().inspect_err(|error| eprintln!("error: {error}")).map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}

fn send() -> Result<(), Box<dyn Error>> {
    let mut config = TransmitConfig::new(Profile::named("u65")?);
    config.interval_s = Some(0.1);

    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let sent = match &arguments[..] {
        [kind, path, messages @ ..] if kind == "file" => transmit::to_recording(path, &config, messages)?,
        [kind, device, freq_hz, messages @ ..] if kind == "radio" => {
            transmit::to_radio(&RadioConfig::new(device.parse()?, freq_hz.parse()?), &config, messages)?
        }
        _ => return Err(USAGE.into()),
    };
    println!("bursts sent: {}", sent.bursts);
    Ok(())
}
