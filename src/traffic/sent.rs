//! The truth about some traffic: its messages, and the bursts that carry them.

use crate::Sample;
use crate::air::Shape;

/// One burst as it was sent.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct SentBurst {
    /// The payload, at its full length.
    pub payload: Vec<u8>,
    /// Whether that is a fragment of a packet.
    pub is_fragment: bool,
    /// The form in which it was sent.
    pub shape: Shape,
    /// The sender, with a user-specific profile.
    pub user: Option<usize>,
    /// When its first sample arrives, from sample 0 of the stream. A chip's preamble comes before that.
    pub start_s: f64,
    /// Its channel's distance from the centre of the stream.
    pub offset_hz: f64,
    /// Its carrier offset from that channel, at its middle.
    pub cfo_hz: f64,
    /// How fast its carrier drifts, if that holds for a whole packet and is not drawn for this burst alone.
    pub drift_hz_per_s: Option<f64>,
    /// Its sample clock's error.
    pub clock_ppm: f64,
    /// Its message's Eb/N0 before fading.
    pub ebn0_db: f64,
    /// Its share of that message's energy, as the sum of its squared samples.
    pub energy: f64,
    /// For each antenna, the complex gain of each tap: what multiplies the modulator's output. With Doppler it is
    /// that at the burst's middle. [`Level::Received`](super::Level::Received) then scales them all by one factor.
    pub gains: Vec<Vec<Sample>>,
}

impl SentBurst {
    /// Its carrier's distance from the centre of the stream.
    pub fn carrier_hz(&self) -> f64 {
        self.offset_hz + self.cfo_hz
    }
}

/// One message as it was sent: a burst, or a packet.
#[derive(Clone, Debug, PartialEq)]
pub struct SentMessage {
    /// The message as if one burst held all its payload. If it is no packet, one does.
    pub whole: SentBurst,
    /// Its bursts, if it is a packet.
    pub packet: Option<SentPacket>,
}

/// The bursts of a packet.
#[derive(Clone, Debug, PartialEq)]
pub struct SentPacket {
    /// Its sender's address and counter, if it has them.
    pub address_and_counter: Option<(u32, u32)>,
    /// The bursts that were sent, erased ones included.
    pub burst_count: usize,
    /// When the last of them starts.
    pub last_start_s: f64,
    /// Those that were not erased, in order.
    pub bursts: Vec<SentBurst>,
}

impl SentMessage {
    /// The bursts of it that reach the receiver.
    pub fn bursts(&self) -> &[SentBurst] {
        self.packet.as_ref().map_or(std::slice::from_ref(&self.whole), |packet| &packet.bursts)
    }

    /// When its last burst starts.
    pub fn last_start_s(&self) -> f64 {
        self.packet.as_ref().map_or(self.whole.start_s, |packet| packet.last_start_s)
    }

    /// Its sender's address, if it has one.
    pub fn address(&self) -> Option<u32> {
        Some(self.packet.as_ref()?.address_and_counter?.0)
    }
}
