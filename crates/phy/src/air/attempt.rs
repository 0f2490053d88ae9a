//! From one pilot peak to the likeliest word under it.
//!
//! The pilot gives the gain at every antenna and tap, so these are combined into one block first. That block needs one
//! adjoint, however many antennas there are, and the search knows the gain to look for.

use std::f32::consts::LN_2;

use num_complex::Complex64;

use super::BurstFormat;
use super::fit::{Channel, Fitter};
use super::ofdm::Position;
use super::stream::Stream;
use super::verify::next_tap;
use crate::Sample;
use crate::decode::amp::{Amp, Observations, shift_tone};
use crate::decode::linear::{Cholesky, add_scaled, dot, energy, narrow, widen};
use crate::decode::model::Model;
use crate::decode::search::{Breadth, Candidate, Search};
use crate::decode::{DecodeError, DecoderConfig};
use crate::gabor::roots_of_unity;
use crate::profile::Profile;

/// Atoms gathered by their energy for each that is listed by its match to the known gain.
const SURPLUS: f32 = 3.0;

/// The log-odds from which a word is fitted. The search sees less than the fit will, whose noise no longer holds the
/// burst itself.
const LEAST_ODDS: f32 = -8.0;

/// What is added to the diagonal of the antennas' covariance, in units of its least pivot. From 2 to 6 all do as well.
const LOADING: f64 = 3.0;

/// How hard one peak is tried.
#[derive(Clone, Copy, Debug)]
pub(super) struct Persistence {
    pub breadth: Breadth,
    /// AMP iterations before the search. They take the burst's own atoms out of each other's noise.
    pub iterations: usize,
}

pub(super) struct Attempt {
    profile: Profile,
    format: BurstFormat,
    amp: Amp,
    search: Search,
    model: Model,
    observations: Observations,
    pilot: Vec<Sample>,
    roots: Vec<Sample>,
    channel: Channel,
    /// Each antenna's subcarriers, and their combination.
    blocks: Vec<Sample>,
    combined: Vec<Sample>,
    shifted: Vec<Sample>,
    covariance: Cholesky,
    products: Vec<Complex64>,
    weights: Vec<Complex64>,
    tap_powers: Vec<f32>,
}

impl Attempt {
    pub fn new(profile: &Profile, format: BurstFormat, config: &DecoderConfig) -> Result<Self, DecodeError> {
        let block = vec![Sample::ZERO; profile.block_len()];
        Ok(Self {
            profile: profile.clone(),
            format,
            amp: Amp::with_taps(profile, 1, 1, config.backend)?,
            search: Search::new(profile, 1, config.backend)?,
            model: Model::new(1, 1.0, 0.0),
            observations: Observations::default(),
            pilot: format.pilot(),
            roots: roots_of_unity(block.len()),
            channel: Channel::at(Position { start: 0.0, cfo: 0.0 }),
            blocks: block.repeat(config.antennas),
            combined: block.clone(),
            shifted: block,
            covariance: Cholesky::default(),
            products: Vec::new(),
            weights: Vec::new(),
            tap_powers: Vec::new(),
        })
    }

    /// Refines the peak at `position` on the pilot and demodulates there. Returns the pilot's energy against all else.
    pub fn focus(&mut self, stream: &Stream, fitter: &mut Fitter, position: Position) -> f32 {
        self.channel.position = position;
        if self.profile.guard() > 1 {
            self.choose_taps(stream, fitter);
        }
        fitter.fit(stream, &self.pilot, &mut self.channel, 1);
        fitter.demodulate(stream, self.channel.position, &mut self.blocks);
        self.combine();
        let gain = dot(&self.pilot, &self.combined);
        add_scaled(&mut self.combined, -gain, &self.pilot);
        let noise = energy(&self.combined) / self.combined.len() as f32;
        let scale = (noise + 1e-6 * gain.norm_sqr()).sqrt().recip();
        if !scale.is_normal() {
            return 0.0;
        }
        self.combined.iter_mut().for_each(|value| *value *= scale);
        self.model.mean[0] = gain * scale;
        self.model.mean[0].norm_sqr()
    }

    /// Where the last [`Attempt::focus`] put the burst.
    pub fn position(&self) -> Position {
        self.channel.position
    }

