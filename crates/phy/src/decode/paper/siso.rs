//! A soft-in soft-out Reed-Solomon decoder: non-binary belief propagation on an adapted parity-check matrix.
//!
//! Reed-Solomon checks are dense, and belief propagation learns little from a check with several unsure symbols. So
//! each round first reduces the matrix until each of the n − k least reliable symbols is in one check only. A check
//! node is a convolution over the field's additive group, which the Walsh-Hadamard transform turns into a product:
//! q·log q work for each edge.

use super::tuning::TUNING;
use crate::code::{Completion, ReedSolomon};

/// The least that a check may believe in a symbol: well above the transform's rounding.
const LEAST_BELIEF: f64 = 1e-9;

/// What the code adds to its symbols' likelihoods.
pub(super) struct SoftOutput {
    /// For each position, the probability of each symbol given all the *other* positions.
    pub extrinsic: Vec<f64>,
    /// The likeliest codeword that was met.
    pub codeword: Vec<u16>,
}

/// Decodes n consecutive distributions over the q symbols. No probability may be zero.
pub(super) fn decode(code: &ReedSolomon, likelihoods: &[f64]) -> SoftOutput {
    let size = code.field().size();
    if code.length() == code.data_len() {
        let codeword = likelihoods.chunks(size).map(likeliest).collect();
        return SoftOutput { extrinsic: vec![1.0 / size as f64; likelihoods.len()], codeword };
    }
    let mut extrinsic = vec![0.0; likelihoods.len()];
    let mut beliefs = likelihoods.to_vec();
    let mut best = (f64::NEG_INFINITY, Vec::new());
    for _ in 0..TUNING.siso_rounds {
        let completion = code.completion(least_reliable(&beliefs, size, code.length() - code.data_len()));
        let gained = propagate(code, &completion, likelihoods);
        extrinsic.iter_mut().zip(&gained).for_each(|(mean, gained)| *mean += gained / TUNING.siso_rounds as f64);
        reencode(&completion, &beliefs, likelihoods, size, &mut best);
        beliefs
            .iter_mut()
            .zip(likelihoods.iter().zip(&gained))
            .for_each(|(belief, (own, gained))| *belief = own * gained);
        beliefs.chunks_mut(size).for_each(normalise);
    }
    let completion = code.completion(least_reliable(&beliefs, size, code.length() - code.data_len()));
    reencode(&completion, &beliefs, likelihoods, size, &mut best);
    SoftOutput { extrinsic, codeword: best.1 }
}

/// The set of the `count` positions whose likeliest symbol is least likely.
fn least_reliable(beliefs: &[f64], size: usize, count: usize) -> u32 {
    let peaks = beliefs.chunks(size).map(|position| position[usize::from(likeliest(position))]);
    let mut order: Vec<(usize, f64)> = peaks.enumerate().collect();
    order.sort_by(|a, b| a.1.total_cmp(&b.1));
    order[..count].iter().fold(0, |set, (position, _)| set | 1 << position)
}

/// The reduced checks: for each erased position, the positions and weights of a sum that every codeword makes zero.
fn reduced_checks(code: &ReedSolomon, completion: &Completion) -> Vec<Vec<(usize, u16)>> {
    let erased = completion.erased();
    let mut checks: Vec<_> = erased.iter().map(|&position| vec![(position, 1)]).collect();
    for kept in (0..code.length()).filter(|position| !erased.contains(position)) {
        let mut unit: Vec<u16> = (0..code.length()).map(|position| u16::from(position == kept)).collect();
        completion.fill(&mut unit);
        checks.iter_mut().zip(erased).for_each(|(check, &position)| check.push((kept, unit[position])));
    }
    checks
}

