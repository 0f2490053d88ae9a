//! The correlation of a block with the pilot, by FFT, on one coset of the grid of delays and offsets.
//!
//! Only the pilot's own band is transformed, which gives every second delay. An offset of one subcarrier is a shift of
//! four bins, so the offsets lie across the vector lanes and read one spectrum.

use std::f64::consts::TAU;
use std::ops::Range;

use super::variance::{CELLS, SLICE, Scales};
use super::{BLOCK_SYMBOLS, Branch, Hit};
use crate::Sample;
use crate::gabor::kernel::{
    BatchFft, Buffer, Cx, Drain, Feed, Kernel, Lanes, MAX_LANES, MAX_RADIX, Simd, Strided, set_bits, unroll,
};

/// Bins from one lane's offset to the next.
const LANE_BINS: usize = BLOCK_SYMBOLS;

/// Lanes whose offsets share a variance.
pub(super) const GROUP_LANES: usize = SLICE / LANE_BINS;

/// A block's conjugate spectrum from the lowest bin that is read on, dealt into planes so that consecutive lanes read
/// consecutive values. Each has real and imaginary parts.
pub(super) type Planes = [[Vec<f32>; 2]; LANE_BINS];

/// The even or the odd delays, at the even or the odd offsets.
#[derive(Clone, Copy)]
pub(super) struct Coset {
    pub delay: usize,
    pub offset: usize,
}

pub(super) struct Correlator {
    simd: Simd,
    batch: BatchFft,
    /// Offsets on each side of zero, half a subcarrier apart.
    reach: usize,
    /// The even delay of each output, and its cell.
    delays: Vec<usize>,
    cells: Vec<u8>,
    /// The pilot's spectrum for even and for odd delays, in the order in which the FFT reads it.
    pilots: [Vec<Sample>; 2],
    scratch: Buffer,
    heights: Buffer,
    scales: Buffer,
    loud: Vec<Range<usize>>,
}

impl Correlator {
    /// For the `spectrum` of a block that begins with the pilot at unit energy.
    pub fn new(spectrum: &[Sample], reach: usize, simd: Simd) -> Self {
        let len = spectrum.len();
        let batch = BatchFft::cheapest([len / 2], false, simd).expect("a symbol's length is smooth");
        let pilots = [0.0, 1.0].map(|delay| {
            let delayed = |bin: usize| {
                let turn = Sample::cis((-TAU * delay * bin as f64 / len as f64) as f32);
                spectrum[bin % len] * turn / len as f32
            };
            batch.input_order().map(|input| delayed(input + len - len / 4)).collect()
        });
        let delays: Vec<_> = batch.output_order().map(|output| 2 * output).collect();
        Self {
            simd,
            reach,
            cells: delays.iter().map(|delay| (delay * CELLS / len) as u8).collect(),
            delays,
            pilots,
            scratch: batch.scratch(simd.width()),
            heights: Buffer::zeroed(batch.len() * simd.width()),
            scales: Buffer::zeroed(CELLS * simd.width()),
            batch,
            loud: Vec::new(),
        }
    }

    /// The groups of offsets that have a variance of their own.
    pub fn groups(&self) -> usize {
        (self.reach + 1).div_ceil(GROUP_LANES)
    }

    /// The bin at the centre of the lowest group's band.
    pub fn lowest_centre(&self) -> isize {
        (SLICE / 2) as isize - 1 - 2 * self.reach as isize
    }

    /// Blank planes. Their second halves are never read, and only let one bounds check cover a butterfly.
    pub fn planes(&self) -> Planes {
        let plane = vec![0.0; 2 * self.batch.len() / LANE_BINS + self.reach + 2 * MAX_LANES];
        std::array::from_fn(|_| [plane.clone(), plane.clone()])
    }

    pub fn deal(&self, spectrum: &[Sample], planes: &mut Planes) {
        let (len, used) = (spectrum.len(), self.batch.len() / LANE_BINS + self.reach + 2);
        for (plane, [re, im]) in planes.iter_mut().enumerate() {
            let mut bin = (2 * len + plane - len / 4 - 2 * self.reach) % len;
            for (re, im) in re[..used].iter_mut().zip(im) {
                (*re, *im) = (spectrum[bin].re, -spectrum[bin].im);
                bin = if bin + LANE_BINS < len { bin + LANE_BINS } else { bin + LANE_BINS - len };
            }
        }
    }

