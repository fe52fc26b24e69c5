//! What the planner does with whole clusters.

use paceline_decide::{Federate, Host, Move, Threshold, plan};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn host(capacity: f64, demands: &[f64]) -> Host {
    let federates =
        demands.iter().map(|demand| Federate { demand: *demand, movable: true }).collect();
    let queue = (demands.len() as f64 - capacity).max(0.0);
    let host = Host { capacity, queue, forecast: [0.0; 3], open: true, federates };
    Host { forecast: [host.load(); 3], ..host }
}

fn moves(hosts: &[Host]) -> Vec<Move> {
    plan(hosts, &Threshold::default())
}

#[test]
fn the_lightest_federate_that_matters_goes_to_the_idlest_host() {
    let hosts = [host(1.0, &[0.2]), host(1.0, &[0.5, 0.0, 0.2, 0.3]), host(1.0, &[])];
    assert_eq!(moves(&hosts), [Move { from: 1, federate: 2, to: 2, horizon: 0 }]);
}

#[test]
fn the_third_of_three_equal_federates_stays() {
    assert_eq!(moves(&[host(1.0, &[0.5, 0.5]), host(1.0, &[0.49])]), []);
}

#[test]
fn federates_with_a_core_each_stay() {
    assert_eq!(moves(&[host(2.0, &[1.0, 1.0]), host(8.0, &[])]), []);
}

#[test]
fn a_federate_leaves_a_host_that_another_program_loads() {
    assert_eq!(moves(&[host(0.5, &[0.5]), host(1.0, &[])]).len(), 1);
}

#[test]
fn fixed_federates_and_closed_hosts_are_left_out() {
    let mut busy = host(1.0, &[0.4, 0.6]);
    assert_eq!(moves(&[busy.clone(), Host { open: false, ..host(1.0, &[]) }]), []);
    busy.federates[0].movable = false;
    assert_eq!(moves(&[busy, host(1.0, &[])])[0].federate, 1);
}

#[test]
fn a_rise_that_only_the_long_forecast_shows_is_acted_on() {
    let rising = Host { forecast: [0.6, 0.65, 0.8], ..host(1.0, &[0.05, 0.55]) };
    assert_eq!(
        moves(&[rising, host(1.0, &[0.5])]),
        [Move { from: 0, federate: 0, to: 1, horizon: 2 }]
    );
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn under_steady_load_moves_end_and_never_raise_the_highest_load(
        cluster in prop::collection::vec((0.5..4.0f64, prop::collection::vec(0.0..1.0f64, 0..8)), 2..8)
    ) {
        let mut hosts: Vec<Host> = cluster.iter().map(|(capacity, demands)| host(*capacity, demands)).collect();
        let highest = |hosts: &[Host]| hosts.iter().map(Host::load).fold(0.0, f64::max);
        for _ in 0..200 {
            let before = highest(&hosts);
            for Move { from, federate, to, .. } in moves(&hosts) {
                let moved = hosts[from].federates.remove(federate);
                hosts[to].federates.push(moved);
            }
            hosts.iter_mut().for_each(|host| host.forecast = [host.load(); 3]);
            prop_assert!(highest(&hosts) <= before);
        }
        prop_assert_eq!(moves(&hosts), []);
    }
}
