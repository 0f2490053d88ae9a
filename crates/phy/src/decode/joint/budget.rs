//! What each effort buys the joint receiver.

use crate::decode::search::Breadth;
use crate::decode::tails::energy_for;
use crate::decode::{Effort, Gains};
use crate::profile::Profile;

/// A search, and the energy above which atoms are gathered for it.
#[derive(Clone, Copy, Debug)]
pub struct Scope {
    pub breadth: Breadth,
    pub threshold: f32,
}

/// When AMP counts as settled.
#[derive(Clone, Copy, Debug)]
pub struct Patience {
    /// Most rounds without a new word.
    rounds: usize,
    /// A crowd of equal gains can be told apart only once AMP has found nearly all its atoms, and it creeps there.
    waits_for_crowds: bool,
}

impl Patience {
    /// After `idle` rounds with no new word, of which the last lowered the noise by `fall` nats and left AMP
    /// explaining the share `explained` of the residual.
    pub fn is_over(self, idle: usize, fall: f32, explained: f32) -> bool {
        let is_crowd = self.waits_for_crowds && explained > 0.4;
        let (least, most, least_fall) = if is_crowd { (8, 6 * self.rounds, 0.001) } else { (2, self.rounds, 0.01) };
        idle >= most || (idle >= least && fall < least_fall)
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Budget {
    /// For every round; for when AMP has settled; and for when even that finds nothing though words are left.
    pub narrow: Scope,
    pub medium: Scope,
    pub wide: Scope,
    pub patience: Patience,
    /// Doubtful words that are each followed up, when no word is sure.
    pub guesses: usize,
    /// Whether AMP ends as soon as strong words leave little. That spares a fifth of the time, and adds a twentieth
    /// to a miss rate that is already low.
    pub spares_rounds: bool,
}

impl Budget {
    pub fn new(effort: Effort, profile: &Profile, branches: usize, gains: Gains) -> Self {
        let section_len = profile.section_len() as f64;
        let scope = |list: usize, width, join, users| {
            // A known gain ranks atoms by their phase too, so more must be gathered by energy to fill a list.
            let (surplus, join) = if gains == Gains::EqualReal { (4.0, join) } else { (1.25, (0, false)) };
            let gathered =
                if profile.users().is_some() { (0.02 * section_len).max(1.0) } else { surplus * list as f64 };
            let threshold = energy_for(branches, (section_len / gathered).ln()) as f32;
            Scope { breadth: Breadth { list, width, join, users }, threshold }
        };
        let (narrow, medium, wide, rounds, guesses) = match effort {
            Effort::Fast => (
                scope(12, 12, (256, false), 12),
                scope(32, 48, (512, false), 16),
                scope(48, 128, (512, true), 24),
                3,
                0,
            ),
            Effort::Normal => (
                scope(16, 40, (512, false), 24),
                scope(40, 96, (1024, false), 32),
                // Several branches tell users apart sooner, and make each path dearer.
                scope(96, if branches == 1 { 1536 } else { 768 }, (2048, true), 64),
                10,
                8,
            ),
            Effort::Deep => (
                scope(32, 128, (4096, false), 64),
                scope(96, 512, (4096, true), 128),
                scope(256, 4096, (16384, true), 256),
                20,
                24,
            ),
        };
        let patience = Patience { rounds, waits_for_crowds: gains == Gains::EqualReal && profile.users().is_none() };
        Self { narrow, medium, wide, patience, guesses, spares_rounds: effort != Effort::Deep }
    }
}
