//! What `auto` does beyond the other policies.

use paceline_decide::Balance::Auto;
use paceline_decide::Planner;

use crate::world::World;

#[test]
fn equal_federates_spread_over_two_hosts_at_once_and_then_stay() {
    for (seed, count) in (0..40).zip((4..=8).cycle()) {
        let mut world = World::new(Auto, &[(1.0, &vec![1.0; count]), (1.0, &[])]).noisy(seed);
        world.situation.cycle = if seed % 2 == 0 { 0.25 } else { 2.0 };
        world.run(1);
        assert_eq!(world.step(), count.div_ceil(2) as f64, "seed {seed}");
        assert_eq!(world.run(100), [], "seed {seed}");
    }
}

#[test]
fn federates_leave_a_host_within_three_cycles_of_another_program_and_stay_away() {
    for (seed, (each, hogs)) in
        (0..48).zip([(2, 4.0), (2, 8.0), (4, 3.0), (4, 8.0)].into_iter().cycle())
    {
        let mut world =
            World::new(Auto, &[(1.0, &vec![1.0; each]), (1.0, &vec![1.0; each])]).noisy(seed);
        assert_eq!(world.run(10), [], "seed {seed}");
        world.hogs[0] = hogs;
        let mut moves = world.run(3);
        assert!(world.counts()[0] < each, "seed {seed}");
        moves.extend(world.run(100));
        assert!(moves.iter().all(|order| order.to == 1), "seed {seed}: {moves:?}");
    }
}

#[test]
fn costs_that_change_faster_than_a_move_takes_are_not_chased_but_lasting_ones_are() {
    let mut world = World::new(Auto, &[(1.0, &[1.0; 8][..]); 8]).noisy(1);
    let mut churn = |cycles: usize, heavy: f64| {
        let cycle = |_| {
            world.costs = (0..64).map(|_| 2.0 * world.random()).collect();
            world.costs[..4].iter_mut().for_each(|cost| *cost += heavy);
            world.run(1).len()
        };
        ((0..cycles).map(cycle).sum::<usize>(), world.on(0).iter().filter(|one| **one < 4).count())
    };
    churn(30, 0.0);
    let (moves, _) = churn(50, 0.0);
    assert!(moves <= 4, "{moves} moves");
    assert!(churn(10, 6.0).1 <= 2, "the heavy federates are still together");
}

#[test]
fn a_federate_with_a_core_to_itself_moves_to_a_much_faster_one() {
    let mut world = World::new(Auto, &[(1.0, &[1.0]), (1.0, &[])]);
    world.situation.hosts[1].speed = 1.5;
    assert_eq!((world.run(20).len(), world.counts()), (1, vec![0, 1]));
}

#[test]
fn a_federation_on_one_of_two_hosts_comes_within_15_percent_of_the_best() {
    for seed in 0..=255 {
        let count = 4 + usize::from(seed) % 5;
        let mut world = World::new(Auto, &[(1.0, &vec![1.0; count]), (1.0, &[])]).noisy(seed);
        world.costs = (0..count).map(|_| 1.0 + 3.0 * world.random()).collect();
        let total: f64 = world.costs.iter().sum();
        let part =
            |set: usize| (0..count).map(|one| (set >> one & 1) as f64 * world.costs[one]).sum();
        let best =
            (0..1 << count).map(part).map(|part: f64| part.max(total - part)).fold(total, f64::min);
        let mut moves = world.run(2);
        assert!(world.step() <= 1.25 * best, "seed {seed}: {} against {best}", world.step());
        // The last exchange may have to wait until the noise has averaged out.
        moves.extend(world.run(18));
        assert!(world.step() <= 1.15 * best, "seed {seed}: {} against {best}", world.step());
        assert!(moves.len() <= count, "seed {seed}: {moves:?}");
    }
}

#[test]
fn a_balanced_federation_makes_no_move_in_spite_of_noise_and_new_planners() {
    for (seed, hosts, each, cycles) in
        [(1, 2, 2, 300), (2, 2, 4, 300), (3, 2, 25, 300), (4, 38, 20, 40)]
    {
        let costs = vec![1.0; each];
        let mut world = World::new(Auto, &vec![(1.0, &costs[..]); hosts]).noisy(seed);
        for _ in 0..3 {
            world.planners = vec![Planner::new(Auto, "a", 1)];
            assert_eq!(world.run(cycles), [], "{hosts} hosts with {each} each");
        }
    }
}

#[test]
fn a_host_with_another_program_keeps_the_share_that_the_kernel_gives_it() {
    for (seed, hogs, kept) in [(1, 2.0, 5), (2, 4.0, 4), (3, 8.0, 2)] {
        let mut world = World::new(Auto, &[(1.0, &[1.0; 6]), (1.0, &[1.0; 6])]).noisy(seed);
        assert_eq!(world.run(10), []);
        world.hogs[0] = hogs;
        world.run(10);
        assert_eq!(world.counts(), [kept, 12 - kept], "{hogs} busy threads");
        assert_eq!(world.run(200), [], "{hogs} busy threads");
        world.hogs[0] = 0.0;
        world.run(10);
        assert_eq!(world.counts(), [6, 6]);
    }
}

