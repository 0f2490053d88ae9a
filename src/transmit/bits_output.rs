//! Printing the bits that an FSK chip would be given, in place of samples.

use std::io::{self, Write};
use std::task::Poll;

use serde_json::json;
use tracing::info;

use super::error::TransmitError;
use super::painter::word;
use super::plan::Planned;
use super::sender::{IDLE, Sent};
use crate::node::fsk::{BITS_PER_SAMPLE, FskEncoder, MODULATION_INDEX};
use crate::text::to_hex;
use crate::traffic::Waveform;

/// How each burst's line is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum BitsFormat {
    /// The bytes alone
    Hex,
    /// With the burst's start and carrier offset, which a packet must keep to
    Json,
}

/// Prints a line for each burst as it comes, and counts it in `sent`.
pub(super) fn print_bits(
    waveform: &Waveform,
    format: BitsFormat,
    bursts: impl Iterator<Item = Poll<Planned>>,
    sent: &mut Sent,
) -> Result<(), TransmitError> {
    let (encoder, bit_rate) = (FskEncoder::new(&waveform.profile), BITS_PER_SAMPLE as f64 * waveform.air_rate_hz());
    let deviation_hz = MODULATION_INDEX * bit_rate / 2.0;
    info!("send each line's bytes highest bit first at {bit_rate} bit/s, with a 1 at +{deviation_hz} Hz");
    for next in bursts {
        let Poll::Ready(Planned { burst, is_last, .. }) = next else {
            std::thread::sleep(IDLE);
            continue;
        };
        let bits = to_hex(&encoder.to_bits(word(waveform.format, &burst)?, burst.user.unwrap_or(0)));
        let line = match format {
            BitsFormat::Hex => bits,
            BitsFormat::Json => json!({"start_s": burst.start_s, "cfo_hz": burst.cfo_hz, "bits": bits}).to_string(),
        };
        writeln!(io::stdout(), "{line}").map_err(TransmitError::Print)?;
        sent.bursts += 1;
        sent.messages += u64::from(is_last);
    }
    Ok(())
}
