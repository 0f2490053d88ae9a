//! Sending to a recording, with an annotation for each burst or block.

use std::task::Poll;

use serde_json::Map;

use super::error::TransmitError;
use super::sender::{IDLE, Output};
use crate::Sample;
use crate::code::Word;
use crate::gabor::Dictionary;
use crate::iq::file::{Annotation, FileError, RecordingWriter};
use crate::profile::Profile;
use crate::text::to_hex;
use crate::traffic::{Burst, Waveform};

/// Silence is written this many samples at a time, so that a signal is heeded between them.
const SILENCE_STEP: u64 = 1 << 20;

/// Rounding error, in samples, that must not move an annotation.
const SLACK: f64 = 1e-3;

/// A recording with a burst's length of silence at each end.
pub struct RecordingOutput {
    writer: RecordingWriter,
    rate_hz: f64,
    airtime_s: f64,
    payload_bytes: usize,
}

impl RecordingOutput {
    /// Sends into `writer`, whose rate is `rate_hz`.
    pub fn new(writer: RecordingWriter, rate_hz: f64, waveform: &Waveform) -> Self {
        Self { writer, rate_hz, airtime_s: waveform.airtime_s(), payload_bytes: waveform.payload_bytes() }
    }

    /// Closes the recording.
    pub fn finish(mut self) -> Result<(), FileError> {
        self.writer.write_silence((self.airtime_s * self.rate_hz) as u64)?;
        self.writer.finish()
    }
}

impl Output for RecordingOutput {
    fn rate_hz(&self) -> f64 {
        self.rate_hz
    }

    fn least_gap_s(&self) -> f64 {
        4.0 / self.rate_hz
    }

    fn lead_s(&self) -> f64 {
        0.0
    }

    fn now_s(&mut self) -> Result<f64, TransmitError> {
        Ok(self.airtime_s)
    }

    fn approach(&mut self, time_s: f64) -> Result<bool, TransmitError> {
        let silence = ((time_s * self.rate_hz).round() as u64).saturating_sub(self.writer.position());
        self.writer.write_silence(silence.min(SILENCE_STEP))?;
        Ok(silence <= SILENCE_STEP)
    }

    fn write(&mut self, _: u64, samples: &[Sample], _: bool) -> Result<(), TransmitError> {
        Ok(self.writer.write(&[samples])?)
    }

    fn idle(&mut self) -> Result<(), TransmitError> {
        Ok(self.writer.flush()?)
    }

    fn mark(&mut self, burst: &Burst, start_s: f64, end_s: f64) -> Result<(), TransmitError> {
        let start = (start_s * self.rate_hz + SLACK) as u64;
        let count = (end_s * self.rate_hz - SLACK).ceil() as u64 - start;
        let mut payload = burst.payload.clone();
        payload.resize(self.payload_bytes, 0);
        Ok(self.writer.annotate(&annotation(start, count, "payload", to_hex(&payload), burst.user))?)
    }
}

/// Writes the bare block of each word, back to back and as they come, and closes the recording.
pub fn write_blocks(
    mut writer: RecordingWriter,
    profile: &Profile,
    user: Option<usize>,
    words: impl Iterator<Item = impl Into<Poll<Word>>>,
) -> Result<u64, FileError> {
    let (dictionary, len) = (Dictionary::new(profile), profile.block_len() as u64);
    // No sample of n atoms over √n exceeds √(n/N), which only an odd custom profile brings beyond full scale.
    let scale = (len as f32 / profile.sections() as f32).sqrt().min(1.0);
    let mut blocks = 0;
    for next in words {
        let Poll::Ready(word) = next.into() else {
            writer.flush()?;
            std::thread::sleep(IDLE);
            continue;
        };
        let block: Vec<Sample> = dictionary.block(word, user.unwrap_or(0)).iter().map(|it| it * scale).collect();
        writer.write(&[block])?;
        writer.annotate(&annotation(blocks * len, len, "word", word.to_hex(profile.word_bits()), user))?;
        blocks += 1;
    }
    writer.finish().map(|()| blocks)
}

fn annotation(start: u64, count: u64, key: &str, hex: String, user: Option<usize>) -> Annotation {
    let mut fields = Map::from_iter([(key.to_owned(), hex.clone().into())]);
    fields.extend(user.map(|user| ("user".to_owned(), user.into())));
    Annotation { start, count, label: Some(hex), fields }
}
