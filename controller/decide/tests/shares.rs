//! The pacers, on federates whose costs are known.

use paceline_decide::shares::{Line, Observed, Pace, Pacer, Share, equalise};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn lines(gains: &[f64]) -> Vec<Line> {
    gains.iter().map(|gain| Line { gain: *gain, offset: 0.0 }).collect()
}

#[track_caller]
fn assert_close(seen: &[f64], expected: &[f64]) {
    assert!(
        seen.len() == expected.len()
            && seen.iter().zip(expected).all(|(a, b)| (a - b).abs() < 0.01),
        "{seen:?} is not {expected:?}"
    );
}

fn member(id: u64, federation: u32, cost: f64, time: f64) -> Observed {
    Observed { id, federation, cost: Some(cost), time: Some(time), ..Observed::default() }
}

fn caps(shares: &[Share]) -> Vec<f64> {
    shares.iter().map(|share| share.cap.unwrap()).collect()
}

fn weights(members: &[Observed]) -> Vec<f64> {
    Pace::Auto.start(true).unwrap().shares(1.0, members).iter().map(|share| share.weight).collect()
}

/// The caps on one core, after some intervals in which speed is cap over cost.
fn settle(pacer: &mut dyn Pacer, costs: &[f64], intervals: usize) -> Vec<f64> {
    (0..intervals).fold(vec![0.5; costs.len()], |now, _| {
        let seen = (0..).zip(costs.iter().zip(now)).map(|(id, (cost, cap))| Observed {
            id,
            speed: Some(cap / cost),
            time: Some(0.0),
            ..Observed::default()
        });
        caps(&pacer.shares(1.0, &seen.collect::<Vec<_>>()))
    })
}

#[test]
fn the_bisection_finds_the_common_speed() {
    assert_close(
        &equalise(&[Line { gain: 100.0, offset: 10.0 }, Line { gain: 50.0, offset: 0.0 }], 1.1),
        &[0.3, 0.8],
    );
}

#[test]
fn one_that_is_too_fast_at_the_lowest_cap_gets_that_and_the_rest_share_what_is_left() {
    assert_close(&equalise(&lines(&[1000.0, 2.0, 1.0]), 1.25), &[0.05, 0.4, 0.8]);
}

#[test]
fn one_that_is_too_slow_on_a_whole_core_gets_that_and_the_rest_share_what_is_left() {
    assert_close(&equalise(&lines(&[1.0, 8.0, 4.0]), 1.9), &[1.0, 0.3, 0.6]);
}

#[test]
fn both_models_follow_a_change_of_load_and_fixed_does_not() {
    for (pace, first, second) in
        [(Pace::Arma, 0.2, 0.75), (Pace::Naive, 0.2, 0.75), (Pace::Fixed, 0.5, 0.5)]
    {
        let pacer = &mut *pace.start(true).unwrap();
        assert_close(&settle(pacer, &[0.001, 0.004], 30), &[first, 1.0 - first]);
        assert_close(&settle(pacer, &[0.003, 0.001], 200), &[second, 1.0 - second]);
    }
}

#[test]
fn the_prediction_stands_in_for_a_missing_measurement() {
    let pacer = &mut *Pace::Naive.start(true).unwrap();
    settle(pacer, &[0.001, 0.004], 3);
    let unmeasured = [0, 1].map(|id| Observed { id, time: Some(0.0), ..Observed::default() });
    assert_close(&caps(&pacer.shares(1.0, &unmeasured)), &[0.2, 0.8]);
}

#[test]
fn auto_weighs_by_cost_within_each_federation_and_against_a_lead() {
    let level = [member(0, 1, 0.001, 0.0), member(1, 2, 5.0, 900.0), member(2, 1, 0.004, 0.0)];
    assert_close(&weights(&level), &[0.4, 1.0, 1.6]);
    assert_close(&weights(&[member(0, 1, 0.001, 50.0), member(1, 1, 0.001, 0.0)]), &[0.667, 1.333]);
}

