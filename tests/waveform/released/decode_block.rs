//! Lets five users collide in one bare block on two antennas, and decodes them all.
//!
//! ```text
//! cargo run --release --example decode_block
//! ```

use std::error::Error;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use throng::{BlockDecoder, DecoderConfig, Dictionary, Profile, Sample, Word};

const ANTENNAS: usize = 2;
const EBN0_DB: f32 = 12.0;

fn main() -> Result<(), Box<dyn Error>> {
    let profile = Profile::named("u65")?;
    let (dictionary, bits) = (Dictionary::new(&profile), profile.word_bits());
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let sent: Vec<Word> = (0..5).map(|_| Word(random.random_range(0..1 << bits))).collect();

    // Noise of unit variance, and a Rayleigh gain from each user to each antenna.
    let mut gaussian = || Sample::new(random.sample(StandardNormal), random.sample(StandardNormal)) / 2f32.sqrt();
    let amplitude = (10f32.powf(EBN0_DB / 10.0) * bits as f32).sqrt();
    let mut antennas = Vec::new();
    for _ in 0..ANTENNAS {
        let mut samples: Vec<Sample> = (0..profile.block_len()).map(|_| gaussian()).collect();
        for &word in &sent {
            let gain = gaussian() * amplitude;
            samples.iter_mut().zip(dictionary.block(word, 0)).for_each(|(sum, value)| *sum += gain * value);
        }
        antennas.push(samples);
    }

    let mut decoder = BlockDecoder::new(&profile, DecoderConfig { antennas: ANTENNAS, ..Default::default() })?;
    for found in decoder.decode(&antennas) {
        println!("{}  {}", found.word.to_hex(bits), if sent.contains(&found.word) { "sent" } else { "false" });
    }
    Ok(())
}
