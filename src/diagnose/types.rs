//! Which sample types fit some bytes.
//!
//! The right type is the one with the shortest description: under it the values are small and evenly spread, while
//! under a wrong one the low bytes, which are noise, become high ones.

use crate::iq::file::SampleFormat;

const CANDIDATES: [&str; 12] =
    ["cf32", "cs16", "cs8", "cu8", "cf64", "cs32", "cu16", "cs24", "cf32_be", "cs16_be", "cf64_be", "cs32_be"];
/// Bytes that are looked at: a whole number of samples of every type.
const PIECE_BYTES: usize = 48 * 64;
/// Most types that are put forward.
const MOST_TYPES: usize = 3;
/// A signal near full scale fits signed and unsigned bytes about as well, so those get this many bits of grace.
const SIGN_GRACE_BITS: f64 = 1.0;

/// The types that fit `bytes` better than `current` does, the best first. `bytes_before` of the same file precede them.
pub(super) fn likelier(current: SampleFormat, bytes: &[u8], bytes_before: u64) -> Vec<SampleFormat> {
    let aligned = bytes.get((bytes_before.next_multiple_of(48) - bytes_before) as usize..).unwrap_or_default();
    let varies = |piece: &&[u8]| piece.iter().filter(|&&byte| byte != piece[0]).count() > PIECE_BYTES / 8;
    let Some(piece) = aligned.chunks_exact(PIECE_BYTES).find(varies) else { return Vec::new() };
    let current_bits = bits_a_byte(current, piece);
    let others = CANDIDATES.iter().filter_map(|name| name.parse().ok()).filter(|&format| format != current);
    let mut fits: Vec<(SampleFormat, f64)> = others.map(|format| (format, bits_a_byte(format, piece))).collect();
    let grace = |format: SampleFormat| if format.size() == 2 && current.size() == 2 { SIGN_GRACE_BITS } else { 0.0 };
    fits.retain(|&(format, bits)| bits < current_bits + grace(format));
    fits.sort_by(|a, b| a.1.total_cmp(&b.1));
    fits.into_iter().take(MOST_TYPES).map(|fit| fit.0).collect()
}

/// The entropy of Gaussian values with the same spread, rounded to the steps of `format`, over the bytes of one.
fn bits_a_byte(format: SampleFormat, bytes: &[u8]) -> f64 {
    let mut samples = [Vec::new()];
    format.decode(bytes, &mut samples);
    let values: Vec<f64> = samples[0].iter().flat_map(|sample| [sample.re, sample.im]).map(f64::from).collect();
    let (count, width) = (values.len() as f64, format.size() as f64 / 2.0);
    let mean = values.iter().sum::<f64>() / count;
    let variance = values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / count;
    let spread_bits = (std::f64::consts::TAU * std::f64::consts::E * variance).log2() / 2.0;
    let bits = if values.iter().all(|&value| value == 0.0) {
        0.0
    } else if format.is_float() {
        // A float's step grows with its size. Zeros are left out, as silence says nothing of the type.
        let mantissa_bits = if width == 4.0 { 23.0 } else { 52.0 };
        let sizes: Vec<f64> = values.iter().filter(|value| **value != 0.0).map(|value| value.abs().log2()).collect();
        spread_bits + mantissa_bits - sizes.iter().sum::<f64>() / sizes.len() as f64
    } else {
        (spread_bits + 8.0 * width - 1.0).max(0.0)
    };
    if bits.is_finite() { bits / width } else { f64::INFINITY }
}
