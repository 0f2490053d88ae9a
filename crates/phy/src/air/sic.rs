//! Successive interference cancellation (SIC): the bursts that have been cancelled from a segment, and the way in for a
//! new one: remodulate, fit, cancel, validate.

use std::ops::Range;

use super::fit::{Channel, Fitter};
use super::ofdm::Position;
use super::refine::{Arrival, Refiner};
use super::residual::Residual;
use super::tuning::TUNING;
use super::verify::Verifier;
use super::{BurstFormat, Reception, Shape};
use crate::Sample;
use crate::code::Word;
use crate::decode::linear::energy;
use crate::gabor::Dictionary;
use crate::profile::Profile;

/// A word's waveform and its channel.
#[derive(Clone, Debug)]
pub(super) struct Burst {
    pub word: Word,
    pub user: usize,
    pub channel: Channel,
    atoms: Vec<usize>,
    pub subcarriers: Vec<Sample>,
    payload: Vec<u8>,
    is_fragment: bool,
    /// Its full model, once the plain one of `channel` has proved too poor.
    arrival: Option<Box<Arrival>>,
    /// The SINR at unit power at which the plain model was last found good enough.
    probed_at: f32,
}

impl Burst {
    pub fn start(&self) -> f64 {
        self.channel.position.start
    }

    /// Whether its model may have become too poor for what is now beneath it.
    fn is_due(&self, residual: &Residual) -> bool {
        self.arrival.is_some() || residual.unit_sinr(self.start() as usize) > TUNING.probe_again * self.probed_at
    }

    /// Takes up the full model if the plain one, which `fitter` has just cancelled, leaves too much. Returns whether it did.
    fn refine(&mut self, residual: &mut Residual, fitter: &Fitter, refiner: &mut Refiner) -> bool {
        let first = self.start() as usize;
        let power = energy(&self.channel.gains) / residual.antennas.len() as f32;
        let is_deep = power > TUNING.deepest_sinr * residual.burst_power(first);
        if self.is_due(residual) {
            self.probed_at = residual.unit_sinr(first);
            if is_deep {
                return false;
            }
            self.arrival = refiner.take_over(residual, fitter, &self.subcarriers, &self.channel).map(Box::new);
        }
        self.arrival.is_some()
    }
}

pub(super) struct Sic {
    profile: Profile,
    format: BurstFormat,
    dictionary: Dictionary,
    pub pilot: Vec<Sample>,
    pub fitter: Fitter,
    verifier: Verifier,
    refiner: Refiner,
    /// The starts of the bursts whose cancellation has changed since their neighbours were fitted.
    unsettled: Vec<f64>,
    pub bursts: Vec<Burst>,
    /// Bursts that are done with, kept for their buffers.
    spare: Vec<Burst>,
    /// Each antenna's subcarriers.
    blocks: Vec<Sample>,
    /// Words whose check bits were tried, and those of them that failed.
    pub checks: (u64, u64),
}

impl Sic {
    pub fn new(profile: &Profile, format: BurstFormat, antennas: usize, refiner: Refiner) -> Self {
        Self {
            profile: profile.clone(),
            format,
            dictionary: Dictionary::new(profile),
            pilot: format.pilot(),
            fitter: Fitter::new(format, profile.guard()),
            verifier: Verifier::new(profile, format),
            refiner,
            unsettled: Vec::new(),
            bursts: Vec::new(),
            spare: Vec::new(),
            blocks: vec![Sample::ZERO; antennas * profile.block_len()],
            checks: (0, 0),
        }
    }

    pub fn clear(&mut self) {
        self.spare.append(&mut self.bursts);
        self.unsettled.clear();
    }

    /// The burst that carries `word`, with no gains yet.
    pub fn remodulate(&mut self, word: Word, user: usize, position: Position) -> Burst {
        let mut burst = self.spare.pop().unwrap_or_else(|| {
            let (atoms, subcarriers, payload) = Default::default();
            Burst {
                word,
                user,
                channel: Channel::at(position),
                atoms,
                subcarriers,
                payload,
                is_fragment: false,
                arrival: None,
                probed_at: 0.0,
            }
        });
        (burst.word, burst.user, burst.channel.position) = (word, user, position);
        (burst.arrival, burst.probed_at) = (None, 0.0);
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
    pub fn cancel_if_valid(&mut self, residual: &mut Residual, mut burst: Burst, positions_per_s: f64) -> bool {
        self.fitter.fit(residual, &burst.subcarriers, &mut burst.channel, TUNING.fit_steps);
        let evenness = self.fitter.evenness(residual);
        self.fitter.cancel(residual, &burst.channel);
        let real = self.validate(residual, &mut burst, evenness, positions_per_s);
        if real {
            burst.refine(residual, &self.fitter, &mut self.refiner);
        } else {
            self.fitter.restore(residual, &burst.channel);
        }
        (if real { &mut self.bursts } else { &mut self.spare }).push(burst);
        real
    }

    /// Tests a cancelled burst on which the fitter is looking, and takes its payload.
    pub fn validate(&mut self, residual: &Residual, burst: &mut Burst, evenness: f64, positions_per_s: f64) -> bool {
        self.fitter.demodulate(residual, burst.channel.position, &mut self.blocks);
        let (atoms, gains) = (&burst.atoms, &burst.channel.gains);
        if !self.verifier.passes(&self.dictionary, atoms, gains, &self.blocks, evenness, positions_per_s) {
            return false;
        }
        let message = self.format.unframe(burst.word, burst.user);
        burst.is_fragment = message.is_none();
        let payload = message.or_else(|| self.format.unframe_fragment(burst.word, burst.user));
        let holds = payload.map(|payload| burst.payload = payload).is_some();
        self.checks = (self.checks.0 + 1, self.checks.1 + u64::from(!holds));
        holds
    }

    /// Fits again the bursts that overlap those at `changed`, and then the neighbours of each that this cancels much
    /// better. Adds the starts of those to `changed`.
    pub fn settle(&mut self, residual: &mut Residual, changed: &mut Vec<f64>) {
        self.unsettled.extend(&*changed);
        residual.find_floor();
        for _ in 0..TUNING.settle_rounds {
            let (causes, burst_len) = (std::mem::take(&mut self.unsettled), self.format.burst_len() as f64);
            self.refit(residual, |burst| causes.iter().any(|start| (start - burst.start()).abs() < burst_len));
            changed.extend(&self.unsettled);
            if self.unsettled.is_empty() {
                break;
            }
        }
    }

    /// Fits again each burst for which `stale` holds, and any other whose surroundings have become clearer.
    pub fn refit(&mut self, residual: &mut Residual, stale: impl Fn(&Burst) -> bool) {
        for burst in &mut self.bursts {
            if !(stale(burst) || burst.is_due(residual)) {
                continue;
            }
            let is_better = if let Some(arrival) = &mut burst.arrival {
                self.refiner.refit(residual, arrival) > TUNING.settle_gain
            } else {
                self.fitter.refit(residual, &burst.subcarriers, &mut burst.channel, TUNING.fit_steps);
                burst.refine(residual, &self.fitter, &mut self.refiner)
            };
            if is_better {
                self.unsettled.push(burst.start());
            }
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
                let arrived =
                    burst.arrival.as_ref().map(|arrival| f64::from(arrival.energy()) / self.format.burst_energy());
                let (signal, noise) = (arrived.unwrap_or(energy(gains).into()), f64::from(energy(&self.blocks)));
                receptions.push(Reception {
                    payload: std::mem::take(&mut burst.payload),
                    is_fragment: burst.is_fragment,
                    shape: Shape::Linear,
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
