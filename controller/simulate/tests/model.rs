//! Nodes, lines, tasks and agents, against theory and against cases worked out on paper.

mod common;

use common::{example, near, records, summary};
use paceline_simulate::results::{Fate, Record};
use paceline_simulate::{Pairing, Scenario};

/// When each task left, with its node and its fate.
fn departures(text: &str) -> Vec<(f64, usize, Fate)> {
    let departure = |record: Record| match record {
        Record::Task { left, node, fate, .. } => Some((left, node, fate)),
        _ => None,
    };
    records(text).into_iter().filter_map(departure).collect()
}

fn done(text: &str) -> Vec<f64> {
    departures(text).iter().filter(|it| it.2 == Fate::Done).map(|it| it.0).collect()
}

/// One node, on which a task arrives every `arrival` seconds until `stop`.
fn one_node(node: &str, arrival: &str, stop: f64, task: &str) -> String {
    format!(
        "end = 1e5
         [[node]]\nname = 'a'\nload = [{{ pattern = 'l' }}, {{ from = {stop} }}]\n{node}
         [[load]]\nname = 'l'\narrival = {arrival}\ntasks = {{ t = 1 }}
         [[task]]\nname = 't'\n{task}"
    )
}

fn queue(node: &str, rate: f64, task: &str) -> paceline_simulate::Summary {
    let text = one_node(node, &format!("{{ exponential = {} }}", 1.0 / rate), 1e5, task);
    summary(&text.replace("end = 1e5", "end = 10_000\nwarm_up = 500\nseeds = 12"))
}

#[test]
fn a_processor_sharing_node_has_the_response_time_of_queueing_theory() {
    // Under processor sharing the mean is the same for every distribution of durations.
    for (load, duration) in [(0.5, "{ exponential = 1 }"), (0.8, "{ exponential = 1 }"), (0.8, "1")]
    {
        let found = queue("", load, &format!("duration = {duration}"));
        let response = found.tasks[0].response_seconds.unwrap();
        let theory = 1.0 / (1.0 - load);
        assert!((response.mean - theory).abs() <= response.margin.unwrap(), "{response} at {load}");
        assert!(response.margin.unwrap() < 0.08 * theory, "{response} proves little");
        assert!((found.nodes[0].busy.unwrap().mean - load).abs() < 0.01);
    }
}

#[test]
fn a_passive_resource_makes_the_queue_of_pollaczek_and_khinchine() {
    let found = queue("passive = { key = 1 }", 0.5, "duration = 1\nneeds = { key = 1 }");
    let response = found.tasks[0].response_seconds.unwrap();
    assert!((response.mean - 1.5).abs() <= response.margin.unwrap().min(0.03), "{response}");
}

#[test]
fn one_seed_gives_one_result_and_another_seed_another() {
    let text = example("mesh").replace("end = 3900", "end = 400")
        + "[[federation]]\nname = 'f'\nsteps = 300
           federate = [{ name = 'm', count = 6, on = ['a'], cost = { uniform = [0, 0.2] }, switch = 30 }]";
    let first = records(&text);
    assert!(first.iter().any(|record| matches!(record, Record::Move { .. })));
    assert_eq!(first, records(&text));
    assert_ne!(first[1..], records(&format!("seed = 2\n{text}"))[1..]);
}

#[test]
fn tasks_share_the_cores_and_none_gets_more_than_one() {
    assert_eq!(done(&one_node("", "1", 2.0, "duration = 2")), [3.0, 4.0]);
    assert_eq!(done(&one_node("cores = 4", "1", 2.0, "duration = 2")), [2.0, 3.0]);
    assert_eq!(done(&one_node("speed = 4", "9", 2.0, "duration = 2\nneeds = { cpu = 3 }")), [1.5]);
}

#[test]
fn a_task_runs_at_the_pace_of_its_scarcest_active_resource() {
    let task = "duration = 2\nneeds = { disk = 100 }";
    assert_eq!(done(&one_node("cores = 2\nactive = { disk = 50 }", "1", 2.0, task)), [7.0, 8.0]);
    assert_eq!(done(&one_node("cores = 2\nactive = { disk = 900 }", "1", 2.0, task)), [2.0, 3.0]);
}

#[test]
fn a_passive_resource_is_held_to_the_end_unless_it_is_unlimited() {
    let with = |memory| {
        one_node(
            &format!("cores = 2\nmemory = {memory}"),
            "1",
            2.0,
            "duration = 2\nneeds = { memory = 6 }",
        )
    };
    assert_eq!(done(&with("10")), [2.0, 4.0]);
    assert_eq!(done(&with("inf")), [2.0, 3.0]);
    assert_eq!(departures(&with("5")), [(0.0, 0, Fate::Refused), (1.0, 0, Fate::Refused)]);
}

#[test]
fn other_programs_take_their_share_while_they_run() {
    assert_eq!(done(&one_node("programs = [[0, 3], [4, 0]]", "9", 1.0, "duration = 2")), [5.0]);
    assert_eq!(done(&one_node("taken = [[1, 0.5]]", "9", 1.0, "duration = 2")), [3.0]);
}

#[test]
fn a_load_pattern_holds_from_its_time_to_the_next() {
    let text = one_node("", "2", 0.0, "duration = 0")
        .replace("{ from = 0 }", "{ from = 3 }, { from = 9, pattern = 'l' }, { from = 12 }");
    assert_eq!(done(&text), [0.0, 2.0, 9.0, 11.0]);
}

