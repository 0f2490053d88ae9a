//! Prints what a SoapySDR radio hears, for ever or until it has heard COUNT messages.
//!
//! ```text
//! cargo run --release --example stream_radio -- driver=rtlsdr 868.3e6
//! ```

use std::error::Error;
use std::io::{self, Write};
use std::process::ExitCode;

use throng::iq::radio::RadioConfig;
use throng::{MessageStream, Profile, StreamConfig};

const USAGE: &str = "usage: stream_radio DEVICE FREQ_HZ [COUNT]";

fn main() -> ExitCode {
    listen().inspect_err(|error| eprintln!("error: {error}")).map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}

fn listen() -> Result<(), Box<dyn Error>> {
    let mut arguments = std::env::args().skip(1);
    let radio = RadioConfig::new(arguments.next().ok_or(USAGE)?.parse()?, arguments.next().ok_or(USAGE)?.parse()?);
    let count = arguments.next().map_or(Ok(usize::MAX), |count| count.parse())?;

    for message in MessageStream::from_radio(&radio, &StreamConfig::new(Profile::named("u65")?))?.take(count) {
        let message = message?;
        writeln!(io::stdout(), "{:5.1} dB  {}", message.snr_db, message.text().unwrap_or("?"))?;
    }
    Ok(())
}
