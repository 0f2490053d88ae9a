//! Fine synchronisation and channel estimation on the pilot, from one peak of the pilot search.

use super::BurstFormat;
use super::fit::{Channel, Fitter};
use super::ofdm::Position;
use super::residual::Residual;
use super::shape::Waveform;
use super::tuning::TUNING;
use super::verify::next_tap;
use crate::Sample;
use crate::decode::linear::dot;
use crate::gabor::roots_of_unity;
use crate::profile::Profile;

pub(super) struct Synchroniser {
    format: BurstFormat,
    taps: usize,
    pilot: Vec<Sample>,
    pilot_alone: Waveform,
    roots: Vec<Sample>,
    /// The position and the gains that the pilot shows.
    pub channel: Channel,
    /// Each antenna's subcarriers at that position.
    pub blocks: Vec<Sample>,
    shifted: Vec<Sample>,
    tap_powers: Vec<f32>,
}

impl Synchroniser {
    pub fn new(profile: &Profile, format: BurstFormat, antennas: usize) -> Self {
        let len = profile.block_len();
        Self {
            format,
            taps: profile.guard(),
            pilot: format.pilot(),
            pilot_alone: Waveform::Linear(format.pilot()),
            roots: roots_of_unity(len),
            channel: Channel::at(Position { start: 0.0, cfo: 0.0 }),
            blocks: vec![Sample::ZERO; antennas * len],
            shifted: vec![Sample::ZERO; len],
            tap_powers: Vec::new(),
        }
    }

    /// Refines the peak at `position`, and demodulates there.
    pub fn run(&mut self, residual: &Residual, fitter: &mut Fitter, position: Position) {
        self.channel.position = position;
        if self.taps > 1 {
            self.choose_taps(residual, fitter);
        }
        self.fit(residual, fitter, None);
    }

    /// Refines the position and the gains again, on the `expected` subcarriers, which hold more than the pilot.
    pub fn run_on(&mut self, residual: &Residual, fitter: &mut Fitter, expected: Vec<Sample>) {
        self.fit(residual, fitter, Some(&Waveform::Linear(expected)));
    }

    fn fit(&mut self, residual: &Residual, fitter: &mut Fitter, waveform: Option<&Waveform>) {
        fitter.fit(residual, waveform.unwrap_or(&self.pilot_alone), &mut self.channel, TUNING.sync_steps);
        fitter.demodulate(residual, self.channel.position, &mut self.blocks);
    }

    /// The peak is one of the channel's taps. Moves the position so that the guard covers the most of the pilot.
    fn choose_taps(&mut self, residual: &Residual, fitter: &mut Fitter) {
        let (taps, spacing) = (self.taps, self.format.tap_spacing());
        let latest =
            Position { start: self.channel.position.start + (taps - 1) as f64 * spacing, ..self.channel.position };
        fitter.look_at(residual, latest);
        fitter.demodulate(residual, latest, &mut self.blocks);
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
}
