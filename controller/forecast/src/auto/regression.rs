//! The expert that learns a linear rule from the last samples and other experts' hints.
//!
//! It predicts the change from the last sample, by ridge regression with forgetting. Cases are
//! weighted by the inverse of their error, which makes least squares approach least absolute
//! error. The normal equations are kept and solved afresh: recursive least squares would need a
//! scale to start from, and blows up while a load is constant.

use std::collections::VecDeque;

use super::averages::smooth;

const LAGS: usize = 16;
const HINTS: usize = 5;
const INPUTS: usize = LAGS + HINTS;

/// About how many cases it remembers.
const MEMORY: usize = 500;

/// Once the rule has settled, it is worked out again only after so many cases.
const REFIT: usize = 8;

type Vector = [f64; INPUTS];

/// For one horizon.
#[derive(Clone, Debug, Default)]
pub struct Regression {
    /// The lower triangle of the normal equations.
    products: [Vector; INPUTS],
    targets: Vector,
    rule: Vector,
    cases: usize,
    usual_error: f64,
    /// The sample and the inputs of each forecast that is not yet due.
    pending: VecDeque<(f64, Vector)>,
}

fn dot(left: &[f64], right: &[f64]) -> f64 {
    left.iter().zip(right).map(|(left, right)| left * right).sum()
}

impl Regression {
    /// Learns from the last of `past`, and forecasts the sample `steps` after it.
    pub fn advance(&mut self, past: &[f64], hints: [f64; HINTS], steps: usize) -> f64 {
        let now: usize = past.len() - 1;
        if self.pending.len() == steps
            && let Some((then, inputs)) = self.pending.pop_front()
        {
            self.learn(&inputs, past[now] - then);
        }
        let inputs: Vector = std::array::from_fn(|input| match input.checked_sub(LAGS) {
            None => past[now.saturating_sub(input + 1)] - past[now],
            Some(hint) => hints[hint] - past[now],
        });
        self.pending.push_back((past[now], inputs));
        past[now] + dot(&inputs, &self.rule)
    }

    fn learn(&mut self, inputs: &Vector, change: f64) {
        const KEPT: f64 = 1.0 - 1.0 / MEMORY as f64;
        let size: f64 = (dot(inputs, inputs) / INPUTS as f64).sqrt();
        if !size.is_normal() {
            return;
        }
        let error: f64 = (change - dot(inputs, &self.rule)).abs();
        self.cases += 1;
        smooth(&mut self.usual_error, error, self.cases, 0.02);
        // Neither a lucky hit nor an outlier among the inputs may outweigh all other cases.
        let doubt: f64 = error.max(0.5 * self.usual_error).max(0.3 * size);
        for (row, input) in inputs.iter().enumerate() {
            let weighted: f64 = input / doubt;
            for (product, other) in self.products[row][..=row].iter_mut().zip(inputs) {
                *product = KEPT * *product + weighted * other;
            }
            self.targets[row] = KEPT * self.targets[row] + weighted * change;
        }
        if self.cases < 4 * REFIT || self.cases.is_multiple_of(REFIT) {
            self.refit();
        }
    }

    fn refit(&mut self) {
        let diagonal: f64 = (0..INPUTS).map(|row| self.products[row][row]).sum();
        // As much as one case, and more for older samples, which are less likely to matter.
        let ridge = diagonal / (INPUTS * self.cases.min(MEMORY)) as f64;
        let mut equations: [Vector; INPUTS] = self.products;
        for (row, equation) in equations.iter_mut().enumerate() {
            equation[row] += ridge * if row < LAGS { 1.0 + 0.5 * row as f64 } else { 1.0 };
        }
        let rule: Vector = solve(equations, self.targets);
        if rule.iter().all(|weight| weight.is_finite()) {
            self.rule = rule;
        }
    }
}

/// Solves positive definite equations, given their lower triangle, by Cholesky's method.
fn solve(mut lower: [Vector; INPUTS], mut values: Vector) -> Vector {
    let mut inverses: Vector = [0.0; _];
    for column in 0..INPUTS {
        let pivot: Vector = lower[column];
        inverses[column] = (pivot[column] - dot(&pivot[..column], &pivot)).sqrt().recip();
        for row in &mut lower[column + 1..] {
            row[column] = (row[column] - dot(&row[..column], &pivot)) * inverses[column];
        }
        values[column] = (values[column] - dot(&pivot[..column], &values)) * inverses[column];
    }
    for row in (0..INPUTS).rev() {
        let solved: f64 = values[row] * inverses[row];
        values[row] = solved;
        values[..row].iter_mut().zip(lower[row]).for_each(|(value, by)| *value -= by * solved);
    }
    values
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_solution_of_known_equations_is_found() {
        let matrix: [Vector; INPUTS] = std::array::from_fn(|row| {
            std::array::from_fn(|column| 0.7f64.powi(row.abs_diff(column) as i32))
        });
        let wanted: Vector = std::array::from_fn(|row| (row as f64).sin());
        let found = solve(matrix, matrix.map(|row| dot(&row, &wanted)));
        assert!(found.iter().zip(wanted).all(|(found, wanted)| (found - wanted).abs() < 1e-12));
    }
}
