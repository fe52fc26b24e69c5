//! What `auto` learns.

use paceline_forecast::{Auto, Forecaster, HORIZONS};
use proptest::prelude::RngExt;
use proptest::test_runner::{RngAlgorithm, TestRng};

fn after(samples: impl IntoIterator<Item = f64>) -> [f64; 3] {
    let mut auto = Auto::default();
    samples.into_iter().for_each(|sample| auto.observe(sample));
    HORIZONS.map(|steps| auto.forecast(steps).unwrap())
}

/// Even noise of up to `size` either way.
fn noise(size: f64) -> impl FnMut() -> f64 {
    let mut random = TestRng::from_seed(RngAlgorithm::ChaCha, &[1; 32]);
    move || random.random_range(-size..size)
}

#[track_caller]
fn assert_near(found: [f64; 3], expected: [f64; 3], within: f64) {
    let close = found.iter().zip(expected).all(|(found, it)| (found - it).abs() < within);
    assert!(close, "{found:?}, not {expected:?}");
}

#[test]
fn it_follows_a_ramp() {
    assert_near(after((0..=60).map(f64::from)), [61.0, 63.0, 65.0], 0.1);
}

#[test]
fn it_sees_through_noise() {
    let mut noise = noise(0.1);
    assert_near(after((0..300).map(|_| 0.5 + noise()).chain([0.6])), [0.5; 3], 0.03);
}

#[test]
fn it_takes_a_first_jump_for_a_step() {
    let mut noise = noise(0.01);
    assert_near(after((0..100).map(|_| 0.2 + noise()).chain([0.9])), [0.9; 3], 0.05);
}

#[test]
fn it_learns_that_spikes_pass() {
    let mut chance = noise(1.0);
    let mut noise = noise(0.01);
    let spiky = (0..400).map(|_| if chance() > 0.9 { 0.9 } else { 0.2 + noise() });
    assert_near(after(spiky.chain([0.2, 0.2, 0.2, 0.9])), [0.2; 3], 0.05);
}

/// The series is long enough for the oldest samples to be dropped twice.
#[test]
fn it_foresees_a_periodic_job_however_long_it_runs() {
    let load = |step: u32| if step % 40 < 10 { 0.9 } else { 0.1 };
    for last in [317, 1397] {
        assert_near(after((0..=last).map(load)), [0.1, 0.9, 0.9], 0.05);
    }
}

#[test]
fn it_forecasts_no_negative_load_until_it_has_seen_one() {
    assert_eq!(after((0..=40).rev().map(f64::from)), [0.0; 3]);
    assert_near(after((-1..=40).rev().map(f64::from)), [-2.0, -4.0, -6.0], 0.2);
}

#[test]
fn it_recovers_from_a_wild_sample() {
    let mut noise = noise(0.01);
    let loads = (0..200).map(|step| if step == 100 { 1e9 } else { 0.5 + noise() });
    assert_near(after(loads), [0.5; 3], 0.02);
}
