//! Sending to a recording, with an annotation for each burst, packet or block.

use std::ops::Range;
use std::task::Poll;

use serde_json::{Map, json};

use super::error::TransmitError;
use super::painter::FIRST_INSTANT;
use super::plan::PacketLabel;
use super::sender::{IDLE, Output};
use crate::Sample;
use crate::air::Shape;
use crate::code::Word;
use crate::gabor::Dictionary;
use crate::iq::file::{Annotation, FileError, RecordingWriter};
use crate::node::fsk::{BITS_PER_SAMPLE, FskEncoder};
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
    /// When an FSK burst's bits begin and end, from its start.
    fsk_s: Range<f64>,
    payload_bytes: usize,
    /// Where the last annotation starts. None may start earlier.
    annotated: u64,
}

impl RecordingOutput {
    /// Sends into `writer`, whose rate is `rate_hz`.
    pub fn new(writer: RecordingWriter, rate_hz: f64, waveform: &Waveform) -> Self {
        let bits = 8 * FskEncoder::new(&waveform.profile).byte_len();
        let instants = [FIRST_INSTANT, FIRST_INSTANT + (bits / BITS_PER_SAMPLE) as f64];
        let [first_s, end_s] = instants.map(|instant| instant / waveform.air_rate_hz());
        let (airtime_s, payload_bytes) = (waveform.airtime_s(), waveform.payload_bytes());
        Self { writer, rate_hz, airtime_s, fsk_s: first_s..end_s, payload_bytes, annotated: 0 }
    }

    /// Closes the recording.
    pub fn finish(mut self) -> Result<(), FileError> {
        self.writer.write_silence((self.airtime_s * self.rate_hz) as u64)?;
        self.writer.finish()
    }

    /// Annotates from `burst`, at `start_s`, to the end of the one that starts `span_s` later.
    fn annotate(
        &mut self,
        mut note: Annotation,
        burst: &Burst,
        start_s: f64,
        span_s: f64,
    ) -> Result<(), TransmitError> {
        let first_from = |time_s: f64| (time_s * self.rate_hz - SLACK).ceil() as u64;
        let (start, end) = match burst.shape {
            Shape::Fsk => (first_from(start_s + self.fsk_s.start), first_from(start_s + span_s + self.fsk_s.end)),
            _ => ((start_s * self.rate_hz + SLACK) as u64, first_from(start_s + span_s + self.airtime_s)),
        };
        self.annotated = self.annotated.max(start);
        (note.start, note.count) = (self.annotated, end - self.annotated);
        note.fields.extend((burst.shape != Shape::Linear).then(|| ("shape".into(), json!(burst.shape))));
        note.fields.extend((burst.cfo_hz != 0.0).then(|| ("cfo_hz".into(), json!(burst.cfo_hz))));
        Ok(self.writer.annotate(&note)?)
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

    fn mark(&mut self, burst: &Burst, start_s: f64, _: f64) -> Result<(), TransmitError> {
        let mut payload = burst.payload.clone();
        payload.resize(self.payload_bytes, 0);
        let key = if burst.is_fragment { "fragment" } else { "payload" };
        self.annotate(annotation(key, to_hex(&payload), burst.user), burst, start_s, 0.0)
    }

    fn mark_packet(&mut self, packet: &PacketLabel, burst: &Burst, start_s: f64) -> Result<(), TransmitError> {
        let mut note = annotation("payload", to_hex(packet.payload.as_deref().unwrap_or_default()), burst.user);
        if packet.payload.is_none() {
            note.fields.remove("payload");
            note.fields.insert("authenticated".into(), true.into());
            note.label = Some("encrypted".into());
        }
        note.fields.insert("bursts".into(), packet.bursts.into());
        if let Some((address, counter)) = packet.origin {
            note.fields
                .extend([("address".into(), format!("{address:08x}").into()), ("counter".into(), counter.into())]);
        }
        self.annotate(note, burst, start_s, packet.span_s)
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
        let note = annotation("word", word.to_hex(profile.word_bits()), user);
        writer.annotate(&Annotation { start: blocks * len, count: len, ..note })?;
        blocks += 1;
    }
    writer.finish().map(|()| blocks)
}

/// An annotation that has no place yet.
fn annotation(key: &str, hex: String, user: Option<usize>) -> Annotation {
    let mut fields = Map::from_iter([(key.to_owned(), hex.clone().into())]);
    fields.extend(user.map(|user| ("user".to_owned(), user.into())));
    Annotation { start: 0, count: 0, label: Some(hex), fields }
}
