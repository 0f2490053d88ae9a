//! The compact shape: the burst whose peaks are clipped, and whose spectrum is then filtered, until both are tight.
//!
//! It is still one OFDM symbol, on 8% more subcarriers, so [`BurstLayout::sample`] gives it at any rate. Each round clips
//! the symbol on a grid of instants, and takes the excess out of the subcarriers by Polyak's step: as far as would remove
//! it all if the filter spared it. Every step is
//! continuous in the subcarriers, so rounding errors stay as small as they are.
//!
//! ```
//! use throng_node::{Encoder, Profile, Sample, compact};
//!
//! let encoder = Encoder::new(&Profile::named("u65")?)?;
//! let layout = encoder.layout();
//! let (mut linear, mut shaped, mut scratch) = ([Sample::ZERO; 257], [Sample::ZERO; 277], [Sample::ZERO; 1301]);
//! encoder.subcarriers(b"hello", None, &mut linear)?;
//! compact::shape(layout, &linear, &mut compact::Direct, &mut scratch, &mut shaped)?;
//! assert!((0..560).all(|instant| layout.sample(&shaped, instant.into()).norm() < compact::peak_bound(layout)));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

use crate::gabor::phasor;
use crate::{BurstLayout, EncodeError, Sample};

/// A grid has this many points in each sample.
pub const GRID_DENSITY: usize = 2;

/// The grids, each a quarter of a point later than the last. Between the points of all four, no peak rises by 0.05 dB.
pub const GRIDS: usize = 4;

/// The order of the grids in one pass.
const PASS: [usize; GRIDS] = [0, 2, 1, 3];

/// Powers over the burst's mean: 3.85 dB, where it is clipped; 3.93 dB, which no point may pass; and 3.98 dB, which no
/// instant then can.
const CLIP_RATIO: f32 = 2.427;
const GRID_RATIO: f32 = 2.472;
const PEAK_RATIO: f32 = 2.501;

/// Passes that every burst gets, and the most that any does.
const LEAST_PASSES: usize = 3;
const MOST_PASSES: usize = 64;

/// After the first pass a step overshoots by this factor, which ends the slow approach from above.
const RELAXATION: f32 = 1.5;

/// One subcarrier is added on each side for this many samples of the symbol. A receiver's filter is flat that far.
const SAMPLES_PER_EXTRA: usize = 50;

/// The Fourier transform between centred subcarriers and a grid over their symbol.
///
/// Point g of grid number `grid`, which has G points, lies (g + `grid`/[`GRIDS`])/G of a period into the symbol.
pub trait Fourier {
    /// Writes the sum of the `subcarriers` at each of the `points`.
    fn synthesise(&mut self, subcarriers: &[Sample], grid: usize, points: &mut [Sample]);

    /// The adjoint: writes each subcarrier's correlation with the `points`, which it may overwrite.
    fn analyse(&mut self, points: &mut [Sample], grid: usize, subcarriers: &mut [Sample]);
}

/// The transform by its definition, with no table. A burst of `u65` takes about five million complex products.
#[derive(Clone, Copy, Debug, Default)]
pub struct Direct;

impl Fourier for Direct {
    fn synthesise(&mut self, subcarriers: &[Sample], grid: usize, points: &mut [Sample]) {
        let len = points.len();
        for (index, point) in points.iter_mut().enumerate() {
            let terms = subcarriers.iter().zip(phasors(index, grid, len, subcarriers.len()));
            *point = terms.map(|(value, phasor)| value * phasor).sum();
        }
    }

    fn analyse(&mut self, points: &mut [Sample], grid: usize, subcarriers: &mut [Sample]) {
        subcarriers.fill(Sample::ZERO);
        for (index, point) in points.iter().enumerate().filter(|(_, point)| **point != Sample::ZERO) {
            let phasors = phasors(index, grid, points.len(), subcarriers.len());
            subcarriers.iter_mut().zip(phasors).for_each(|(sum, phasor)| *sum += point * phasor.conj());
        }
    }
}

/// The phasors of `count` centred subcarriers at one of the `len` points of a grid.
fn phasors(index: usize, grid: usize, len: usize, count: usize) -> impl Iterator<Item = Sample> {
    let turns = (index * GRIDS + grid) as f64 / (len * GRIDS) as f64;
    let step = phasor(turns);
    core::iter::successors(Some(phasor(-turns * (count / 2) as f64)), move |last| Some(last * step))
}

/// Subcarriers in a compact burst. The middle one lies on the carrier frequency.
pub fn subcarriers(layout: BurstLayout) -> usize {
    layout.subcarriers() + 2 * (layout.fft_len() / SAMPLES_PER_EXTRA)
}

/// Samples of scratch space that [`shape`] needs.
pub fn scratch_len(layout: BurstLayout) -> usize {
    GRID_DENSITY * layout.fft_len() + subcarriers(layout)
}

