//! A transmitter's phase noise, as a random walk that all antennas share.

use num_complex::Complex64;

use super::window::Window;
use crate::Sample;
use crate::air::tuning::TUNING;
use crate::dsp::{Observation, RandomWalk};

/// Samples from one knot of the walk to the next.
const CELL: usize = 8;

#[derive(Clone, Debug)]
pub(super) struct PhaseNoise {
    /// The phase in the middle of each cell.
    knots: Vec<f64>,
    /// The same at each sample, as a phasor.
    pub phasors: Vec<Sample>,
}

#[derive(Default)]
pub(super) struct Smoother {
    observations: Vec<Observation>,
    walk: RandomWalk,
}

impl PhaseNoise {
    pub fn none(len: usize) -> Self {
        Self { knots: vec![0.0; len / CELL], phasors: vec![Sample::ONE; len] }
    }

    /// Follows the phase of the window's error against its model. Returns whether there was a walk to follow.
    pub fn fit(&mut self, window: &Window, Smoother { observations, walk }: &mut Smoother) -> bool {
        observations.clear();
        for (cell, knot) in self.knots.iter().enumerate() {
            let (mut turn, mut energy) = (0.0, 0.0);
            for first in (cell * CELL..window.error.len()).step_by(window.len) {
                let samples = window.received[first..][..CELL].iter().zip(&window.error[first..]);
                for ((received, error), root) in samples.zip(&window.roots[cell * CELL..]) {
                    let model = received - error;
                    turn += root * root * (model.conj() * error).im;
                    energy += root * root * model.norm_sqr();
                }
            }
            // A cell that cannot place the phase within a radian says nothing.
            observations.push(match f64::from(energy) {
                energy @ 0.5.. => {
                    Observation { value: Complex64::from(knot + f64::from(turn) / energy), variance: 0.5 / energy }
                }
                _ => Observation { value: Complex64::ZERO, variance: f64::INFINITY },
            });
        }
        let Some(smoothed) = walk.smooth(observations, 1.0, TUNING.widest_phase_step) else { return false };
        self.knots.iter_mut().zip(smoothed).for_each(|(knot, value)| *knot = value.re);

        let mut from = Sample::cis(self.knots[0] as f32);
        let (head, rest) = self.phasors.split_at_mut(CELL / 2);
        head.fill(from);
        for (phasors, &knot) in rest.chunks_mut(CELL).zip(self.knots[1..].iter().chain(self.knots.last())) {
            let to = Sample::cis(knot as f32);
            let step = (to - from) / CELL as f32;
            phasors.iter_mut().zip(0u8..).for_each(|(phasor, at)| *phasor = from + step * (f32::from(at) + 0.5));
            from = to;
        }
        true
    }
}
