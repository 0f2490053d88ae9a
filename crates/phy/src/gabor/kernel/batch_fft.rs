//! Many FFTs of one length at once, one in each vector lane, so that no shuffle is ever needed.
//!
//! Mixed-radix decimation in frequency. The first pass pulls its input from a [`Feed`], which can multiply on the way
//! in; the last pushes into a [`Drain`], in digit-reversed order, which is never undone.

use bytemuck::Zeroable;

use super::butterfly::{CRAMPED_RADICES, RADICES, Radices, dft, unroll};
use super::strided::StridedMut;
use super::{Buffer, Cx, Lanes, MAX_LANES, MAX_RADIX, Simd};
use crate::Sample;
use crate::gabor::phasor;

/// What a pass costs for each point beyond its butterflies: twiddles, loads and stores, in vector operations.
const PASS_COST: f64 = 9.0;

/// The input of a [`BatchFft`].
pub trait Feed<V> {
    /// Writes inputs `column`, `column` + `stride` and so on, `R` in all. The stride is even.
    fn read<const R: usize>(&self, column: usize, stride: usize, out: &mut [Cx<V>; MAX_RADIX]);
}

/// The output of a [`BatchFft`].
pub trait Drain<V> {
    /// Takes `COUNT` outputs, from place `first` of [`BatchFft::output_order`] on.
    fn write<const COUNT: usize>(&mut self, first: usize, values: &[Cx<V>; MAX_RADIX]);
}

/// A planned forward FFT.
#[derive(Clone, Debug)]
pub struct BatchFft {
    len: usize,
    /// Every pass but the last.
    passes: Vec<Pass>,
    last_radix: usize,
    /// Only the lower half of the outputs is wanted.
    half: bool,
}

#[derive(Clone, Debug)]
struct Pass {
    radix: usize,
    /// Distance between the points of a butterfly.
    stride: usize,
    /// `radix` factors for each butterfly of a block.
    twiddles: Vec<Sample>,
}

/// Calls a method with a run-time radix as its constant parameter.
macro_rules! with_radix {
    ($radix:expr, [$($known:literal)*], $name:ident => $call:expr) => {
        match $radix {
            $($known => {
                const $name: usize = $known;
                $call
            })*
            _ => unreachable!("the plan holds only these radices"),
        }
    };
}

