//! A delay of whole samples, in a bounded number of states.

use nalgebra::RowDVector;

/// Delays of up to this many samples are exact.
const MAX_ORDER: usize = 4;

/// Thiran's all-pass filter, which is the Padé approximant of `(1 + δ)^−samples` in `δ = z − 1`.
/// Its phase is within 0.001 rad of the delay's up to a lag of π, past where a loop turns unstable.
pub(super) struct DelayLine {
    /// The filter is a ratio of polynomials in `δ / rate`, which keeps the states of like size.
    rate: f64,
    numerator: Vec<f64>,
    denominator: Vec<f64>,
}

impl DelayLine {
    pub fn new(samples: usize) -> Self {
        let order = samples.min(MAX_ORDER);
        let rate = order as f64 / samples.max(1) as f64;
        let n = order as f64;
        let series = |power: f64| {
            let mut terms = vec![1.0];
            for k in (0..order).map(|k| k as f64) {
                let ratio = (n - k) * (n + power - k) / ((2.0 * n - k) * (k + 1.0));
                terms.push(terms[terms.len() - 1] * ratio * rate);
            }
            terms
        };
        Self { rate, numerator: series(-(samples as f64)), denominator: series(samples as f64) }
    }

    pub fn order(&self) -> usize {
        self.denominator.len() - 1
    }

    /// Takes one sample and returns the delayed one. Every value is a linear form.
    pub fn pass(&self, states: &mut [RowDVector<f64>], input: RowDVector<f64>) -> RowDVector<f64> {
        let order = self.order();
        let fed_back = states.iter().zip(&self.denominator).fold(input, |sum, (state, &q)| sum - state * q);
        let highest = fed_back / self.denominator[order];
        let direct = &highest * self.numerator[order];
        let output = states.iter().zip(&self.numerator).fold(direct, |sum, (state, &p)| sum + state * p);
        for k in 0..order {
            let change = states.get(k + 1).unwrap_or(&highest) * self.rate;
            states[k] += change;
        }
        output
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn response(samples: usize, input: impl Iterator<Item = f64>) -> Vec<f64> {
        let line = DelayLine::new(samples);
        let mut states = vec![RowDVector::zeros(1); line.order()];
        input.map(|value| line.pass(&mut states, RowDVector::from_element(1, value))[0]).collect()
    }

    #[test]
    fn short_delays_are_exact() {
        for samples in 0..=MAX_ORDER {
            let output = response(samples, (0..8).map(|n| f64::from(n == 0)));
            assert!(output.iter().enumerate().all(|(n, y)| (y - f64::from(n == samples)).abs() < 1e-12), "{output:?}");
        }
    }

    #[test]
    fn long_delays_hold_their_phase_up_to_half_a_turn() {
        for samples in [5, 30, 1000] {
            let wave = |n: usize| (std::f64::consts::PI * n as f64 / samples as f64).sin();
            let output = response(samples, (0..12 * samples).map(wave));
            assert!((10 * samples..12 * samples).all(|n| (output[n] - wave(n - samples)).abs() < 1e-3), "{samples}");
        }
    }
}
