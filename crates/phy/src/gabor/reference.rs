//! The adjoint as the paper describes it: for each row, a product with the shifted seed and one FFT of length N.

use std::sync::Arc;

use rustfft::{Fft, FftPlanner};

use super::correlations::Layout;
use super::kernel::Buffer;
use super::roots_of_unity;
use crate::Sample;

pub(super) struct ReferenceAdjoint {
    /// Two periods of the conjugate seed ω^−t³/√N.
    seed: Vec<Sample>,
    fft: Arc<dyn Fft<f32>>,
    row: Vec<Sample>,
    scratch: Vec<Sample>,
    width: usize,
}

impl ReferenceAdjoint {
    /// Rows are stored in order, each padded to whole vectors of `width` lanes.
    pub fn new(len: usize, width: usize) -> (Self, Layout) {
        let (roots, scale) = (roots_of_unity(len), (len as f32).sqrt().recip());
        let row_floats = 2 * len.next_multiple_of(width);
        let mut layout = Layout::new(len, width, len * row_floats, len * row_floats);
        layout.row_phases.fill(Sample::ONE);
        for atom in 0..len * len {
            let (row, tone) = (atom / len, atom % len);
            layout.place(atom, row * row_floats + 2 * tone - tone % width);
        }
        let fft = FftPlanner::new().plan_fft_forward(len);
        let adjoint = Self {
            seed: (0..2 * len).map(|t| roots[(t % len).pow(3) % len].conj() * scale).collect(),
            row: vec![Sample::ZERO; len.next_multiple_of(width)],
            scratch: vec![Sample::ZERO; fft.get_inplace_scratch_len()],
            fft,
            width,
        };
        (adjoint, layout)
    }

    pub fn run(&mut self, block: &[Sample], out: &mut Buffer) {
        let len = block.len();
        for (row, out) in out.chunks_exact_mut(2 * self.row.len()).take(len).enumerate() {
            for ((product, sample), seed) in self.row.iter_mut().zip(block).zip(&self.seed[len - row..]) {
                *product = sample * seed;
            }
            self.fft.process_with_scratch(&mut self.row[..len], &mut self.scratch);
            for (out, tones) in out.chunks_exact_mut(2 * self.width).zip(self.row.chunks_exact(self.width)) {
                let (re, im) = out.split_at_mut(self.width);
                re.iter_mut().zip(im).zip(tones).for_each(|((re, im), tone)| (*re, *im) = (tone.re, tone.im));
            }
        }
    }
}
