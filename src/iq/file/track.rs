//! The samples of one file: reading, conversion, and the warnings that its bytes and values draw.

use std::io::{self, Read};
use std::path::PathBuf;

use tracing::warn;

use super::extent::Opened;
use super::inspect::Inspector;
use super::layout::{Layout, Mark};
use super::levels::Levels;
use super::reading::{ReadOptions, Reading};
use super::{Dates, Problem};
use crate::Sample;
use crate::iq::Gap;

/// Most samples on each channel in one read.
pub(super) const MAX_FRAMES: usize = 8192;

/// One file of a recording, with one antenna or several interleaved.
pub(super) struct Track {
    pub(super) path: PathBuf,
    /// With the file's name taken into account, and the gaps that its times imply.
    pub(super) layout: Layout,
    /// The gaps that the file marks itself, each with its sample.
    pub(super) marked_gaps: Vec<(u64, Gap)>,
    pub(super) reading: Reading,
    /// Samples on each channel, if known.
    pub(super) length: Option<u64>,
    reader: Box<dyn Read + Send>,
    /// The first `filled` bytes are read, and the first `spent` of those are taken.
    buffer: Vec<u8>,
    filled: usize,
    spent: usize,
    ended: bool,
    taken: u64,
    inspector: Inspector,
    levels: Levels,
}

impl Track {
    pub(super) fn new(opened: Opened, options: &ReadOptions) -> Result<Self, Problem> {
        let Opened { path, mut layout, reader, bytes, .. } = opened;
        let reading = Reading::settle(&path, &mut layout, options)?;
        let marked_gaps = layout.marks.iter().filter_map(|mark| Some((mark.sample, mark.gap?))).collect();
        layout.marks.extend(Dates::new(&layout, reading.rate_hz).iter().flat_map(Dates::implied_gaps));
        layout.marks.sort_by_key(|mark| mark.sample);
        let frame_bytes = reading.channels * reading.format.size();
        Ok(Self {
            length: bytes.map(|bytes| frames_in(bytes, frame_bytes as u64, &layout.marks)),
            path,
            layout,
            marked_gaps,
            reading,
            reader,
            buffer: vec![0; MAX_FRAMES * frame_bytes],
            filled: 0,
            spent: 0,
            ended: false,
            taken: 0,
            inspector: Inspector::default(),
            levels: Levels::default(),
        })
    }

    fn frame_bytes(&self) -> usize {
        self.reading.channels * self.reading.format.size()
    }

    /// Passes over the bytes that are no samples before the next one. No read may have gone past them.
    pub(super) fn skip_headers(&mut self) -> io::Result<()> {
        let marks = &self.layout.marks[self.layout.marks.partition_point(|mark| mark.sample < self.taken)..];
        for mark in marks.iter().take_while(|mark| mark.sample == self.taken) {
            io::copy(&mut self.reader.by_ref().take(mark.header_bytes), &mut io::sink())?;
        }
        Ok(())
    }

    /// Reads until `wanted` samples are ready or the reader has no more at once. Gives how many are ready, which is
    /// zero if a pipe is silent, or `None` at the end.
    pub(super) fn fill(&mut self, wanted: usize) -> io::Result<Option<usize>> {
        let (frame_bytes, spent) = (self.frame_bytes(), std::mem::take(&mut self.spent));
        self.buffer.copy_within(spent..self.filled, 0);
        self.filled -= spent;
        while self.filled < frame_bytes && !self.ended {
            match self.reader.read(&mut self.buffer[self.filled..wanted * frame_bytes]) {
                Ok(0) => self.end(),
                Ok(len) => {
                    let warnings = self.inspector.look(&self.buffer[self.filled..][..len]);
                    self.warn(warnings);
                    self.filled += len;
                }
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => break,
                Err(error) => return Err(error),
            }
        }
        Ok((!self.ended).then_some(self.filled / frame_bytes))
    }

    /// Moves `count` ready samples into each of `channels`, which are empty, and says how many were clipped.
    /// After the end it gives zeros.
    pub(super) fn take(&mut self, count: usize, channels: &mut [Vec<Sample>]) -> u64 {
        if self.ended {
            channels.iter_mut().for_each(|channel| channel.resize(count, Sample::ZERO));
            return 0;
        }
        let format = self.reading.format;
        self.spent = count * self.frame_bytes();
        format.decode(self.last_bytes(), channels);
        if format.is_float() || self.levels.is_silent() {
            for channel in channels.iter_mut() {
                let warning = self.levels.repair(channel, self.taken);
                self.warn(warning);
            }
        }
        self.taken += count as u64;
        channels.iter().map(|channel| format.count_clipped(channel)).sum()
    }

    /// The bytes of the samples that were taken last.
    pub(super) fn last_bytes(&self) -> &[u8] {
        &self.buffer[..self.spent]
    }

    fn end(&mut self) {
        self.ended = true;
        let mut warnings = self.inspector.look(&[]);
        if self.taken == 0 {
            warnings.push("it holds no samples".into());
        } else {
            warnings.extend(self.levels.at_end());
            if self.filled > 0 {
                let (filled, whole) = (self.filled, self.frame_bytes());
                warnings.push(format!("the last sample is cut short ({filled} of {whole} bytes) and is left out"));
            }
        }
        self.warn(warnings);
    }

    fn warn(&self, warnings: impl IntoIterator<Item = String>) {
        warnings.into_iter().for_each(|warning| warn!("{}: {warning}", self.path.display()));
    }
}

/// Whole frames in `bytes`, given the headers that lie among them.
fn frames_in(mut bytes: u64, frame_bytes: u64, marks: &[Mark]) -> u64 {
    let mut frames = 0;
    for mark in marks {
        if mark.sample - frames > bytes / frame_bytes {
            break;
        }
        bytes = (bytes - (mark.sample - frames) * frame_bytes).saturating_sub(mark.header_bytes);
        frames = mark.sample;
    }
    frames + bytes / frame_bytes
}
