//! The Alltop Gabor frame by its definition, and the encoder on top of it.

use std::f64::consts::TAU;

use num_complex::Complex64;

use crate::Sample;
use crate::code::{Code, Word};
use crate::profile::Profile;

/// exp(2πi·`turns`), rounded once.
pub fn phasor(turns: f64) -> Sample {
    let exact = Complex64::cis(TAU * turns);
    Sample::new(exact.re as f32, exact.im as f32)
}

/// The `len` powers of ω = exp(2πi/`len`).
pub fn roots_of_unity(len: usize) -> Vec<Sample> {
    (0..len).map(|power| phasor(power as f64 / len as f64)).collect()
}

/// The atoms of a profile, and the blocks that its words make from them.
#[derive(Clone, Debug)]
pub struct Dictionary {
    code: Code,
    roots: Vec<Sample>,
}

impl Dictionary {
    /// The dictionary of `profile`.
    pub fn new(profile: &Profile) -> Self {
        Self { code: Code::new(profile), roots: roots_of_unity(profile.block_len()) }
    }

    /// The code that picks the atoms.
    #[doc(hidden)]
    pub fn code(&self) -> &Code {
        &self.code
    }

    /// The samples of atom `index` of the frame: ω^((t−r)³ + f·t)/√N for row r = index div N and tone f = index mod N.
    pub fn atom(&self, index: usize) -> impl Iterator<Item = Sample> {
        let len = self.roots.len();
        let (row, tone, scale) = (index / len % len, index % len, (len as f32).sqrt().recip());
        // The exponent is a cubic in t, so it follows from its differences with no division.
        let start = len - row;
        let [mut exponent, mut first, mut second, third] =
            [start.pow(3), 3 * start * (start + 1) + 1 + tone, 6 * (start + 1), 6].map(|value| value % len);
        let add = move |a: usize, b: usize| (a + b).min((a + b).wrapping_sub(len));
        (0..len).map(move |_| {
            let sample = self.roots[exponent] * scale;
            (exponent, first, second) = (add(exponent, first), add(first, second), add(second, third));
            sample
        })
    }

    /// The block with which `user` (0 for a shared dictionary) sends `word`: the sum of its n atoms over √n.
    /// Its energy is 1 on average over words.
    pub fn block(&self, word: Word, user: usize) -> Vec<Sample> {
        let atoms = self.code.atoms(word, user);
        let scale = (atoms.len() as f32).sqrt().recip();
        let mut block = vec![Sample::ZERO; self.roots.len()];
        for index in atoms {
            block.iter_mut().zip(self.atom(index)).for_each(|(sum, sample)| *sum += sample * scale);
        }
        block
    }
}