    /// The likeliest word at the last focus, if its odds are worth a full fit.
    pub fn decode(&mut self, persistence: Persistence) -> Option<Candidate> {
        let (sections, section_len) = (self.profile.sections() as f32, self.profile.section_len() as f32);
        let users = self.profile.users().map(|users| users as f32);
        // Combining has added up the pilot's noise at every branch, as if it were signal.
        let (pilot, branches) = (self.model.mean[0], self.channel.gains.len() as f32);
        let pilot_atoms = self.format.pilot_atoms();
        let gain = pilot * ((1.0 - (branches - 1.0) / pilot.norm_sqr()).max(0.5) / pilot_atoms).sqrt();
        let listed =
            if users.is_some() { (0.03 * section_len).max(0.5) } else { SURPLUS * persistence.breadth.list as f32 };
        // A code with under 10 nats of parity cannot earn such odds.
        let parity = (sections - self.profile.data_sections() as f32) * section_len.ln();
        let floor =
            self.profile.word_bits() as f32 * LN_2 + users.map_or(LEAST_ODDS + (parity - 10.0).min(0.0), f32::ln);

        self.amp.start(&self.combined);
        for iteration in 0..=persistence.iterations {
            self.amp.correlate();
            self.amp.gather((section_len / listed).ln(), &mut self.observations);
            let scale = self.amp.scales()[0];
            self.model.mean[0] = gain * scale;
            self.model.set(scale * scale / pilot_atoms, (section_len * users.unwrap_or(1.0)).recip());
            if users.is_some() || iteration == persistence.iterations {
                self.search.run((&self.amp, &self.observations, &self.model), persistence.breadth, floor, |_| false);
            }
            if iteration < persistence.iterations {
                self.search.denoise(&mut self.amp, &self.observations, &self.model, 1.0);
                self.amp.update_residual(&self.combined, |_| 0);
            }
        }
        self.search.candidates().first().copied()
    }

    /// The peak is one of the channel's taps. Moves the position so that the guard covers the most of the pilot.
    fn choose_taps(&mut self, stream: &Stream, fitter: &mut Fitter) {
        let (taps, spacing) = (self.profile.guard(), self.format.tap_spacing());
        let latest =
            Position { start: self.channel.position.start + (taps - 1) as f64 * spacing, ..self.channel.position };
        fitter.look_at(stream, latest);
        fitter.demodulate(stream, latest, &mut self.blocks);
        self.shifted.copy_from_slice(&self.pilot);
        self.tap_powers.clear();
        for _ in 0..2 * taps - 1 {
            let blocks = self.blocks.chunks_exact(self.pilot.len());
            self.tap_powers.push(blocks.map(|block| dot(&self.shifted, block).norm_sqr()).sum());
            next_tap(&mut self.shifted, &self.roots);
        }
        let covered = self.tap_powers.windows(taps).map(|powers| powers.iter().sum::<f32>()).zip(0..);
        let earlier = covered.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(0, |(_, earlier)| earlier);
        self.channel.position.start = latest.start - f64::from(earlier) * spacing;
    }

    /// Combines antennas and taps for the best ratio of the pilot's channel to everything else.
    fn combine(&mut self) {
        let (len, taps) = (self.pilot.len(), self.profile.guard());
        let antennas = self.blocks.len() / len;
        if antennas * taps == 1 {
            return self.combined.copy_from_slice(&self.blocks);
        }
        self.products.clear();
        for (row, block) in self.blocks.chunks_exact(len).enumerate() {
            self.products.extend(self.blocks.chunks_exact(len).take(row + 1).map(|other| widen(dot(other, block))));
        }
        // The covariance holds the burst itself, so a noisy gain would steer a null at it. Loading the diagonal with
        // about the noise's level prevents that, and still nulls a strong interferer.
        let mut loading = 1e-6 * f64::from(energy(&self.blocks));
        for _ in 0..2 {
            self.covariance.truncate(0);
            for row in 0..antennas {
                let entries = &self.products[row * (row + 1) / 2..];
                self.covariance.push(|column| entries[column] + if column == row { loading } else { 0.0 });
            }
            loading = LOADING * self.covariance.least_pivot();
        }
        self.combined.fill(Sample::ZERO);
        for tap in 0..taps {
            self.weights.clear();
            self.weights.extend(self.channel.gains.iter().skip(tap).step_by(taps).copied().map(widen));
            self.covariance.solve(&mut self.weights);
            // Each tap is turned on to the last one's place, and all are turned back together below.
            if tap > 0 {
                next_tap(&mut self.combined, &self.roots);
            }
            for (block, weight) in self.blocks.chunks_exact(len).zip(&self.weights) {
                add_scaled(&mut self.combined, narrow(weight.conj() * loading), block);
            }
        }
        shift_tone(&mut self.combined, (len + 1 - taps) % len, &self.roots);
    }
}
