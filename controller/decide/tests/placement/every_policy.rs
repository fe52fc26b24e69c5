//! What holds whichever policy is chosen.

use std::collections::HashSet;

use paceline_decide::{Balance, Failure, Move, Planner, drain};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::world::{World, policies};

fn crowded(balance: Balance) -> World {
    World::new(balance, &[(1.0, &[1.0; 2]), (1.0, &[])])
}

#[test]
fn the_third_of_three_equal_federates_stays() {
    for balance in policies() {
        let mut world = World::new(balance, &[(1.0, &[1.0; 3]), (1.0, &[])]);
        world.noise = 0.03;
        assert_eq!(world.run(200).len(), 1, "{balance:?}");
    }
}

#[test]
fn federates_with_a_core_each_stay() {
    for balance in policies() {
        let mut world = World::new(balance, &[(2.0, &[1.0; 2]), (8.0, &[])]);
        world.situation.hosts[1].speed = 1.25;
        assert_eq!(world.run(10), [], "{balance:?}");
        world.situation.hosts[0].queue = None;
        assert_eq!(world.plan(), [], "{balance:?}");
    }
}

#[test]
fn negligible_federates_stay_but_a_crowd_of_small_ones_does_not() {
    for balance in policies() {
        let mut world = World::new(balance, &[(1.0, &[1.0, 1.0, 0.005, 0.0]), (1.0, &[])]);
        world.run(20);
        assert!(world.on(0).ends_with(&[2, 3]) && world.on(1).len() == 1, "{balance:?}");
        assert_ne!(
            World::new(balance, &[(1.0, &[1.0; 200]), (1.0, &[])]).run(1),
            [],
            "{balance:?}"
        );
    }
}

#[test]
fn a_lone_federate_leaves_a_host_that_another_program_loads() {
    for balance in policies() {
        let mut world = World::new(balance, &[(1.0, &[1.0]), (1.0, &[])]);
        world.hogs[0] = 1.0;
        assert_eq!((world.run(20).len(), world.counts()), (1, vec![0, 1]), "{balance:?}");
    }
}

#[test]
fn nothing_moves_that_may_not_or_has_nowhere_to_go() {
    let obstacles: [fn(&mut World); 5] = [
        |world| world.situation.federates.iter_mut().for_each(|one| one.movable = false),
        |world| world.situation.hosts[1].open = false,
        |world| world.situation.hosts[1].free_memory = 99,
        |world| world.situation.hosts[1].forecast = None,
        |world| world.situation.hosts[0].forecast = None,
    ];
    for balance in policies() {
        for number in 0..=obstacles.len() {
            let mut world = crowded(balance);
            world.measure();
            world.situation.federates.iter_mut().for_each(|federate| federate.memory = 100);
            obstacles.get(number).inspect(|obstacle| obstacle(&mut world));
            assert_eq!(world.plan().is_empty(), number < obstacles.len(), "{balance:?} {number}");
        }
    }
    assert_eq!(crowded(Balance::Off).run(5), []);
}

#[test]
fn a_move_that_does_not_show_yet_is_not_made_twice() {
    for balance in policies() {
        let mut world = crowded(balance);
        world.measure();
        assert_eq!([(); 3].map(|()| world.plan().len()), [1, 0, 0], "{balance:?}");
    }
}

#[test]
fn refused_moves_are_tried_again_ever_more_seldom() {
    for (balance, told) in policies().flat_map(|balance| [(balance, true), (balance, false)]) {
        let mut world = crowded(balance);
        world.situation.federates[0].movable = false;
        world.measure();
        let tried = |_: &i32| {
            let tried = !world.plan().is_empty();
            if tried && told {
                world.planners[0].refused(1);
            }
            tried
        };
        let cycles: Vec<i32> = (0..100).filter(tried).collect();
        let expected: &[i32] = if told { &[0, 5, 15, 35, 75] } else { &[0, 9, 23, 47, 91] };
        assert_eq!(cycles, expected, "{balance:?}");
    }
}

#[test]
fn a_permanent_failure_is_not_tried_again_until_the_federate_changes() {
    for balance in policies() {
        let mut world = crowded(balance);
        world.situation.federates[0].movable = false;
        world.measure();
        assert_eq!(world.plan().len(), 1, "{balance:?}");
        world.planners[0].failed(1, Failure::Permanent);
        assert!((0..100).all(|_| world.plan().is_empty()), "{balance:?}");
        world.situation.federates[1].movable = false;
        world.plan();
        world.situation.federates[1].movable = true;
        assert_eq!(world.plan().len(), 1, "{balance:?}");
    }
}

#[test]
fn a_permanent_failure_is_not_held_against_the_destination() {
    for (failure, moves) in [(Failure::Permanent, 1), (Failure::Transient, 0)] {
        let mut world = crowded(Balance::Auto);
        world.measure();
        let first = world.plan().remove(0);
        world.planners[0].failed(first.federate as u64, failure);
        assert_eq!(world.plan().len(), moves, "{failure:?}");
    }
}

/// The moves of 30 cycles, in all of which federate 0 is on its way to `h1`.
fn moves_beside_a_slow_one(balance: Balance, hosts: &[(f64, &[f64])]) -> Vec<Move> {
    let mut world = World::new(balance, hosts);
    let cycle = |_| {
        world.planners[0].under_way(0, "h1");
        world.run(1)
    };
    (0..30).flat_map(cycle).collect()
}

#[test]
fn a_federate_in_a_slow_move_counts_once_and_at_its_destination() {
    for balance in policies() {
        let moves = moves_beside_a_slow_one(balance, &[(1.0, &[1.0; 2]), (1.0, &[])]);
        assert_eq!(moves, [], "{balance:?}");
    }
}

