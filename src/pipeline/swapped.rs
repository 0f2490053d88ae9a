//! A source whose I and Q are the wrong way round.

use crate::iq::{Chunk, Source, SourceError, StreamInfo};

/// Gives the samples of a source with I and Q exchanged, which mirrors the spectrum.
pub struct Swapped(pub Box<dyn Source>);

impl Source for Swapped {
    fn info(&self) -> &StreamInfo {
        self.0.info()
    }

    fn read(&mut self, chunk: &mut Chunk) -> Result<bool, SourceError> {
        let has_more = self.0.read(chunk)?;
        chunk.channels.iter_mut().flatten().for_each(|sample| std::mem::swap(&mut sample.re, &mut sample.im));
        Ok(has_more)
    }
}
