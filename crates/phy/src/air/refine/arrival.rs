//! The full model of one burst, as it is kept between fits.

use super::path::Path;
use super::phase::PhaseNoise;
use super::sender::Sender;
use crate::Sample;
use crate::air::model::Unfiltered;
use crate::air::ofdm::Position;
use crate::air::residual::Residual;
use crate::air::shape::{Compression, Keyer, POINTS_PER_SAMPLE};
use crate::decode::linear::{add_scaled, energy};

#[derive(Clone, Debug)]
pub(in crate::air) struct Arrival {
    /// The residual's index of the window's first sample, and of the burst's.
    pub(super) first: usize,
    pub(super) start: usize,
    /// The burst's power at an antenna by the plain model, which sets the scale of the taps' priors.
    pub(super) power: f32,
    pub(super) sender: Sender,
    pub(super) paths: Vec<Path>,
    pub(super) phase: PhaseNoise,
    /// What has been taken out of each antenna.
    pub(super) cancelled: Vec<Sample>,
    /// A fit went astray. `cancelled` is from before that, and stays.
    pub(super) is_frozen: bool,
    /// Its power over what the latest fit left.
    pub sinr: f32,
    /// The SINR at unit power when a fit last gained little.
    pub(super) settled_at: f32,
    /// The SINR at which it last tried further terms.
    pub(super) grown_at: f32,
    /// The share of the noise beneath it that its terms take up.
    pub(super) absorbed: f32,
}

impl Arrival {
    /// Its energy over all antennas.
    pub fn energy(&self) -> f32 {
        energy(&self.cancelled)
    }

    /// How many coefficients are fitted.
    pub fn terms(&self) -> usize {
        self.sender.terms() + self.paths.iter().map(Path::terms).sum::<usize>()
    }

    /// Adds `sign` times what was cancelled, and leaves the power unmeasured.
    pub fn add(&self, residual: &mut Residual, sign: f32) {
        let antennas = self.cancelled.chunks_exact(self.cancelled.len() / self.paths.len());
        for (samples, cancelled) in residual.antennas.iter_mut().zip(antennas) {
            add_scaled(&mut samples[self.first..], sign.into(), cancelled);
        }
        residual.absorb(self.start, -sign * self.absorbed);
    }

    /// How much its amplifier compresses the burst.
    pub fn compression(&self, test: &mut Compression) -> f32 {
        if let Sender::Transmitter(transmitter) = &self.sender { transmitter.compression(test) } else { 0.0 }
    }

    /// The whole of an FSK burst. Taps say nothing beyond the band, so each delay line counts as one path there.
    pub fn unfiltered(&self, keyer: &mut Keyer) -> Option<Unfiltered> {
        let Sender::Chip(chip) = &self.sender else { return None };
        let through = |path: &Path| {
            let (gain, delay) = path.as_one(chip.position.cfo);
            let mut samples = vec![Sample::ZERO; chip.spectrum.len()];
            keyer.place_whole(
                &chip.spectrum,
                Position { start: chip.position.start + delay, ..chip.position },
                &mut samples,
            );
            for (points, fading) in samples.chunks_exact_mut(POINTS_PER_SAMPLE).zip(&path.gain) {
                points.iter_mut().for_each(|point| *point *= gain * fading);
            }
            samples
        };
        Some(Unfiltered { first: self.first, antennas: self.paths.iter().map(through).collect() })
    }
}
