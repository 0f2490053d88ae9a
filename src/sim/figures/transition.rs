//! The noiseless phase transition of truncated Gabor frames, against Gaussian dictionaries of the same size.
//!
//! The paper does not name the solver behind its figure. This uses orthogonal matching pursuit, which has no parameter
//! that could favour either dictionary. A trial draws atoms with Gaussian gains, and finds by bisection how many of
//! them the pursuit recovers exactly, in as many steps.

use std::sync::atomic::Ordering::Relaxed;
use std::thread;

use rand::seq::index;
use rustfft::FftPlanner;
use serde::Serialize;

use crate::Sample;
use crate::decode::linear::{add_scaled, dot, energy};
use crate::gabor::Dictionary;
use crate::profile::Profile;
use crate::sim::SimError;
use crate::sim::chart::{Chart, Curve, Scale};
use crate::sim::results::FORMAT;
use crate::sim::runner::Runner;
use crate::sim::tally::Interval;
use crate::traffic::random::{self, Random};

/// A residual this far below the signal's energy is rounding alone.
const EXACT: f32 = 1e-8;

/// The two kinds of dictionary.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
enum Kind {
    Gabor,
    Gaussian,
}

/// The transition at one dictionary size.
#[derive(Clone, Debug, Serialize)]
struct Row {
    dictionary: Kind,
    atoms: usize,
    /// The mean, over trials, of the most atoms recovered.
    recovered: Interval,
}

/// Both dictionaries' transitions.
#[derive(Clone, Debug, Serialize)]
pub(super) struct Transition {
    format: u32,
    version: &'static str,
    seed: u64,
    block_len: usize,
    trials: u64,
    rows: Vec<Row>,
}

impl Transition {
    /// Measures dictionaries of each multiple of N in `sizes`. An interrupted size is left out.
    pub fn measure(profile: &Profile, sizes: &[usize], trials: u64, seed: u64, runner: &Runner) -> Self {
        let (block_len, threads, stop) = (profile.block_len(), runner.threads.max(1), runner.stop);
        let mut rows = Vec::new();
        let cases = sizes.iter().flat_map(|size| [(Kind::Gabor, size * block_len), (Kind::Gaussian, size * block_len)]);
        for (dictionary, atoms) in cases.take_while(|_| !stop.load(Relaxed)) {
            let matrix = &Matrix::new(dictionary, profile, atoms, seed);
            let share = move |first: u64| {
                let own = (first..trials).step_by(threads).take_while(|_| !stop.load(Relaxed));
                own.map(|trial| matrix.most_recovered(&mut random::stream(seed, trial)) as f64).collect::<Vec<_>>()
            };
            let mut counts: Vec<f64> = thread::scope(|scope| {
                let workers: Vec<_> = (0..threads as u64).map(|first| scope.spawn(move || share(first))).collect();
                workers.into_iter().flat_map(|worker| worker.join().unwrap_or_default()).collect()
            });
            counts.sort_by(f64::total_cmp);
            if counts.len() as u64 == trials {
                rows.push(Row { dictionary, atoms, recovered: Interval::of_mean(&counts) });
            }
        }
        Self { format: FORMAT, version: env!("CARGO_PKG_VERSION"), seed, block_len, trials, rows }
    }

    pub fn to_json(&self) -> Result<String, SimError> {
        Ok(serde_json::to_string(self)? + "\n")
    }

    pub fn to_csv(&self) -> String {
        let Self { version, seed, block_len, trials, .. } = self;
        let rows = self.rows.iter().map(|Row { dictionary, atoms, recovered: Interval { value, low, high } }| {
            let dictionary = format!("{dictionary:?}").to_lowercase();
            format!("{version},{seed},{block_len},{trials},{dictionary},{atoms},{value:.2},{low:.2},{high:.2}\n")
        });
        let heading = "version,seed,block_len,trials,dictionary,atoms,recovered,recovered_low,recovered_high\n";
        std::iter::once(heading.to_owned()).chain(rows).collect()
    }

    pub fn to_svg(&self) -> Result<String, SimError> {
        let len = self.block_len as f64;
        let curve = |(family, (kind, label)): (usize, (Kind, &str))| {
            let points = self.rows.iter().filter(|row| row.dictionary == kind).map(|row| {
                let Interval { value, low, high } = row.recovered;
                (len / row.atoms as f64, Interval { value: value / len, low: low / len, high: high / len })
            });
            Curve { label: label.into(), family, dashed: false, points: points.collect() }
        };
        let kinds = [(Kind::Gabor, "Gabor (first M atoms)"), (Kind::Gaussian, "Gaussian")];
        let chart = Chart {
            title: "Phase transition of Gabor and Gaussian dictionaries".into(),
            subtitle: format!("N = {len}, no noise, Gaussian gains, orthogonal matching pursuit"),
            x_label: "Samples for each atom of the dictionary (N / M)".into(),
            y_label: "Atoms recovered for each sample".into(),
            scale: Scale::LogX,
            level: None,
            curves: kinds.into_iter().enumerate().map(curve).collect(),
            notes: vec![
                format!(
                    "Bars: 95% intervals over {} trials. throng-sim {}, seed {}.",
                    self.trials, self.version, self.seed
                ),
                "Recovery is exact below a curve about half the time or more. The leftmost point is the whole frame."
                    .into(),
            ],
        };
        chart.to_svg()
    }
}

