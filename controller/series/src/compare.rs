//! Measures how well models would have forecast a series.

use std::fmt::{self, Display, Formatter};

use paceline_forecast::{Forecaster, HORIZONS, Model};
use serde::Serialize;

/// Forecasts made on seeing this many first samples are not scored.
pub const WARM_UP: usize = 20;

/// A figure for each of [`HORIZONS`], where there is one.
type Figures = [Option<f64>; 3];

/// What a forecaster says on seeing each sample. NaN while it says nothing.
pub fn forecasts(
    mut forecaster: Box<dyn Forecaster>,
    samples: &[f64],
) -> impl Iterator<Item = [f64; 3]> {
    samples.iter().map(move |sample| {
        forecaster.observe(*sample);
        HORIZONS.map(|steps| forecaster.forecast(steps).unwrap_or(f64::NAN))
    })
}

/// The mean absolute errors of the forecasts made after the first `warm_up` samples.
pub fn errors(forecaster: Box<dyn Forecaster>, samples: &[f64], warm_up: usize) -> Figures {
    let mut sums: [(f64, f64); 3] = [(0.0, 0.0); 3];
    for (now, said) in forecasts(forecaster, samples).enumerate().skip(warm_up) {
        for (((total, count), said), steps) in sums.iter_mut().zip(said).zip(HORIZONS) {
            if let Some(came) = samples.get(now + steps as usize) {
                *total += (said - came).abs();
                *count += 1.0;
            }
        }
    }
    sums.map(|(total, count)| (count > 0.0).then(|| total / count))
}

/// At each horizon, over the ratios that are known.
pub fn geometric_mean(ratios: &[Figures]) -> Figures {
    std::array::from_fn(|horizon| {
        let logs: Vec<f64> = ratios.iter().filter_map(|it| it[horizon]).map(f64::ln).collect();
        (!logs.is_empty()).then(|| (logs.iter().sum::<f64>() / logs.len() as f64).exp())
    })
}

/// How one model did.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Score {
    /// Its name.
    pub model: &'static str,
    /// Its mean absolute error. `None` at a horizon that the series is too short for.
    pub error: Figures,
    /// That error over Holt's. `None` also where Holt's makes no error.
    pub over_holt: Figures,
}

/// How some models did on one series. It is displayed as a table.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Comparison {
    /// [`WARM_UP`], or 0 for a series too short to spare it.
    pub warm_up: usize,
    /// [`HORIZONS`].
    pub horizons: [u32; 3],
    /// In the order asked for.
    pub models: Vec<Score>,
}

impl Comparison {
    /// Runs each model over finite samples.
    pub fn new(samples: &[f64], models: impl IntoIterator<Item = Model>) -> Self {
        let warm_up: usize = if samples.len() > WARM_UP + 10 { WARM_UP } else { 0 };
        let holt: Figures = errors(Model::Holt.start(), samples, warm_up);
        // Rounding leaves a trace of error even on a constant series.
        let rounding: f64 = 1e-12 * samples.iter().fold(0.0, |most, it| it.abs().max(most));
        let score = |model: Model| {
            let error: Figures = errors(model.start(), samples, warm_up)
                .map(|error| error.map(|error| if error > rounding { error } else { 0.0 }));
            let ratio = |at: usize| Some(error[at]? / holt[at].filter(|holt| *holt > rounding)?);
            Score { model: model.name(), error, over_holt: std::array::from_fn(ratio) }
        };
        Self { warm_up, horizons: HORIZONS, models: models.into_iter().map(score).collect() }
    }
}

impl Display for Comparison {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let all = self.models.iter().flat_map(|score| score.error).flatten();
        let largest: f64 = all.fold(0.0, f64::max);
        // Four digits of the largest error, and the same places for all.
        let places: f64 = if largest > 0.0 { 3.0 - largest.log10().floor() } else { 0.0 };
        let error = |error: f64| match places {
            -4.0..=7.0 => format!("{error:.*}", places as usize),
            _ => format!("{error:.2e}"),
        };
        let mut line = |name: &str, errors: [String; 3], ratios: [String; 3]| {
            let [a, b, c] = errors;
            let [d, e, f] = ratios;
            writeln!(out, "{name:6} {a:>10} {b:>10} {c:>10}   {d:>8} {e:>8} {f:>8}")
        };
        line(
            "model",
            HORIZONS.map(|it| format!("h{it}")),
            HORIZONS.map(|it| format!("h{it}/holt")),
        )?;
        self.models.iter().try_for_each(|score| {
            line(
                score.model,
                score.error.map(|it| it.map_or("-".to_owned(), error)),
                score.over_holt.map(|it| it.map_or("-".to_owned(), |ratio| format!("{ratio:.2}"))),
            )
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_forecast_is_scored_against_the_sample_that_it_was_for() {
        let squares = [0.0, 1.0, 4.0, 9.0, 16.0, 25.0];
        let last = |warm_up| errors(Model::Last.start(), &squares, warm_up);
        assert_eq!(last(0), [Some(5.0), Some(15.0), Some(25.0)]);
        assert_eq!(last(2), [Some(7.0), Some(21.0), None]);
    }

    #[test]
    fn a_constant_series_has_no_error_and_no_ratio() {
        let all = Model::NAMED.iter().map(|(_, model)| *model);
        for score in Comparison::new(&[0.83; 50], all).models {
            assert_eq!((score.error, score.over_holt), ([Some(0.0); 3], [None; 3]), "{score:?}");
        }
    }

    #[test]
    fn the_geometric_mean_leaves_out_what_is_not_known() {
        let means = geometric_mean(&[[Some(0.25), Some(1.0), None], [Some(4.0), None, None]]);
        assert_eq!(means, [Some(1.0), Some(1.0), None]);
    }
}
