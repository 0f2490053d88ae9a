//! The search for pilots over delay and carrier offset.
//!
//! A block of four symbols is correlated with the pilot by FFT. A carrier offset of half a subcarrier is then a shift
//! of two bins, so the offsets lie across the vector lanes and read one spectrum. Each correlation is measured against
//! the in-band power of the samples under it, which gives noise and interference alike a mean of 1 an antenna.

use std::ops::Range;
use std::sync::Arc;

use rustfft::{Fft, FftPlanner};

use super::BurstFormat;
use super::ofdm::{Ofdm, Position};
use super::residual::Residual;
use crate::Sample;
use crate::decode::linear::energy;
use crate::gabor::kernel::{
    BatchFft, Buffer, Cx, Drain, Feed, Kernel, Lanes, MAX_RADIX, Simd, Strided, set_bits, unroll,
};
use crate::gabor::{Backend, Unavailable};

/// Symbols in a block, and bins from one carrier offset to the next.
const BLOCK_SYMBOLS: usize = 4;
const STEP_BINS: usize = 2;

/// Most grid points to keep from one block. Noise gives about fifty; only a strange signal gives more.
const MOST_HITS: usize = 512;

/// A local maximum of the correlation.
#[derive(Clone, Copy, Debug)]
pub(super) struct Peak {
    pub position: Position,
    /// The squared correlation over its variance, summed over antennas.
    pub height: f32,
    /// Whether the samples under it have changed since it was found.
    pub is_outdated: bool,
}

impl Peak {
    pub fn is_in(&self, starts: &Range<usize>) -> bool {
        starts.contains(&(self.position.start as usize))
    }
}

/// A point of the grid above the threshold.
#[derive(Clone, Copy, Debug)]
struct Hit {
    delay: usize,
    offset: usize,
    height: f32,
}

/// One antenna's part in a block.
#[derive(Clone)]
struct Branch {
    /// The conjugate spectrum from the lowest offset on: even bins, then odd bins, each as real and imaginary parts.
    planes: [[Vec<f32>; 2]; 2],
    /// One over the variance of each output, or zero for an output that is not wanted.
    scales: Vec<f32>,
}

/// Finds the pilots of one format.
pub(super) struct Detector {
    simd: Simd,
    format: BurstFormat,
    batch: BatchFft,
    /// The delay of each output.
    delays: Vec<usize>,
    /// The pilot's spectrum, for a burst of unit energy, in the order in which the FFT reads it.
    pilot: Vec<Sample>,
    /// Offsets on each side of zero.
    reach: usize,
    forward: Arc<dyn Fft<f32>>,
    inverse: Arc<dyn Fft<f32>>,
    branches: Vec<Branch>,
    block: Vec<Sample>,
    weights: Vec<f32>,
    running_energy: Vec<f64>,
    fft_scratch: Vec<Sample>,
    scratch: Buffer,
    heights: Buffer,
    loud: Vec<Range<usize>>,
    hits: Vec<Hit>,
}

