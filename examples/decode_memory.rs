//! Lets three bursts overlap in noise, and decodes them from memory: in one call, and then piece by piece.
//!
//! ```text
//! cargo run --release --example decode_memory
//! ```

use std::error::Error;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use throng::air::Placement;
use throng::receiver::{ReceiverConfig, StreamDecoder, decode};
use throng::{Modulator, Profile, Sample};

/// Twice the default bandwidth, which is the modulator's rate.
const RATE_HZ: f64 = 250e3;

fn main() -> Result<(), Box<dyn Error>> {
    let profile = Profile::named("u65")?;
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let noise = || Sample::new(random.sample(StandardNormal), random.sample(StandardNormal)) * 0.01;
    let mut samples: Vec<Sample> = std::iter::repeat_with(noise).take(10_000).collect();
    let modulator = Modulator::new(&profile)?;
    for (text, start, cfo_hz, amplitude) in
        [("one", 1000.0, 0.0, 0.1), ("two", 1100.5, 2500.0, 0.05), ("three", 1300.0, -800.0, 0.02)]
    {
        let placement = Placement { start, cfo: cfo_hz / RATE_HZ, gain: Sample::from(amplitude) };
        modulator.add_burst(&mut samples, text.as_bytes(), None, placement)?;
    }

    let config = ReceiverConfig::new(profile, RATE_HZ);
    let messages = decode(&config, &[&samples])?;
    for message in &messages {
        let text = message.text().unwrap_or("?");
        println!("{:.6} s  {:5.0} Hz  {:5.1} dB  {text}", message.time_s, message.cfo_hz, message.snr_db);
    }

    // Samples may also come in pieces of any size, as they do from a driver's callback.
    let mut decoder = StreamDecoder::new(&config)?;
    let mut streamed = Vec::new();
    for piece in samples.chunks(333) {
        streamed.extend(decoder.push(&[piece])?);
    }
    streamed.extend(decoder.finish());
    assert_eq!(streamed, messages);
    Ok(())
}
