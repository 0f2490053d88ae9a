//! The fragments that wait for the rest of their packets, by point and then by time.
//!
//! A fragment's point and time say where each earlier one of its packet must be. So no fragment is given to a packet
//! before that is whole, and a false one cannot lead the others astray.

use std::collections::VecDeque;

use super::tolerance::Tolerance;
use super::{Fragment, MAX_BURSTS};

/// Most fragments at one point. A flood at one point so costs a packet one burst.
const MAX_AT_A_POINT: usize = 256;

/// Most fragments that a [`Reassembler`](super::Reassembler) holds.
pub const MAX_HELD: usize = MAX_BURSTS * MAX_AT_A_POINT;

/// Most fragments that are considered for one burst of a packet.
const MAX_RIVALS: usize = 4;

/// A fragment in the pool.
pub(super) struct Held {
    pub fragment: Fragment,
    /// See [`Tolerance::grid_s`].
    pub grid_s: f64,
    /// Whether it is the latest that was heard of an unfinished packet, and so counts for that packet when it expires.
    pub is_last: bool,
    /// The packet that it completed.
    pub completed: Option<Box<Completed>>,
}

/// What is kept of a whole packet, so that its spare bursts are known for what they are.
pub(super) struct Completed {
    pub frame: Vec<u8>,
    /// How many points after the completing one its latest spare burst came. A second fragment there is of another
    /// packet with the same content.
    pub heard_until: usize,
}

/// Where a fragment is. It holds until that point's queue changes.
#[derive(Clone, Copy, Debug)]
pub(super) struct Place {
    point: u8,
    index: usize,
}

/// The fragments that could be one earlier burst of a packet.
pub(super) struct Rivals {
    /// How many points earlier.
    pub back: usize,
    /// The likeliest first. There is at least one.
    pub places: Vec<Place>,
}

pub(super) struct Pool {
    tolerance: Tolerance,
    queues: Vec<VecDeque<Held>>,
}

impl Pool {
    pub fn new(tolerance: Tolerance) -> Self {
        Self { tolerance, queues: (0..MAX_BURSTS).map(|_| VecDeque::new()).collect() }
    }

    pub fn len(&self) -> usize {
        self.queues.iter().map(VecDeque::len).sum()
    }

    pub fn get(&self, place: Place) -> &Held {
        &self.queues[usize::from(place.point)][place.index]
    }

    pub fn get_mut(&mut self, place: Place) -> &mut Held {
        &mut self.queues[usize::from(place.point)][place.index]
    }

    pub fn remove(&mut self, place: Place) {
        self.queues[usize::from(place.point)].remove(place.index);
    }

    /// Adds `held`, in place of the oldest at its point if that is full. Returns the unfinished packets so given up.
    pub fn insert(&mut self, held: Held) -> u64 {
        let queue = &mut self.queues[usize::from(held.fragment.point())];
        let dropped = if queue.len() == MAX_AT_A_POINT { queue.pop_front() } else { None };
        queue.insert(queue.partition_point(|other| other.grid_s <= held.grid_s), held);
        u64::from(dropped.is_some_and(|dropped| dropped.is_last))
    }

    /// Drops what is older at `now_s` than the longest packet. Returns the unfinished packets so given up.
    pub fn expire(&mut self, now_s: f64) -> u64 {
        let oldest_s = now_s - self.tolerance.span_s(MAX_BURSTS);
        let mut unfinished = 0;
        for queue in &mut self.queues {
            while queue.front().is_some_and(|held| held.grid_s < oldest_s) {
                unfinished += u64::from(queue.pop_front().is_some_and(|held| held.is_last));
            }
        }
        unfinished
    }

    /// For each earlier point, nearest first, those fragments that pass `is_wanted` and could be of `new`'s packet.
    pub fn earlier(&self, new: &Held, is_wanted: impl Fn(&Held) -> bool) -> Vec<Rivals> {
        let mut found = Vec::new();
        let rivals_at = |back: usize| {
            let (point, span_s) = (new.fragment.point().wrapping_sub(back as u8), self.tolerance.span_s(back));
            let (queue, due_s) = (&self.queues[usize::from(point)], new.grid_s - span_s);
            let (slack_s, slack_hz) = (self.tolerance.time_s(span_s), self.tolerance.cfo_hz(span_s));
            let first = queue.partition_point(|held| held.grid_s < due_s - slack_s);
            found.clear();
            for (held, index) in queue.range(first..).take_while(|held| held.grid_s <= due_s + slack_s).zip(first..) {
                let (old, new) = (&held.fragment, &new.fragment);
                if old.user == new.user && (old.cfo_hz - new.cfo_hz).abs() <= slack_hz && is_wanted(held) {
                    found.push((self.tolerance.distance(old, new, held.grid_s - due_s), Place { point, index }));
                }
            }
            found.sort_by(|a, b| a.0.total_cmp(&b.0));
            let places: Vec<_> = found.iter().take(MAX_RIVALS).map(|&(_, place)| place).collect();
            (!places.is_empty()).then_some(Rivals { back, places })
        };
        (1..MAX_BURSTS).filter_map(rivals_at).collect()
    }
}
