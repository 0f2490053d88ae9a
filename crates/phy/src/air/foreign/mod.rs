//! Removes other people's signals from what is left of a segment once its bursts have been cancelled.
//!
//! No one method suits every signal. Each gives its own estimate of what lies beneath, all with unit gain for a burst, so
//! the estimate with the least power in the band is the clearest. They are blended by that, stretch by stretch.
//!
//! This comes after the search, and not before it, so it cannot harm a burst that decodes without it, and a strong burst
//! cannot disturb it.

mod envelope;
mod spectral;

use envelope::EnvelopeCanceller;
use spectral::Exciser;

use super::BurstFormat;
use super::filter::BandFilter;
use super::residual::NEGLIGIBLE_POWER;
use super::tuning::TUNING;
use crate::Sample;
use crate::decode::linear::energy;

/// Samples that are tested together for a foreign signal.
const STRETCH: usize = 256;

/// Samples that share one blend, and the cells on each side whose power it rests on too.
const CELL: usize = 32;
const CONTEXT: usize = 2;

/// Frame lengths: for signals that move fast or are keyed fast, and for narrow ones.
const FRAMES: [usize; 2] = [32, 128];

/// The estimates: each frame length's, and the envelope's with and without the steady tones.
const ESTIMATES: usize = FRAMES.len() + 2;

pub(super) struct ForeignCanceller {
    envelope: EnvelopeCanceller,
    excisers: [Exciser; FRAMES.len()],
    /// Whether each stretch holds a foreign signal.
    suspect: Vec<bool>,
    estimates: [Vec<Sample>; ESTIMATES],
    untouched: Vec<Sample>,
}

impl ForeignCanceller {
    pub fn new(format: BurstFormat, segment_len: usize) -> Self {
        Self {
            envelope: EnvelopeCanceller::default(),
            excisers: FRAMES.map(|len| Exciser::new(len, format.occupied())),
            suspect: Vec::new(),
            estimates: std::array::from_fn(|_| vec![Sample::ZERO; segment_len]),
            untouched: vec![Sample::ZERO; segment_len],
        }
    }

    /// Cleans and filters one antenna's `samples` into `out`, but only where they hold a foreign signal. Returns whether
    /// they hold any.
    ///
    /// `with_tones` are the same before steady tones were removed, if any were. Those may have been a part of the signal.
    pub fn run(
        &mut self,
        samples: &[Sample],
        with_tones: Option<&[Sample]>,
        filter: &mut BandFilter,
        out: &mut [Sample],
    ) -> bool {
        self.suspect.clear();
        for (stretch, first) in samples.chunks(STRETCH).zip((0..).step_by(STRETCH)) {
            let mut inputs =
                std::iter::once(stretch).chain(with_tones.map(|samples| &samples[first..][..stretch.len()]));
            let is_steady = inputs.any(|input| envelope_roughness(input, energy(stretch)) < TUNING.foreign_roughness);
            let matters = energy(stretch) > 10.0 * NEGLIGIBLE_POWER * stretch.len() as f32;
            self.suspect.push(matters && (is_steady || self.excisers[0].kurtosis(stretch) > TUNING.foreign_kurtosis));
        }
        if !self.suspect.contains(&true) {
            return false;
        }
        let stretches = |at: usize| (at / STRETCH).saturating_sub(1)..self.suspect.len().min(at / STRETCH + 2);
        let is_near = |at: usize| self.suspect[stretches(at)].contains(&true);

        let (spectral, envelope) = self.estimates.split_at_mut(FRAMES.len());
        self.excisers.iter_mut().zip(spectral).for_each(|(exciser, estimate)| exciser.run(samples, estimate));
        let inputs = std::iter::once(samples).chain(with_tones);
        inputs.zip(envelope).for_each(|(input, estimate)| self.envelope.run(input, is_near, estimate));
        let estimates = &mut self.estimates[..ESTIMATES - usize::from(with_tones.is_none())];
        self.untouched.copy_from_slice(samples);
        estimates.iter_mut().chain([&mut self.untouched]).for_each(|estimate| filter.run(estimate));

        let mut found = false;
        for (out, first) in out.chunks_mut(CELL).zip((0usize..).step_by(CELL)) {
            let around = first.saturating_sub(CONTEXT * CELL)..samples.len().min(first + (CONTEXT + 1) * CELL);
            let mut powers = [f32::INFINITY; ESTIMATES];
            powers.iter_mut().zip(&*estimates).for_each(|(power, estimate)| *power = energy(&estimate[around.clone()]));
            let least = powers.into_iter().fold(f32::INFINITY, f32::min);
            if !(is_near(first) && least > 0.0 && TUNING.foreign_gain * least < energy(&self.untouched[around])) {
                continue;
            }
            found = true;
            let shares = powers.map(|power| (least / power).powf(TUNING.blend_exponent));
            out.fill(Sample::ZERO);
            for (estimate, share) in estimates.iter().zip(shares.map(|share| share / shares.iter().sum::<f32>())) {
                out.iter_mut().zip(&estimate[first..]).for_each(|(sum, value)| *sum += value * share);
            }
        }
        found
    }
}

/// How much the power changes from one independent sample to the next, against what it would if the samples were a steady
/// tone and Gaussian noise of `noise_energy`. That is about 1 for noise and bursts, and less for a constant envelope.
fn envelope_roughness(samples: &[Sample], noise_energy: f32) -> f32 {
    let mut changes = [0.0; 8];
    for (samples, later) in samples.as_chunks::<8>().0.iter().zip(samples[samples.len().min(2)..].as_chunks::<8>().0) {
        (0..8).for_each(|lane| changes[lane] += (later[lane].norm_sqr() - samples[lane].norm_sqr()).abs());
    }
    let share = (samples.len().saturating_sub(2) / 8 * 8) as f32 / samples.len() as f32;
    // Silence gives NaN, which is below no threshold.
    changes.iter().sum::<f32>() / (share * (noise_energy * (2.0 * energy(samples) - noise_energy)).sqrt())
}
