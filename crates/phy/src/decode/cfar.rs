//! Detection at a constant false-alarm rate (CFAR): how unlikely an energy is under noise alone.

/// The false-alarm exponent −ln P(E > `energy`), in nats, where E is the energy of `branches` independent complex
/// Gaussians of unit variance.
pub fn false_alarm_exponent(branches: usize, energy: f64) -> f64 {
    // The tail is e^−x·Σ x^i/i!, summed from the top term down so that nothing overflows.
    let energy = energy.clamp(0.0, 1e12);
    let log_sum = (1..branches).rev().fold(0.0, |log_sum: f64, order| {
        let log_term = log_sum + (energy / order as f64).ln();
        log_term.max(0.0) + (-log_term.abs()).exp().ln_1p()
    });
    (energy - log_sum).max(0.0)
}

/// The CFAR threshold: the energy whose [`false_alarm_exponent`] is `nats`.
pub fn cfar_threshold(branches: usize, nats: f64) -> f64 {
    if branches == 1 || nats <= 0.0 {
        return nats.max(0.0);
    }
    let (mut low, mut high) = (nats, 2.0 * (nats + branches as f64));
    for _ in 0..24 {
        let middle = 0.5 * (low + high);
        if false_alarm_exponent(branches, middle) < nats {
            low = middle;
        } else {
            high = middle;
        }
    }
    low
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tails_match_chi_square_tables() {
        // Upper 1% and 0.1% points of χ² with 2, 8 and 100 degrees of freedom.
        for (branches, chi_square, tail) in [(1, 9.210, 0.01f64), (4, 26.124, 0.001), (50, 135.807, 0.01)] {
            assert!((false_alarm_exponent(branches, chi_square / 2.0) + tail.ln()).abs() < 1e-3);
            assert!((cfar_threshold(branches, -tail.ln()) - chi_square / 2.0).abs() < 1e-3);
        }
        assert_eq!(false_alarm_exponent(4, 0.0), 0.0);
    }
}