#[test]
fn hosts_that_are_equally_overloaded_are_relieved_together_with_the_fewest_moves() {
    let mut world = World::new(Auto, &[(1.0, &[1.0; 6]), (1.0, &[1.0; 6]), (1.0, &[])]);
    assert_eq!((world.run(1).len(), world.counts()), (4, vec![4, 4, 4]));
}

#[test]
fn nothing_moves_while_a_host_that_cannot_be_relieved_sets_the_pace() {
    let mut world = World::new(Auto, &[(1.0, &[4.0]), (1.0, &[1.0; 4]), (1.0, &[])]);
    assert_eq!(world.run(20), []);
    world.situation.federates[0].federation = 1;
    world.run(1);
    assert_eq!(world.counts(), [1, 2, 2]);
}

#[test]
fn faster_hosts_and_more_cores_take_more() {
    let mut world = World::new(Auto, &[(1.0, &[1.0; 14]), (1.0, &[]), (4.0, &[])]);
    world.situation.hosts[1].speed = 2.0;
    world.run(1);
    assert_eq!(world.counts(), [2, 4, 8]);
}

#[test]
fn many_slow_cores_are_no_use_to_a_heavy_federate() {
    let mut world = World::new(Auto, &[(1.0, &[1.0, 1.0]), (64.0, &[])]);
    world.situation.hosts[1].speed = 0.4;
    assert_eq!(world.run(20), []);
}

#[test]
fn two_federates_change_places_when_no_single_move_helps() {
    let mut world = World::new(Auto, &[(1.0, &[5.0, 5.0]), (1.0, &[3.0, 3.0])]);
    assert_eq!((world.run(20).len(), world.step()), (2, 8.0));
}

#[test]
fn a_long_pause_is_paid_only_for_an_imbalance_that_lasts() {
    let mut world = World::new(Auto, &[(1.0, &[1.0, 1.0]), (1.0, &[])]);
    world.situation.cycle = 2.0;
    // It takes 30 s to send.
    world.situation.federates.iter_mut().for_each(|federate| federate.memory = 3_750_000_000);
    assert_eq!(world.run(15), []);
    assert_eq!(world.run(15).len(), 1);
}

#[test]
fn the_federate_with_the_shorter_pause_goes() {
    for slow in 0..2 {
        let mut world = World::new(Auto, &[(1.0, &[1.0, 1.0]), (1.0, &[])]);
        world.situation.federates[slow].pause = 2.0;
        assert_eq!(world.run(1)[0].federate, 1 - slow);
    }
}

#[test]
fn a_guest_goes_home_rather_than_to_a_host_that_is_a_little_idler() {
    let mut world = World::new(Auto, &[(1.0, &[1.0; 3]), (1.0, &[0.8]), (1.0, &[1.0])]);
    world.situation.federates[1].home = 2;
    let moves = world.run(5);
    assert_eq!(moves.iter().map(|order| (order.federate, order.to)).collect::<Vec<_>>(), [(1, 2)]);
    assert_eq!(
        moves[0].reason,
        "h0 holds the federation up and h2 is its home: this cycle's moves lower the highest load \
         from 1.00 to 0.67, for a pause of 0.05 s"
    );
}

#[test]
fn a_guest_that_a_slow_link_holds_up_goes_home_though_it_has_a_core() {
    let mut world = World::new(Auto, &[(1.0, &[1.0]), (1.0, &[])]);
    world.situation.federates[0].home = 1;
    world.situation.federates[0].round_trips = 50.0;
    assert_eq!(world.run(20), []);
    world.situation.federates[0].round_trip = Some(0.02);
    assert_eq!(world.run(20).len(), 1);
}

#[test]
fn a_guest_is_not_exchanged_for_one_that_would_wait_as_long() {
    let mut world = World::new(Auto, &[(1.0, &[1.0; 2]), (1.0, &[1.0; 2])]);
    world.situation.federates.iter_mut().for_each(|one| (one.home, one.round_trips) = (0, 50.0));
    world.situation.federates[2].round_trip = Some(0.004);
    world.situation.federates[3].round_trip = Some(0.006);
    world.situation.learn_round_trips();
    assert_eq!(world.situation.network.within.round_trip, 0.005);
    assert_eq!(world.run(20), []);
}

#[test]
fn forecasts_count_until_they_prove_wrong() {
    let moves_after = |false_alarms: usize| {
        let mut world = World::new(Auto, &[(1.0, &[1.0; 10]), (1.0, &[1.0; 10])]);
        world.run(20);
        for cycle in 0..=false_alarms {
            world.situation.hosts[0].forecast = Some([1.5, 2.0, 2.5]);
            world.situation.hosts[1].forecast = Some([0.7, 0.5, 0.3]);
            world.situation.hosts[1].open = cycle == false_alarms;
            let moves = world.plan();
            if !moves.is_empty() {
                return moves.len();
            }
        }
        0
    };
    assert!(moves_after(0) > 0);
    assert_eq!(moves_after(3), 0);
}