/// Belief propagation, one check after another. Returns the product of what the checks tell each position.
fn propagate(code: &ReedSolomon, completion: &Completion, likelihoods: &[f64]) -> Vec<f64> {
    let (field, size) = (code.field(), code.field().size());
    let checks = reduced_checks(code, completion);
    let check_len = (code.data_len() + 1) * size;
    let mut gained = vec![1.0; likelihoods.len()];
    let mut told = vec![1.0; checks.len() * check_len];
    let (mut spectra, mut others, mut running) = (vec![0.0; check_len], vec![0.0; check_len], vec![0.0; size]);
    for _ in 0..TUNING.siso_passes {
        for (check, told) in checks.iter().zip(told.chunks_mut(check_len)) {
            for ((&(position, weight), told), spectrum) in
                check.iter().zip(told.chunks(size)).zip(spectra.chunks_mut(size))
            {
                for (symbol, at) in (position * size..(position + 1) * size).enumerate() {
                    gained[at] /= told[symbol];
                    spectrum[usize::from(field.mul(weight, symbol as u16))] = likelihoods[at] * gained[at];
                }
                normalise(spectrum);
                walsh_hadamard(spectrum);
            }
            // Each edge gets the product of the spectra before it, then of those after it.
            others.fill(1.0);
            multiply_by_earlier(others.chunks_mut(size).zip(spectra.chunks(size)), &mut running);
            multiply_by_earlier(others.chunks_mut(size).zip(spectra.chunks(size)).rev(), &mut running);
            for ((&(position, weight), told), sum) in
                check.iter().zip(told.chunks_mut(size)).zip(others.chunks_mut(size))
            {
                walsh_hadamard(sum);
                let gained = &mut gained[position * size..][..size];
                for (symbol, (told, gained)) in told.iter_mut().zip(gained.iter_mut()).enumerate() {
                    *told = (sum[usize::from(field.mul(weight, symbol as u16))] / size as f64).max(LEAST_BELIEF);
                    *gained *= *told;
                }
                normalise(gained);
            }
        }
    }
    gained
}

fn multiply_by_earlier<'a>(edges: impl Iterator<Item = (&'a mut [f64], &'a [f64])>, running: &mut [f64]) {
    running.fill(1.0);
    for (product, spectrum) in edges {
        for ((product, running), value) in product.iter_mut().zip(running.iter_mut()).zip(spectrum) {
            *product *= *running;
            *running *= value;
        }
    }
}

/// Completes the reliable positions' best symbols to a codeword, also with each one changed for a runner-up, and keeps
/// in `best` the likeliest with its log-likelihood.
fn reencode(completion: &Completion, beliefs: &[f64], likelihoods: &[f64], size: usize, best: &mut (f64, Vec<u16>)) {
    let mut codeword: Vec<u16> = beliefs.chunks(size).map(likeliest).collect();
    for (position, beliefs) in beliefs.chunks(size).enumerate().filter(|(at, _)| !completion.erased().contains(at)) {
        let (first, mut left) = (codeword[position], beliefs.to_vec());
        for _ in 0..=TUNING.siso_runners_up {
            codeword[position] = likeliest(&left);
            left[usize::from(codeword[position])] = -1.0;
            completion.fill(&mut codeword);
            let chances =
                likelihoods.chunks(size).zip(&codeword).map(|(position, &symbol)| position[usize::from(symbol)]);
            let log_likelihood = chances.map(f64::ln).sum();
            if log_likelihood > best.0 || best.1.is_empty() {
                *best = (log_likelihood, codeword.clone());
            }
        }
        codeword[position] = first;
    }
}

fn likeliest(distribution: &[f64]) -> u16 {
    distribution.iter().enumerate().max_by(|a, b| a.1.total_cmp(b.1)).map_or(0, |(symbol, _)| symbol as u16)
}

fn normalise(distribution: &mut [f64]) {
    let scale = distribution.iter().sum::<f64>().recip();
    distribution.iter_mut().for_each(|chance| *chance *= scale);
}