#[test]
fn statistics_leave_out_the_warm_up_and_count_missed_deadlines() {
    // Tasks arrive at 0, 1, 2 and 3, take their turns and end at 2, 4, 6 and 8.
    let text = one_node(
        "passive = { key = 1 }",
        "1",
        4.0,
        "duration = 2\ndeadline = 3.5\nneeds = { key = 1 }",
    );
    let found = summary(&text.replace("end = 1e5", "end = 11\nwarm_up = 1"));
    let tasks = &found.tasks[0];
    assert_eq!((tasks.done.unwrap().mean, tasks.response_seconds.unwrap().mean), (3.0, 4.0));
    near(tasks.missed.unwrap().mean, 2.0 / 3.0);
    near(found.nodes[0].busy.unwrap().mean, 0.7);
}

/// One task of 900 bytes arrives at `a`, whose agent passes it on. `c` is two fast lines away, or one slow.
fn network(a: &str, b: &str, c: &str, task: &str, agent: &str) -> String {
    format!(
        "end = 100
         messages = {{ header = 100, control = 400 }}
         node = [{{ name = 'a', load = [{{ pattern = 'l' }}] {a} }}, {{ name = 'b' {b} }}, {{ name = 'c' {c} }}]
         line = [{{ name = 'ab', nodes = ['a', 'b'], bandwidth = 1000, latency = 0.25 }},
                 {{ name = 'bc', nodes = ['b', 'c'], bandwidth = 500 }},
                 {{ name = 'ac', nodes = ['a', 'c'], bandwidth = 100 }}]
         load = [{{ name = 'l', arrival = 1000, tasks = {{ t = 1 }} }}]
         task = [{{ name = 't', duration = 5, size = 900 {task} }}]
         agent = [{{ nodes = ['a'], threshold = 0, {agent} }}]"
    )
}

const TO_C: &str = "kind = 'random', peers = ['c']";

#[test]
fn a_message_takes_the_fastest_path_and_costs_cpu_at_each_node() {
    assert_eq!(departures(&network("", "", "", "", TO_C)), [(1.25 + 2.0 + 5.0, 2, Fate::Done)]);
    let costly =
        network(", pack = 0.001", ", route = 0.004, speed = 2", ", pack = 0.003", "", TO_C);
    assert_eq!(done(&costly), [1.0 + 1.25 + 2.0 + 2.0 + 3.0 + 5.0]);
    // Routing is now so slow that the direct line wins.
    assert_eq!(done(&network("", ", route = 0.1", "", "", TO_C)), [10.0 + 5.0]);
}

#[test]
fn a_task_away_from_its_origin_waits_for_each_answer() {
    let text = network("", "", "", ", messages = { every = 2, size = 900 }", TO_C);
    assert_eq!(done(&text), [8.25 + 2.0 * (3.25 + 1.75)]);
}

#[test]
fn a_poll_crosses_each_line_once_and_finds_the_node_with_the_resource() {
    let text =
        network("", "", ", passive = { key = 1 }", ", needs = { key = 1 }", "kind = 'shortest'");
    assert_eq!(departures(&text), [(1.75 + 1.75 + 8.25, 2, Fate::Done)]);
    let busy: Vec<f64> = summary(&text).lines.iter().map(|line| line.busy.unwrap().mean).collect();
    // On the first line: one poll for both peers, their two answers, and the task.
    near(busy[0], (0.5 + 2.0 * 0.5 + 1.0) / 100.0);
    near(busy[1], (1.0 + 1.0 + 2.0) / 100.0);
    near(busy[2], 0.0);
}

#[test]
fn senders_queue_for_a_shared_line_but_not_for_a_switched_one() {
    let text = |switched| {
        format!(
            "end = 100\nmessages = {{ header = 0 }}
             node = [{{ name = 'n', count = 2, load = [{{ pattern = 'l' }}] }}, {{ name = 'c' }}]
             line = [{{ name = 'x', nodes = ['n', 'c'], bandwidth = 10, switched = {switched} }}]
             load = [{{ name = 'l', arrival = 1000, tasks = {{ t = 1 }} }}]
             task = [{{ name = 't', duration = 0, size = 30 }}]
             agent = [{{ nodes = ['n'], threshold = 0, {TO_C} }}]"
        )
    };
    assert_eq!((done(&text(false)), done(&text(true))), (vec![3.0, 6.0], vec![3.0, 3.0]));
}

#[test]
fn agents_shorten_the_response_time_on_the_mesh() {
    let random = example("mesh").replace("seeds = 10", "seeds = 2");
    let response = |text: &str| summary(text).tasks[0].response_seconds.unwrap().mean;
    let alone = response(&random[..random.rfind("[[agent]]").unwrap()]);
    assert!(response(&random) < 0.5 * alone);
    assert!(response(&random.replace("\"random\"", "\"shortest\"")) < 0.5 * alone);
}

#[test]
fn a_load_that_the_cluster_can_never_do_ends_with_an_error() {
    let scenario = Scenario::from_text(&one_node("", "1e-3", 1e5, "duration = 1e6")).unwrap();
    let pairing = Pairing::new(scenario.forecast, scenario.policy);
    let error = scenario.run(&pairing, 1, &mut |_| Ok(())).unwrap_err().to_string();
    assert!(error.starts_with("after 1000 seconds, over 1000000 tasks"), "{error}");
}
