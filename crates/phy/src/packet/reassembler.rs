//! What happens to each fragment: it is a spare one, completes a packet, or waits.

use throng_node::{BurstLayout, EncodeError, Framing};

use super::interpolant::is_part_of;
use super::pool::{Arrival, Place, Pool, Rivals, Waiting};
use super::search::{self, MAX_BURSTS_A_ROW};
use super::tolerance::Tolerance;
use super::trust::Refusal;
use super::{Delivery, Fragment, Frame, MAX_BURSTS, PacketStats, Trust};
use crate::profile::Profile;

/// Most fragments at one point that wait, and that stand for a whole packet.
const MAX_WAITING: usize = 256;
const MAX_COMPLETED: usize = 64;

/// Most fragments that a [`Reassembler`] holds.
pub const MAX_HELD: usize = MAX_BURSTS * (MAX_WAITING + MAX_COMPLETED);

/// In the count of unfinished packets, fragments up to this many points apart are taken for one packet's.
const SAME_PACKET_POINTS: usize = 16;

/// Puts the packets of one channel together. It has no clock: time is what the fragments and the caller say.
///
/// It holds at most [`MAX_HELD`] fragments, each for as long as the longest packet lasts, and its work
/// for each is bounded.
pub struct Reassembler {
    fragment_bytes: usize,
    tolerance: Tolerance,
    waiting: Pool<Waiting>,
    /// The fragments that completed a packet.
    completed: Pool<Completed>,
    stats: PacketStats,
}

/// What is kept of a whole packet, so that its spare bursts are known for what they are.
struct Completed {
    frame: Box<[u8]>,
    /// How many points after the completing one its latest spare burst came. A second fragment there is of another
    /// packet with the same content.
    heard_until: usize,
}

impl Reassembler {
    /// For bursts of `profile`, whose words must hold at least one byte and the check.
    pub fn new(profile: &Profile, bandwidth_hz: f64) -> Result<Self, EncodeError> {
        let fragment_bytes = Framing::new(profile)?.payload_bytes();
        let tolerance = Tolerance::new(BurstLayout::new(profile), bandwidth_hz);
        let (waiting, completed) = (Pool::new(tolerance, MAX_WAITING), Pool::new(tolerance, MAX_COMPLETED));
        Ok(Self { fragment_bytes, tolerance, waiting, completed, stats: PacketStats::default() })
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
        let new = Arrival { grid_s: self.tolerance.grid_s(&fragment), fragment };
        if self.take_as_spare(&new) {
            return None;
        }
        let earlier = search::candidates(&new, &self.waiting);
        let Some(frame) = search::complete(&new.fragment, &earlier, &self.waiting, &mut self.stats.tries) else {
            self.wait(new, &earlier);
            return None;
        };
        let delivery = self.settle(&frame, &new.fragment, &earlier, trust);
        self.completed.insert(new, Completed { frame: frame.into(), heard_until: 0 });
        delivery
    }

    /// Gives up the packets that cannot be completed from `now_s` on. [`push`](Self::push) does so too.
    pub fn expire(&mut self, now_s: f64) {
        self.waiting.expire(now_s, |state| self.stats.expired += u64::from(state.is_last));
        self.completed.expire(now_s, drop);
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
        self.waiting.len() + self.completed.len()
    }

    /// Whether `new` is a later burst of a packet that is already whole.
    fn take_as_spare(&mut self, new: &Arrival) -> bool {
        for back in 1..MAX_BURSTS {
            for place in self.completed.rivals(new, back).into_iter().flat_map(|rivals| rivals.places) {
                let Completed { frame, heard_until } = self.completed.state(place);
                let rows = frame.len() / (self.fragment_bytes - 1);
                let most_spare = (MAX_BURSTS_A_ROW * rows).min(MAX_BURSTS) - rows;
                if *heard_until < back && back <= most_spare && is_part_of(frame, &new.fragment) {
                    *heard_until = back;
                    return true;
                }
            }
        }
        false
    }

    /// Holds `new`, which takes its predecessor's place as the last that was heard of their packet.
    fn wait(&mut self, new: Arrival, earlier: &[Rivals]) {
        let near = earlier.iter().take_while(|rivals| rivals.back <= SAME_PACKET_POINTS);
        for &place in near.flat_map(|rivals| &rivals.places) {
            if std::mem::take(&mut self.waiting.state(place).is_last) {
                break;
            }
        }
        let dropped = self.waiting.insert(new, Waiting { is_last: true });
        self.stats.expired += u64::from(dropped.is_some_and(|state| state.is_last));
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

        let is_member = |place: &Place| is_part_of(frame, self.waiting.fragment(*place));
        let members: Vec<_> =
            earlier.iter().rev().filter_map(|rivals| rivals.places.iter().copied().find(is_member)).collect();
        let fragments = members.iter().map(|&place| self.waiting.fragment(place)).chain([new]).cloned().collect();
        // Anyone can pass the check, with one burst of their own after those of an authentic packet. These must then
        // stay for the packet that they belong to.
        let may_be_borrowed = matches!(verdict, Err(Refusal::Forged | Refusal::Unknown | Refusal::Unauthenticated));
        for place in members {
            match may_be_borrowed {
                true => self.waiting.state(place).is_last = false,
                false => self.waiting.remove(place),
            }
        }
        verdict.ok().map(|delivery| Delivery { fragments, ..delivery })
    }
}
