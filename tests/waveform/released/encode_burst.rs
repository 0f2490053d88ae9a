//! Writes the burst of one message to standard output, as raw cf32 at twice the bandwidth.
//!
//! ```text
//! cargo run --release --example encode_burst -- hello | throng-rx - --format cf32 --rate 250k
//! ```

use std::error::Error;
use std::io::{self, Write};
use std::process::ExitCode;

use throng::{Modulator, Profile};

fn main() -> ExitCode {
    write_burst().inspect_err(|error| eprintln!("error: {error}")).map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}

fn write_burst() -> Result<(), Box<dyn Error>> {
    let message = std::env::args().nth(1).ok_or("usage: encode_burst MESSAGE")?;
    let modulator = Modulator::new(&Profile::named("u65")?)?;
    let burst = modulator.burst(message.as_bytes(), None)?;

    let within_full_scale = burst.iter().map(|sample| sample / modulator.peak_bound());
    let bytes: Vec<u8> =
        within_full_scale.flat_map(|sample| [sample.re, sample.im]).flat_map(f32::to_le_bytes).collect();
    Ok(io::stdout().write_all(&bytes)?)
}
