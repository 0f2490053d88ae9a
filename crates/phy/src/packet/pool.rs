//! Fragments that are held, by point and then by time.
//!
//! A fragment's point and time say where each earlier one of its packet must be. So no fragment is given to a packet
//! before that is whole, and a false one cannot lead the others astray.

use std::collections::VecDeque;

use super::tolerance::Tolerance;
use super::{Fragment, MAX_BURSTS};

/// Most fragments that are considered for one burst of a packet.
const MAX_RIVALS: usize = 4;

/// A fragment, with its place in the schedule.
pub(super) struct Arrival {
    pub fragment: Fragment,
    /// See [`Tolerance::grid_s`].
    pub grid_s: f64,
}

/// The state of a fragment that waits for the rest of its packet.
pub(super) struct Waiting {
    /// Whether it is the latest that was heard of an unfinished packet, and so counts for that packet when it expires.
    pub is_last: bool,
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

/// Fragments, each with a state `T`. Each point has its own limit, so a flood at one point costs a packet one burst.
pub(super) struct Pool<T> {
    tolerance: Tolerance,
    most_at_a_point: usize,
    queues: Vec<VecDeque<(Arrival, T)>>,
    /// When it last dropped what was too old.
    swept_s: f64,
}

impl<T> Pool<T> {
    pub fn new(tolerance: Tolerance, most_at_a_point: usize) -> Self {
        let queues = (0..MAX_BURSTS).map(|_| VecDeque::new()).collect();
        Self { tolerance, most_at_a_point, queues, swept_s: f64::NEG_INFINITY }
    }

    pub fn len(&self) -> usize {
        self.queues.iter().map(VecDeque::len).sum()
    }

    pub fn fragment(&self, place: Place) -> &Fragment {
        &self.queues[usize::from(place.point)][place.index].0.fragment
    }

    pub fn state(&mut self, place: Place) -> &mut T {
        &mut self.queues[usize::from(place.point)][place.index].1
    }

    pub fn remove(&mut self, place: Place) {
        self.queues[usize::from(place.point)].remove(place.index);
    }

    /// Adds `new`. If its point is full, the oldest there is dropped, and its state returned.
    pub fn insert(&mut self, new: Arrival, state: T) -> Option<T> {
        let queue = &mut self.queues[usize::from(new.fragment.point())];
        let dropped = if queue.len() == self.most_at_a_point { queue.pop_front() } else { None };
        queue.insert(queue.partition_point(|(old, _)| old.grid_s <= new.grid_s), (new, state));
        dropped.map(|(_, state)| state)
    }

    /// Drops what is older at `now_s` than the longest packet, and gives each state to `on_drop`. It looks at most once
    /// for each point of the schedule.
    pub fn expire(&mut self, now_s: f64, mut on_drop: impl FnMut(T)) {
        if (now_s - self.swept_s).abs() < self.tolerance.span_s(1) {
            return;
        }
        self.swept_s = now_s;
        let oldest_s = now_s - self.tolerance.span_s(MAX_BURSTS);
        for queue in &mut self.queues {
            let count = queue.iter().take_while(|(old, _)| old.grid_s < oldest_s).count();
            queue.drain(..count).for_each(|(_, state)| on_drop(state));
        }
    }

    /// The fragments that could be of `new`'s packet, `back` points before it.
    pub fn rivals(&self, new: &Arrival, back: usize) -> Option<Rivals> {
        let (point, span_s) = (new.fragment.point().wrapping_sub(back as u8), self.tolerance.span_s(back));
        let (queue, due_s) = (&self.queues[usize::from(point)], new.grid_s - span_s);
        let (slack_s, slack_hz) = (self.tolerance.time_s(span_s), self.tolerance.cfo_hz(span_s));
        let first = queue.partition_point(|(old, _)| old.grid_s < due_s - slack_s);
        let on_time = queue.range(first..).map(|(old, _)| old).take_while(|old| old.grid_s <= due_s + slack_s);
        let mut found = Vec::new();
        for (Arrival { fragment, grid_s }, index) in on_time.zip(first..) {
            if fragment.user == new.fragment.user && (fragment.cfo_hz - new.fragment.cfo_hz).abs() <= slack_hz {
                let distance = self.tolerance.distance(fragment, &new.fragment, grid_s - due_s);
                found.insert(found.partition_point(|&(nearer, _)| nearer <= distance), (distance, index));
                found.truncate(MAX_RIVALS);
            }
        }
        (!found.is_empty())
            .then(|| Rivals { back, places: found.into_iter().map(|(_, index)| Place { point, index }).collect() })
    }
}
