//! Packets: the builder's fragments through the reassembler, chosen one by one, in crowds, and over the air.

mod air;
mod chosen;
mod crowds;
mod trust;

use throng::node::{BurstLayout, Framing};
use throng::packet::{Delivery, Fragment, Packet, PacketStats, Reassembler, Sender, Trust};
use throng::profile::Profile;

/// A profile at a bandwidth.
#[derive(Clone)]
struct Link {
    profile: Profile,
    bandwidth_hz: f64,
}

impl Link {
    fn new(profile: &str, bandwidth_hz: f64) -> Self {
        Self { profile: Profile::named(profile).unwrap(), bandwidth_hz }
    }

    fn usual() -> Self {
        Self::new("u65", 125e3)
    }

    fn framing(&self) -> Framing {
        Framing::new(&self.profile).unwrap()
    }

    fn slot_s(&self) -> f64 {
        1.0 / BurstLayout::new(&self.profile).slots_per_second(self.bandwidth_hz) as f64
    }

    fn packet(&self, payload: &[u8], sender: Sender<'_>, redundancy_percent: u16) -> Packet {
        Packet::new(self.framing(), payload, sender, redundancy_percent).unwrap()
    }

    /// Every burst of `packet`, exactly on time and with no carrier offset.
    fn fragments(&self, packet: &Packet, start_s: f64) -> Vec<Fragment> {
        let time_s = |slot| start_s + f64::from(slot) * self.slot_s();
        packet.bursts().map(|burst| Fragment::new(burst.fragment(), time_s(burst.slot), 0.0)).collect()
    }

    fn reassembler(&self) -> Reassembler {
        Reassembler::new(&self.profile, self.bandwidth_hz).unwrap()
    }

    /// What comes of a whole stream of `fragments`, given in any order.
    fn hear(&self, mut fragments: Vec<Fragment>, trust: &mut Trust) -> (Vec<Delivery>, PacketStats) {
        fragments.sort_by(|a, b| a.time_s.total_cmp(&b.time_s));
        let mut reassembler = self.reassembler();
        let deliveries = fragments.into_iter().filter_map(|fragment| reassembler.push(fragment, trust)).collect();
        reassembler.finish();
        assert_eq!(reassembler.held(), 0);
        (deliveries, reassembler.take_stats())
    }

    /// The payloads that come out without keys, and the count of unfinished packets.
    fn payloads(&self, fragments: Vec<Fragment>) -> (Vec<Vec<u8>>, u64) {
        let (deliveries, stats) = self.hear(fragments, &mut Trust::default());
        (deliveries.into_iter().map(|delivery| delivery.payload).collect(), stats.expired)
    }
}

/// A fragment with the point of `real`, another value, and the very time that the schedule has for that.
fn impostor(link: &Link, real: &Fragment, value: &[u8]) -> Fragment {
    let bytes = [&real.bytes[..1], value].concat();
    let dither = |bytes: &[u8]| f64::from(throng::packet::dither_slots(bytes));
    let time_s = real.time_s + (dither(&bytes) - dither(&real.bytes)) * link.slot_s();
    Fragment::new(bytes, time_s, real.cfo_hz)
}
