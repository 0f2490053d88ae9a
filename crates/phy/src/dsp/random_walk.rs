//! Finds a complex random walk in noisy observations: a Kalman filter, then a Rauch-Tung-Striebel smoother.

use num_complex::Complex64;

/// The log-likelihood ratio over "noise alone" that a walk needs.
const EVIDENCE: f64 = 10.0;
/// Step variances that are tried, each a third of the last. The estimate barely changes within such a factor.
const TRIALS: i32 = 9;

/// One observation. An infinite variance means that there is none.
#[derive(Clone, Copy)]
pub(crate) struct Observation {
    pub(crate) value: Complex64,
    pub(crate) variance: f64,
}

/// Scratch space: the filter's estimate and its variance after each observation.
#[derive(Default)]
pub(crate) struct RandomWalk {
    states: Vec<Observation>,
}

impl RandomWalk {
    /// The walk at each observation, with the likeliest step variance up to `most_step`, if there is one. It starts
    /// about zero, with the variance `start`.
    pub(crate) fn smooth(
        &mut self,
        observations: &[Observation],
        start: f64,
        most_step: f64,
    ) -> Option<impl Iterator<Item = Complex64>> {
        let noise_alone = self.filter(observations, start, 0.0);
        let steps = (0..TRIALS).map(|trial| most_step / 3f64.powi(trial));
        let trials = steps.map(|step| (step, self.filter(observations, start, step)));
        let (step, _) = trials.filter(|trial| trial.1 > noise_alone + EVIDENCE).max_by(|a, b| a.1.total_cmp(&b.1))?;
        self.filter(observations, start, step);
        for index in (1..self.states.len()).rev() {
            let (later, state) = (self.states[index].value, &mut self.states[index - 1]);
            state.value += (later - state.value) * (state.variance / (state.variance + step));
        }
        Some(self.states.iter().map(|state| state.value))
    }

    /// Gives the log-likelihood, up to a constant.
    fn filter(&mut self, observations: &[Observation], start: f64, step: f64) -> f64 {
        let (mut state, mut likelihood) = (Observation { value: Complex64::ZERO, variance: start }, 0.0);
        // Multiplying the variances up spares most of the logarithms.
        let mut product = 1.0;
        self.states.clear();
        for observation in observations {
            state.variance += step;
            if observation.variance.is_finite() {
                let (surprise, variance) = (observation.value - state.value, state.variance + observation.variance);
                let precision = variance.recip();
                likelihood -= surprise.norm_sqr() * precision;
                product *= variance;
                if !(1e-100..1e100).contains(&product) {
                    likelihood -= std::mem::replace(&mut product, 1.0).ln();
                }
                state.value += surprise * (state.variance * precision);
                state.variance *= observation.variance * precision;
            }
            self.states.push(state);
        }
        likelihood - product.ln()
    }
}
