//! The files of a recording: one, or a series that is rotated.
//!
//! Messages are decoded well after their samples are written, so a part stays open until its last one has come.

use std::collections::VecDeque;
use std::path::PathBuf;

use serde_json::{Map, Value, json};

use super::{Piece, Series};
use crate::air::Shape;
use crate::iq::file::{Annotation, FileError, RecordingWriter};
use crate::iq::{Chunk, Gap};
use crate::pipeline::capture::chunk_len;
use crate::pipeline::dating::shifted;
use crate::pipeline::{Message, Monitor, StreamError};
use crate::text::to_hex;

/// Seconds of signal after a failure until a series tries a new file.
const RETRY_AFTER_S: f64 = 10.0;
/// Parts open at once. Only parts far shorter than a second reach it, and then lose their last annotations.
const MOST_OPEN: usize = 16;

struct Part {
    writer: RecordingWriter,
    /// With a series.
    path: Option<PathBuf>,
    /// For each unbroken stretch, its first sample in the stream and in the file.
    stretches: VecDeque<(u64, u64)>,
    /// The sample, and the position, that follow what it holds.
    next: (u64, u64),
    /// The start of its latest annotation.
    annotated: u64,
    is_full: bool,
}

impl Part {
    fn new(writer: RecordingWriter, path: Option<PathBuf>) -> Self {
        Self { writer, path, stretches: VecDeque::new(), next: (0, 0), annotated: 0, is_full: false }
    }

    /// Where a sample of the stream lies in the file, and how many follow it without a break.
    fn locate(&mut self, sample: u64) -> Option<(u64, u64)> {
        while self.stretches.get(1).is_some_and(|&(first, _)| first <= sample) {
            self.stretches.pop_front();
        }
        let &(first, in_file) = self.stretches.front()?;
        let start = in_file + sample.checked_sub(first)?;
        let end = self.stretches.get(1).map_or(self.writer.position(), |&(_, in_file)| in_file);
        (start < end).then(|| (start, end - start))
    }
}

pub(in crate::pipeline) struct Parts {
    /// Oldest first.
    open: VecDeque<Part>,
    series: Option<Series>,
    retry_at: u64,
    rate_hz: f64,
    /// Samples of the source in a burst.
    pub burst_len: u64,
    pub word_bits: usize,
    /// Whether there are several channels.
    pub has_channels: bool,
    /// Whether a failure stops the stream.
    pub is_vital: bool,
    monitor: Monitor,
}

impl Parts {
    pub fn new(first: Option<RecordingWriter>, series: Option<Series>, rate_hz: f64, monitor: Monitor) -> Self {
        let open = first.map(|writer| Part::new(writer, None)).into_iter().collect();
        Self {
            open,
            series,
            retry_at: 0,
            rate_hz,
            burst_len: 0,
            word_bits: 0,
            has_channels: false,
            is_vital: false,
            monitor,
        }
    }

    /// Returns how many of the samples were written.
    pub fn write(&mut self, piece: &Piece) -> u64 {
        let (len, mut done) = (chunk_len(&piece.chunk) as u64, 0);
        while done < len && self.has_room(piece, done) {
            match self.append(piece, done) {
                Ok(count) => done += count,
                Err(error) => {
                    self.retry_at = piece.position + (RETRY_AFTER_S * self.rate_hz) as u64;
                    self.abandon(self.open.len() - 1, error);
                }
            }
        }
        done
    }

    /// Adds annotations, and closes the full parts that end by `decoded_s`.
    pub fn annotate(&mut self, messages: &[Message], decoded_s: f64) {
        for message in messages {
            let find = |(index, part): (usize, &mut Part)| Some((index, part.locate(message.sample)?));
            let Some((index, (start, room))) = self.open.iter_mut().enumerate().find_map(find) else { continue };
            let part = &mut self.open[index];
            // After a pause in a pipe, a burst can be found later than one that started just after it.
            part.annotated = part.annotated.max(start);
            let count = self.burst_len.min(room).saturating_sub(part.annotated - start);
            let note =
                Annotation { start: part.annotated, count, ..describe(message, self.word_bits, self.has_channels) };
            if let Err(error) = part.writer.annotate(&note) {
                self.abandon(index, error);
            }
        }
        while self.open.front().is_some_and(|part| part.is_full && part.next.1 as f64 <= decoded_s * self.rate_hz) {
            self.close_oldest();
        }
    }

    pub fn flush(&mut self) {
        if let Some(Err(error)) = self.open.back_mut().map(|part| part.writer.flush()) {
            self.retry_at = self.open[self.open.len() - 1].next.1 + (RETRY_AFTER_S * self.rate_hz) as u64;
            self.abandon(self.open.len() - 1, error);
        }
    }

