//! Removal of a DC spike and steady tones from one segment.
//!
//! A tone is a line far above its neighbours in the segment's spectrum. A burst never is: it has no detail finer
//! than a subcarrier, and none of those holds more than n times their mean power. Each line is fitted and
//! subtracted, strongest first, rather than notched out, so the bursts beneath it lose next to nothing.
//! A segment with no tone costs one FFT and is left exactly as it was.

use rustfft::FftPlanner;

use super::tone_fit::{self, BLOCK, Tone, ToneFit};
use crate::Sample;

/// Bounds the time that one segment can take.
const MAX_LINES: usize = 12;
/// Tones within this many cells disturb each other's fits, so each is fitted again once the other is gone.
const INTERACTING_CELLS: f64 = 300.0;
/// Blocks up to this many times the median power count in full; that covers the scatter of noise.
const TYPICAL_MARGIN: f64 = 1.5;
/// A line's power over its neighbours' mean. Noise reaches it in about one segment of a thousand, at no cost.
const LINE_RATIO: f32 = 20.0;
/// A line's power over the whole spectrum's mean. Weaker ones hold under a thousandth of the segment's energy.
const MEAN_RATIO: f32 = 6.0;
/// Half the width of a line, in resolution cells (the sample rate over the length).
const LINE_CELLS: usize = 6;
/// Cells on each side that make up the neighbours. They span several subcarriers of the longest burst.
const NEIGHBOUR_CELLS: usize = 96;
/// Shorter stretches have too few cells to tell a line from its neighbours.
const MIN_LEN: usize = 2 * (LINE_CELLS + NEIGHBOUR_CELLS);
/// This many exact zeros in a row are padding or a gap, not a quiet moment.
const MIN_SILENCE: usize = 32;

/// Removes steady tones, DC among them. It keeps only plans and scratch space between segments.
pub struct ToneCanceller {
    planner: FftPlanner<f32>,
    spectrum: Vec<Sample>,
    scratch: Vec<Sample>,
    /// Running sum of the spectrum's power.
    cumulative: Vec<f64>,
    powers: Vec<f64>,
    /// Bins of the lines that turned out to be no steady tone.
    rejected: Vec<usize>,
    sorted: Vec<f64>,
    fit: ToneFit,
    tones: [Tone; MAX_LINES],
}

impl ToneCanceller {
    /// Plans for segments of `segment_len` samples. Other lengths work too.
    pub fn new(segment_len: usize) -> Self {
        let mut planner = FftPlanner::new();
        planner.plan_fft_forward(fft_len(segment_len));
        Self {
            planner,
            spectrum: Vec::new(),
            scratch: Vec::new(),
            cumulative: Vec::new(),
            powers: Vec::new(),
            rejected: Vec::new(),
            sorted: Vec::new(),
            fit: ToneFit::default(),
            tones: Default::default(),
        }
    }

    /// Subtracts the tones from `segment` and says how many it found. Samples may have any finite scale.
    /// Zero padding stays zero, and the stretches on each side of it are cleaned apart.
    pub fn clean(&mut self, mut segment: &mut [Sample]) -> usize {
        let mut tones = 0;
        while let Some(start) = segment.iter().position(|&sample| sample != Sample::ZERO) {
            let len = stretch_len(&segment[start..]);
            let (stretch, rest) = segment[start..].split_at_mut(len);
            if len >= MIN_LEN {
                tones += self.clean_stretch(stretch);
            }
            segment = rest;
        }
        tones
    }

    fn clean_stretch(&mut self, stretch: &mut [Sample]) -> usize {
        self.rejected.clear();
        self.transform(stretch);
        let mut found = 0;
        for _ in 0..MAX_LINES {
            let Some(bin) = self.strongest_line(stretch.len()) else { break };
            let (earlier, [tone, ..]) = self.tones.split_at_mut(found) else { break };
            tone.frequency = bin as f64 / self.spectrum.len() as f64;
            if !self.fit.fit(stretch, tone) {
                self.rejected.push(bin);
                continue;
            }
            tone.add_to(stretch, -1.0);
            found += 1;

            let (frequency, reach) = (tone.frequency, INTERACTING_CELLS / stretch.len() as f64);
            let is_near = |other: &Tone| ((other.frequency - frequency + 0.5).rem_euclid(1.0) - 0.5).abs() < reach;
            if earlier.iter().any(is_near) {
                for tone in self.tones[..found].iter_mut().filter(|tone| is_near(tone)) {
                    tone.add_to(stretch, 1.0);
                    self.fit.fit(stretch, tone);
                    tone.add_to(stretch, -1.0);
                }
            }
            self.transform(stretch);
        }
        for tone in self.tones[..found].iter_mut().filter(|tone| tone.is_present()) {
            if self.fit.fit_phase_noise(stretch, tone) {
                tone.add_to(stretch, -1.0);
            }
        }
        found
    }

