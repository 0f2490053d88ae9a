//! Frequency shift of a stream.
//!
//! The oscillator is a table for one run of samples, turned by an exact integer phase at the start of each run.
//! So it costs two complex products a sample, never drifts, and gives the same bits however the stream is cut.

use std::f64::consts::TAU;

use crate::Sample;

/// Samples between exact phases: long enough to hide a sine and cosine, short enough to stay in the cache.
const RUN: usize = 256;
/// One cycle in the units of the phase.
const CYCLE: f64 = (1u128 << 64) as f64;

/// Multiplies sample i of a stream by exp(2πi·shift·i/rate).
#[derive(Clone, Debug)]
pub struct Mixer {
    /// Phase advance for each sample, in 2⁻⁶⁴ cycles.
    step: u64,
    position: u64,
    run: [Sample; RUN],
}

impl Mixer {
    /// Moves the spectrum up by `shift_hz`. To bring a signal at some offset to the centre, pass minus that offset.
    ///
    /// A shift that is not finite is taken as zero.
    pub fn new(shift_hz: f64, rate_hz: f64) -> Self {
        let step = ((shift_hz / rate_hz).fract() * CYCLE) as i128 as u64;
        Self { step, position: 0, run: std::array::from_fn(|index| phasor(step, index as u64)) }
    }

    /// Shifts the next samples of the stream in place.
    pub fn process(&mut self, mut samples: &mut [Sample]) {
        while self.step != 0 && !samples.is_empty() {
            let within = (self.position % RUN as u64) as usize;
            let start = phasor(self.step, self.position - within as u64);
            let (now, later) = samples.split_at_mut(samples.len().min(RUN - within));
            for (sample, turn) in now.iter_mut().zip(&self.run[within..]) {
                *sample *= start * turn;
            }
            self.position = self.position.wrapping_add(now.len() as u64);
            samples = later;
        }
    }

    /// Makes the next sample number `position` of the stream, as after a gap.
    pub fn seek(&mut self, position: u64) {
        self.position = position;
    }
}

fn phasor(step: u64, position: u64) -> Sample {
    let (sin, cos) = (step.wrapping_mul(position) as f64 / CYCLE * TAU).sin_cos();
    Sample::new(cos as f32, sin as f32)
}

#[cfg(test)]
mod tests {
    use num_complex::Complex64;

    use super::*;

    #[test]
    fn matches_the_exponential_even_days_into_a_stream() {
        for (shift_hz, position) in [(250e3, 0), (-333_333.3, 77), (2_400_001.0, 5), (-300e3, 1 << 40)] {
            let mut mixer = Mixer::new(shift_hz, 2.4e6);
            let mut samples = vec![Sample::new(0.0, 2.0); 1000];
            mixer.seek(position);
            mixer.process(&mut samples);
            for (index, sample) in (position..).zip(samples) {
                let expected =
                    Complex64::new(0.0, 2.0) * Complex64::cis(TAU * (shift_hz / 2.4e6 * index as f64).fract());
                assert!((Complex64::new(sample.re.into(), sample.im.into()) - expected).norm() < 1e-6);
            }
        }
    }
}