impl Detector {
    /// For carrier offsets up to `max_cfo` cycles a sample.
    pub fn new(format: BurstFormat, antennas: usize, max_cfo: f64, backend: Backend) -> Result<Self, Unavailable> {
        let (simd, len) = (Simd::new(backend)?, BLOCK_SYMBOLS * format.fft_len());
        let batch = BatchFft::cheapest([len], false, simd).expect("a symbol's length is smooth");
        let mut planner = FftPlanner::new();
        let (forward, inverse) = (planner.plan_fft_forward(len), planner.plan_fft_inverse(len));
        let mut pilot = vec![Sample::ZERO; len];
        let mut ofdm = Ofdm::new(format);
        ofdm.modulate(&format.pilot(), Position { start: 0.0, cfo: 0.0 }, &mut pilot[..format.burst_len() + 1]);
        let scale = (energy(&pilot).sqrt() * len as f32).recip();
        pilot.iter_mut().for_each(|sample| *sample *= scale);
        forward.process(&mut pilot);

        let reach = (max_cfo * (len / STEP_BINS) as f64).ceil() as usize;
        let plane = vec![0.0; len / STEP_BINS + (2 * reach + 1).next_multiple_of(simd.width())];
        let planes = [(); 2].map(|()| [plane.clone(), plane.clone()]);
        Ok(Self {
            simd,
            format,
            delays: batch.output_order().collect(),
            pilot: batch.input_order().map(|bin| pilot[bin]).collect(),
            reach,
            fft_scratch: vec![Sample::ZERO; forward.get_inplace_scratch_len().max(inverse.get_inplace_scratch_len())],
            forward,
            inverse,
            branches: vec![Branch { planes, scales: vec![0.0; len] }; antennas],
            block: vec![Sample::ZERO; len],
            weights: vec![0.0; len],
            running_energy: vec![0.0; len + 1],
            scratch: batch.scratch(simd.width()),
            heights: Buffer::zeroed(len * simd.width()),
            batch,
            loud: Vec::new(),
            hits: Vec::new(),
        })
    }

    /// How many consecutive starts one search covers.
    pub fn coverage(&self) -> usize {
        self.block.len() - self.format.burst_len()
    }

    /// Appends the peaks above `threshold` among the `count` starts from `first` on.
    pub fn search(
        &mut self,
        residual: &mut Residual,
        first: usize,
        count: usize,
        threshold: f32,
        peaks: &mut Vec<Peak>,
    ) {
        residual.level_weights(first, &mut self.weights);
        for antenna in 0..self.branches.len() {
            self.prepare(antenna, &residual.antennas[antenna][first..], count);
        }
        self.hits.clear();
        self.simd.run(Correlate { detector: self, threshold });

        self.hits.sort_unstable_by(|a, b| b.height.total_cmp(&a.height));
        self.hits.truncate(MOST_HITS);
        for (rank, hit) in self.hits.iter().enumerate() {
            let beside = |other: &Hit| other.delay.abs_diff(hit.delay) <= 1 && other.offset.abs_diff(hit.offset) <= 1;
            if !self.hits[..rank].iter().any(beside) {
                let cfo = (hit.offset as f64 - self.reach as f64) * STEP_BINS as f64 / self.block.len() as f64;
                let position = Position { start: (first + hit.delay) as f64, cfo };
                peaks.push(Peak { position, height: hit.height, is_outdated: false });
            }
        }
    }

    fn prepare(&mut self, antenna: usize, samples: &[Sample], count: usize) {
        let (len, Branch { planes, scales }) = (self.block.len(), &mut self.branches[antenna]);
        self.block.fill(Sample::ZERO);
        let weighted = samples.iter().zip(&self.weights).map(|(sample, weight)| sample * weight);
        self.block.iter_mut().zip(weighted).for_each(|(out, value)| *out = value);
        self.forward.process_with_scratch(&mut self.block, &mut self.fft_scratch);
        for (parity, [re, im]) in planes.iter_mut().enumerate() {
            let mut bin = (len + parity - STEP_BINS * self.reach) % len;
            for (re, im) in re.iter_mut().zip(im) {
                (*re, *im) = (self.block[bin].re, -self.block[bin].im);
                bin = if bin + STEP_BINS < len { bin + STEP_BINS } else { parity };
            }
        }

        let half_band = BLOCK_SYMBOLS * self.format.subcarriers / 2;
        self.block[half_band..len - half_band].fill(Sample::ZERO);
        self.inverse.process_with_scratch(&mut self.block, &mut self.fft_scratch);
        let mut total = 0.0;
        for (running, sample) in self.running_energy[1..].iter_mut().zip(&self.block) {
            total += f64::from(sample.norm_sqr());
            *running = total;
        }
        // The ramps count as half their length, and the inverse FFT has left a factor of its length.
        let (skip, window) = (self.format.ramp_len / 2, self.format.burst_len() - self.format.ramp_len);
        let unit = (len * len * window) as f64 * self.format.occupied();
        let least = 1e-6 * total + 1e-12;
        for (scale, &delay) in scales.iter_mut().zip(&self.delays) {
            let energy = || self.running_energy[delay + skip + window] - self.running_energy[delay + skip];
            *scale = if delay < count { unit as f32 / (energy() + least) as f32 } else { 0.0 };
        }
    }
}

