//! One decoded message.

use std::time::SystemTime;

use crate::air::Shape;
use crate::code::Word;

/// A message, with where and how it was received. A word of a bare block has zero for its SNR, offset and power.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Message {
    /// The payload at the profile's full length, zero padding included, or a packet's at its exact length.
    /// Empty for bare blocks.
    pub payload: Vec<u8>,
    /// The word as it went into the channel code.
    pub word: Word,
    /// The sender, for profiles with a dictionary for each user.
    pub user: Option<usize>,
    /// For bare blocks, which block held the word, counted from 0.
    pub block: Option<u64>,
    /// The burst's first sample, counted among the samples that the source delivered.
    pub sample: u64,
    /// Seconds from the start of the stream to the start of the burst, gaps included.
    pub time_s: f64,
    /// When the burst started. For a recording without a date, the start of the replay stands in for its start.
    /// Samples from memory are dated by [`ReceiverConfig::start_time`](super::ReceiverConfig::start_time).
    pub utc: SystemTime,
    /// Signal-to-noise ratio within the bandwidth.
    pub snr_db: f64,
    /// The sender's carrier offset from its channel.
    pub cfo_hz: f64,
    /// The burst's power, in dB relative to full scale.
    pub power_dbfs: f64,
    /// With slotted access, how long after the start of its slot the burst started, by the shared clock.
    pub slot_error_s: Option<f64>,
    /// The shape by which the burst was cancelled. That of a weak burst is uncertain.
    pub shape: Shape,
    /// The index of the channel nearest to its carrier.
    pub channel: usize,
    /// That channel's distance from the centre of the samples.
    pub offset_hz: f64,
    /// That channel's radio frequency, if the centre's is known.
    pub freq_hz: Option<f64>,
    /// What else is known of a packet. Its word, sample and time are those of the burst that completed it.
    pub packet: Option<PacketInfo>,
}

/// How a packet came, and from whom.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct PacketInfo {
    /// The bursts that it was put together from.
    pub bursts: usize,
    /// Seconds from the start of the stream to the start of the first of them.
    pub start_s: f64,
    /// The sender's address, if it gave one.
    pub address: Option<u32>,
    /// The sender's counter, if it gave one.
    pub counter: Option<u32>,
    /// Whether the key of its address has vouched for it.
    pub authenticated: bool,
}

impl Message {
    /// The payload without its padding, if that is UTF-8 and safe to show: nothing in it can steer a terminal or
    /// reorder the text around it.
    pub fn text(&self) -> Option<&str> {
        let text = std::str::from_utf8(&self.payload).ok()?;
        let text = if self.packet.is_some() { text } else { text.trim_end_matches('\0') };
        (!text.is_empty() && text.chars().all(is_printable)).then_some(text)
    }
}

/// An empty message at the start of a stream, from which a test can make its own.
impl Default for Message {
    fn default() -> Self {
        Self {
            payload: Vec::new(),
            word: Word::default(),
            user: None,
            block: None,
            sample: 0,
            time_s: 0.0,
            utc: SystemTime::UNIX_EPOCH,
            snr_db: 0.0,
            cfo_hz: 0.0,
            power_dbfs: 0.0,
            slot_error_s: None,
            shape: Shape::default(),
            channel: 0,
            offset_hz: 0.0,
            freq_hz: None,
            packet: None,
        }
    }
}

fn is_printable(character: char) -> bool {
    // Unicode's direction controls, line and paragraph separators, and zero-width marks.
    let invisible = matches!(
        character,
        '\u{61c}' | '\u{200b}'..='\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2060}'..='\u{206f}' | '\u{feff}'
    );
    !character.is_control() && !invisible
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_is_given_only_when_printable() {
        let text = |payload: &[u8]| Message { payload: payload.into(), ..Message::default() }.text().map(str::to_owned);
        assert_eq!(text(b"21.5 C\0").as_deref(), Some("21.5 C"));
        assert_eq!(text("5°C\0\0\0".as_bytes()).as_deref(), Some("5°C"));
        for payload in [&b"\x1b[2J"[..], b"a\0b", b"a\nb", b"\xff\xfe", b"\0\0\0", b"\x7f"] {
            assert_eq!(text(payload), None, "{payload:?}");
        }
        assert_eq!(text("\u{9b}2J".as_bytes()), None);
        assert_eq!(text("a\u{202e}b".as_bytes()), None);
    }
}
