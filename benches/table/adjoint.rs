//! The adjoint against prime-length FFTs. Each figure is the fastest of many runs, taken in turns with its rivals.

use std::hint::black_box;
use std::time::Instant;

use rustfft::FftPlanner;
use throng::gabor::{Transform, roots_of_unity};
use throng::{Backend, Profile, Sample};

use crate::{Outcome, TURNS, command, output, row};

const FFTW: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/target/fftw-adjoint");

/// Seconds in each rival's turn.
const TURN_S: f64 = 0.2;

pub fn run() -> Outcome {
    for name in ["u36", "u65", "u98", "u98-long"] {
        let profile = Profile::named(name)?;
        let len = profile.block_len();
        let block: Vec<Sample> = (0..len).map(|t| Sample::cis((t * t) as f32)).collect();
        let backends: Vec<_> = Backend::available().filter(|&backend| backend != Backend::Reference).collect();
        let (mut ours, mut rustfft, mut fftw) = (vec![f64::INFINITY; backends.len()], f64::INFINITY, f64::INFINITY);
        for _ in 0..TURNS {
            for (&backend, time) in backends.iter().zip(&mut ours) {
                let mut transform = Transform::new(&profile, backend)?;
                let mut out = transform.correlations(1);
                *time = fastest(|| transform.adjoint(black_box(&block), &mut out)).min(*time);
            }
            rustfft = by_rows(&block).min(rustfft);
            fftw = output(&mut command(FFTW, &len.to_string()))?.trim().parse::<f64>()?.min(fftw);
        }
        let against =
            |theirs: f64| format!("{:.1}× ({:.0} µs against {:.0})", theirs / ours[0], ours[0] * 1e6, theirs * 1e6);

        row(&format!("Adjoint against rustfft, N = {len}"), &against(rustfft));
        row("… against FFTW", &against(fftw));
        let others = backends
            .iter()
            .zip(&ours)
            .skip(1)
            .map(|(backend, time)| format!("{} {:.0} µs", backend.name(), time * 1e6));
        row("… other backends", &others.collect::<Vec<_>>().join(", "));
    }
    Ok(())
}

/// One product with the shifted seed and one prime-length FFT for each row.
fn by_rows(block: &[Sample]) -> f64 {
    let (len, roots) = (block.len(), roots_of_unity(block.len()));
    let seed: Vec<Sample> = (0..2 * len).map(|t| roots[t.pow(3) % len].conj()).collect();
    let fft = FftPlanner::new().plan_fft_forward(len);
    let (mut rows, mut scratch) = (vec![Sample::ZERO; len * len], vec![Sample::ZERO; fft.get_inplace_scratch_len()]);
    fastest(|| {
        for (number, row) in rows.chunks_exact_mut(len).enumerate() {
            row.iter_mut().zip(black_box(block)).zip(&seed[len - number..]).for_each(|((out, a), b)| *out = a * b);
            fft.process_with_scratch(row, &mut scratch);
        }
    })
}

fn fastest(mut work: impl FnMut()) -> f64 {
    let (began, mut fastest) = (Instant::now(), f64::INFINITY);
    while began.elapsed().as_secs_f64() < TURN_S {
        let start = Instant::now();
        work();
        fastest = fastest.min(start.elapsed().as_secs_f64());
    }
    fastest
}
