//! The receiver's last part: joins the bursts of all segments into one list, each once and in order of time.

use std::collections::BTreeMap;

use super::channels::Channels;
use super::packets::{Burst, Packets};
use super::timeline::Timeline;
use super::{Message, Outcome, ReceiverConfig, ReceiverError};
use crate::air::Geometry;
use crate::packet::PacketStats;

/// Two findings of one burst agree on its carrier to within this share of the bandwidth.
const TWIN_CARRIERS: f64 = 1.0 / 16.0;

/// Takes the outcomes of one framer's jobs in any order, and gives each message once, in order of time.
///
/// It comes from [`StreamDecoder::split`](super::StreamDecoder::split).
pub struct Merger {
    timeline: Timeline,
    channels: Channels,
    twin_hz: f64,
    /// The number of the job whose turn it is.
    next: u64,
    /// Outcomes that came before their turn.
    early: BTreeMap<u64, Outcome>,
    /// Bursts that a later job may find again: another channel's, those at the very end of a segment, and previews.
    seen: Vec<Message>,
    /// Bursts that one of a later job may yet precede.
    held: Vec<Burst>,
    packets: Packets,
}

impl Merger {
    pub(super) fn new(config: &ReceiverConfig, timeline: Timeline) -> Result<Self, ReceiverError> {
        Ok(Self {
            timeline,
            channels: Channels::new(config),
            twin_hz: TWIN_CARRIERS * config.bandwidth_hz,
            next: 0,
            early: BTreeMap::new(),
            seen: Vec::new(),
            held: Vec::new(),
            packets: Packets::new(config)?,
        })
    }

    /// Returns the messages whose turn has come with `outcome`.
    pub fn add(&mut self, outcome: Outcome) -> Vec<Message> {
        if outcome.number >= self.next {
            self.early.insert(outcome.number, outcome);
        }
        let mut due = Vec::new();
        while let Some(outcome) = self.early.remove(&self.next) {
            self.merge(outcome, &mut due);
        }
        due
    }

    /// Ends the stream: gives up on outcomes that are missing and on unfinished packets, and returns all that is still held back.
    pub fn finish(&mut self) -> Vec<Message> {
        let mut due = Vec::new();
        while let Some((_, outcome)) = self.early.pop_first() {
            self.merge(outcome, &mut due);
        }
        self.release(f64::INFINITY, &mut due);
        self.packets.finish();
        self.seen.clear();
        due
    }

    /// What has become of packets since the last call.
    pub fn take_packet_stats(&mut self) -> PacketStats {
        self.packets.take_stats()
    }

    /// Passes on the bursts that start before `until_s`.
    fn release(&mut self, until_s: f64, due: &mut Vec<Message>) {
        let count = self.held.partition_point(|burst| burst.message.time_s < until_s);
        due.extend(self.held.drain(..count).filter_map(|burst| self.packets.add(burst)));
    }

    fn merge(&mut self, Outcome { number, place, receptions, .. }: Outcome, due: &mut Vec<Message>) {
        self.next = number + 1;
        let timeline = self.timeline;
        let twin_s = 2.0 * timeline.slack / timeline.segment_rate_hz;
        let is_twin = |new: &Message, old: &Message| {
            (new.word, new.user, new.block) == (old.word, old.user, old.block)
                && (new.time_s - old.time_s).abs() <= twin_s
                && (new.offset_hz + new.cfo_hz - old.offset_hz - old.cfo_hz).abs() <= self.twin_hz
        };
        // A burst that a pause has cut short is measured better once the rest has come.
        let is_whole = |message: &Message| {
            place.preview_until_s.is_none_or(|until_s| message.time_s + timeline.burst_s() <= until_s + twin_s)
        };
        let found = receptions.into_iter().map(|reception| Burst {
            is_fragment: reception.is_fragment,
            message: self.channels.place(timeline.message(&place, reception)),
        });
        let is_new = |new: &Message| is_whole(new) && !self.seen.iter().any(|old| is_twin(new, old));
        let new: Vec<_> = found.filter(|burst| is_new(&burst.message)).collect();
        self.seen.extend(new.iter().map(|burst| burst.message.clone()));
        self.held.extend(new);
        self.held.sort_by(|a, b| a.message.time_s.total_cmp(&b.message.time_s));
        if place.preview_until_s.is_some() {
            if place.ends_round {
                self.release(f64::INFINITY, due);
            }
            return;
        }

        // The job that ends a round may have been discarded, and the next round then stands in for it.
        let Geometry { lead, core, .. } = timeline.geometry;
        let done_s =
            timeline.time_s(&place, (if place.ends_round { lead + core } else { lead }) as f64 - timeline.slack);
        let ends_run = place.ends_round && (place.cut.is_last || timeline.is_bare);
        let next_from_s = if ends_run { f64::INFINITY } else { done_s };
        self.seen.retain(|message| message.time_s >= next_from_s - twin_s);
        self.release(next_from_s, due);
        // A packet may outlast a gap, and the last segment before one reaches into it.
        if !ends_run {
            self.packets.expire(done_s);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::segmenter::Cut;
    use super::super::timeline::Place;
    use super::*;
    use crate::air::{BOUNDARY_SLACK, Reception};
    use crate::code::Word;
    use crate::profile::Profile;

    /// The words that come out, given each segment's words and their distance from the first seam.
    fn joined(segments: [&[(u128, f64)]; 2]) -> Vec<u128> {
        let geometry = Geometry { lead: 100, core: 1000, tail: 100 };
        let config = ReceiverConfig::new(Profile::default(), 250e3);
        let mut merger = Merger::new(&config, Timeline::new(&config, geometry).unwrap()).unwrap();
        let mut out = Vec::new();
        for ((number, origin), found) in [(0, -100), (1, 900)].into_iter().zip(segments) {
            let reception = |&(word, from_seam): &(u128, f64)| Reception {
                word: Word(word),
                start: 1000.0 + from_seam - origin as f64,
                ..Reception::default()
            };
            let cut = Cut { origin, is_last: false };
            let place = Place { cut, ends_round: true, ..Place::default() };
            let receptions = found.iter().map(reception).collect();
            out.extend(merger.add(Outcome { number, place, receptions, stats: Default::default() }));
        }
        out.extend(merger.finish());
        out.iter().map(|message| message.word.0).collect()
    }

    #[test]
    fn a_burst_that_both_segments_found_comes_out_once() {
        assert_eq!(joined([&[(1, 0.2)], &[(1, -0.1)]]), [1]);
        assert_eq!(joined([&[(1, -1.1 * BOUNDARY_SLACK)], &[(1, -0.9 * BOUNDARY_SLACK)]]), [1]);
    }

    #[test]
    fn a_payload_sent_twice_comes_out_twice() {
        assert_eq!(joined([&[(1, -1.0)], &[(1, 50.0)]]), [1, 1]);
    }

    #[test]
    fn bursts_at_the_seam_come_out_in_order_of_time() {
        assert_eq!(joined([&[(1, -500.0), (3, 0.5)], &[(2, -0.5), (4, 999.9)]]), [1, 2, 3, 4]);
    }
}
