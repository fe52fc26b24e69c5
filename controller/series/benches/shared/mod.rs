//! The rows of the benchmarks' tables.

use paceline_forecast::Model;
use paceline_series::{Comparison, geometric_mean};

/// A figure for each horizon.
pub type Ratios = [Option<f64>; 3];

/// Each model's error over Holt's, as a geometric mean over some series.
pub fn ratios(group: &[Vec<f64>]) -> Vec<(Model, Ratios)> {
    let mean = |model: Model| {
        let one = |samples: &Vec<f64>| Comparison::new(samples, [model]).models[0].over_holt;
        (model, geometric_mean(&group.iter().map(one).collect::<Vec<Ratios>>()))
    };
    Model::NAMED.iter().map(|(_, model)| mean(*model)).collect()
}

/// The error of `auto` over the least of any other model, at each horizon.
pub fn against_best(ratios: &[(Model, Ratios)]) -> Ratios {
    let least = |horizon: usize, auto: bool| {
        let chosen = ratios.iter().filter(|(model, _)| (*model == Model::Auto) == auto);
        chosen.filter_map(|(_, ratios)| ratios[horizon]).reduce(f64::min)
    };
    std::array::from_fn(|at| Some(least(at, true)? / least(at, false).filter(|it| *it > 0.0)?))
}

pub fn shown(ratios: Ratios) -> String {
    ratios.map(|ratio| ratio.map_or("    -".to_owned(), |ratio| format!("{ratio:.3}"))).join(", ")
}
