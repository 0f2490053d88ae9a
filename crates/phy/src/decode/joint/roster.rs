//! The words accepted so far, with their gains fitted together.

use super::fit::JointFit;
use crate::Sample;
use crate::decode::amp::{Amp, shift_tone};
use crate::decode::search::Candidate;
use crate::gabor::roots_of_unity;
use crate::profile::Profile;

/// An accepted word.
#[derive(Clone, Copy, Debug)]
pub struct Member {
    pub candidate: Candidate,
    /// Its posterior log-odds when it was last scored.
    pub log_odds: f32,
}

pub struct Roster {
    profile: Profile,
    members: Vec<Member>,
    atoms: Vec<u32>,
    /// The `ignored` waveforms, then each member's at each tap.
    pub fit: JointFit,
    ignored: usize,
    roots: Vec<Sample>,
    waveform: Vec<Sample>,
}

impl Roster {
    pub fn new(profile: &Profile) -> Self {
        let len = profile.block_len();
        let (fit, roots, waveform) = (JointFit::new(len), roots_of_unity(len), vec![Sample::ZERO; len]);
        Self { profile: profile.clone(), members: Vec::new(), atoms: Vec::new(), fit, ignored: 0, roots, waveform }
    }

    /// Fits `waveform` along with the words from now on.
    pub fn ignore(&mut self, waveform: &[Sample]) {
        self.retain(|_| false);
        self.fit.push(waveform);
        self.ignored += 1;
    }

    pub fn members(&self) -> &[Member] {
        &self.members
    }

    pub fn member_mut(&mut self, place: usize) -> &mut Member {
        &mut self.members[place]
    }

    /// The atoms of the members from `place` on.
    pub fn atoms_from(&self, place: usize) -> &[u32] {
        &self.atoms[place * self.profile.sections()..]
    }

    /// The gain of the member at `place` at each of `branches`, from the last fit.
    pub fn gains(&self, place: usize, branches: usize) -> impl Iterator<Item = Sample> {
        let taps = self.profile.guard();
        (0..branches).map(move |branch| self.fit.gain(self.ignored + place * taps + branch % taps, branch / taps))
    }

    /// Adds a word, and says whether it was new and there was room.
    pub fn add(&mut self, member: Member, amp: &mut Amp) -> bool {
        let taps = self.profile.guard();
        // Beyond half the block's dimensions a fit explains anything.
        let full = !self.members.is_empty() && 2 * (self.fit.count() + taps) > self.waveform.len();
        if full || self.members.iter().any(|other| other.candidate.is_same(&member.candidate)) {
            return false;
        }
        let first = self.atoms.len();
        self.atoms.extend(member.candidate.atoms(&self.profile).map(|atom| atom as u32));
        amp.sum_of(&self.atoms[first..], &mut self.waveform);
        for _ in 0..taps {
            self.fit.push(&self.waveform);
            shift_tone(&mut self.waveform, 1, &self.roots);
        }
        self.members.push(member);
        true
    }

    /// Removes the members that fail `keep`, and says whether there were any.
    pub fn retain(&mut self, mut keep: impl FnMut(&Member) -> bool) -> bool {
        let (before, taps, sections) = (self.members.len(), self.profile.guard(), self.profile.sections());
        for place in (0..before).rev() {
            if !keep(&self.members[place]) {
                self.members.remove(place);
                self.atoms.drain(place * sections..(place + 1) * sections);
                self.fit.remove(self.ignored + place * taps..self.ignored + (place + 1) * taps);
            }
        }
        self.members.len() < before
    }

    /// Makes `members` the roster.
    pub fn assign(&mut self, members: &[Member], amp: &mut Amp) {
        self.retain(|member| members.iter().any(|wanted| wanted.candidate.is_same(&member.candidate)));
        for &member in members {
            self.add(member, amp);
        }
    }
}