/// A dictionary of unit-norm atoms.
struct Matrix {
    kind: Kind,
    len: usize,
    /// The atoms, one after another.
    samples: Vec<Sample>,
}

impl Matrix {
    fn new(kind: Kind, profile: &Profile, atoms: usize, seed: u64) -> Self {
        let (len, dictionary, mut random) =
            (profile.block_len(), Dictionary::new(profile), random::stream(seed, u64::MAX));
        let mut samples = Vec::with_capacity(atoms * len);
        for index in 0..atoms {
            match kind {
                Kind::Gabor => samples.extend(dictionary.atom(index)),
                Kind::Gaussian => samples.extend(normalised((0..len).map(|_| random::gaussian(&mut random)).collect())),
            }
        }
        Self { kind, len, samples }
    }

    fn atom(&self, index: usize) -> &[Sample] {
        &self.samples[index * self.len..][..self.len]
    }

    /// The atom most like `residual`.
    fn best_atom(&self, residual: &[Sample], planner: &mut FftPlanner<f32>) -> usize {
        let products: Vec<Sample> = match self.kind {
            Kind::Gaussian => self.samples.chunks(self.len).map(|atom| dot(atom, residual)).collect(),
            Kind::Gabor => {
                // A row's atoms are its first one times each tone, so one FFT gives all their products.
                let firsts = self.samples.chunks(self.len).step_by(self.len);
                let mut rows: Vec<_> =
                    firsts.flat_map(|first| first.iter().zip(residual).map(|(a, r)| a.conj() * r)).collect();
                planner.plan_fft_forward(self.len).process(&mut rows);
                rows
            }
        };
        let powers = products.iter().map(Sample::norm_sqr).enumerate();
        powers.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(index, _)| index)
    }

    fn most_recovered(&self, random: &mut Random) -> usize {
        let support = index::sample(random, self.samples.len() / self.len, self.len).into_vec();
        let terms: Vec<_> = support.into_iter().map(|index| (index, random::gaussian(random))).collect();
        let (mut recovered, mut failed, mut planner) = (0, self.len, FftPlanner::new());
        while failed - recovered > 1 {
            let count = recovered.midpoint(failed);
            *(if self.recovers(&terms[..count], &mut planner) { &mut recovered } else { &mut failed }) = count;
        }
        recovered
    }

    /// Whether as many steps as there are `terms` explain their sum.
    fn recovers(&self, terms: &[(usize, Sample)], planner: &mut FftPlanner<f32>) -> bool {
        let mut residual = vec![Sample::ZERO; self.len];
        terms.iter().for_each(|&(index, gain)| add_scaled(&mut residual, gain, self.atom(index)));
        let sent = energy(&residual);
        let mut basis: Vec<Vec<Sample>> = Vec::new();
        for _ in terms {
            let best = self.best_atom(&residual, planner);
            // The pursuit cannot spare a step, so the first wrong atom decides the trial and the rest is skipped.
            if terms.iter().all(|term| term.0 != best) {
                return false;
            }
            let mut direction = self.atom(best).to_vec();
            basis.iter().for_each(|unit| project_out(&mut direction, unit));
            let direction = normalised(direction);
            project_out(&mut residual, &direction);
            basis.push(direction);
        }
        energy(&residual) < EXACT * sent
    }
}

fn project_out(vector: &mut [Sample], unit: &[Sample]) {
    add_scaled(vector, -dot(unit, vector), unit);
}

fn normalised(mut vector: Vec<Sample>) -> Vec<Sample> {
    let scale = energy(&vector).sqrt().recip();
    vector.iter_mut().for_each(|value| *value *= scale);
    vector
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_fft_picks_the_atom_that_the_dense_matrix_picks() {
        let gabor = Matrix::new(Kind::Gabor, &Profile::named("u36").unwrap(), 5 * 149, 1);
        let dense = Matrix { kind: Kind::Gaussian, len: 149, samples: gabor.samples.clone() };
        let (mut random, planner) = (random::stream(1, 0), &mut FftPlanner::new());
        for _ in 0..10 {
            let noise: Vec<_> = (0..149).map(|_| random::gaussian(&mut random)).collect();
            assert_eq!(gabor.best_atom(&noise, planner), dense.best_atom(&noise, planner));
        }
    }

    #[test]
    fn recovery_lies_between_the_coherence_bound_and_the_block_length() {
        let gabor = Matrix::new(Kind::Gabor, &Profile::named("u36").unwrap(), 8 * 149, 1);
        // With coherence 1/√149, any (1 + √149)/2 atoms are recovered.
        assert!((0..5).all(|trial| (6..100).contains(&gabor.most_recovered(&mut random::stream(1, trial)))));
    }
}
