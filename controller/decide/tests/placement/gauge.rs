//! What a host's forecaster is given.

use paceline_decide::{Gauge, Reading, Sample};

use crate::world::World;

fn sample(demands: &[f64]) -> Sample<'_> {
    Sample { seconds: 0.25, cores: 1.0, others: 0.0, demands, queue: None, settled: 1.0 }
}

fn filtered(loads: &[f64]) -> Vec<f64> {
    let mut gauge = Gauge::default();
    loads.iter().map(|load| gauge.measure(&sample(&[*load])).load.unwrap()).collect()
}

#[test]
fn a_lone_spike_is_cut_down_and_ordinary_noise_is_not() {
    assert_eq!(
        filtered(&[0.5, 0.5, 0.5, 1.0, 0.5, 0.0, 0.6]),
        [0.5, 0.5, 0.5, 0.75, 0.5, 0.25, 0.6]
    );
}

#[test]
fn a_new_level_passes_whole_from_its_second_sample() {
    let loads = [0.25, 0.25, 0.25, 0.25, 0.25, 1.0, 1.0, 1.0, 1.0];
    assert_eq!(filtered(&loads)[4..], [0.25, 0.5, 1.0, 1.0, 1.0]);
}

#[test]
fn a_federate_that_comes_or_goes_restarts_the_series() {
    for (settled, load) in [(0.0, None), (0.5, None), (0.9, Some(1.0))] {
        let mut gauge = Gauge::default();
        assert!((0..5).all(|_| !gauge.measure(&sample(&[0.1])).restart));
        let reading = gauge.measure(&Sample { settled, ..sample(&[1.0]) });
        assert_eq!(reading, Reading { restart: true, load, capacity: 1.0 });
        assert_eq!(gauge.measure(&sample(&[1.0])).load, Some(1.0));
    }
}

#[test]
fn capacity_is_smoothed_over_short_cycles_only() {
    for (seconds, expected) in [(0.25, 0.5), (24.75, 0.01)] {
        let mut gauge = Gauge::default();
        gauge.measure(&sample(&[]));
        let reading = gauge.measure(&Sample { seconds, others: 1.0, ..sample(&[]) });
        assert!((reading.capacity - expected).abs() < 1e-9, "{reading:?}");
    }
}

#[test]
fn the_load_is_the_part_of_a_step_that_the_host_needs_whatever_else_runs_on_it() {
    for (cores, hogs) in [(1.0, 0.0), (1.0, 1.0), (1.0, 3.0), (4.0, 2.0), (4.0, 9.0), (16.0, 2.0)] {
        let hosts: [(f64, &[f64]); 2] = [(cores, &[1.0; 6]), (1.0, &[10.0])];
        let mut world = World::new(paceline_decide::Balance::Off, &hosts);
        world.hogs[0] = hogs;
        world.measure();
        let expected = ((6.0 + hogs) / cores).max(1.0) / 10.0;
        let load = world.situation.hosts[0].forecast.unwrap()[0];
        assert!((load - expected).abs() < 1e-4, "{cores} cores, {hogs} hogs: {load}");
    }
}