    /// Appends the points of `coset` that are above `threshold`.
    pub fn run(&mut self, branches: &[Branch], coset: Coset, threshold: f32, hits: &mut Vec<Hit>) {
        self.simd.run(Correlate { correlator: self, branches, coset, threshold, hits });
    }
}

struct Correlate<'a> {
    correlator: &'a mut Correlator,
    branches: &'a [Branch],
    coset: Coset,
    threshold: f32,
    hits: &'a mut Vec<Hit>,
}

impl Kernel for Correlate<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Lanes>(self) {
        let Self { correlator, branches, coset, threshold, hits } = self;
        let Correlator { batch, reach, delays, cells, pilots, scratch, heights, scales, loud, .. } = correlator;
        let (heights, lanes) = (&mut heights.view_mut::<V>()[..batch.len()], *reach + 1 - coset.offset);
        let (threshold, scales) = (V::splat(threshold), &mut scales.view_mut::<V>()[..CELLS]);
        for lowest in (0..lanes).step_by(V::WIDTH) {
            for (antenna, branch) in branches.iter().enumerate() {
                spread(&branch.scales, lowest, scales);
                let (is_first, is_last) = (antenna == 0, antenna + 1 == branches.len());
                let mut drain = Accumulate { heights, scales, cells, is_first, is_last, threshold, loud };
                let first = LANE_BINS * lowest + LANE_BINS / 2 * coset.offset;
                let feed = Shifted { planes: &branch.planes, pilot: &pilots[coset.delay], first };
                batch.run(&feed, Sample::ZERO, scratch, &mut drain);
            }
            for place in loud.drain(..).flatten() {
                let (heights, delay) = (heights[place], delays[place] + coset.delay);
                let hit =
                    |lane| Hit { delay, offset: 2 * (lowest + lane) + coset.offset, height: heights.lanes()[lane] };
                hits.extend(set_bits(heights.above(threshold)).filter(|lane| lowest + lane < lanes).map(hit));
            }
        }
    }
}

/// Gives each lane from `lowest` on the scales of its group, or zero beyond the last.
#[inline(always)]
fn spread<V: Lanes>(groups: &[Scales], lowest: usize, out: &mut [V]) {
    for lane in (0..V::WIDTH).step_by(GROUP_LANES) {
        let scales = groups.get((lowest + lane) / GROUP_LANES).unwrap_or(&[0.0; CELLS]);
        for (out, &scale) in out.iter_mut().zip(scales) {
            bytemuck::cast_slice_mut(std::slice::from_mut(out))[lane..V::WIDTH.min(lane + GROUP_LANES)].fill(scale);
        }
    }
}

/// The pilot's spectrum times the block's, the latter shifted by one more subcarrier in each lane.
struct Shifted<'a> {
    planes: &'a Planes,
    pilot: &'a [Sample],
    /// The bin of the planes that lane 0 reads for input 0.
    first: usize,
}

impl Shifted<'_> {
    /// The real and imaginary parts of every second input of a butterfly, from `input` on.
    #[inline(always)]
    fn every_second<V: Lanes, const R: usize>(&self, input: usize, stride: usize) -> [Strided<'_, V, R>; 2] {
        let bin = self.first + input;
        let ([re, im], at, step) = (&self.planes[bin % LANE_BINS], bin / LANE_BINS, 2 * stride / LANE_BINS);
        [Strided::new(&re[at..], step), Strided::new(&im[at..], step)]
    }
}

impl<V: Lanes> Feed<V> for Shifted<'_> {
    #[inline(always)]
    fn read<const R: usize>(&self, column: usize, stride: usize, out: &mut [Cx<V>; MAX_RADIX]) {
        let inputs = [self.every_second::<V, R>(column, stride), self.every_second::<V, R>(column + stride, stride)];
        let pilot = &self.pilot[column * R..][..R];
        unroll!(i < R => {
            let [re, im] = &inputs[i % 2];
            out[i] = Cx { re: re.at(i / 2), im: im.at(i / 2) } * Cx::splat(pilot[i]);
        });
    }
}

/// Sums the scaled powers over the antennas.
struct Accumulate<'a, V> {
    heights: &'a mut [V],
    scales: &'a [V],
    cells: &'a [u8],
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
        let (heights, cells) = (&mut self.heights[first..][..COUNT], &self.cells[first..][..COUNT]);
        let (mut sums, mut highest, scales) = ([V::splat(0.0); MAX_RADIX], V::splat(0.0), &self.scales[..CELLS]);
        unroll!(i < COUNT => sums[i] = values[i].norm_sqr_add(sums[i]) * scales[usize::from(cells[i]) % CELLS]);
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