/// The transform is its own inverse, but for a factor of its length.
fn walsh_hadamard(values: &mut [f64]) {
    for half in (0..values.len().ilog2()).map(|stage| 1 << stage) {
        for pair in values.chunks_exact_mut(2 * half) {
            let (low, high) = pair.split_at_mut(half);
            low.iter_mut().zip(high).for_each(|(low, high)| (*low, *high) = (*low + *high, *low - *high));
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_chacha::ChaCha8Rng;
    use rand_distr::StandardNormal;

    use super::*;
    use crate::code::Field;

    /// A random codeword, and its likelihoods after orthogonal signalling with this amplitude in unit noise.
    fn transmit(code: &ReedSolomon, amplitude: f64, random: &mut ChaCha8Rng) -> (Vec<u16>, Vec<f64>) {
        let size = code.field().size();
        let sent = code.encode(&(0..code.data_len()).map(|_| random.random_range(0..size as u16)).collect::<Vec<_>>());
        let mut likelihoods: Vec<f64> = (0..sent.len() * size)
            .map(|at| if usize::from(sent[at / size]) == at % size { amplitude } else { 0.0 })
            .map(|signal| (amplitude * (signal + random.sample::<f64, _>(StandardNormal))).exp())
            .collect();
        likelihoods.chunks_mut(size).for_each(normalise);
        (sent, likelihoods)
    }

    /// The exact extrinsic beliefs and the likeliest codeword, from every word of a code over GF(8).
    fn enumerate(code: &ReedSolomon, likelihoods: &[f64]) -> SoftOutput {
        let (mut extrinsic, mut best) = (vec![0.0; likelihoods.len()], (0.0, Vec::new()));
        for word in 0..1 << (3 * code.data_len()) {
            let codeword = code.encode(&(0..code.data_len()).map(|place| word >> (3 * place) & 7).collect::<Vec<_>>());
            let places = codeword.iter().enumerate().map(|(position, &symbol)| 8 * position + usize::from(symbol));
            let likelihood: f64 = places.clone().map(|at| likelihoods[at]).product();
            places.for_each(|at| extrinsic[at] += likelihood / likelihoods[at]);
            if likelihood > best.0 {
                best = (likelihood, codeword);
            }
        }
        extrinsic.chunks_mut(8).for_each(normalise);
        SoftOutput { extrinsic, codeword: best.1 }
    }

    fn posterior(likelihoods: &[f64], extrinsic: &[f64]) -> Vec<f64> {
        let mut product: Vec<f64> = likelihoods.iter().zip(extrinsic).map(|(a, b)| a * b).collect();
        product.chunks_mut(8).for_each(normalise);
        product
    }

    #[test]
    fn beliefs_are_exact_where_the_graph_has_no_cycle() {
        let mut random = ChaCha8Rng::seed_from_u64(1);
        for (length, data_len) in [(5, 4), (4, 1), (3, 3)] {
            let code = ReedSolomon::new(Field::new(3), length, data_len);
            for _ in 0..20 {
                let (_, likelihoods) = transmit(&code, 1.5, &mut random);
                let (found, exact) = (decode(&code, &likelihoods), enumerate(&code, &likelihoods));
                assert!(found.extrinsic.iter().zip(&exact.extrinsic).all(|(a, b)| (a - b).abs() < 1e-6));
            }
        }
    }

    #[test]
    fn beliefs_are_near_the_exact_posteriors_of_rs_7_3() {
        let (code, mut random) = (ReedSolomon::new(Field::new(3), 7, 3), ChaCha8Rng::seed_from_u64(2));
        let (words, mut agreed, mut input_gap, mut output_gap) = (1000, 0, 0.0, 0.0);
        for _ in 0..words {
            let (_, likelihoods) = transmit(&code, 2.2, &mut random);
            let (found, exact) = (decode(&code, &likelihoods), enumerate(&code, &likelihoods));
            let truth = posterior(&likelihoods, &exact.extrinsic);
            // The total variation distance, averaged over symbols.
            let gap = |beliefs: &[f64]| beliefs.iter().zip(&truth).map(|(a, b)| (a - b).abs()).sum::<f64>() / 14e3;
            input_gap += gap(&likelihoods);
            output_gap += gap(&posterior(&likelihoods, &found.extrinsic));
            agreed += usize::from(found.codeword == exact.codeword);
        }
        assert!(input_gap > 0.25 && output_gap < 0.025, "{input_gap} in, {output_gap} out");
        assert!(agreed >= 990, "{agreed} of {words} are the likeliest codeword");
    }

    #[test]
    fn rs_15_9_corrects_more_than_a_hard_decoder_can() {
        let (code, mut random) = (ReedSolomon::new(Field::new(4), 15, 9), ChaCha8Rng::seed_from_u64(3));
        let (mut hard_failures, mut failures) = (0, 0);
        for _ in 0..500 {
            let (sent, likelihoods) = transmit(&code, 2.7, &mut random);
            let wrong = likelihoods.chunks(16).zip(&sent).filter(|&(position, &symbol)| likeliest(position) != symbol);
            hard_failures += usize::from(wrong.count() > 3);
            failures += usize::from(decode(&code, &likelihoods).codeword != sent);
        }
        assert!(hard_failures > 150 && failures < 40, "{failures} against {hard_failures}");
    }
}