struct Correlate<'a> {
    detector: &'a mut Detector,
    threshold: f32,
}

impl Kernel for Correlate<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Lanes>(self) {
        let Detector { batch, delays, pilot, reach, branches, scratch, heights, loud, hits, .. } = self.detector;
        let (heights, offsets) = (&mut heights.view_mut::<V>()[..batch.len()], 2 * *reach + 1);
        let threshold = V::splat(self.threshold);
        for lowest in (0..offsets).step_by(V::WIDTH) {
            for (antenna, Branch { planes, scales }) in branches.iter().enumerate() {
                let (is_first, is_last) = (antenna == 0, antenna + 1 == branches.len());
                let mut drain = Accumulate { heights, scales, is_first, is_last, threshold, loud };
                batch.run(&Shifted { planes, pilot, lowest }, Sample::ZERO, scratch, &mut drain);
            }
            for place in loud.drain(..).flatten() {
                let (heights, delay) = (heights[place], delays[place]);
                let lanes = set_bits(heights.above(threshold)).filter(|lane| lowest + lane < offsets);
                hits.extend(lanes.map(|lane| Hit { delay, offset: lowest + lane, height: heights.lanes()[lane] }));
            }
        }
    }
}

/// The pilot's spectrum times the block's, the latter shifted by one more offset in each lane.
struct Shifted<'a> {
    planes: &'a [[Vec<f32>; 2]; 2],
    pilot: &'a [Sample],
    lowest: usize,
}

impl<V: Lanes> Feed<V> for Shifted<'_> {
    #[inline(always)]
    fn read<const R: usize>(&self, column: usize, stride: usize, out: &mut [Cx<V>; MAX_RADIX]) {
        let ([re, im], first) = (&self.planes[column % STEP_BINS], column / STEP_BINS + self.lowest);
        let re = Strided::<V, R>::new(&re[first..], stride / STEP_BINS);
        let im = Strided::<V, R>::new(&im[first..], stride / STEP_BINS);
        let pilot = &self.pilot[column * R..][..R];
        unroll!(i < R => out[i] = Cx { re: re.at(i), im: im.at(i) } * Cx::splat(pilot[i]));
    }
}

/// Sums the scaled powers over the antennas.
struct Accumulate<'a, V> {
    heights: &'a mut [V],
    scales: &'a [f32],
    /// Whether this is the first antenna, and whether the last.
    is_first: bool,
    is_last: bool,
    /// After the last antenna, only the places that hold a height above this are stored, and listed in `loud`.
    threshold: V,
    loud: &'a mut Vec<Range<usize>>,
}

impl<V: Lanes> Drain<V> for Accumulate<'_, V> {
    #[inline(always)]
    fn write<const COUNT: usize>(&mut self, first: usize, values: &[Cx<V>; MAX_RADIX]) {
        let (heights, scales) = (&mut self.heights[first..][..COUNT], &self.scales[first..][..COUNT]);
        let (mut sums, mut highest) = ([V::splat(0.0); MAX_RADIX], V::splat(0.0));
        unroll!(i < COUNT => sums[i] = values[i].norm_sqr_add(sums[i]) * V::splat(scales[i]));
        if !self.is_first {
            unroll!(i < COUNT => sums[i] = sums[i] + heights[i]);
        }
        if self.is_last {
            unroll!(i < COUNT => highest = highest.max(sums[i]));
            if highest.above(self.threshold) == 0 {
                return;
            }
            self.loud.push(first..first + COUNT);
        }
        unroll!(i < COUNT => heights[i] = sums[i]);
    }
}