#[test]
fn a_slow_move_does_not_keep_others_on_its_source() {
    for balance in policies() {
        let moves = moves_beside_a_slow_one(balance, &[(1.0, &[1.0; 3]), (1.0, &[]), (1.0, &[])]);
        assert!(matches!(moves[..], [Move { federate: 1.., to: 2, .. }]), "{balance:?} {moves:?}");
    }
}

#[test]
fn after_a_refusal_another_destination_is_tried() {
    let mut world = World::new(Balance::Auto, &[(1.0, &[1.0; 2]), (1.0, &[]), (1.0, &[])]);
    world.measure();
    let first = world.plan().remove(0);
    world.planners[0].refused(first.federate as u64);
    assert_eq!(world.plan()[0].to, 3 - first.to);
}

#[test]
fn a_published_policy_sends_the_lightest_federate_to_the_idlest_host() {
    let hosts: [(f64, &[f64]); 3] = [(1.0, &[0.2]), (1.0, &[0.5, 0.2, 0.3]), (1.0, &[])];
    let moves = World::new(Balance::Threshold, &hosts).run(1);
    assert_eq!((moves.len(), moves[0].federate, moves[0].to), (1, 2, 2));
    assert_eq!(moves[0].reason, "the short forecast gives h1 a load of 1.00 and h2 0.00");
    assert_eq!(World::new(Balance::Fuzzy, &[(1.0, &[1.0; 6]), (1.0, &[])]).run(1).len(), 2);
}

#[test]
fn a_rise_that_only_the_long_forecast_shows_is_acted_on() {
    let mut world = World::new(Balance::Threshold, &[(1.0, &[0.05, 0.55]), (1.0, &[0.5])]);
    world.measure();
    world.situation.hosts[0].forecast = Some([0.6, 0.65, 0.9]);
    world.situation.hosts[0].queue = Some(0.5);
    world.situation.hosts[1].forecast = Some([0.5; 3]);
    assert!(world.plan()[0].reason.starts_with("the long forecast"));
}

type Cluster = Vec<(u8, u8, Vec<f64>)>;

/// Each host's cores, other programs' threads, and federates.
fn clusters() -> impl Strategy<Value = Cluster> {
    prop::collection::vec((1..5u8, 0..3u8, prop::collection::vec(0.1..1.0f64, 0..8)), 2..7)
}

fn world_of(balance: Balance, cluster: &Cluster) -> World {
    let hosts: Vec<_> =
        cluster.iter().map(|(cores, _, costs)| (f64::from(*cores), &costs[..])).collect();
    let mut world = World::new(balance, &hosts);
    world.hogs = cluster.iter().map(|(_, hogs, _)| f64::from(*hogs)).collect();
    world.situation.hosts.iter_mut().step_by(3).for_each(|host| host.cluster = "b".into());
    world.planners.push(Planner::new(balance, "b", 2));
    world
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1), cases: 32, failure_persistence: None, ..ProptestConfig::default()
    })]

    #[test]
    fn under_steady_load_auto_stops_and_has_not_slowed_the_federation(cluster in clusters()) {
        let mut world = world_of(Balance::Auto, &cluster);
        let before = world.step();
        world.run(30);
        prop_assert!(world.step() <= before);
        prop_assert_eq!(world.run(30), []);
    }

    #[test]
    fn one_seed_gives_one_result(cluster in clusters()) {
        for balance in policies() {
            let run = || world_of(balance, &cluster).noisy(1).run(4);
            prop_assert_eq!(run(), run());
        }
    }

    #[test]
    fn senseless_reports_give_no_panic_and_only_moves_that_can_be_made(
        cluster in clusters(),
        faults in prop::collection::vec((0..12usize, 0..64usize, 0..7usize), 1..8),
    ) {
        for balance in policies() {
            let mut world = world_of(balance, &cluster);
            world.measure();
            let situation = &mut world.situation;
            situation.hosts.iter_mut().for_each(|host| host.free_memory = 5);
            situation.federates.iter_mut().for_each(|federate| federate.memory = 2);
            for &(field, at, value) in &faults {
                let value = [f64::NAN, f64::INFINITY, -1.0, 0.0, 1e308, 1e-308, 1e9][value];
                let host = &mut situation.hosts[at % cluster.len()];
let count = world.costs.len();
                match (field, situation.federates.get_mut(at % count.max(1))) {
                    (0, _) => host.cores = value,
                    (1, _) => host.capacity = value,
                    (2, _) => host.speed = value,
                    (3, _) => host.queue = Some(value),
                    (4, _) => host.forecast = Some([value; 3]),
                    (5, _) => host.drained = true,
                    (6, _) => situation.network.within.bandwidth = value,
                    (7, Some(federate)) => federate.demand = value,
                    (8, Some(federate)) => federate.pause = value,
                    (9, Some(federate)) => federate.round_trips = value,
                    (10, Some(federate)) => federate.home = at,
                    _ => situation.cycle = value,
                }
            }
            let situation = situation.clone();
            let mut plans = vec![drain(&situation, 0).moves];
            for _ in 0..3 {
                plans.extend(world.planners.iter_mut().map(|planner| planner.plan(&situation)));
            }
            for moves in plans {
                let moved: HashSet<usize> = moves.iter().map(|order| order.federate).collect();
                prop_assert_eq!(moved.len(), moves.len());
                for order in &moves {
                    prop_assert_eq!(situation.federates[order.federate].host, order.from);
                    prop_assert!(order.from != order.to && !situation.hosts[order.to].drained);
                    prop_assert!(moves.iter().filter(|other| other.to == order.to).count() <= 2);
                }
            }
        }
    }
}
