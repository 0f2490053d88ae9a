//! A profile's atoms and blocks, from a table of the roots of unity.

use throng_node::gabor;

use crate::Sample;
use crate::code::{Code, Word};
use crate::profile::Profile;

/// The `len` powers of ω = exp(2πi/`len`).
pub fn roots_of_unity(len: usize) -> Vec<Sample> {
    (0..len).map(|power| gabor::root_of_unity(len, power)).collect()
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
    pub fn code(&self) -> &Code {
        &self.code
    }

    /// The samples of atom `index` of the frame: ω^((t−r)³ + f·t)/√N for row r = index div N and tone f = index mod N.
    pub fn atom(&self, index: usize) -> impl Iterator<Item = Sample> {
        gabor::atom(self.roots.len(), index, |power| self.roots[power])
    }

    /// The block with which `user` (0 for a shared dictionary) sends `word`: the sum of its n atoms over √n.
    /// Its energy is 1 on average over words.
    pub fn block(&self, word: Word, user: usize) -> Vec<Sample> {
        self.block_of(self.code.atoms(word, user).into_iter())
    }

    /// The sum of n `atoms` over √n.
    pub(crate) fn block_of(&self, atoms: impl ExactSizeIterator<Item = usize>) -> Vec<Sample> {
        let mut block = vec![Sample::ZERO; self.roots.len()];
        gabor::block(atoms, |power| self.roots[power], &mut block);
        block
    }
}
