//! Prints the messages of a recording as they are decoded.
//!
//! ```text
//! throng-tx --output hi.sigmf-meta hello world
//! cargo run --release --example stream_recording -- hi.sigmf-meta
//! ```

use std::error::Error;
use std::io::{self, Write};
use std::process::ExitCode;

use throng::{MessageStream, Profile, StreamConfig};

fn main() -> ExitCode {
    print_messages().inspect_err(|error| eprintln!("error: {error}")).map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}

fn print_messages() -> Result<(), Box<dyn Error>> {
    let mut arguments = std::env::args().skip(1);
    let path = arguments.next().ok_or("usage: stream_recording FILE [PROFILE]")?;
    let profile = Profile::named(arguments.next().as_deref().unwrap_or("u65"))?;

    for message in MessageStream::open(path, &StreamConfig::new(profile))? {
        let message = message?;
        let content = message.text().map_or_else(|| format!("{:02x?}", message.payload), str::to_owned);
        writeln!(io::stdout(), "{:.6} s  {:5.1} dB  {content}", message.time_s, message.snr_db)?;
    }
    Ok(())
}
