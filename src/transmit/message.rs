//! Messages as people type them, and when each is sent.

use crate::Sample;
use crate::code::{Word, WordError};
use crate::profile::Profile;
use crate::text::{self, HexError};
use crate::traffic::{Burst, Waveform};

/// With no interval given, bursts start this many burst lengths apart.
const DEFAULT_SPACING: f64 = 4.0;

/// Why text is not a message.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message says what it means")]
pub enum MessageError {
    #[error("it is too long: {bytes} bytes, where profile {profile} carries {most}; shorten it{mend}")]
    TooLong { bytes: usize, most: usize, profile: &'static str, mend: &'static str },
    #[error(transparent)]
    Hex(#[from] HexError),
    #[error(transparent)]
    Word(#[from] WordError),
}

/// The payload that `message` stands for: its own bytes, or with `hex` the bytes that it spells.
pub fn read_payload(message: &str, hex: bool, waveform: &Waveform) -> Result<Vec<u8>, MessageError> {
    let payload = if hex { text::parse_hex(message)? } else { message.as_bytes().to_vec() };
    check_payload(payload, waveform)
}

pub(super) fn check_payload(payload: Vec<u8>, waveform: &Waveform) -> Result<Vec<u8>, MessageError> {
    let (bytes, most) = (payload.len(), waveform.payload_bytes());
    if bytes > most {
        let carries =
            |profile: Profile| crate::air::BurstFormat::new(&profile).is_ok_and(|it| it.payload_bytes() >= bytes);
        let mend = if Profile::all_named().any(carries) {
            ", or pick a larger one from --list-profiles"
        } else {
            " or split it"
        };
        return Err(MessageError::TooLong { bytes, most, profile: waveform.profile.name(), mend });
    }
    Ok(payload)
}

/// The word that the hex digits of `message` spell.
pub fn read_word(message: &str, profile: &Profile) -> Result<Word, MessageError> {
    Ok(Word::from_hex(&text::hex_digits(message)?, profile.word_bits())?)
}

/// Gives one sender's messages their start times.
#[derive(Clone, Debug)]
pub struct Pace {
    interval_s: f64,
    user: Option<usize>,
    sent: u64,
}

impl Pace {
    /// Bursts `interval_s` from start to start, or further apart if slots or the `duty_cycle` (a fraction) need it.
    pub fn new(waveform: &Waveform, interval_s: Option<f64>, duty_cycle: Option<f64>, user: Option<usize>) -> Self {
        let least_s = duty_cycle.map_or(0.0, |share| waveform.airtime_s() / share);
        let interval_s = interval_s.unwrap_or(DEFAULT_SPACING * waveform.airtime_s()).max(least_s);
        Self { interval_s: if waveform.slotted { waveform.round_up_s(interval_s) } else { interval_s }, user, sent: 0 }
    }

    /// The time from start to start.
    pub fn interval_s(&self) -> f64 {
        self.interval_s
    }

    /// The burst for the next message.
    pub fn burst(&mut self, payload: Vec<u8>) -> Burst {
        let start_s = self.sent as f64 * self.interval_s;
        self.sent += 1;
        Burst {
            start_s,
            payload,
            is_fragment: false,
            shape: crate::air::Shape::Linear,
            user: self.user,
            cfo_hz: 0.0,
            gain: Sample::ONE,
        }
    }
}
