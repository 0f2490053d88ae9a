//! A wide segment as one spectrum, from which sub-bands are cut and to which their changes return.

use std::sync::Arc;

use rustfft::{Fft, FftPlanner};

use crate::Sample;
use crate::air::filter::BandFilter;

/// Whole FSK bursts come at this many times a sub-band's rate.
pub(super) const SKIRT_OVERSAMPLING: usize = 4;

pub(super) struct Spectrum {
    forward: Arc<dyn Fft<f32>>,
    inverse: Arc<dyn Fft<f32>>,
    scratch: Vec<Sample>,
    pub filter: BandFilter,
    /// The FFT of whole FSK bursts.
    skirts: Arc<dyn Fft<f32>>,
    /// Each antenna's bins, on the scale of a sub-band's FFT.
    antennas: Vec<Vec<Sample>>,
}

impl Spectrum {
    /// For segments of `len` samples, whose sub-bands go through `filter`.
    pub fn new(antennas: usize, len: usize, filter: BandFilter) -> Self {
        let mut planner = FftPlanner::new();
        let (forward, inverse) = (planner.plan_fft_forward(len), planner.plan_fft_inverse(len));
        let skirts = planner.plan_fft_forward(SKIRT_OVERSAMPLING * filter.response.len());
        let scratch_len =
            [&forward, &inverse, &skirts].iter().fold(0, |most, fft| most.max(fft.get_inplace_scratch_len()));
        let scratch = vec![Sample::ZERO; scratch_len];
        Self { forward, inverse, skirts, scratch, filter, antennas: vec![vec![Sample::ZERO; len]; antennas] }
    }

    /// Takes up one antenna's wide samples.
    pub fn analyse(&mut self, antenna: usize, samples: &[Sample]) {
        let bins = &mut self.antennas[antenna];
        let scale = self.filter.response.len() as f32 / bins.len() as f32;
        bins.iter_mut().zip(samples).for_each(|(bin, sample)| *bin = sample * scale);
        self.forward.process_with_scratch(bins, &mut self.scratch);
    }

    /// Writes what has become of them.
    pub fn synthesise(&mut self, antenna: usize, out: &mut [Sample]) {
        let (bins, scale) = (&self.antennas[antenna], (self.filter.response.len() as f32).recip());
        out.iter_mut().zip(bins).for_each(|(out, bin)| *out = bin * scale);
        self.inverse.process_with_scratch(&mut out[..bins.len()], &mut self.scratch);
    }

    /// Writes the filtered samples of the sub-band around bin `centre`.
    pub fn cut(&mut self, antenna: usize, centre: isize, out: &mut [Sample]) {
        pair(&mut self.antennas[antenna], centre, out, |wide, narrow| *narrow = *wide);
        out.iter_mut().zip(&self.filter.response).for_each(|(bin, gain)| *bin *= gain);
        self.filter.synthesise(out);
    }

    /// Subtracts `samples` of the sub-band around bin `centre`, and overwrites them.
    pub fn subtract(&mut self, antenna: usize, centre: isize, samples: &mut [Sample]) {
        self.filter.analyse(samples);
        pair(&mut self.antennas[antenna], centre, samples, |wide, narrow| *wide -= *narrow);
    }

    /// Subtracts what the sub-band's filter does not pass of `samples`, which come [`SKIRT_OVERSAMPLING`] times as
    /// fast, and zeroes them.
    pub fn subtract_skirts(&mut self, antenna: usize, centre: isize, samples: &mut [Sample]) {
        self.skirts.process_with_scratch(samples, &mut self.scratch);
        let (bins, response) = (&mut self.antennas[antenna], &self.filter.response);
        let at = |bin: isize, len: usize| if bin < 0 { len - bin.unsigned_abs() } else { bin.unsigned_abs() };
        let [half, wide_half, narrow_half] = [samples.len(), bins.len(), response.len()].map(|len| len as isize / 2);
        for bin in (-half).max(-wide_half - centre)..half.min(wide_half - centre) {
            let passed =
                if bin.abs() < narrow_half { response[bin.unsigned_abs()] * response.len() as f32 } else { 0.0 };
            let wide = at(centre + bin, bins.len());
            bins[wide] -= samples[at(bin, samples.len())] * ((1.0 - passed) / SKIRT_OVERSAMPLING as f32);
        }
        samples.fill(Sample::ZERO);
    }
}

/// Visits each bin of `narrow`, whose bin 0 lies at `centre`, with the bin of `wide` at the same frequency.
fn pair(wide: &mut [Sample], centre: isize, narrow: &mut [Sample], mut visit: impl FnMut(&mut Sample, &mut Sample)) {
    let (upper, lower) = narrow.split_at_mut(narrow.len() / 2);
    for (first, half) in [(centre, upper), (centre - lower.len() as isize, lower)] {
        let first = first.rem_euclid(wide.len() as isize) as usize;
        let (before_wrap, after_wrap) = half.split_at_mut(half.len().min(wide.len() - first));
        wide[first..].iter_mut().zip(before_wrap).for_each(|(wide, narrow)| visit(wide, narrow));
        wide.iter_mut().zip(after_wrap).for_each(|(wide, narrow)| visit(wide, narrow));
    }
}
