//! From messages to bursts: when each starts, where it hops to, and which counter its packet has.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use tracing::info;

use super::config::TransmitConfig;
use super::error::TransmitError;
use super::message::{Message, Pace};
use crate::node::Framing;
use crate::node::packet::{Packet, Sender};
use crate::traffic::{Burst, Waveform};
use crate::trust::SendCounter;

/// A burst, and its place in its message.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Planned {
    /// What is sent.
    pub burst: Burst,
    /// The packet that it begins.
    pub packet: Option<PacketLabel>,
    /// Whether it must keep its distance from the burst before, which is of the same packet.
    pub continues: bool,
    /// Whether its message is then sent.
    pub is_last: bool,
    /// The earliest start of the next burst, if that is known before the burst is.
    pub next_s: Option<f64>,
}

impl From<Burst> for Planned {
    fn from(burst: Burst) -> Self {
        Self { burst, packet: None, continues: false, is_last: true, next_s: None }
    }
}

/// What a recording may say of a packet.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PacketLabel {
    /// Its bytes, unless they are secret.
    pub payload: Option<Vec<u8>>,
    /// Its address and counter.
    pub origin: Option<(u32, u32)>,
    /// How many bursts it has.
    pub bursts: usize,
    /// From the start of the first to the start of the last.
    pub span_s: f64,
}

/// Plans one sender's messages in turn.
pub(super) struct Planner<'a> {
    config: &'a TransmitConfig,
    framing: Framing,
    pace: Pace,
    hops: ChaCha8Rng,
    stored: Option<SendCounter>,
    /// The counter of a sender that has neither a key nor a state folder.
    unstored: u32,
}

impl<'a> Planner<'a> {
    /// Takes hold of the sender's counter, if that is on disk.
    pub fn new(config: &'a TransmitConfig, waveform: &Waveform, framing: Framing) -> Result<Self, TransmitError> {
        let mut stored = None;
        if let (Some(folder), Some(address)) = (&config.state, config.address) {
            let counter = stored.insert(SendCounter::open(folder, address, config.key.as_ref())?);
            if counter.is_new() && config.key.is_some() {
                let folder = folder.display();
                info!("{folder} starts {address:08x} at counter 0; a key that has sent before needs its old folder");
            }
        }
        let pace = Pace::new(waveform, config.interval_s, config.duty_cycle, config.user);
        let hops = config.seed.map_or_else(ChaCha8Rng::from_os_rng, ChaCha8Rng::seed_from_u64);
        Ok(Self { config, framing, pace, hops, stored, unstored: 0 })
    }

    pub fn pace(&self) -> &Pace {
        &self.pace
    }

    /// The bursts of the next message, in order of time.
    pub fn plan(&mut self, message: Message) -> Result<Vec<Planned>, TransmitError> {
        let mut planned = match message.packet_bursts {
            Some(_) => self.packet(message.payload)?,
            None => vec![self.pace.burst(message.payload).into()],
        };
        let hop_hz = self.config.hop_hz;
        let cfo_hz = if hop_hz > 0.0 { self.hops.random_range(-hop_hz..=hop_hz) } else { 0.0 };
        for Planned { burst, is_last, next_s, .. } in &mut planned {
            (burst.shape, burst.cfo_hz) = (self.config.shape, cfo_hz);
            *next_s = is_last.then(|| self.pace.next_s());
        }
        Ok(planned)
    }

    fn packet(&mut self, payload: Vec<u8>) -> Result<Vec<Planned>, TransmitError> {
        let config = self.config;
        let origin = config.address.map(|address| self.counter().map(|counter| (address, counter))).transpose()?;
        let sender = match (origin, &config.key) {
            (Some((address, counter)), Some(key)) => Sender::Keyed { address, counter, key },
            (Some((address, counter)), None) => Sender::Addressed { address, counter },
            (None, _) => Sender::Anonymous,
        };
        let packet = Packet::new(self.framing, &payload, sender, config.redundancy_percent);
        let bursts = self.pace.packet(&packet.map_err(|error| TransmitError::Input(error.to_string()))?);
        let (count, span_s) = (bursts.len(), bursts[bursts.len() - 1].start_s - bursts[0].start_s);
        let mut label =
            Some(PacketLabel { payload: config.key.is_none().then_some(payload), origin, bursts: count, span_s });
        let place = |(burst, number)| Planned {
            packet: label.take(),
            continues: number > 1,
            is_last: number == count,
            ..Planned::from(burst)
        };
        Ok(bursts.into_iter().zip(1..).map(place).collect())
    }

    fn counter(&mut self) -> Result<u32, TransmitError> {
        match &mut self.stored {
            Some(counter) => Ok(counter.take()?),
            None => {
                let next = self.unstored.wrapping_add(1);
                Ok(std::mem::replace(&mut self.unstored, next))
            }
        }
    }
}