impl BatchFft {
    /// The cheapest plan among `lengths`, of which only even ones from 4 up with no prime factor above 5 can be planned.
    /// With `half`, only outputs below half the length are computed.
    pub fn cheapest(lengths: impl IntoIterator<Item = usize>, half: bool, simd: Simd) -> Option<Self> {
        let is_cramped = cfg!(target_arch = "x86_64") && simd.width() < MAX_LANES;
        let table = if is_cramped { &CRAMPED_RADICES } else { &RADICES };
        let plans = lengths.into_iter().flat_map(|len| {
            let lasts =
                table.iter().copied().filter(move |&(radix, _)| radix % 2 == 0 && len % radix == 0 && len > radix);
            lasts.filter_map(move |(last, operations)| {
                let (cost, radices) = factor(len / last, table)?;
                let own = operations as f64 / last as f64 * if half { 0.8 } else { 1.0 };
                Some(((cost + own + PASS_COST) * len as f64, len, radices, last))
            })
        });
        let (_, len, radices, last_radix) = plans.min_by(|a, b| a.0.total_cmp(&b.0))?;
        let mut span = len;
        let passes = radices.into_iter().map(|radix| {
            let twiddles = (0..span).map(|at| phasor(-((at / radix * (at % radix)) as f64) / span as f64)).collect();
            span /= radix;
            Pass { radix, stride: span, twiddles }
        });
        Some(Self { len, passes: passes.collect(), last_radix, half })
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// The inputs, in the order in which the feed is asked for them.
    pub fn input_order(&self) -> impl Iterator<Item = usize> {
        let Pass { radix, stride, .. } = self.passes[0];
        (0..self.len).map(move |turn| turn / radix + turn % radix * stride)
    }

    /// The outputs, in the order in which the drain gets them.
    pub fn output_order(&self) -> impl ExactSizeIterator<Item = usize> {
        let kept = self.last_radix >> u8::from(self.half);
        (0..self.len / self.last_radix * kept).map(move |place| {
            let digits = self.passes.iter().rev();
            let (_, output) = digits.fold((place / kept, place % kept), |(rest, output), pass| {
                (rest / pass.radix, output * pass.radix + rest % pass.radix)
            });
            output
        })
    }

    /// Working space for vectors of `width` lanes.
    pub fn scratch(&self, width: usize) -> Buffer {
        Buffer::zeroed(2 * width * self.padded(self.len))
    }

    /// One spare point after each last-pass butterfly keeps power-of-two strides out of a single cache set.
    #[inline(always)]
    fn padded(&self, index: usize) -> usize {
        index + index / self.last_radix
    }

    /// Transforms what `feed` gives, with `offset` added to every output.
    #[inline(always)]
    pub fn run<V: Lanes>(&self, feed: &impl Feed<V>, offset: Sample, scratch: &mut Buffer, drain: &mut impl Drain<V>) {
        let scratch = &mut scratch.view_mut::<Cx<V>>()[..self.padded(self.len)];
        let first = &self.passes[0];
        with_radix!(first.radix, [2 3 4 5 6 8 10 12], R => self.first::<V, R>(first, feed, scratch));
        // Input 0 would reach the head of each sub-transform with no twiddle.
        for head in scratch.iter_mut().step_by(self.padded(first.stride)) {
            *head = *head + Cx::splat(offset);
        }
        for pass in &self.passes[1..] {
            with_radix!(pass.radix, [2 3 4 5 6 8 10 12], R => self.middle::<V, R>(pass, scratch));
        }
        if self.half {
            with_radix!(self.last_radix, [2 4 6 8 10 12], R => last::<V, R, { R / 2 }>(scratch, drain));
        } else {
            with_radix!(self.last_radix, [2 4 6 8 10 12], R => last::<V, R, R>(scratch, drain));
        }
    }

    #[inline(always)]
    fn first<V: Lanes, const R: usize>(&self, pass: &Pass, feed: &impl Feed<V>, scratch: &mut [Cx<V>]) {
        let stride = self.padded(pass.stride);
        let mut x = [Cx::zeroed(); MAX_RADIX];
        let (mut at, mut until_pad) = (0, self.last_radix);
        for (column, twiddles) in pass.twiddles.chunks_exact(R).enumerate() {
            let mut points = StridedMut::<_, R>::new(&mut scratch[at..], stride);
            feed.read::<R>(column, pass.stride, &mut x);
            dft::<V, R>(&mut x);
            unroll!(i < R => *points.at(i) = if i == 0 { x[0] } else { x[i] * Cx::splat(twiddles[i]) });
            self.advance(&mut at, &mut until_pad);
        }
    }

    /// Butterflies that share their twiddles run in a row, which keeps those in registers.
    #[inline(always)]
    fn middle<V: Lanes, const R: usize>(&self, pass: &Pass, scratch: &mut [Cx<V>]) {
        let stride = self.padded(pass.stride);
        let (mut x, mut factors) = ([Cx::zeroed(); MAX_RADIX], [Cx::zeroed(); MAX_RADIX]);
        for block in scratch.chunks_exact_mut(R * stride) {
            let mut points = StridedMut::<_, R>::new(block, stride);
            unroll!(i < R => x[i] = *points.at(i));
            dft::<V, R>(&mut x);
            unroll!(i < R => *points.at(i) = x[i]);
        }
        let (mut at, mut until_pad) = (0, self.last_radix);
        for twiddles in pass.twiddles.chunks_exact(R).skip(1) {
            self.advance(&mut at, &mut until_pad);
            unroll!(i < R => factors[i] = Cx::splat(twiddles[i]));
            for block in scratch.chunks_exact_mut(R * stride) {
                let mut points = StridedMut::<_, R>::new(&mut block[at..], stride);
                unroll!(i < R => x[i] = *points.at(i));
                dft::<V, R>(&mut x);
                unroll!(i < R => *points.at(i) = if i == 0 { x[0] } else { x[i] * factors[i] });
            }
        }
    }

    /// Steps to the next point, over any padding.
    #[inline(always)]
    fn advance(&self, at: &mut usize, until_pad: &mut usize) {
        (*at, *until_pad) = if *until_pad == 1 { (*at + 2, self.last_radix) } else { (*at + 1, *until_pad - 1) };
    }
}

#[inline(always)]
fn last<V: Lanes, const R: usize, const KEPT: usize>(scratch: &[Cx<V>], drain: &mut impl Drain<V>) {
    let mut x = [Cx::zeroed(); MAX_RADIX];
    for (number, block) in scratch.chunks_exact(R + 1).enumerate() {
        unroll!(i < R => x[i] = block[i]);
        dft::<V, R>(&mut x);
        drain.write::<KEPT>(number * KEPT, &x);
    }
}

/// The cheapest radices whose product is `len`, and their cost for each point.
fn factor(len: usize, table: &Radices) -> Option<(f64, Vec<usize>)> {
    if len == 1 {
        return Some((0.0, Vec::new()));
    }
    let options =
        table.iter().copied().filter(|(radix, _)| len.is_multiple_of(*radix)).filter_map(|(radix, operations)| {
            let (cost, mut radices) = factor(len / radix, table)?;
            radices.insert(0, radix);
            Some((cost + operations as f64 / radix as f64 + PASS_COST, radices))
        });
    options.min_by(|a, b| a.0.total_cmp(&b.0))
}
