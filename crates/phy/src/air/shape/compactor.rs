//! The node's definition of the [`compact`] shape, run on an FFT.

use std::sync::Arc;

use rustfft::{Fft, FftPlanner};
use throng_node::BurstLayout;
use throng_node::compact::{self, Fourier, GRID_DENSITY, GRIDS};

use crate::Sample;
use crate::air::BurstFormat;
use crate::air::ofdm::phase_ramp;

#[derive(Clone)]
pub(in crate::air) struct Compactor {
    layout: BurstLayout,
    fourier: FastFourier,
    scratch: Vec<Sample>,
}

impl Compactor {
    pub fn new(format: BurstFormat) -> Self {
        let (layout, mut planner) = (format.layout(), FftPlanner::new());
        let (len, count) = (GRID_DENSITY * layout.fft_len(), compact::subcarriers(layout));
        let (forward, inverse) = (planner.plan_fft_forward(len), planner.plan_fft_inverse(len));
        let advances = std::array::from_fn(|grid| {
            let (mut advance, turns) = (vec![Sample::ZERO; count], grid as f64 / (GRIDS * len) as f64);
            phase_ramp(&mut advance, -turns * (count / 2) as f64, turns);
            advance
        });
        let scratch = vec![Sample::ZERO; forward.get_inplace_scratch_len().max(inverse.get_inplace_scratch_len())];
        let fourier = FastFourier { forward, inverse, scratch, advances };
        Self { layout, fourier, scratch: vec![Sample::ZERO; compact::scratch_len(layout)] }
    }

    /// The subcarriers of the compact burst that stands for those of a `linear` one.
    pub fn shape(&mut self, linear: &[Sample]) -> Vec<Sample> {
        let mut shaped = vec![Sample::ZERO; compact::subcarriers(self.layout)];
        compact::shape(self.layout, linear, &mut self.fourier, &mut self.scratch, &mut shaped)
            .expect("all buffers are of one layout");
        shaped
    }
}

#[derive(Clone)]
struct FastFourier {
    forward: Arc<dyn Fft<f32>>,
    inverse: Arc<dyn Fft<f32>>,
    scratch: Vec<Sample>,
    /// What each subcarrier is multiplied by to reach each grid.
    advances: [Vec<Sample>; GRIDS],
}

impl Fourier for FastFourier {
    fn synthesise(&mut self, subcarriers: &[Sample], grid: usize, points: &mut [Sample]) {
        let (half, len, advance) = (subcarriers.len() / 2, points.len(), &self.advances[grid]);
        points[half + 1..len - half].fill(Sample::ZERO);
        for (bins, first) in [(len - half..len, 0), (0..half + 1, half)] {
            let values = subcarriers[first..].iter().zip(&advance[first..]);
            points[bins].iter_mut().zip(values).for_each(|(bin, (value, advance))| *bin = value * advance);
        }
        self.inverse.process_with_scratch(points, &mut self.scratch);
    }

    fn analyse(&mut self, points: &mut [Sample], grid: usize, subcarriers: &mut [Sample]) {
        self.forward.process_with_scratch(points, &mut self.scratch);
        let (half, len, advance) = (subcarriers.len() / 2, points.len(), &self.advances[grid]);
        for (bins, first) in [(len - half..len, 0), (0..half + 1, half)] {
            let values = subcarriers[first..].iter_mut().zip(&advance[first..]);
            values.zip(&points[bins]).for_each(|((value, advance), bin)| *value = bin * advance.conj());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::air::{Modulator, Shape};
    use crate::decode::linear::{dot, energy};
    use crate::profile::{Profile, ProfileParams};

    /// Bursts of a `shape` at 16 times the bandwidth, for a run of payloads.
    fn bursts(profile: &Profile, shape: Shape, count: u8) -> impl Iterator<Item = Vec<Sample>> {
        let (modulator, users) = (Modulator::new(profile).unwrap(), profile.users().unwrap_or(1));
        (0..count).map(move |payload| {
            let user = usize::from(payload) % users;
            modulator.shaped_burst(modulator.format().frame(&[payload], user).unwrap(), user, shape, 8, -0.47).unwrap()
        })
    }

    #[test]
    fn every_peak_is_within_4_db_of_the_mean_between_samples_too() {
        let custom = [(7, 3, 6, 6, 1), (17, 4, 4, 4, 4), (127, 8, 18, 2, 1), (1021, 8, 32, 16, 16)];
        let custom = custom.map(|(block_len, symbol_bits, sections, data_sections, guard)| {
            let params = ProfileParams { block_len, symbol_bits, sections, data_sections, guard, users: None };
            Profile::custom(params).unwrap()
        });
        for profile in Profile::all_named().chain(custom) {
            let bound = Modulator::new(&profile).unwrap().shaped_peak_bound(Shape::Compact);
            for burst in bursts(&profile, Shape::Compact, 200) {
                let peak = burst.iter().map(Sample::norm_sqr).fold(0.0, f32::max);
                let ratio_db = 10.0 * (peak * burst.len() as f32 / energy(&burst)).log10();
                assert!(ratio_db < 4.0 && peak.sqrt() <= bound, "{profile:?}: {ratio_db} dB");
            }
        }
    }

    #[test]
    fn it_keeps_its_power_within_the_band_and_its_likeness_to_the_linear_burst() {
        for profile in Profile::all_named() {
            let (fft, mut loss_db) = (FftPlanner::new().plan_fft_forward(16_000), 0.0);
            for (mut burst, linear) in bursts(&profile, Shape::Compact, 40).zip(bursts(&profile, Shape::Linear, 40)) {
                loss_db += 10.0 * (energy(&burst) * energy(&linear) / dot(&burst, &linear).norm_sqr()).log10() / 40.0;
                burst.resize(16_000, Sample::ZERO);
                fft.process(&mut burst);
                assert!(energy(&burst[550..=15_450]) < 0.01 * energy(&burst), "{profile:?}");
            }
            assert!(loss_db < 0.19, "{profile:?}: {loss_db}");
        }
    }

    #[test]
    fn the_fft_and_the_definition_agree_to_70_db() {
        for profile in Profile::all_named() {
            let (encoder, format) = (throng_node::Encoder::new(&profile).unwrap(), BurstFormat::new(&profile).unwrap());
            let (mut compactor, mut linear) = (Compactor::new(format), vec![Sample::ZERO; profile.block_len()]);
            encoder.subcarriers(b"hi", profile.users().map(|_| 1), &mut linear).unwrap();
            let fast = compactor.shape(&linear);
            let mut direct = vec![Sample::ZERO; fast.len()];
            compact::shape(format.layout(), &linear, &mut compact::Direct, &mut compactor.scratch, &mut direct)
                .unwrap();
            let error: f32 = fast.iter().zip(&direct).map(|(fast, direct)| (fast - direct).norm_sqr()).sum();
            assert!(error < 1e-7, "{profile:?}: {error}");
        }
    }
}
