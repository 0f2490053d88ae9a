//! The linear burst in integers, with a sample at the end of each bit and no window.

use super::fixed::{FRACTION_BITS, Fixed, phasor, product, sum};
use super::{BITS_PER_SAMPLE, fft};
use crate::{BurstLayout, Profile, Word, code, gabor};

/// The magnitude of each atom's samples. The most atoms and the strongest pilot together stay within 16 bits.
const ATOM: i16 = 512;

/// The burst's RMS, in units of [`ATOM`]. It leaves 30 dB for peaks, and is about as far above the FFT's rounding.
const RMS: usize = 2;

/// Fills `out` with the N subcarriers of `word`. It overwrites the first N values of `scratch`.
pub(super) fn subcarriers(
    profile: &Profile,
    layout: BurstLayout,
    word: Word,
    user: usize,
    scratch: &mut [Fixed],
    out: &mut [Fixed],
) {
    let len = out.len();
    let roots = &mut scratch[..len];
    for (power, root) in roots.iter_mut().enumerate() {
        *root = product([ATOM, 0], phasor(power, len));
    }
    pilot(layout.pilot_atoms(), out);
    for atom in code::atoms(profile, word, user) {
        for (value, power) in out.iter_mut().zip(gabor::exponents(len, atom)) {
            *value = sum(*value, roots[power]);
        }
    }
    let gain = (RMS << FRACTION_BITS) / (len * (profile.sections() + layout.pilot_atoms())).isqrt();
    out.iter_mut().for_each(|value| *value = product(*value, [gain as i16, 0]));
}

/// Fills `out` with the Björck sequence, at the energy of `atoms` atoms.
fn pilot(atoms: usize, out: &mut [Fixed]) {
    let len = out.len();
    let size = (atoms * usize::pow(ATOM as usize, 2)).isqrt();
    let real = if len % 4 == 1 { size / (1 + len.isqrt()) } else { size * (len - 1) / (len + 1) };
    let [size, real, imaginary] = [size, real, (size * size - real * real).isqrt()].map(|part| part as i16);
    let (square, other) =
        if len % 4 == 1 { ([real, imaginary], [real, -imaginary]) } else { ([size, 0], [-real, imaginary]) };
    out.fill(other);
    out[0] = [size, 0];
    (1..=len / 2).for_each(|root| out[root * root % len] = square);
}

/// Fills `out`, which has a value for each bit, with the burst of `subcarriers`.
pub(super) fn burst(layout: BurstLayout, subcarriers: &[Fixed], out: &mut [Fixed]) {
    let len = BITS_PER_SAMPLE * layout.fft_len();
    let symbol = &mut out[..len];
    symbol.fill([0; 2]);
    for (index, &value) in subcarriers.iter().enumerate() {
        symbol[fft::place((index + len - subcarriers.len() / 2) % len, len)] = value;
    }
    fft::inverse(symbol);
    symbol.rotate_right(BITS_PER_SAMPLE * (layout.ramp_len() + layout.prefix_len()) % len);
    (len..out.len()).for_each(|index| out[index] = out[index - len]);
}
