//! Successive interference cancellation (SIC): the bursts that have been cancelled from a segment, and the way in for a
//! new one: remodulate, fit, cancel, validate.

use std::ops::Range;

use super::fit::{Channel, Fitter};
use super::ofdm::Position;
use super::residual::Residual;
use super::verify::Verifier;
use super::{BurstFormat, Reception};
use crate::Sample;
use crate::code::Word;
use crate::decode::linear::energy;
use crate::gabor::Dictionary;
use crate::profile::Profile;

/// Most Gauss-Newton steps in one fit. Each cuts the error about tenfold.
const FIT_STEPS: usize = 3;

/// A word's waveform and its channel.
#[derive(Clone, Debug)]
pub(super) struct Burst {
    pub word: Word,
    pub user: usize,
    pub channel: Channel,
    atoms: Vec<usize>,
    pub subcarriers: Vec<Sample>,
    payload: Vec<u8>,
}

pub(super) struct Sic {
    profile: Profile,
    format: BurstFormat,
    dictionary: Dictionary,
    pub pilot: Vec<Sample>,
    pub fitter: Fitter,
    verifier: Verifier,
    pub bursts: Vec<Burst>,
    /// Bursts that are done with, kept for their buffers.
    spare: Vec<Burst>,
    /// Each antenna's subcarriers.
    blocks: Vec<Sample>,
    /// Words whose check bits were tried, and those of them that failed.
    pub checks: (u64, u64),
}

impl Sic {
    pub fn new(profile: &Profile, format: BurstFormat, antennas: usize, positions_per_s: f64) -> Self {
        Self {
            profile: profile.clone(),
            format,
            dictionary: Dictionary::new(profile),
            pilot: format.pilot(),
            fitter: Fitter::new(format, profile.guard()),
            verifier: Verifier::new(profile, format, positions_per_s),
            bursts: Vec::new(),
            spare: Vec::new(),
            blocks: vec![Sample::ZERO; antennas * profile.block_len()],
            checks: (0, 0),
        }
    }

    pub fn clear(&mut self) {
        self.spare.append(&mut self.bursts);
    }

    /// The burst that carries `word`, with no gains yet.
    pub fn remodulate(&mut self, word: Word, user: usize, position: Position) -> Burst {
        let mut burst = self.spare.pop().unwrap_or_else(|| {
            let (atoms, subcarriers, payload) = Default::default();
            Burst { word, user, channel: Channel::at(position), atoms, subcarriers, payload }
        });
        (burst.word, burst.user, burst.channel.position) = (word, user, position);
        burst.atoms = self.dictionary.code().atoms(word, user);
        let pilot_atoms = self.format.pilot_atoms();
        let amplitude = (burst.atoms.len() as f32 + pilot_atoms).sqrt().recip();
        burst.subcarriers.clear();
        burst.subcarriers.extend(self.pilot.iter().map(|value| value * (amplitude * pilot_atoms.sqrt())));
        for &atom in &burst.atoms {
            burst
                .subcarriers
                .iter_mut()
                .zip(self.dictionary.atom(atom))
                .for_each(|(sum, value)| *sum += value * amplitude);
        }
        burst
    }

    pub fn discard(&mut self, burst: Burst) {
        self.spare.push(burst);
    }

    /// Whether `word` was found so near `position` that this is its echo, or what its cancellation left.
    pub fn holds(&self, word: Word, user: usize, position: Position) -> bool {
        let reach = (self.format.prefix_len + self.format.ramp_len) as f64;
        let near = |burst: &Burst| (burst.channel.position.start - position.start).abs() <= reach;
        self.bursts.iter().any(|burst| (burst.word, burst.user) == (word, user) && near(burst))
    }

    /// Fits and cancels `burst`, and keeps it if it is real. Otherwise the residual is left as it was.
    pub fn cancel_if_valid(&mut self, residual: &mut Residual, mut burst: Burst) -> bool {
        self.fitter.fit(residual, &burst.subcarriers, &mut burst.channel, FIT_STEPS);
        let evenness = self.fitter.evenness(residual);
        self.fitter.cancel(residual, &burst.channel);
        let real = self.validate(residual, &mut burst, evenness);
        if !real {
            self.fitter.restore(residual, &burst.channel);
        }
        (if real { &mut self.bursts } else { &mut self.spare }).push(burst);
        real
    }

    /// Tests a cancelled burst on which the fitter is looking, and takes its payload.
    pub fn validate(&mut self, residual: &Residual, burst: &mut Burst, evenness: f64) -> bool {
        self.fitter.demodulate(residual, burst.channel.position, &mut self.blocks);
        if !self.verifier.passes(&self.dictionary, &burst.atoms, &burst.channel.gains, &self.blocks, evenness) {
            return false;
        }
        let holds = self.format.unframe(burst.word, burst.user).map(|payload| burst.payload = payload).is_some();
        self.checks = (self.checks.0 + 1, self.checks.1 + u64::from(!holds));
        holds
    }

    /// Fits again each burst for which `stale` holds.
    pub fn refit(&mut self, residual: &mut Residual, stale: impl Fn(&Burst) -> bool) {
        for burst in self.bursts.iter_mut().filter(|burst| stale(burst)) {
            self.fitter.refit(residual, &burst.subcarriers, &mut burst.channel, FIT_STEPS);
        }
    }

    /// The bursts whose start in the segment is `wanted`, in order. A unit of power in the residual is `unit_power`.
    pub fn report(&mut self, residual: &Residual, wanted: Range<f64>, unit_power: f64, rate_hz: f64) -> Vec<Reception> {
        let mut receptions = Vec::new();
        for burst in &mut self.bursts {
            let Channel { position, gains } = &burst.channel;
            let earlier = burst.channel.strongest_tap(self.profile.guard()).0 as f64 * self.format.tap_spacing();
            let start = position.start - earlier - residual.padding as f64;
            if wanted.contains(&start) {
                self.fitter.look_at(residual, *position);
                self.fitter.demodulate(residual, *position, &mut self.blocks);
                let (signal, noise) = (f64::from(energy(gains)), f64::from(energy(&self.blocks)));
                receptions.push(Reception {
                    payload: std::mem::take(&mut burst.payload),
                    word: burst.word,
                    user: self.profile.users().map(|_| burst.user),
                    start,
                    cfo_hz: position.cfo * rate_hz,
                    snr_db: 10.0 * (signal / noise.max(1e-12 * signal)).log10(),
                    power_dbfs: 10.0 * (signal * unit_power / residual.antennas.len() as f64).log10(),
                });
            }
        }
        receptions.sort_by(|a, b| a.start.total_cmp(&b.start));
        receptions
    }
}