    pub fn close_all(&mut self) {
        while !self.open.is_empty() {
            self.close_oldest();
        }
    }

    /// Whether a part can take `piece` from `offset` on. A series begins one if it must.
    fn has_room(&mut self, piece: &Piece, offset: u64) -> bool {
        if self.open.back().is_some_and(|part| !part.is_full) {
            return true;
        }
        if self.open.len() == MOST_OPEN {
            self.close_oldest();
        }
        let Some(series) = self.series.as_ref().filter(|_| piece.position >= self.retry_at) else { return false };
        match series.begin(shifted(piece.utc, offset as f64 / self.rate_hz), &self.open_paths()) {
            Ok((writer, path)) => self.open.push_back(Part::new(writer, Some(path))),
            Err(error) => {
                self.retry_at = piece.position + (RETRY_AFTER_S * self.rate_hz) as u64;
                self.fail(error);
                return false;
            }
        }
        true
    }

    /// Writes as much of `piece`, from `offset` on, as the newest part has room for.
    fn append(&mut self, piece: &Piece, offset: u64) -> Result<u64, FileError> {
        let most = self.series.as_ref().map_or(u64::MAX, Series::part_len);
        let part = self.open.back_mut().expect("there is a part with room");
        let count = (chunk_len(&piece.chunk) as u64 - offset).min(most - part.writer.position());
        let (sample, position) = (piece.first_sample + offset, piece.position + offset);
        let kept = offset as usize..(offset + count) as usize;
        let mut chunk: Chunk = piece.chunk.clone();
        for channel in &mut chunk.channels {
            channel.truncate(kept.end);
            channel.drain(..kept.start);
        }
        if sample != part.next.0 {
            // It begins a later part, or follows samples that the disk had no time for.
            let (clock_ns, read_at) = piece.clock;
            chunk.clock_ns = Some(clock_ns.saturating_add(((position - read_at) as f64 / self.rate_hz * 1e9) as i64));
            chunk.gap = (!part.stretches.is_empty()).then(|| Gap { lost: position - part.next.1 });
        }
        if sample != part.next.0 || part.stretches.is_empty() {
            part.stretches.push_back((sample, part.writer.position()));
        }
        part.writer.write_chunk(&chunk)?;
        part.next = (sample + count, position + count);
        part.is_full = part.writer.position() == most;
        if part.is_full {
            part.writer.flush()?;
        }
        Ok(count)
    }

    fn close_oldest(&mut self) {
        if let Some(Err(error)) = self.open.pop_front().map(|part| part.writer.finish()) {
            self.fail(error);
        }
        let is_writing = self.open.back().is_some_and(|part| !part.is_full);
        self.series.iter().for_each(|series| series.prune(&self.open_paths(), is_writing));
    }

    /// Closes a part as far as it got.
    fn abandon(&mut self, index: usize, error: FileError) {
        self.fail(error);
        drop(self.open.remove(index));
    }

    fn fail(&self, error: FileError) {
        if self.is_vital {
            self.monitor.stop();
        } else {
            self.monitor.update_recording(|recording| recording.trouble = Some(error.to_string()));
        }
        self.monitor.fail(StreamError::Record(error.into()));
    }

    fn open_paths(&self) -> Vec<PathBuf> {
        self.open.iter().filter_map(|part| part.path.clone()).collect()
    }
}

/// The label and the fields of a message's annotation. What was encrypted on the air stays out of it.
fn describe(message: &Message, word_bits: usize, has_channels: bool) -> Annotation {
    let mut fields = Map::new();
    let mut put = |key: &str, value: Value| fields.extend((!value.is_null()).then(|| (key.to_owned(), value)));
    put("user", json!(message.user));
    if message.block.is_some() {
        let hex = message.word.to_hex(word_bits);
        put("word", json!(hex));
        return Annotation { label: Some(hex), fields, ..Annotation::default() };
    }
    put("snr_db", json!(message.snr_db));
    put("cfo_hz", json!(message.cfo_hz));
    put("shape", json!((message.shape == Shape::Fsk).then_some(message.shape)));
    put("offset_hz", json!(has_channels.then_some(message.offset_hz)));
    let (hex, mut secret_of) = (to_hex(&message.payload), None);
    if let Some(packet) = &message.packet {
        let address = packet.address.map(|address| format!("{address:08x}"));
        put("bursts", json!(packet.bursts));
        put("address", json!(address));
        put("counter", json!(packet.counter));
        put("authenticated", json!(packet.address.map(|_| packet.authenticated)));
        secret_of = address.filter(|_| packet.authenticated);
    }
    put("payload", json!(secret_of.is_none().then_some(&hex)));
    let label = secret_of.unwrap_or_else(|| message.text().unwrap_or(&hex).to_owned());
    Annotation { label: Some(label), fields, ..Annotation::default() }
}
