//! Decodes on every core from a source of one's own: here, text with an I and a Q on each line of standard input.
//!
//! ```text
//! throng-tx --output - hello | od -An -v -f -w8 | cargo run --release --example stream_source
//! ```

use std::error::Error;
use std::io::{self, Write};
use std::process::ExitCode;

use throng::iq::{Chunk, Source, SourceError, StreamInfo};
use throng::{MessageStream, Profile, Sample, StreamConfig};

const RATE_HZ: f64 = 250e3;
const CHUNK_LEN: usize = 4096;

struct TextSource {
    info: StreamInfo,
}

impl Source for TextSource {
    fn info(&self) -> &StreamInfo {
        &self.info
    }

    fn read(&mut self, chunk: &mut Chunk) -> Result<bool, SourceError> {
        let samples = io::stdin().lines().take(CHUNK_LEN).map(|line| parse_sample(&line?));
        chunk.channels = vec![samples.collect::<Result<_, _>>().map_err(SourceError::Input)?];
        Ok(!chunk.channels[0].is_empty())
    }
}

fn parse_sample(line: &str) -> Result<Sample, Box<dyn Error + Send + Sync>> {
    match line.split_whitespace().map(str::parse::<f32>).collect::<Vec<_>>()[..] {
        [Ok(i), Ok(q)] if i.is_finite() && q.is_finite() => Ok(Sample::new(i, q)),
        _ => Err(format!("{line:?} is not two numbers").into()),
    }
}

fn main() -> ExitCode {
    print_messages().inspect_err(|error| eprintln!("error: {error}")).map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}

fn print_messages() -> Result<(), Box<dyn Error>> {
    let source = TextSource { info: StreamInfo::new(RATE_HZ, 1) };
    let stream = MessageStream::from_source(source, &StreamConfig::new(Profile::named("u65")?))?;
    let monitor = stream.monitor();
    for message in stream {
        writeln!(io::stdout(), "{}", message?.text().unwrap_or("?"))?;
    }
    eprintln!("read {} samples", monitor.stats().samples);
    Ok(())
}
