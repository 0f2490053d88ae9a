//! Traffic whose messages are packets: their parameters, their senders' keys, and their fragments.

use rand::Rng;
use serde::{Deserialize, Serialize};

use super::random;
use super::waveform::Waveform;
use crate::node::packet::{
    DEFAULT_REDUNDANCY_PERCENT, KEY_BYTES, Key, Kind, Packet, PacketError, SLOTS_A_POINT, Sender, burst_count,
};

/// Senders of random traffic in each channel. Their addresses count up from 0.
pub(super) const SENDERS: u64 = 1000;

/// What a packet says of its sender.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Identity {
    /// Nothing.
    Anonymous,
    /// An address and a counter.
    Addressed,
    /// The same, encrypted and authenticated with a made-up key.
    Keyed,
}

/// The packets of some traffic. Start from [`Packets::new`].
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Packets {
    /// The length of each payload.
    pub bytes: usize,
    /// What each says of its sender.
    pub identity: Identity,
    /// Spare bursts for every hundred that are needed.
    pub redundancy_percent: u16,
    /// The chance that a burst never arrives. Its energy counts all the same.
    pub erased_percent: f64,
}

impl Packets {
    /// Anonymous packets at the default redundancy, none of whose bursts is erased.
    pub fn new(bytes: usize) -> Self {
        Self {
            bytes,
            identity: Identity::Anonymous,
            redundancy_percent: DEFAULT_REDUNDANCY_PERCENT,
            erased_percent: 0.0,
        }
    }

    /// The bursts in each packet, or why there can be no such packets.
    pub(super) fn burst_count(&self, waveform: &Waveform) -> Result<usize, PacketError> {
        let kind = match self.identity {
            Identity::Anonymous => Kind::Anonymous,
            Identity::Addressed => Kind::Addressed,
            Identity::Keyed => Kind::Keyed,
        };
        burst_count(waveform.framing, self.bytes, kind, self.redundancy_percent)
    }

    /// A time within which each packet ends.
    pub(crate) fn longest_s(&self, waveform: &Waveform) -> Result<f64, PacketError> {
        Ok(self.burst_count(waveform)? as f64 * f64::from(SLOTS_A_POINT) / waveform.slots_per_second())
    }

    /// The fragments of `payload`, each with how long after the first it starts.
    ///
    /// # Panics
    /// If [`burst_count`](Self::burst_count) fails.
    pub(super) fn fragments(&self, waveform: &Waveform, payload: &[u8], origin: (u32, u32)) -> Vec<(f64, Vec<u8>)> {
        let (address, counter) = origin;
        let sender = match self.identity {
            Identity::Anonymous => Sender::Anonymous,
            Identity::Addressed => Sender::Addressed { address, counter },
            Identity::Keyed => Sender::Keyed { address, counter, key: &Key::new(made_up_key(address)) },
        };
        let packet = Packet::new(waveform.framing, payload, sender, self.redundancy_percent);
        let packet = packet.expect("traffic and crowds check their packets when they are made");
        let slots_per_second = waveform.slots_per_second();
        packet.bursts().map(|burst| (f64::from(burst.slot) / slots_per_second, burst.fragment().to_vec())).collect()
    }
}

/// The key of a simulated sender. It follows from the address, so it protects nothing. A real key is never used, since
/// every run starts its counters anew.
pub(super) fn made_up_key(address: u32) -> [u8; KEY_BYTES] {
    random::stream(address.into(), random::KEY_STREAM).random()
}
