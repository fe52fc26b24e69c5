//! What holds for every model.

use paceline_forecast::{HORIZONS, Model};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn models() -> impl Iterator<Item = Model> {
    Model::NAMED.iter().map(|(_, model)| *model)
}

/// What is said on seeing each sample.
fn said(model: Model, samples: &[f64]) -> Vec<[Option<f64>; 3]> {
    let mut forecaster = model.start();
    let step = |sample: &f64| {
        forecaster.observe(*sample);
        HORIZONS.map(|steps| forecaster.forecast(steps))
    };
    samples.iter().map(step).collect()
}

/// Stretches of one value each: zeros, gaps, ordinary loads and the ends of the range.
fn awkward() -> impl Strategy<Value = Vec<f64>> {
    let odd = vec![0.0, 0.0, f64::NAN, f64::INFINITY, 1e100, -1e100, 1e-300, 5e-324];
    let value = prop_oneof![0.0..1.0, proptest::sample::select(odd)];
    proptest::collection::vec((value, prop_oneof![Just(1), 1..12usize]), 1..14).prop_map(
        |stretches| stretches.into_iter().flat_map(|(value, length)| vec![value; length]).collect(),
    )
}

#[test]
fn each_name_belongs_to_its_model() {
    let names: Vec<&str> = models().map(Model::name).collect();
    assert_eq!(names, ["auto", "last", "holt", "cutoff", "rtv", "ssv", "ssrt", "gav"]);
}

#[test]
fn nothing_is_said_before_the_first_sample() {
    for model in models() {
        assert_eq!(said(model, &[f64::NAN, 0.4])[0], [None; 3], "{model:?}");
    }
}

#[test]
fn a_constant_or_zero_series_is_forecast_as_itself() {
    for model in models() {
        for level in [0.0, 0.83, 100.0] {
            for forecast in said(model, &[level; 200]).into_iter().flatten() {
                assert!(
                    (forecast.unwrap() - level).abs() <= 1e-12 * level,
                    "{model:?}: {forecast:?}"
                );
            }
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 40, ..ProptestConfig::default() })]

    #[test]
    fn forecasts_stay_finite(mut samples in awkward()) {
        samples.insert(0, 0.0);
        for model in models() {
            let mut all = said(model, &samples).into_iter().flatten();
            prop_assert!(all.all(|it| it.is_some_and(f64::is_finite)), "{model:?}");
        }
    }

    #[test]
    fn a_gap_changes_nothing(samples in awkward()) {
        let whole: Vec<f64> = samples.iter().copied().filter(|it| it.is_finite()).collect();
        for model in models() {
            let last = |samples| said(model, samples).pop().unwrap_or_default();
            prop_assert_eq!(last(&samples), last(&whole), "{:?}", model);
        }
    }

    /// A power of two scales without rounding, so the match is exact.
    #[test]
    fn the_unit_of_the_load_does_not_matter(samples in proptest::collection::vec(0.0..1.0f64, 1..50)) {
        let scaled: Vec<f64> = samples.iter().map(|it| it * 1024.0).collect();
        for model in models() {
            let expected = said(model, &samples).pop().unwrap().map(|it| it.map(|it| it * 1024.0));
            prop_assert_eq!(said(model, &scaled).pop().unwrap(), expected, "{:?}", model);
        }
    }
}
