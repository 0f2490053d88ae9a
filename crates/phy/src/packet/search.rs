//! The search for a set of fragments that is a packet. Only the frame's check decides.
//!
//! A *chain* is the new fragment and one rival from each earlier point, nearest first. Every beginning of a chain is
//! tried, as it is and with each one fragment left out. The first chain has the likeliest rivals, and the next ones
//! count through the others as an odometer does, with the nearest point turning fastest.

use super::interpolant::Interpolant;
use super::pool::{Arrival, Pool, Rivals, Waiting};
use super::{Fragment, Frame, Header, MAX_BURSTS, MAX_FRAME_BYTES, MAX_REDUNDANCY_PERCENT};

/// Most chains for one fragment: every way through two packets of six bursts that cannot be told apart.
const MAX_CHAINS: usize = 32;

/// The chains after the first end after so many fragments. A longer packet has too many ways through to count.
const SHORT_CHAIN: usize = 12;

/// A search looks past an outage of at least so many bursts.
const OUTAGE_POINTS: usize = 48;

/// Most sets for one fragment that get past their header, and are worked out in full. It lets every fragment of the
/// longest packet be left out in turn.
const MAX_CHECKS: usize = 512;

/// Most bursts that a packet has for each that it needs.
pub(super) const MAX_BURSTS_A_ROW: usize = 1 + MAX_REDUNDANCY_PERCENT as usize / 100;

/// The rivals at earlier points, as far back as they are dense enough to be of one packet.
pub(super) fn candidates(new: &Arrival, pool: &Pool<Waiting>) -> Vec<Rivals> {
    let mut earlier = Vec::new();
    for back in 1..MAX_BURSTS {
        if back > OUTAGE_POINTS + MAX_BURSTS_A_ROW * earlier.len() {
            break;
        }
        earlier.extend(pool.rivals(new, back));
    }
    earlier
}

/// The frame that `new` completes with some of `earlier`, if the search finds one. It adds its sets to `tries`.
pub(super) fn complete(new: &Fragment, earlier: &[Rivals], pool: &Pool<Waiting>, tries: &mut u64) -> Option<Vec<u8>> {
    let row_bytes = new.value().len();
    let earlier = &earlier[..earlier.len().min(MAX_FRAME_BYTES / row_bytes)];
    let reach = earlier.iter().zip(2..).filter(|&(rivals, rows)| fits(rows, rivals.back)).map(|(_, rows)| rows - 1);
    let earlier = &earlier[..reach.max().unwrap_or(0)];

    let (mut trial, mut choices) = (Trial { row_bytes, tries, checks: 0 }, vec![0; earlier.len()]);
    for _ in 0..MAX_CHAINS {
        let chosen = earlier.iter().zip(&choices);
        let chosen = chosen.map(|(rivals, &choice)| (rivals.back, pool.fragment(rivals.places[choice])));
        let chain: Vec<_> = [(0, new)].into_iter().chain(chosen).collect();
        // Up to its last unlikely rival, it begins as a chain that has been tried.
        let tried = choices.iter().rposition(|&choice| choice > 0).map_or(0, |last| last + 1);
        if let Some(frame) = trial.follow(&chain, tried) {
            return Some(frame);
        }
        choices.truncate(SHORT_CHAIN - 1);
        let turning = choices.iter().zip(earlier).position(|(choice, rivals)| choice + 1 < rivals.places.len())?;
        choices[..turning].fill(0);
        choices[turning] += 1;
    }
    None
}

/// Whether a packet of so many rows can have two bursts `back` points apart.
fn fits(rows: usize, back: usize) -> bool {
    back < MAX_BURSTS_A_ROW * rows
}

struct Trial<'a> {
    row_bytes: usize,
    tries: &'a mut u64,
    checks: usize,
}

impl Trial<'_> {
    /// Tries each beginning of `chain` that is longer than `tried`. A link is a fragment and how far back it is.
    fn follow(&mut self, chain: &[(usize, &Fragment)], tried: usize) -> Option<Vec<u8>> {
        let mut interpolant = Interpolant::new(self.row_bytes);
        chain.iter().zip(1..).find_map(|(&(back, fragment), rows)| {
            interpolant.add(fragment);
            if rows <= tried {
                return None;
            }
            let between = if fits(rows - 1, back) { &chain[1..rows - 1] } else { &[] };
            let mut without = between.iter().map(|(_, left_out)| interpolant.bytes_without(left_out.point()));
            without
                .find_map(|bytes| self.check(bytes, rows - 1))
                .or_else(|| fits(rows, back).then(|| self.check(interpolant.bytes(), rows))?)
        })
    }

    /// The frame of `bytes`, if they are one. Most sets fail by their first two.
    fn check(&mut self, mut bytes: impl Iterator<Item = u8>, rows: usize) -> Option<Vec<u8>> {
        *self.tries += 1;
        let head = [bytes.next()?, bytes.next()?];
        if Header::parse(head)?.rows(self.row_bytes) != rows || self.checks == MAX_CHECKS {
            return None;
        }
        self.checks += 1;
        let frame: Vec<u8> = head.into_iter().chain(bytes).collect();
        Frame::parse(&frame, self.row_bytes).is_some().then_some(frame)
    }
}
