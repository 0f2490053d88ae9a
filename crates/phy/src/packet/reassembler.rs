//! What happens to each fragment: it is a spare one, completes a packet, or waits.

use throng_node::{BurstLayout, EncodeError, Framing};

use super::interpolant::is_part_of;
use super::pool::{Completed, Held, Place, Pool, Rivals};
use super::search::{self, MAX_BURSTS_A_ROW};
use super::tolerance::Tolerance;
use super::trust::Refusal;
use super::{Delivery, Fragment, Frame, MAX_BURSTS, PacketStats, Trust};
use crate::profile::Profile;

/// In the count of unfinished packets, fragments up to this many points apart are taken for one packet's.
const SAME_PACKET_POINTS: usize = 16;

/// Puts the packets of one channel together. It has no clock: time is what the fragments and the caller say.
///
/// It holds at most [`MAX_HELD`](super::MAX_HELD) fragments, each for as long as the longest packet lasts, and its work
/// for each is bounded.
pub struct Reassembler {
    fragment_bytes: usize,
    tolerance: Tolerance,
    pool: Pool,
    stats: PacketStats,
}

impl Reassembler {
    /// For bursts of `profile`, whose words must hold at least one byte and the check.
    pub fn new(profile: &Profile, bandwidth_hz: f64) -> Result<Self, EncodeError> {
        let fragment_bytes = Framing::new(profile)?.payload_bytes();
        let tolerance = Tolerance::new(BurstLayout::new(profile), bandwidth_hz);
        Ok(Self { fragment_bytes, tolerance, pool: Pool::new(tolerance), stats: PacketStats::default() })
    }

    /// Takes the next fragment in order of time, and returns the packet that it completes, if `trust` lets that out.
    ///
    /// A fragment of the wrong length, or with no finite time, counts as an unfinished packet.
    pub fn push(&mut self, fragment: Fragment, trust: &mut Trust) -> Option<Delivery> {
        self.stats.fragments += 1;
        if fragment.bytes.len() != self.fragment_bytes || self.fragment_bytes < 2 || !fragment.time_s.is_finite() {
            self.stats.expired += 1;
            return None;
        }
        self.expire(fragment.time_s);
        let mut new = Held { grid_s: self.tolerance.grid_s(&fragment), fragment, is_last: true, completed: None };
        if self.take_as_spare(&new) {
            return None;
        }
        let earlier = self.pool.earlier(&new, |held| held.completed.is_none());
        let mut delivery = None;
        if let Some(frame) = search::complete(&new.fragment, &earlier, &self.pool, &mut self.stats.tries) {
            delivery = self.settle(&frame, &new.fragment, &earlier, trust);
            new = Held { is_last: false, completed: Some(Box::new(Completed { frame, heard_until: 0 })), ..new };
        } else {
            self.succeed(&earlier);
        }
        self.stats.expired += self.pool.insert(new);
        delivery
    }

    /// Gives up the packets that cannot be completed from `now_s` on. [`push`](Self::push) does so too.
    pub fn expire(&mut self, now_s: f64) {
        self.stats.expired += self.pool.expire(now_s);
    }

    /// Ends the stream, and gives up every unfinished packet. Time may then start anew.
    pub fn finish(&mut self) {
        self.expire(f64::INFINITY);
    }

    /// What has happened since the last call.
    pub fn take_stats(&mut self) -> PacketStats {
        std::mem::take(&mut self.stats)
    }

    /// The fragments that it holds.
    pub fn held(&self) -> usize {
        self.pool.len()
    }

    /// Whether `new` is a later burst of a packet that is already whole.
    fn take_as_spare(&mut self, new: &Held) -> bool {
        self.pool.earlier(new, |held| held.completed.is_some()).iter().any(|rivals| {
            rivals.places.iter().any(|&place| {
                let Some(completed) = &mut self.pool.get_mut(place).completed else { return false };
                let rows = completed.frame.len() / (self.fragment_bytes - 1);
                let most_spare = (MAX_BURSTS_A_ROW * rows).min(MAX_BURSTS) - rows;
                let is_spare = (completed.heard_until + 1..=most_spare).contains(&rivals.back)
                    && is_part_of(&completed.frame, &new.fragment);
                if is_spare {
                    completed.heard_until = rivals.back;
                }
                is_spare
            })
        })
    }

    /// A new fragment takes the place of its predecessor as the last one heard of their packet.
    fn succeed(&mut self, earlier: &[Rivals]) {
        let near = earlier.iter().take_while(|rivals| rivals.back <= SAME_PACKET_POINTS);
        if let Some(&place) = near.flat_map(|rivals| &rivals.places).find(|&&place| self.pool.get(place).is_last) {
            self.pool.get_mut(place).is_last = false;
        }
    }

    /// Judges and counts the `frame` that `new` has completed, and clears its other fragments away.
    fn settle(&mut self, frame: &[u8], new: &Fragment, earlier: &[Rivals], trust: &mut Trust) -> Option<Delivery> {
        let verdict = trust.judge(Frame::parse(frame, self.fragment_bytes - 1)?);
        *match verdict {
            Ok(_) => &mut self.stats.delivered,
            Err(Refusal::Forged) => &mut self.stats.forged,
            Err(Refusal::Unknown) => &mut self.stats.unknown,
            Err(Refusal::Unauthenticated) => &mut self.stats.unauthenticated,
            Err(Refusal::Replayed) => &mut self.stats.replayed,
            Err(Refusal::Encrypted) => &mut self.stats.encrypted,
        } += 1;

        let is_member = |place: &Place| is_part_of(frame, &self.pool.get(*place).fragment);
        let members: Vec<_> =
            earlier.iter().rev().filter_map(|rivals| rivals.places.iter().copied().find(is_member)).collect();
        let fragments = members.iter().map(|&place| &self.pool.get(place).fragment).chain([new]).cloned().collect();
        // Anyone can pass the check, with one burst of their own after those of an authentic packet. These must then
        // stay for the packet that they belong to.
        let may_be_borrowed = matches!(verdict, Err(Refusal::Forged | Refusal::Unknown | Refusal::Unauthenticated));
        for place in members {
            match may_be_borrowed {
                true => self.pool.get_mut(place).is_last = false,
                false => self.pool.remove(place),
            }
        }
        verdict.ok().map(|delivery| Delivery { fragments, ..delivery })
    }
}
