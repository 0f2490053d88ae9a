//! Forward DFTs of up to 12 points, held in registers. Each lane is a transform of its own.

use std::f32::consts::FRAC_1_SQRT_2;

use super::{Cx, Lanes};

/// The longest butterfly. One of 16 points fills all 32 vector registers, and is slower for it.
pub const MAX_RADIX: usize = 12;

/// Each supported length, with the vector operations that it takes, spills included. Of two equally cheap orders a plan
/// takes that of the table.
pub type Radices = [(usize, usize); 8];

/// For 32 vector registers, and for 16.
pub const RADICES: Radices = [(12, 128), (10, 104), (8, 52), (6, 36), (5, 32), (4, 16), (3, 12), (2, 4)];
pub const CRAMPED_RADICES: Radices = [(2, 4), (3, 12), (4, 16), (5, 32), (6, 36), (8, 52), (10, 170), (12, 160)];

/// Runs the body for each index below a constant of at most [`MAX_RADIX`], with no loop left for the compiler to keep.
macro_rules! unroll {
    ($index:ident < $count:expr => $body:expr) => {
        unroll!($index, $count, $body, 0 1 2 3 4 5 6 7 8 9 10 11)
    };
    ($index:ident, $count:expr, $body:expr, $($value:literal)*) => {{
        $(if const { $value < $count } { let $index: usize = $value; $body; })*
    }};
}
pub(crate) use unroll;

/// Transforms the first `R` entries in place. `R` must be in [`RADICES`].
#[inline(always)]
pub fn dft<V: Lanes, const R: usize>(x: &mut [Cx<V>; MAX_RADIX]) {
    match R {
        2 => [x[0], x[1]] = [x[0] + x[1], x[0] - x[1]],
        3 => [x[0], x[1], x[2]] = dft3(x[0], x[1], x[2]),
        4 => [x[0], x[1], x[2], x[3]] = dft4(x[0], x[1], x[2], x[3]),
        5 => [x[0], x[1], x[2], x[3], x[4]] = dft5(x[0], x[1], x[2], x[3], x[4]),
        // 6, 10 and 12 have coprime factors, so re-indexing (Good-Thomas) spares them all twiddles.
        6 => {
            [x[0], x[4], x[2], x[3], x[1], x[5]] = {
                let [a, b, c] = dft3(x[0] + x[3], x[2] + x[5], x[4] + x[1]);
                let [d, e, f] = dft3(x[0] - x[3], x[2] - x[5], x[4] - x[1]);
                [a, b, c, d, e, f]
            }
        }
        10 => {
            let even = dft5(x[0] + x[5], x[2] + x[7], x[4] + x[9], x[6] + x[1], x[8] + x[3]);
            let odd = dft5(x[0] - x[5], x[2] - x[7], x[4] - x[9], x[6] - x[1], x[8] - x[3]);
            [x[0], x[6], x[2], x[8], x[4]] = even;
            [x[5], x[1], x[7], x[3], x[9]] = odd;
        }
        12 => {
            let (a, b, c) =
                (dft4(x[0], x[3], x[6], x[9]), dft4(x[4], x[7], x[10], x[1]), dft4(x[8], x[11], x[2], x[5]));
            [x[0], x[4], x[8]] = dft3(a[0], b[0], c[0]);
            [x[9], x[1], x[5]] = dft3(a[1], b[1], c[1]);
            [x[6], x[10], x[2]] = dft3(a[2], b[2], c[2]);
            [x[3], x[7], x[11]] = dft3(a[3], b[3], c[3]);
        }
        _ => {
            let (even, odd) = (dft4(x[0], x[2], x[4], x[6]), dft4(x[1], x[3], x[5], x[7]));
            let (first, third) = (eighth_turn(odd[1]), eighth_turn(odd[3]));
            [x[0], x[4]] = [even[0] + odd[0], even[0] - odd[0]];
            [x[1], x[5]] = scaled_pair(even[1], first, FRAC_1_SQRT_2);
            [x[2], x[6]] = turned_pair(even[2], odd[2]);
            [x[3], x[7]] = scaled_turned_pair(even[3], third, FRAC_1_SQRT_2);
        }
    }
}

/// a ± scale·b.
#[inline(always)]
fn scaled_pair<V: Lanes>(a: Cx<V>, b: Cx<V>, scale: f32) -> [Cx<V>; 2] {
    let scale = V::splat(scale);
    [
        Cx { re: b.re.mul_add(scale, a.re), im: b.im.mul_add(scale, a.im) },
        Cx { re: b.re.neg_mul_add(scale, a.re), im: b.im.neg_mul_add(scale, a.im) },
    ]
}

/// a ∓ i·b.
#[inline(always)]
fn turned_pair<V: Lanes>(a: Cx<V>, b: Cx<V>) -> [Cx<V>; 2] {
    [Cx { re: a.re + b.im, im: a.im - b.re }, Cx { re: a.re - b.im, im: a.im + b.re }]
}

/// a ∓ i·scale·b.
#[inline(always)]
fn scaled_turned_pair<V: Lanes>(a: Cx<V>, b: Cx<V>, scale: f32) -> [Cx<V>; 2] {
    let [plus, minus] = scaled_pair(a, Cx { re: b.im, im: b.re }, scale);
    [Cx { re: plus.re, im: minus.im }, Cx { re: minus.re, im: plus.im }]
}

/// (1 − i)·a: an eighth of a turn backwards, times √2.
#[inline(always)]
fn eighth_turn<V: Lanes>(a: Cx<V>) -> Cx<V> {
    Cx { re: a.re + a.im, im: a.im - a.re }
}

#[inline(always)]
fn dft3<V: Lanes>(a: Cx<V>, b: Cx<V>, c: Cx<V>) -> [Cx<V>; 3] {
    const SIN: f32 = 0.866_025_4;
    let sum = b + c;
    let [first, second] = scaled_turned_pair(scaled_pair(a, sum, 0.5)[1], b - c, SIN);
    [a + sum, first, second]
}

#[inline(always)]
fn dft4<V: Lanes>(a: Cx<V>, b: Cx<V>, c: Cx<V>, d: Cx<V>) -> [Cx<V>; 4] {
    let [first, third] = turned_pair(a - c, b - d);
    [(a + c) + (b + d), first, (a + c) - (b + d), third]
}

#[inline(always)]
fn dft5<V: Lanes>(a: Cx<V>, b: Cx<V>, c: Cx<V>, d: Cx<V>, e: Cx<V>) -> [Cx<V>; 5] {
    /// √5/4, sin 72°, and sin 36° over sin 72°.
    const SPREAD: f32 = 0.559_017;
    const SIN: f32 = 0.951_056_54;
    const RATIO: f32 = 0.618_034;
    let (outer, inner) = (b + e, c + d);
    let [near, far] = scaled_pair(scaled_pair(a, outer + inner, 0.25)[1], outer - inner, SPREAD);
    let [first, fourth] = scaled_turned_pair(near, scaled_pair(b - e, c - d, RATIO)[0], SIN);
    let [third, second] = scaled_turned_pair(far, scaled_pair(c - d, b - e, RATIO)[1], SIN);
    [a + (outer + inner), first, second, third, fourth]
}