    /// The bin of the strongest line in the spectrum of `len` samples.
    fn strongest_line(&mut self, len: usize) -> Option<usize> {
        let bins = self.spectrum.len();
        let mut total = 0.0;
        self.cumulative.clear();
        self.cumulative.push(0.0);
        self.cumulative.extend(self.spectrum.iter().map(|bin| {
            total += f64::from(bin.norm_sqr());
            total
        }));
        // The spectrum is periodic, and so is its running sum but for `total` a turn.
        let below = |bin: usize| self.cumulative[bin % bins] + (bin / bins) as f64 * total;
        let (near, far) = (LINE_CELLS * bins / len, (LINE_CELLS + NEIGHBOUR_CELLS) * bins / len);
        let mut best = (MEAN_RATIO * (total / bins as f64) as f32, None);
        for (bin, value) in (bins..).zip(&self.spectrum) {
            let power = value.norm_sqr();
            if power > best.0 {
                // The louder side counts, or the edge of any wide signal would look like a line.
                let sides = (below(bin - near) - below(bin - far)).max(below(bin + far + 1) - below(bin + near + 1));
                if power > LINE_RATIO * (sides / (far - near) as f64) as f32
                    && !self.rejected.iter().any(|other| (bin + near - other) % bins <= 2 * near)
                {
                    best = (power, Some(bin - bins));
                }
            }
        }
        best.1
    }

    /// The spectrum with loud blocks turned down, so that a strong burst or an impulse cannot hide a tone.
    fn transform(&mut self, stretch: &[Sample]) {
        self.powers.clear();
        self.powers.extend(stretch.chunks(BLOCK).map(tone_fit::mean_power));
        let typical = TYPICAL_MARGIN * tone_fit::quantile(self.powers.iter().copied(), 0.5, &mut self.sorted);
        self.spectrum.clear();
        for (block, power) in stretch.chunks(BLOCK).zip(&self.powers) {
            let gain = (typical.sqrt() / power.max(typical)).min(f32::MAX.into()) as f32;
            self.spectrum.extend(block.iter().map(|sample| sample * gain));
        }
        self.spectrum.resize(fft_len(stretch.len()), Sample::ZERO);
        let fft = self.planner.plan_fft_forward(self.spectrum.len());
        self.scratch.resize(fft.get_inplace_scratch_len(), Sample::ZERO);
        fft.process_with_scratch(&mut self.spectrum, &mut self.scratch);
    }
}

/// A fast length of 2ᵏ or 3·2ᵏ with some padding, so that a line between two bins loses little height.
fn fft_len(len: usize) -> usize {
    let least = len + len / 4;
    least.next_power_of_two().min(3 * least.div_ceil(3).next_power_of_two())
}

