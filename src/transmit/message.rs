//! Messages as people type them, and when each is sent.

use super::config::TransmitConfig;
use crate::Sample;
use crate::air::{AirError, Shape};
use crate::code::{Word, WordError};
use crate::node::Framing;
use crate::node::packet::{self, Kind, Packet, PacketError, SLOTS_A_POINT};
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
    #[error("it is too long: {bytes} bytes, where the most is {most}; shorten or split it")]
    TooLong { bytes: usize, most: usize },
    #[error(transparent)]
    Packet(#[from] PacketError),
    #[error(transparent)]
    Hex(#[from] HexError),
    #[error(transparent)]
    Word(#[from] WordError),
}

/// The payload of one burst that `message` stands for: its own bytes, or with `hex` the bytes that it spells.
pub fn read_payload(message: &str, hex: bool, waveform: &Waveform) -> Result<Vec<u8>, MessageError> {
    at_most(waveform.payload_bytes(), read_bytes(message, hex)?)
}

pub(super) fn read_bytes(message: &str, hex: bool) -> Result<Vec<u8>, HexError> {
    if hex { text::parse_hex(message) } else { Ok(message.as_bytes().to_vec()) }
}

fn at_most(most: usize, payload: Vec<u8>) -> Result<Vec<u8>, MessageError> {
    if payload.len() > most { Err(MessageError::TooLong { bytes: payload.len(), most }) } else { Ok(payload) }
}

/// A payload that can be sent.
pub(super) struct Message {
    pub payload: Vec<u8>,
    /// The bursts of its packet, unless it goes as a lone burst.
    pub packet_bursts: Option<usize>,
}

/// Decides how each payload is sent.
#[derive(Clone, Copy)]
pub(super) struct Packing {
    framing: Framing,
    kind: Kind,
    redundancy_percent: u16,
    is_forced: bool,
}

impl Packing {
    pub fn new(config: &TransmitConfig) -> Result<Self, AirError> {
        let kind = match (config.address, &config.key) {
            (_, Some(_)) => Kind::Keyed,
            (Some(_), None) => Kind::Addressed,
            (None, None) => Kind::Anonymous,
        };
        let (framing, redundancy_percent) = (Framing::new(&config.profile)?, config.redundancy_percent);
        Ok(Self { framing, kind, redundancy_percent, is_forced: config.sends_only_packets() })
    }

    pub fn framing(&self) -> Framing {
        self.framing
    }

    pub fn check(&self, payload: Vec<u8>) -> Result<Message, MessageError> {
        let payload = at_most(packet::MAX_PACKET_BYTES, payload)?;
        let is_packet = self.is_forced || payload.len() > self.framing.payload_bytes();
        let count = || packet::burst_count(self.framing, payload.len(), self.kind, self.redundancy_percent);
        Ok(Message { packet_bursts: is_packet.then(count).transpose()?, payload })
    }
}

/// The word that the hex digits of `message` spell.
pub fn read_word(message: &str, profile: &Profile) -> Result<Word, MessageError> {
    Ok(Word::from_hex(&text::hex_digits(message)?, profile.word_bits())?)
}

/// Gives one sender's messages their start times.
#[derive(Clone, Debug)]
pub struct Pace {
    waveform: Waveform,
    interval_s: f64,
    /// The time that the duty cycle asks for each burst.
    least_s: f64,
    user: Option<usize>,
    sent: u64,
    /// By how much packets have outlasted their intervals so far.
    excess_s: f64,
}

impl Pace {
    /// Messages `interval_s` from start to start, or further apart if slots, a packet's length or the `duty_cycle` (a
    /// fraction) need it.
    pub fn new(waveform: &Waveform, interval_s: Option<f64>, duty_cycle: Option<f64>, user: Option<usize>) -> Self {
        let least_s = duty_cycle.map_or(0.0, |share| waveform.airtime_s() / share);
        let interval_s = interval_s.unwrap_or(DEFAULT_SPACING * waveform.airtime_s()).max(least_s);
        let interval_s = if waveform.slotted { waveform.round_up_s(interval_s) } else { interval_s };
        Self { waveform: waveform.clone(), interval_s, least_s, user, sent: 0, excess_s: 0.0 }
    }

    /// The time from start to start of lone bursts.
    pub fn interval_s(&self) -> f64 {
        self.interval_s
    }

    /// The burst for the next message.
    pub fn burst(&mut self, payload: Vec<u8>) -> Burst {
        let burst = self.burst_at(self.next_s(), payload);
        self.sent += 1;
        burst
    }

    /// The same for a packet. Its bursts keep their own schedule, and the silence that the duty cycle needs follows it.
    pub(super) fn packet(&mut self, packet: &Packet) -> Vec<Burst> {
        let delay = if self.waveform.slotted { 0.0 } else { f64::from(packet.delay()) / 256.0 };
        let place = |burst: packet::Burst| {
            let start_s = self.next_s() + (f64::from(burst.slot) + delay) * self.slot_s();
            Burst { is_fragment: true, ..self.burst_at(start_s, burst.fragment().to_vec()) }
        };
        let bursts = packet.bursts().map(place).collect();
        self.excess_s += self.packet_turn_s(packet.burst_count(), packet.slots()) - self.interval_s;
        self.sent += 1;
        bursts
    }

    /// When the next message's turn begins.
    pub(super) fn next_s(&self) -> f64 {
        self.sent as f64 * self.interval_s + self.excess_s
    }

    /// About how long the turn of `message` lasts.
    pub(super) fn turn_s(&self, message: &Message) -> f64 {
        let turn_s = |bursts: usize| self.packet_turn_s(bursts, SLOTS_A_POINT * (bursts as u32 - 1) + 2);
        message.packet_bursts.map_or(self.interval_s, turn_s)
    }

    fn packet_turn_s(&self, bursts: usize, slots: u32) -> f64 {
        let least_s = (f64::from(slots) * self.slot_s()).max(bursts as f64 * self.least_s);
        self.waveform.round_up_s(least_s).max(self.interval_s)
    }

    fn slot_s(&self) -> f64 {
        (self.waveform.format.slots_per_second(self.waveform.bandwidth_hz) as f64).recip()
    }

    fn burst_at(&self, start_s: f64, payload: Vec<u8>) -> Burst {
        let (user, shape) = (self.user, Shape::Linear);
        Burst { start_s, payload, user, cfo_hz: 0.0, gain: Sample::ONE, shape, is_fragment: false }
    }
}