#[test]
fn a_federate_paced_to_the_wall_clock_is_never_capped_steered_or_outweighed() {
    let paced = Observed { wall_paced: true, ..member(0, 1, 0.001, 999.0) };
    for (_, pace) in Pace::NAMED.iter().filter(|(_, pace)| *pace != Pace::Off) {
        let shares = pace.start(false).unwrap().shares(1.0, &[paced, member(1, 1, 0.1, 0.0)]);
        assert!(
            shares[0].cap.is_none() && !shares[0].steered && shares[0].weight >= shares[1].weight,
            "{pace:?}"
        );
    }
}

/// A federation of one, with its use and its delay, beside one of three that each use `large`.
fn crowd(small: (f64, f64), large: f64) -> [Observed; 4] {
    let one = |id, federation, used, delayed| Observed {
        used,
        delayed,
        ..member(id, federation, 0.001, 0.0)
    };
    [
        one(0, 1, small.0, small.1),
        one(1, 2, large, 0.7),
        one(2, 2, large, 0.7),
        one(3, 2, large, 0.7),
    ]
}

#[test]
fn without_weights_federations_share_what_a_hypervisor_leaves() {
    let members = crowd((0.15, 0.75), 0.15).map(|member| Observed { stolen: 0.4, ..member });
    let shares = Pace::Auto.start(false).unwrap().shares(1.0, &members);
    assert_eq!(shares[0].cap, None);
    assert_close(&caps(&shares[1..]), &[0.1; 3]);
}

#[test]
fn without_weights_a_large_federation_is_capped_only_while_a_small_one_starves() {
    let pacer = &mut *Pace::Auto.start(false).unwrap();
    assert!(pacer.shares(1.0, &crowd((0.1, 0.0), 0.3)).iter().all(|share| share.cap.is_none()));
    let shares = pacer.shares(1.0, &crowd((0.25, 0.75), 0.25));
    assert_eq!(shares[0].cap, None);
    assert_close(&caps(&shares[1..]), &[0.167; 3]);
    let eased = (0..100).map(|_| pacer.shares(1.0, &crowd((0.0, 0.0), 0.3))).last().unwrap();
    assert!(eased.iter().all(|share| share.cap.is_none()));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn caps_stay_in_range_and_within_the_cores(
        model in prop::collection::vec((0.01..1000.0f64, -100.0..100.0f64), 1..12), cores in 1u32..8
    ) {
        let lines: Vec<Line> = model.iter().map(|(gain, offset)| Line { gain: *gain, offset: *offset }).collect();
        let caps = equalise(&lines, cores.into());
        prop_assert!(caps.iter().all(|cap| (0.05..=1.0).contains(cap)));
        prop_assert!(caps.iter().sum::<f64>() <= f64::from(cores) + 1e-6);
    }

    #[test]
    fn no_history_makes_a_share_that_is_not_finite(history in prop::collection::vec([prop::option::of(0.0..1e6f64), prop::option::of(0.0..1e-3f64)], 1..60)) {
        for pace in [Pace::Auto, Pace::Arma, Pace::Naive] {
            let mut pacer = pace.start(false).unwrap();
            for figures in &history {
                let members = [0, 1].map(|id| Observed { id, speed: figures[id as usize], cost: figures[1 - id as usize], time: figures[0], ..Observed::default() });
                prop_assert!(pacer.shares(1.0, &members).iter().all(|share| share.weight.is_finite() && share.cap.is_none_or(f64::is_finite)));
            }
        }
    }
}

#[test]
fn a_federation_that_waits_for_another_host_gives_way_to_one_that_does_not() {
    let member = |id, host_lead| Observed {
        id,
        federation: id as u32,
        cost: Some(0.01),
        time: Some(50.0),
        host_lead,
        ..Observed::default()
    };
    let shares = Pace::Auto.start(true).unwrap().shares(1.0, &[member(1, 10.0), member(2, 0.0)]);
    assert_eq!([shares[0].weight, shares[1].weight], [0.5, 1.0]);
}
