//! Federations, their moves and the bound.

mod common;

use common::{example, near, records, summary};
use paceline_simulate::results::Record;
use paceline_simulate::{Balance, Pairing, Scenario};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn scenario(nodes: &str, federation: &str, federates: &str) -> String {
    format!("node = [{nodes}]\n[[federation]]\nname = 'f'\n{federation}\nfederate = [{federates}]")
}

fn unbalanced(text: &str) -> f64 {
    Scenario::from_text(text).unwrap().seconds(Balance::Off).unwrap()
}

#[test]
fn each_step_waits_for_the_slowest_host_and_a_federate_uses_one_core() {
    let federates = "{ name = 'light', count = 3, on = ['a'], cost = 1 }, { name = 'heavy', on = ['a'], cost = 4 },
                     { name = 'other', on = ['b'], costs = [[0, 1], [8, 14]] }";
    let nodes = "{ name = 'a', cores = 2 }, { name = 'b', speed = 2 }";
    // On `a`, four share two cores for 2 s, and the heavy one needs 3 s more.
    let text = scenario(nodes, "steps = 10\nstart = 100\nsync = 0.5", federates);
    assert_eq!(unbalanced(&text), 100.0 + 8.0 * 5.5 + 2.0 * 7.5);
    let bound = Scenario::from_text(&text).unwrap().bound(1);
    assert_eq!(bound.divided, 100.0 + 8.0 * 2.5 + 2.0 * 5.75);
    assert_eq!(bound.one_core_each, 100.0 + 8.0 * 2.5 + 2.0 * 7.5);
}

#[test]
fn tasks_slow_a_federation_down() {
    let text = scenario(
        "{ name = 'a', load = [{ pattern = 'l' }] }",
        "steps = 10",
        "{ name = 'm', cost = 1 }",
    ) + "\n[[load]]\nname = 'l'\narrival = 1000\ntasks = { t = 1 }\n[[task]]\nname = 't'\nduration = 3";
    assert_eq!(unbalanced(&text), 13.0);
}

#[test]
fn a_cost_holds_until_its_switch() {
    let federate = "{ name = 'm', cost = { uniform = [0.5, 1] }, switch = 20 }";
    let step = |record: Record| if let Record::Step { at, .. } = record { Some(at) } else { None };
    let ends: Vec<f64> = records(&scenario("{ name = 'a' }", "steps = 300", federate))
        .into_iter()
        .filter_map(step)
        .collect();
    let changes = ends.windows(3).filter(|it| (it[2] - 2.0 * it[1] + it[0]).abs() > 1e-6);
    let times: Vec<f64> = changes.map(|it| it[1]).collect();
    assert!(
        times.len() >= 7 && times.windows(2).all(|it| (it[1] - it[0] - 20.0).abs() < 1.0),
        "{times:?}"
    );
}

#[test]
fn a_move_costs_its_pause_and_then_the_round_trips_of_each_step() {
    let federates =
        "{ name = 'm', count = 2, on = ['a'], cost = 0.1, memory = 2e5, round_trips = 5 }";
    let text = "messages = { header = 0, control = 0 }\nbalance = { pause = 0.1 }
                line = [{ name = 'x', nodes = ['a', 'b'], bandwidth = 1e6, latency = 0.001 }]\n"
        .to_owned()
        + &scenario("{ name = 'a' }, { name = 'b' }", "steps = 500", federates);
    let mut moves = Vec::new();
    let mut ends = Vec::new();
    records(&text).into_iter().for_each(|record| match record {
        Record::Move { from, to, pause, .. } => moves.push((from, to, pause)),
        Record::Step { at, .. } => ends.push(at),
        _ => {}
    });
    assert_eq!(moves, [(0, 1, 0.301)]);
    near(ends[1] - ends[0], 0.2);
    near(ends[499] - ends[498], 0.1 + 5.0 * 0.002);
    assert!(ends.windows(2).any(|pair| pair[1] - pair[0] > 0.4), "the others did not wait");
}

#[test]
fn a_guest_waits_for_its_home_to_get_a_share_of_the_cpu() {
    let federates = "{ name = 'm', count = 2, on = ['a'], cost = 0.1, round_trips = 5 }";
    let text = "messages = { header = 0, control = 0, call = 0.001 }
                line = [{ name = 'x', nodes = ['a', 'b'], bandwidth = 1e9 }]\n"
        .to_owned()
        + &scenario("{ name = 'a' }, { name = 'b' }", "steps = 500", federates);
    let step = |record: Record| if let Record::Step { at, .. } = record { Some(at) } else { None };
    let ends: Vec<f64> = records(&text).into_iter().filter_map(step).collect();
    // The home has half a core before the step and a whole one after, and the guest works 5 ms longer.
    near(ends[499] - ends[498], 2.0 * 0.0025 + 0.105 + 0.0025);
}

#[test]
fn nothing_moves_that_may_not_or_would_not_fit() {
    for (b, federate, moves) in
        [("", "", 2.0), ("", ", movable = false", 0.0), (", memory = 5e6", "", 1.0)]
    {
        let federates = format!("{{ name = 'm', count = 4, on = ['a'], cost = 0.05 {federate} }}");
        let text =
            scenario(&format!("{{ name = 'a' }}, {{ name = 'b' {b} }}"), "steps = 500", &federates);
        assert_eq!(summary(&text).migrations.unwrap().mean, moves, "{b}{federate}");
    }
}

#[test]
fn auto_uses_an_idle_host_and_leaves_it_when_other_programs_come() {
    let moves: Vec<(usize, f64)> = records(&example("two-hosts"))
        .into_iter()
        .filter_map(
            |record| if let Record::Move { to, at, .. } = record { Some((to, at)) } else { None },
        )
        .collect();
    assert!(moves.iter().all(|(to, at)| (*to == 1) == (*at < 30.0)), "{moves:?}");
    assert_eq!(moves.iter().filter(|(to, _)| *to == 1).count(), 4);
    assert!(moves.len() > 4, "{moves:?}");
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 48, ..ProptestConfig::default() })]

    #[test]
    fn no_pairing_beats_the_bound_or_loses_a_step(
        cores in 1..4u32, speed in 0.5..3.0f64, count in 1..12u32, pairing in 0..Pairing::all().len(), seed: u32,
    ) {
        let nodes = format!("{{ name = 'a' }}, {{ name = 'b', count = 2, cores = {cores}, speed = {speed}, organisation = 'o' }}");
        let federates = format!("{{ name = 'm', count = {count}, on = ['a', 'a', 'b-1'], cost = {{ exponential = 0.1 }} }}");
        let scenario = Scenario::from_text(&scenario(&nodes, "steps = 40", &federates)).unwrap();
        let mut steps = 0;
let mut last = 0.0;
        scenario.run(&Pairing::all()[pairing], seed.into(), &mut |record| {
            if let Record::Step { step, at, .. } = *record {
                assert_eq!(step, steps + 1);
                steps = step;
                last = at;
            }
            Ok(())
        }).unwrap();
        let bound = scenario.bound(seed.into());
        prop_assert!(steps == 40 && bound.divided <= bound.one_core_each + 1e-6 && bound.one_core_each <= last + 1e-6);
    }
}
