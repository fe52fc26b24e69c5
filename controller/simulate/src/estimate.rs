//! A mean over seeds, with its confidence interval.

use std::fmt;

use serde::Serialize;

/// Student's t at 97.5%, for 1 to 10 degrees of freedom. A series gives the rest.
const STUDENT: [f64; 10] = [12.706, 4.303, 3.182, 2.776, 2.571, 2.447, 2.365, 2.306, 2.262, 2.228];
const NORMAL: f64 = 1.959_964;

/// A figure from one or more runs.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Estimate {
    /// The mean of the runs.
    pub mean: f64,
    /// Half the width of its 95% confidence interval. One run gives none.
    pub margin: Option<f64>,
}

/// Gathers one value from each run, by Welford's method.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Tally {
    count: usize,
    mean: f64,
    squares: f64,
}

impl Tally {
    /// Leaves out a value that is not finite, such as a mean of nothing.
    pub fn add(&mut self, value: f64) {
        if value.is_finite() {
            let before: f64 = self.mean;
            self.count += 1;
            self.mean += (value - before) / self.count as f64;
            self.squares += (value - before) * (value - self.mean);
        }
    }

    pub fn estimate(&self) -> Option<Estimate> {
        let freedom: usize = self.count.checked_sub(1)?;
        let error: f64 = (self.squares / freedom as f64 / self.count as f64).sqrt();
        Some(Estimate { mean: self.mean, margin: (freedom > 0).then(|| student(freedom) * error) })
    }
}

fn student(freedom: usize) -> f64 {
    let z: f64 = NORMAL;
    let n = freedom as f64;
    let series: f64 = z
        + (z.powi(3) + z) / (4.0 * n)
        + (5.0 * z.powi(5) + 16.0 * z.powi(3) + 3.0 * z) / (96.0 * n * n);
    STUDENT.get(freedom - 1).copied().unwrap_or(series)
}

impl Estimate {
    /// `None` if there is no finite value.
    pub(crate) fn of(values: impl IntoIterator<Item = f64>) -> Option<Self> {
        let mut tally = Tally::default();
        values.into_iter().for_each(|value| tally.add(value));
        tally.estimate()
    }
}

/// With as many decimals as give the mean four digits, unless the format asks for others.
impl fmt::Display for Estimate {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let digits: f64 = if self.mean > 0.0 { 3.0 - self.mean.log10().floor() } else { 0.0 };
        let decimals: usize = formatter.precision().unwrap_or(digits.clamp(0.0, 9.0) as usize);
        write!(formatter, "{:.decimals$}", self.mean)?;
        self.margin.map_or(Ok(()), |margin| write!(formatter, " ± {margin:.decimals$}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_interval_is_students() {
        let shown = |values: &[f64]| Estimate::of(values.iter().copied()).map(|it| it.to_string());
        assert_eq!(shown(&[1.0, 2.0, 3.0, f64::NAN]).unwrap(), "2.000 ± 2.484");
        assert_eq!(shown(&[1234.5678]).unwrap(), "1235");
        assert_eq!(shown(&[]), None);
        for (freedom, tabled) in [(11, 2.201), (30, 2.042), (120, 1.980)] {
            assert!((student(freedom) - tabled).abs() < 0.003, "{freedom}");
        }
    }
}
