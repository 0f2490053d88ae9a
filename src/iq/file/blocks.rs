//! Samples that come in blocks with a header before each, as in GNU Radio's files and in a WAV of many data chunks.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use tracing::warn;

use super::layout::{Layout, Stamp};
use super::lookahead::{Input, Lookahead};
use super::{MAX_CAPTURES, Problem};
use crate::units::format_rate;

/// The length of a block that runs to the end of the input.
pub(super) const TO_THE_END: u64 = u64::MAX;

/// What a header says.
pub(super) struct Block {
    /// Bytes of samples after it.
    pub(super) len: u64,
    pub(super) layout: Layout,
}

impl Block {
    /// Where no header is found, the one before it was stale, and the rest is samples.
    pub(super) fn rest() -> Self {
        Self { len: TO_THE_END, layout: Layout::default() }
    }
}

/// Reads from the end of one block to the start of the next. Gives `None` at the end of the input.
pub(super) type NextBlock = fn(&mut Input) -> Result<Option<Block>, Problem>;

/// Gives the samples of one block after another.
pub(super) struct Blocks<R> {
    input: Lookahead<R>,
    next: NextBlock,
    /// Bytes left in this block.
    left: u64,
    /// What the first header said. Its rate goes once a change has had its warning.
    first: Layout,
    path: PathBuf,
}

impl<R: Read> Blocks<R> {
    /// `input` stands at the samples of the `first` block.
    pub(super) fn new(input: Lookahead<R>, first: &Block, next: NextBlock, path: &Path) -> Self {
        Self { input, next, left: first.len, first: first.layout.clone(), path: path.to_owned() }
    }

    fn check(&mut self, later: &Layout) -> io::Result<()> {
        fn differ<T: PartialEq>(first: Option<T>, later: Option<T>) -> bool {
            first.zip(later).is_some_and(|(first, later)| first != later)
        }
        if differ(self.first.format, later.format) || differ(self.first.channels, later.channels) {
            let at = self.input.position();
            return Err(io::Error::other(format!(
                "the sample type changes at byte {at}; replay the parts one at a time"
            )));
        }
        if differ(self.first.rate_hz, later.rate_hz) {
            self.first.rate_hz = None;
            let (path, rate) = (self.path.display(), format_rate(later.rate_hz.unwrap_or_default()));
            warn!(
                "{path}: the rate changes to {rate}, and one replay cannot follow that; replay once for each, with --rate"
            );
        }
        Ok(())
    }
}

impl<R: Read + 'static> Read for Blocks<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.left == 0 {
            let Some(block) = (self.next)(&mut self.input).map_err(io::Error::other)? else { return Ok(0) };
            self.check(&block.layout)?;
            self.left = block.len;
        }
        let len = self.input.by_ref().take(self.left).read(buffer)?;
        self.left -= len as u64;
        Ok(len)
    }
}

/// Walks the headers of a file of `file_len` bytes that stands at the samples of the `first` block, and returns there.
/// Gives the bytes of samples in all, and adds the later headers' times and centres to the first's layout.
pub(super) fn survey(file: &mut Lookahead<File>, file_len: u64, first: &mut Block, next: NextBlock) -> io::Result<u64> {
    let (start, layout) = (file.position(), &mut first.layout);
    let frame_bytes = layout.format.map(|format| (format.size() * layout.channels.unwrap_or(1)) as u64);
    layout.centre_hz.into_iter().for_each(|centre_hz| layout.tune(0, centre_hz));
    let (mut total, mut len) = (0, first.len);
    loop {
        len = len.min(file_len.saturating_sub(file.position()));
        total += len;
        file.go_to(file.position() + len)?;
        // A file that is still being written is read as far as it went.
        if file.position() >= file_len {
            break;
        }
        // A broken header is reported when the replay comes to it.
        let Ok(Some(block)) = next(file) else { break };
        if let Some(sample) = frame_bytes.map(|frame_bytes| total / frame_bytes)
            && layout.stamps.len().max(layout.tunings.len()) < MAX_CAPTURES
        {
            layout.stamps.extend(block.layout.stamps.iter().map(|&stamp| Stamp { sample, ..stamp }));
            block.layout.centre_hz.into_iter().for_each(|centre_hz| layout.tune(sample, centre_hz));
        }
        len = block.len;
    }
    file.go_to(start)?;
    Ok(total)
}