/// Samples up to the last one that is not zero before the first silence.
fn stretch_len(samples: &[Sample]) -> usize {
    let mut len = 0;
    while let Some(last) = samples[len..].iter().take(MIN_SILENCE).rposition(|&sample| sample != Sample::ZERO) {
        len += last + 1;
    }
    len
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use rand::{Rng, SeedableRng};
    use rand_chacha::ChaCha8Rng;
    use rand_distr::StandardNormal;

    use super::*;

    const LEN: usize = 9001;

    /// Unit power.
    fn noise(seed: u64) -> Vec<Sample> {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        (0..LEN).map(|_| Sample::new(rng.sample(StandardNormal), rng.sample(StandardNormal)) * 0.5f32.sqrt()).collect()
    }

    fn with_tone(samples: &[Sample], db: f32, cycles: impl Fn(f64) -> f64) -> Vec<Sample> {
        let tone =
            |index: usize| Sample::from_polar(10f32.powf(db / 20.0), (TAU * cycles(index as f64).fract()) as f32);
        samples.iter().enumerate().map(|(index, sample)| sample + tone(index)).collect()
    }

    /// The power by which `dirty`, once cleaned, still differs from `clean`, in dB.
    fn residue_db(mut dirty: Vec<Sample>, clean: &[Sample]) -> f64 {
        ToneCanceller::new(LEN).clean(&mut dirty);
        let difference: Vec<Sample> = dirty.iter().zip(clean).map(|(dirty, clean)| dirty - clean).collect();
        10.0 * tone_fit::mean_power(&difference).log10()
    }

    #[test]
    fn noise_and_silence_are_left_alone() {
        let mut canceller = ToneCanceller::new(LEN);
        for original in (0..20).map(noise).chain([vec![], vec![Sample::ZERO; LEN], vec![Sample::ONE; 3]]) {
            let mut segment = original.clone();
            assert_eq!(canceller.clean(&mut segment), 0);
            assert_eq!(segment, original);
        }
    }

    #[test]
    fn a_tone_of_any_strength_and_frequency_ends_far_below_the_noise() {
        for (seed, db) in (0..48).zip([-15.0, 0.0, 25.0, 60.0].into_iter().cycle()) {
            let frequency = f64::from(seed - 24) / 48.0 * 0.9973;
            let clean = noise(seed as u64);
            let residue = residue_db(with_tone(&clean, db, |time| frequency * time + 0.3), &clean);
            assert!(residue < -24.0, "{db} dB at {frequency}: {residue}");
        }
    }

    #[test]
    fn several_tones_go_together_even_when_close() {
        let clean = noise(1);
        let tones = [(30.0, 0.0), (25.0, 0.1), (22.0, 0.1004), (10.0, -0.2), (25.0, 0.105)];
        let dirty =
            tones.iter().fold(clean.clone(), |sum, &(db, frequency)| with_tone(&sum, db, |time| frequency * time));
        let residue = residue_db(dirty, &clean);
        assert!(residue < -12.0, "{residue}");
    }

    #[test]
    fn two_equal_tones_go_at_any_spacing() {
        for (seed, cells) in
            (0..).zip([0.3, 1.0, 2.0, 3.5, 5.0, 6.5, 7.0, 7.5, 8.0, 9.0, 10.0, 14.0, 25.0, 60.0, 140.0, 400.0])
        {
            let clean = noise(seed);
            let dirty = with_tone(&with_tone(&clean, 25.0, |_| 0.1), 25.0, |time| cells * time / LEN as f64);
            let residue = residue_db(dirty, &clean);
            assert!(residue < -15.0, "{cells} cells: {residue}");
        }
    }

    #[test]
    fn a_wandering_tone_is_followed() {
        let clean = noise(2);
        // At 250 kS/s: a drift of 400 Hz a second, and 50 Hz hum of a tenth of a radian.
        let cycles = |time: f64| 0.07 * time + 3.2e-9 * time * time + 0.016 * (TAU * 2e-4 * time).sin();
        let residue = residue_db(with_tone(&clean, 25.0, cycles), &clean);
        assert!(residue < -20.0, "{residue}");
    }

    #[test]
    fn phase_noise_is_followed() {
        // Line widths of 0.3 and 3 Hz at 250 kS/s.
        for (width, most_db) in [(1.2e-6, -12.0), (1.2e-5, -9.0)] {
            let clean = noise(7);
            let steps = noise(8).into_iter().map(|step| f64::from(step.re) * (2.0 * width / TAU).sqrt());
            let walk: Vec<f64> = steps.scan(0.0, |sum, step| Some(std::mem::replace(sum, *sum + step))).collect();
            let residue = residue_db(with_tone(&clean, 22.0, |time| 0.07 * time + walk[time as usize]), &clean);
            assert!(residue < most_db, "{width}: {residue}");
        }
    }

    #[test]
    fn a_far_stronger_burst_neither_hides_a_tone_nor_leaks_into_the_fit() {
        let mut clean = noise(3);
        clean[2000..2550].iter_mut().for_each(|sample| *sample *= 1000.0);
        let residue = residue_db(with_tone(&clean, 10.0, |time| 0.123 * time), &clean);
        assert!(residue < -22.0, "{residue}");
    }

    #[test]
    fn no_tone_is_put_where_there_was_none() {
        for on in [1000..3000, 0..6500, 4000..LEN] {
            let clean = noise(4);
            let mut dirty = clean.clone();
            dirty[on.clone()].copy_from_slice(&with_tone(&clean, 25.0, |time| 0.05 * time)[on.clone()]);
            ToneCanceller::new(LEN).clean(&mut dirty);
            let off = (0..LEN).filter(|index| index + BLOCK < on.start || *index > on.end + BLOCK);
            let added: Vec<Sample> = off.map(|index| dirty[index] - clean[index]).collect();
            assert!(tone_fit::mean_power(&added) < 0.02, "{on:?}: {}", tone_fit::mean_power(&added));
        }
    }

    #[test]
    fn padding_stays_zero_and_the_phase_may_jump_across_it() {
        let mut clean = noise(5);
        let mut dirty = with_tone(&clean, 25.0, |time| 0.2 * time + if time < 4000.0 { 0.0 } else { 0.4 });
        for padding in [0..613, 3950..4050, 8000..LEN] {
            clean[padding.clone()].fill(Sample::ZERO);
            dirty[padding].fill(Sample::ZERO);
        }
        let residue = residue_db(dirty, &clean);
        assert!(residue < -24.0, "{residue}");
    }

    #[test]
    fn the_scale_does_not_matter() {
        for scale in [1e-30f32, 1e30] {
            let scaled = |samples: &[Sample]| samples.iter().map(|sample| sample * scale).collect::<Vec<_>>();
            let clean = noise(6);
            let residue = residue_db(scaled(&with_tone(&clean, 25.0, |time| 0.3 * time)), &scaled(&clean));
            assert!(residue - 20.0 * f64::from(scale).log10() < -24.0, "{scale}: {residue}");
        }
    }
}