/// No compact burst has a greater magnitude at any instant.
pub fn peak_bound(layout: BurstLayout) -> f32 {
    libm::sqrtf(PEAK_RATIO * nominal_power(layout))
}

/// Fills `out` with the [`subcarriers`] of the compact burst that stands for those of a `linear` one. Its energy is
/// [`BurstLayout::burst_energy`].
pub fn shape(
    layout: BurstLayout,
    linear: &[Sample],
    fourier: &mut impl Fourier,
    scratch: &mut [Sample],
    out: &mut [Sample],
) -> Result<(), EncodeError> {
    let lens =
        [(linear.len(), layout.subcarriers()), (scratch.len(), scratch_len(layout)), (out.len(), subcarriers(layout))];
    if let Some((len, needed)) = lens.into_iter().find(|(len, needed)| len != needed) {
        return Err(EncodeError::BufferLen { len, needed });
    }
    let (correction, points) = scratch.split_at_mut(out.len());
    let extra = (out.len() - linear.len()) / 2;
    out.fill(Sample::ZERO);
    out[extra..][..linear.len()].copy_from_slice(linear);

    let mut power = 0.0;
    for pass in 1..=MOST_PASSES {
        for grid in PASS {
            fourier.synthesise(out, grid, points);
            let limit = CLIP_RATIO * mean_power(layout, out, grid, points);
            keep_excess(points, limit);
            let excess = energy(points);
            if excess > 0.0 {
                fourier.analyse(points, grid, correction);
                let step = if pass == 1 { 1.0 } else { RELAXATION } * excess / energy(correction);
                out.iter_mut().zip(&*correction).for_each(|(value, correction)| *value -= correction * step);
            }
        }
        if pass >= LEAST_PASSES {
            let peak;
            (peak, power) = measure(layout, out, fourier, points);
            if peak <= GRID_RATIO * power {
                break;
            }
        }
    }
    let scale = libm::sqrtf(nominal_power(layout) / power.max(f32::MIN_POSITIVE));
    out.iter_mut().for_each(|value| *value *= scale);
    Ok(())
}

/// The greatest power at any point of any grid, and the burst's mean power over all of them.
fn measure(layout: BurstLayout, symbol: &[Sample], fourier: &mut impl Fourier, points: &mut [Sample]) -> (f32, f32) {
    let (mut peak, mut power) = (0, 0.0);
    for grid in PASS {
        fourier.synthesise(symbol, grid, points);
        // Powers order like their bit patterns, and integers vectorise.
        peak = points.iter().map(|point| point.norm_sqr().to_bits()).fold(peak, u32::max);
        power += mean_power(layout, symbol, grid, points) / GRIDS as f32;
    }
    (f32::from_bits(peak), power)
}

/// The mean power of the whole burst, from its `symbol` and that symbol's `points` on one grid.
fn mean_power(layout: BurstLayout, symbol: &[Sample], grid: usize, points: &[Sample]) -> f32 {
    let (lead, len) = (layout.ramp_len() + layout.prefix_len(), points.len());
    let instant = |point: usize| (point as f64 + grid as f64 / GRIDS as f64) / GRID_DENSITY as f64 - 1.0;
    let last = (layout.burst_len() - 1) as f64;
    // Points count from one sample before the burst. Any whole period between the ramps has the symbol's own power.
    let period = GRID_DENSITY * (layout.ramp_len() + 1);
    let beside = (0..period).chain(period + len..GRID_DENSITY * (layout.burst_len() + 1));
    let rest = beside.map(|point| {
        let window = layout.window(instant(point).min(last - instant(point)));
        window * window * points[(point + 2 * len - GRID_DENSITY * (lead + 1)) % len].norm_sqr()
    });
    (len as f32 * energy(symbol) + rest.sum::<f32>()) / (GRID_DENSITY * layout.burst_len()) as f32
}

/// Leaves of each point what a clipper at this `power` would take off it.
fn keep_excess(points: &mut [Sample], power: f32) {
    const LANES: usize = 8;
    for points in points.chunks_mut(LANES) {
        if points.iter().fold(false, |is_over, point| is_over | (point.norm_sqr() > power)) {
            points.iter_mut().for_each(|point| *point *= 1.0 - libm::sqrtf(power / point.norm_sqr().max(power)));
        } else {
            points.fill(Sample::ZERO);
        }
    }
}

fn energy(values: &[Sample]) -> f32 {
    let (whole, rest) = values.as_chunks::<4>();
    let mut sums = [Sample::ZERO; 4];
    for values in whole {
        sums.iter_mut()
            .zip(values)
            .for_each(|(sum, value)| *sum += Sample::new(value.re * value.re, value.im * value.im));
    }
    sums.iter().map(Sample::l1_norm).chain(rest.iter().map(Sample::norm_sqr)).sum()
}

fn nominal_power(layout: BurstLayout) -> f32 {
    (layout.burst_energy() / layout.burst_len() as f64) as f32
}
