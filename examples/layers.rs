//! Takes `hello` down through the layers and up again, each layer used alone.
//!
//! ```text
//! cargo run --release --example layers
//! ```

use std::error::Error;

use throng::code::Code;
use throng::gabor::Transform;
use throng::node::Encoder;
use throng::{Backend, BlockDecoder, BurstFormat, DecoderConfig, Dictionary, Profile, Sample};

fn main() -> Result<(), Box<dyn Error>> {
    let profile = Profile::named("u65")?;

    // Framing: the payload and its check bits, scrambled.
    let format = BurstFormat::new(&profile)?;
    let word = format.frame(b"hello", 0)?;
    println!("word: {}", word.to_hex(profile.word_bits()));

    // The code: each Reed-Solomon symbol picks an atom, and any five of the seven give the other two.
    let code = Code::new(&profile);
    println!("atoms: {:?}", code.atoms(word, 0));
    let mut symbols = code.symbols(word);
    (symbols[0], symbols[3]) = (0, 0);
    code.outer().completion(1 << 0 | 1 << 3).fill(&mut symbols);
    println!("word after two erasures: {}", code.word(&symbols).to_hex(profile.word_bits()));

    // The dictionary sums the atoms into a block. Its transform correlates a block with every atom, and each of the
    // word's own shows about a seventh of the block's unit energy.
    let block = Dictionary::new(&profile).block(word, 0);
    let mut transform = Transform::new(&profile, Backend::best())?;
    let (mut correlations, mut strong) = (transform.correlations(1), Vec::new());
    transform.adjoint(&block, &mut correlations);
    transform.strong_atoms(&correlations, 0.05, &mut strong);
    strong.sort_unstable();
    println!("strong atoms: {strong:?}");

    // The block decoder finds the words, and the framing checks them.
    for found in BlockDecoder::new(&profile, DecoderConfig::default())?.decode(&[block]) {
        let payload = format.unframe(found.word, 0).ok_or("the check bits failed")?;
        println!("payload: {}", payload.escape_ascii());
    }

    // The burst: the block and the pilot as one OFDM symbol. This encoder needs only the two buffers.
    let encoder = Encoder::new(&profile)?;
    let (mut subcarriers, mut burst) = ([Sample::ZERO; 257], [Sample::ZERO; 560]);
    encoder.subcarriers(b"hello", None, &mut subcarriers)?;
    encoder.burst(&subcarriers, &mut burst)?;
    println!("sample 32 of the burst: {:.3}", burst[32]);
    Ok(())
}
