//! What a real transmitter does to a burst: its converter's clock, its modulator, its amplifier and its oscillator.

use std::f64::consts::TAU;

use rand::Rng;
use rand_distr::StandardNormal;

use super::impairments::Impairments;
use super::random::{self, Random};
use crate::Sample;

/// A burst with silence around it, sampled so finely that the amplifier's products do not alias.
pub(super) struct Emission {
    pub samples: Vec<Sample>,
    pub rate_hz: f64,
    /// When the burst's first and last samples fall, from sample 0.
    pub first_s: f64,
    pub last_s: f64,
    /// The root of the clean burst's mean power.
    pub rms: f32,
}

impl Emission {
    /// Plays the burst faster by the fraction `error`, from the same start.
    pub fn speed_up(&mut self, error: f64) {
        let anchor = self.first_s * self.rate_hz;
        let played = |index: usize| interpolate(&self.samples, anchor + (index as f64 - anchor) * (1.0 + error));
        self.samples = (0..self.samples.len()).map(played).collect();
        self.last_s = self.first_s + (self.last_s - self.first_s) / (1.0 + error);
    }

    /// Adds the IQ image and the carrier leak.
    pub fn modulate(&mut self, impairments: &Impairments, random: &mut Random) {
        let mut gain = |dbc: Option<f64>| random::phasor(random) * dbc.map_or(0.0, amplitude);
        let (image, leak) = (gain(impairments.image_dbc), gain(impairments.leak_dbc) * self.rms);
        self.samples.iter_mut().for_each(|sample| *sample += image * sample.conj());
        let keyed = (self.first_s * self.rate_hz).ceil() as usize..=(self.last_s * self.rate_hz) as usize;
        self.samples[keyed].iter_mut().for_each(|sample| *sample += leak);
    }

    /// Compresses the peaks, and turns their phase.
    pub fn amplify(&mut self, impairments: &Impairments) {
        let Some(backoff_db) = impairments.backoff_db else { return };
        let saturation = (self.rms * amplitude(backoff_db)).powi(2).max(f32::MIN_POSITIVE);
        let turn = impairments.am_pm_deg.to_radians() as f32;
        for sample in &mut self.samples {
            let drive = sample.norm_sqr() / saturation;
            *sample /= (1.0 + drive * drive).sqrt().sqrt();
            if turn != 0.0 {
                *sample *= Sample::cis(turn * 2.0 * drive / (1.0 + drive));
            }
        }
    }

    /// Moves the burst to a carrier that wanders and drifts, and that is `cfo_hz` off at the burst's middle.
    pub fn upconvert(&mut self, cfo_hz: f64, drift_hz_per_s: f64, impairments: &Impairments, random: &mut Random) {
        // The phase of a Lorentzian line gains a variance of 2π rad² for each hertz of width and each second.
        let step = (impairments.linewidth_hz / self.rate_hz / TAU).sqrt();
        let (middle_s, period_s, mut walk) = ((self.first_s + self.last_s) / 2.0, self.rate_hz.recip(), 0.0);
        for (index, sample) in self.samples.iter_mut().enumerate() {
            if step > 0.0 {
                walk += step * random.sample::<f64, _>(StandardNormal);
            }
            let time_s = index as f64 * period_s - middle_s;
            *sample *= turned(walk + time_s * (cfo_hz + drift_hz_per_s * time_s / 2.0));
        }
    }
}

/// exp(2πi·`cycles`).
pub(super) fn turned(cycles: f64) -> Sample {
    Sample::cis((TAU * (cycles - cycles as i64 as f64)) as f32)
}

fn amplitude(db: f64) -> f32 {
    10f64.powf(db / 20.0) as f32
}

/// The value at `time` of Lagrange's polynomial through the six nearest samples. At eight samples a hertz it errs by
/// less than −90 dB.
fn interpolate(samples: &[Sample], time: f64) -> Sample {
    const NODES: [isize; 6] = [-2, -1, 0, 1, 2, 3];
    let (whole, fraction) = (time.floor() as isize, (time - time.floor()) as f32);
    let term = |node: isize| {
        let others = NODES.iter().filter(|&&other| other != node);
        let weight: f32 = others.map(|&other| (fraction - other as f32) / (node - other) as f32).product();
        Some(samples.get(usize::try_from(whole + node).ok()?)? * weight)
    };
    NODES.into_iter().filter_map(term).sum()
}
