//! Trading between clusters, and draining.

use paceline_decide::{Balance, Parameters, Planner, drain};

use crate::world::{World, policies};

/// Each letter is the cluster of one host.
fn in_clusters(balance: Balance, letters: &str, hosts: &[(f64, &[f64])]) -> World {
    let mut world = World::new(balance, hosts);
    let hosts = world.situation.hosts.iter_mut();
    hosts.zip(letters.chars()).for_each(|(host, letter)| host.cluster = letter.into());
    world.planners = ["a", "b", "c"].map(|name| Planner::new(balance, name, 1)).into();
    world
}

#[test]
fn an_overloaded_cluster_gives_work_to_another() {
    for balance in policies() {
        let mut world = in_clusters(balance, "ab", &[(1.0, &[1.0; 4]), (1.0, &[])]);
        assert_eq!((world.run(20).len(), world.counts()), (2, vec![2, 2]), "{balance:?}");
    }
}

#[test]
fn a_planner_moves_only_the_federates_that_compute_in_its_cluster() {
    for balance in policies() {
        let mut world = in_clusters(balance, "ab", &[(1.0, &[1.0; 4]), (1.0, &[])]);
        world.situation.federates[0].home = 1;
        world.planners.remove(0);
        assert_eq!(world.run(5), [], "{balance:?}");
    }
}

#[test]
fn three_planners_do_not_flood_one_idle_host() {
    let busy: (f64, &[f64]) = (1.0, &[1.0; 4]);
    for balance in policies() {
        let mut world = in_clusters(balance, "abcc", &[busy, busy, busy, (1.0, &[])]);
        let most = if balance == Balance::Auto { 3 } else { 2 };
        let moves = world.run(1);
        assert!((1..=most).contains(&moves.len()), "{balance:?}: {moves:?}");
    }
}

#[test]
fn planners_agree_though_their_reports_come_in_different_orders() {
    let busy = (1.0, &[1.0; 2][..]);
    let idle = (1.0, &[][..]);
    let mut world = in_clusters(Balance::Auto, "abcc", &[busy, busy, idle, idle]);
    world.measure();
    let mut other = world.situation.clone();
    other.hosts.reverse();
    other.federates.iter_mut().for_each(|one| (one.host, one.home) = (3 - one.host, 3 - one.home));
    let first = world.planners[0].plan(&world.situation);
    let second = world.planners[1].plan(&other);
    assert_ne!(world.situation.hosts[first[0].to].name, other.hosts[second[0].to].name);
}

#[test]
fn a_cycle_with_local_moves_trades_by_chance() {
    for (trade, expected) in [(0.0, 1), (1.0, 2)] {
        let busy = (1.0, &[1.0; 4][..]);
        let idle = (1.0, &[][..]);
        let mut world = in_clusters(Balance::Off, "aaab", &[busy, busy, idle, idle]);
        let parameters = Parameters { trade, ..Parameters::default() };
        world.planners = vec![Planner::with_parameters(Balance::Threshold, "a", 1, parameters)];
        assert_eq!(world.run(1).len(), expected);
    }
}

#[test]
fn a_talkative_federate_does_not_cross_a_slow_link() {
    for balance in policies() {
        let mut world = in_clusters(balance, "ab", &[(1.0, &[1.0; 2]), (1.0, &[])]);
        world.situation.federates.iter_mut().for_each(|federate| federate.round_trips = 300.0);
        assert_eq!(world.run(20), [], "{balance:?}");
        world.situation.hosts[1].cluster = "a".into();
        assert_eq!(world.run(20).len(), 1, "{balance:?}");
    }
}

#[test]
fn draining_spreads_a_hosts_federates_and_names_those_that_must_stay() {
    let mut world =
        World::new(Balance::Off, &[(1.0, &[2.0, 1.0, 1.0, 0.0, 1.0, 1.0]), (1.0, &[]), (1.0, &[])]);
    world.measure();
    world
        .situation
        .hosts
        .iter_mut()
        .for_each(|host| (host.forecast, host.free_memory) = (None, 10));
    world.situation.federates[4].movable = false;
    world.situation.federates[5].memory = 11;
    let drained = drain(&world.situation, 0);
    world.make(&drained.moves);
    assert_eq!((world.on(0), world.on(1).len() + world.on(2).len()), (vec![4, 5], 4));
    assert!(world.on(1).contains(&0) && world.on(2).starts_with(&[1, 2]));
    let stranded: Vec<_> = drained.stranded.iter().map(|one| (one.federate, one.reason)).collect();
    assert_eq!(stranded, [(5, "no other host has enough free memory"), (4, "it cannot move")]);
    assert_eq!(drained.moves[0].reason, "h0 is being drained");
}

#[test]
fn the_only_host_cannot_be_drained() {
    let drained = drain(&World::new(Balance::Off, &[(1.0, &[1.0])]).situation, 0);
    assert_eq!((drained.moves, drained.stranded[0].reason), (vec![], "no other host takes guests"));
}

#[test]
fn every_policy_empties_a_drained_host_and_keeps_it_empty() {
    for (_, balance) in Balance::NAMED {
        let mut world = World::new(*balance, &[(4.0, &[1.0; 2]), (1.0, &[1.0; 2])]);
        world.situation.hosts[0].drained = true;
        assert_eq!((world.run(30).len(), world.counts()), (2, vec![0, 4]), "{balance:?}");
    }
}

#[test]
fn a_federate_that_has_just_come_leaves_a_drained_host_at_once() {
    let mut world = World::new(Balance::Auto, &[(1.0, &[1.0; 2]), (1.0, &[])]);
    world.run(1);
    world.situation.hosts[1].drained = true;
    world.run(1);
    assert_eq!(world.counts(), [2, 0]);
}
