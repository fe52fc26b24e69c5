//! The published models against their equations.
//!
//! The expected values were worked out apart from this crate, in exact fractions, from equations 1
//! to 7 and table III of De Grande, Boukerche and Alkharboush, then rounded to six places.

use paceline_forecast::{Forecaster, Genetic, HORIZONS, Holt, Model, ReverseTrend};

/// It rises, dips a little, falls sharply, recovers a little and rises sharply.
const LOADS: [f64; 8] = [40.0, 50.0, 70.0, 68.0, 30.0, 32.0, 60.0, 90.0];

fn said(forecaster: &mut dyn Forecaster, loads: &[f64]) -> [f64; 3] {
    loads.iter().for_each(|load| forecaster.observe(*load));
    HORIZONS.map(|steps| forecaster.forecast(steps).unwrap())
}

/// Checks the forecasts after the small dip, the sharp fall and the last sample.
fn check(model: Model, expected: [[f64; 3]; 3]) {
    for (seen, expected) in [4, 5, 8].into_iter().zip(expected) {
        let found = said(&mut *model.start(), &LOADS[..seen]);
        let close = found.iter().zip(expected).all(|(found, it)| (found - it).abs() < 1e-6);
        assert!(close, "after {seen} samples: {found:?}, not {expected:?}");
    }
}

#[test]
fn last_repeats_the_last_sample() {
    check(Model::Last, [[68.0; 3], [30.0; 3], [90.0; 3]]);
}

#[test]
fn holt_extends_its_smoothed_trend() {
    check(
        Model::Holt,
        [
            [67.69196, 79.257744, 90.823529],
            [55.020869, 56.816897, 58.612925],
            [69.528356, 79.684228, 89.840101],
        ],
    );
}

#[test]
fn cutoff_stops_at_the_highest_sample_so_far() {
    check(
        Model::Cutoff,
        [
            [67.69196, 70.0, 70.0],
            [55.020869, 56.816897, 58.612925],
            [69.528356, 79.684228, 89.840101],
        ],
    );
}

#[test]
fn rtv_turns_its_trend_only_on_a_sharp_move() {
    check(
        Model::Rtv,
        [
            [67.69196, 79.257744, 90.823529],
            [37.551908, 19.214219, 0.87653],
            [87.717582, 118.406814, 149.096045],
        ],
    );
}

#[test]
fn ssv_has_weights_for_each_horizon() {
    check(
        Model::Ssv,
        [
            [75.464524, 46.819956, 44.209785],
            [29.181562, 45.662399, 43.525978],
            [98.875464, 51.39798, 47.206687],
        ],
    );
}

#[test]
fn ssrt_turns_the_trend_of_each_system() {
    check(
        Model::Ssrt,
        [
            [75.464524, 46.819956, 44.209785],
            [18.591003, 42.089616, 41.585082],
            [110.017973, 51.973142, 47.497417],
        ],
    );
}

#[test]
fn rtv_with_a_threshold_that_no_move_reaches_is_holt() {
    let mut never = ReverseTrend::new(Holt::default(), 10.0);
    assert_eq!(said(&mut never, &LOADS), said(&mut Holt::default(), &LOADS));
}

/// After 40 and 50 the level is 43.6 and the trend 1.296, and after 70 they are 53.93344 and
/// 4.5494784. Meeting 70, the search asks which weights would have foreseen it from 50: they need
/// 40 + 10 alpha (1 + beta) = 70, so both go to 1. Holt's model then takes 68 whole.
#[test]
fn gav_applies_the_weights_that_it_finds_to_the_next_sample() {
    let mut gav = Model::Gav.start();
    assert_eq!(said(&mut *gav, &LOADS[..3]), said(&mut Holt::default(), &LOADS[..3]));
    let found = said(&mut *gav, &LOADS[3..4]);
    let expected = HORIZONS.map(|steps| 68.0 + f64::from(steps) * (68.0 - 53.93344));
    let close = found.iter().zip(expected).all(|(found, it)| (found / it - 1.0).abs() < 0.03);
    assert!(close, "{found:?}, not {expected:?}");
}

#[test]
fn gav_depends_on_its_seed_and_nothing_else() {
    let run = |seed| said(&mut Genetic::new(seed), &[40.0, 50.0, 47.0, 49.0, 46.0, 48.0, 47.0]);
    assert_eq!(run(7), run(7));
    assert!((0..5).any(|seed| run(seed) != run(7)));
}
