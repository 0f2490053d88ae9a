//! From bursts to messages: fragments go to a reassembler, and with keys nothing else comes out.

use super::channels::Channels;
use super::{Message, PacketInfo, ReceiverConfig, ReceiverError};
use crate::air::{Access, AirError};
use crate::packet::{Delivery, Fragment, PacketStats, Reassembler, Trust};

/// A message by itself, or a fragment of one.
pub(super) struct Burst {
    pub message: Message,
    pub is_fragment: bool,
}

pub(super) struct Packets {
    /// One for each channel. Channels that overlap share a single one, since a sender may lie between them.
    reassemblers: Vec<Reassembler>,
    channels: Channels,
    trust: Trust,
    /// Messages of one burst that were refused since the counts were taken.
    unauthenticated: u64,
}

impl Packets {
    pub fn new(config: &ReceiverConfig) -> Result<Self, ReceiverError> {
        if config.access == Access::Bare && config.trust.has_keys() {
            return Err(ReceiverError::BareKeys);
        }
        let channels = Channels::new(config);
        let count = match config.reassembles && config.access != Access::Bare {
            true if channels.overlap() => 1,
            true => config.channels_hz().len(),
            false => 0,
        };
        let reassemblers = (0..count).map(|_| Reassembler::new(&config.profile, config.bandwidth_hz));
        let reassemblers = reassemblers.collect::<Result<_, _>>().map_err(AirError::from)?;
        Ok(Self { reassemblers, channels, trust: config.trust.clone(), unauthenticated: 0 })
    }

    /// Takes the next burst in order of time, and returns the message that it is or that it completes.
    pub fn add(&mut self, Burst { message, is_fragment }: Burst) -> Option<Message> {
        if !is_fragment || self.reassemblers.is_empty() {
            self.unauthenticated += u64::from(self.trust.has_keys());
            return (!self.trust.has_keys()).then_some(message);
        }
        let mut fragment = Fragment::new(&message.payload[..], message.time_s, message.offset_hz + message.cfo_hz);
        (fragment.user, fragment.sample) = (message.user, message.sample);
        (fragment.snr_db, fragment.power_dbfs) = (message.snr_db, message.power_dbfs);
        let own = message.channel % self.reassemblers.len();
        let delivery = self.reassemblers[own].push(fragment, &mut self.trust)?;
        Some(self.channels.place(whole(delivery, message)))
    }

    /// Gives up the packets that no burst from `now_s` on can complete.
    pub fn expire(&mut self, now_s: f64) {
        self.reassemblers.iter_mut().for_each(|reassembler| reassembler.expire(now_s));
    }

    /// Gives up all unfinished packets. Counters stay spent, so that the next stream cannot replay this one.
    pub fn finish(&mut self) {
        self.reassemblers.iter_mut().for_each(Reassembler::finish);
    }

    pub fn take_stats(&mut self) -> PacketStats {
        let mut stats = PacketStats::default();
        self.reassemblers.iter_mut().for_each(|reassembler| stats += reassembler.take_stats());
        stats.unauthenticated += std::mem::take(&mut self.unauthenticated);
        stats
    }
}

/// The packet in place of its `last` burst, with the means of what was measured on all of them.
fn whole(Delivery { payload, address, counter, authenticated, fragments, .. }: Delivery, last: Message) -> Message {
    let mean = |value: fn(&Fragment) -> f64| fragments.iter().map(value).sum::<f64>() / fragments.len() as f64;
    let start_s = fragments.first().map_or(last.time_s, |first| first.time_s);
    Message {
        payload,
        snr_db: mean(|fragment| fragment.snr_db),
        cfo_hz: mean(|fragment| fragment.cfo_hz) - last.offset_hz,
        power_dbfs: mean(|fragment| fragment.power_dbfs),
        packet: Some(PacketInfo { bursts: fragments.len(), start_s, address, counter, authenticated }),
        ..last
    }
}
