//! The gains of several known waveforms, fitted together by least squares.

use num_complex::Complex64;

use crate::Sample;
use crate::decode::linear::{Cholesky, add_scaled, dot, narrow, widen};

/// Waveforms of one length, with their Gram matrix factored.
#[derive(Clone, Debug)]
pub struct JointFit {
    len: usize,
    waveforms: Vec<Sample>,
    gram: Cholesky,
    /// Each waveform's gain at the first antenna, then at the second, and so on.
    pub gains: Vec<Sample>,
    solution: Vec<Complex64>,
}

impl JointFit {
    pub fn new(len: usize) -> Self {
        Self { len, waveforms: Vec::new(), gram: Cholesky::default(), gains: Vec::new(), solution: Vec::new() }
    }

    pub fn count(&self) -> usize {
        self.waveforms.len() / self.len
    }

    pub fn waveforms(&self) -> impl Iterator<Item = &[Sample]> {
        self.waveforms.chunks_exact(self.len)
    }

    pub fn push(&mut self, waveform: &[Sample]) {
        self.waveforms.extend(waveform);
        self.factor(self.count() - 1);
    }

    pub fn remove(&mut self, range: std::ops::Range<usize>) {
        self.waveforms.drain(range.start * self.len..range.end * self.len);
        self.factor(range.start);
    }

    /// Fits every waveform to each antenna of `block`, and takes the fit out of it.
    pub fn cancel(&mut self, block: &mut [Sample]) {
        self.gains.clear();
        for antenna in block.chunks_exact_mut(self.len) {
            self.solution.clear();
            self.solution.extend(self.waveforms.chunks_exact(self.len).map(|waveform| widen(dot(waveform, antenna))));
            self.gram.solve(&mut self.solution);
            for (waveform, &gain) in self.waveforms.chunks_exact(self.len).zip(&self.solution) {
                add_scaled(antenna, -narrow(gain), waveform);
                self.gains.push(narrow(gain));
            }
        }
    }

    /// A gain from the last [`JointFit::cancel`], if no waveform has come or gone since.
    pub fn gain(&self, waveform: usize, antenna: usize) -> Sample {
        self.gains[antenna * self.count() + waveform]
    }

    fn factor(&mut self, from: usize) {
        self.gram.truncate(from);
        for waveform in self.waveforms.chunks_exact(self.len).skip(from) {
            self.gram.push(|other| widen(dot(waveform, &self.waveforms[other * self.len..][..self.len])));
        }
    }
}
