//! From a recorded history to a scenario.

mod common;

use paceline_history::{Event, Federate, Host, Outcome, Record, Sample, Store};
use paceline_simulate::{Balance, Scenario, WhatIf};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

/// Samples, a second apart, of four federates on the first of two one-core hosts, which is twice as
/// fast as the unit. `step` gives each one's CPU seconds for a step, and the step's wall seconds.
fn run(federation: &str, pid: u32, steps: u64, step: impl Fn(u64) -> (f64, f64)) -> Vec<Sample> {
    let host = |name: &str| Host {
        name: name.into(),
        cores: 1,
        capacity: 1.0,
        speed: 2.0,
        ..Host::default()
    };
    let mut samples = Vec::new();
    let mut now = 0.0;
    let mut cpu = 0.0;
    for done in 0..=steps {
        now += step(done).1;
        while samples.len() as f64 + 1.0 < now {
            let federate = |index: u32| Federate {
                name: "the \"same\"\nname".into(),
                federation: federation.into(),
                host: "a".into(),
                home: "a".into(),
                pid: pid + index,
                useful_cpu: cpu,
                steps: done,
                round_trips: 3 * done,
                memory: 1 << 20,
                ..Federate::default()
            };
            let at = f64::from(pid) * 1e4 + samples.len() as f64;
            let hosts = vec![host("a"), host("b")];
            samples.push(Sample {
                at,
                hosts,
                federates: (0..4).map(federate).collect(),
                stalls: vec![],
            });
        }
        cpu += step(done).0;
    }
    samples
}

fn history(records: impl IntoIterator<Item = Record>) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    let mut store = Store::open(&folder.path().join(Store::FOLDER), 1 << 30).unwrap();
    records.into_iter().for_each(|record| store.append(&record).unwrap());
    folder
}

fn text(samples: Vec<Sample>, what_if: &WhatIf) -> anyhow::Result<String> {
    what_if.scenario(history(samples.into_iter().map(Record::Sample)).path())
}

#[track_caller]
fn takes(text: &str, policy: Balance, expected: f64) {
    let seconds = Scenario::from_text(text).unwrap().seconds(policy).unwrap();
    assert!(
        (seconds / expected - 1.0).abs() < 0.04,
        "{seconds} s and not {expected} s for\n{text}"
    );
}

#[test]
fn a_recorded_run_takes_its_own_time_again_and_less_with_balancing() {
    // Each step has 10 ms that no federate's computing explains, and the cost triples half way.
    let samples = run("f", 1, 2000, |step| if step < 1000 { (0.02, 0.09) } else { (0.06, 0.25) });
    let folder = history(samples.into_iter().map(Record::Sample));
    let text = common::simulate(&["--from-history", folder.path().to_str().unwrap()]).unwrap();
    takes(&text, Balance::Off, 340.0);
    takes(&text, Balance::Auto, 180.0);
    takes(&text.replace("cores = 1", "cores = 4"), Balance::Off, 100.0);
    assert!(text.len() < 2000, "{text}");
}

#[test]
fn what_other_programs_took_is_taken_again() {
    let mut samples = run("f", 1, 1000, |_| (0.01, 0.08));
    samples.iter_mut().for_each(|sample| sample.hosts[0].capacity = 0.5);
    let text = text(samples, &WhatIf { steps: Some(2000), ..WhatIf::default() }).unwrap();
    takes(&text, Balance::Off, 160.0);
    takes(&text.replace("taken", "# taken"), Balance::Off, 80.0);
}

#[test]
fn a_balanced_run_shows_what_it_would_have_taken_without() {
    let mut samples = run("f", 1, 1000, |_| (0.02, 0.04 + 3.0 * 0.002));
    for sample in &mut samples {
        sample.hosts[1].speed = 4.0;
        for guest in &mut sample.federates[..2] {
            guest.host = "b".into();
            guest.round_trip = Some(0.002);
        }
    }
    let moved = Record::Event(Event {
        at: 0.0,
        federate: samples[0].federates[0].name.clone(),
        federation: "f".into(),
        from: "a".into(),
        to: "b".into(),
        reason: String::new(),
        outcome: Outcome::Moved { pause_ms: 520.0, bytes: 1, carrier: "image".into() },
    });
    let folder = history(samples.into_iter().map(Record::Sample).chain([moved]));
    let text = WhatIf { steps: Some(1000), ..WhatIf::default() }.scenario(folder.path()).unwrap();
    // At home the guests would have had half the speed.
    takes(&text, Balance::Off, 120.0);
    assert!(text.contains("latency = 0.001\n") && text.contains("bandwidth = 2.097e6"), "{text}");
}

#[test]
fn the_last_run_is_taken_unless_a_federation_is_named() {
    let runs = [("first", 10, 500), ("first", 20, 1000), ("second", 30, 2000)];
    let samples = || {
        runs.iter()
            .flat_map(|(name, pid, steps)| run(name, *pid, *steps, |_| (0.01, 0.04)))
            .collect()
    };
    let named = |name: &str| WhatIf { federation: Some(name.into()), steps: None };
    takes(&text(samples(), &WhatIf::default()).unwrap(), Balance::Off, 80.0);
    takes(&text(samples(), &named("first")).unwrap(), Balance::Off, 40.0);
    let error = format!("{:#}", text(samples(), &named("frist")).unwrap_err());
    assert!(error.ends_with("unknown federation `frist`; did you mean `first`?"), "{error}");
    let error = format!("{:#}", text(vec![Sample::default()], &WhatIf::default()).unwrap_err());
    assert!(error.contains("no federate advanced"), "{error}");
}

#[test]
fn a_federate_with_an_obstacle_or_a_warning_is_not_movable() {
    let mut samples = run("f", 1, 500, |_| (0.01, 0.04));
    let last = samples.len() - 1;
    for (index, Sample { federates, .. }) in samples.iter_mut().enumerate() {
        // Refused at the end; held for all but the ends; held for a moment; risky.
        federates[0].obstacle = (index == last).then(|| "it ignores\nsaves".into());
        federates[1].obstacle = (1..last).contains(&index).then(|| "it has a thread".into());
        federates[2].obstacle = (index == 1).then(|| "it has a socket".into());
        federates[3].warning = (index > 0).then(|| "it reads the clock".into());
    }
    let text = text(samples, &WhatIf::default()).unwrap();
    let movable: Vec<_> = text.lines().filter_map(|it| it.strip_prefix("movable = ")).collect();
    assert_eq!(movable, ["false", "false", "true", "false"], "{text}");
    assert!(text.contains("# It stays where it is: it reads the clock.\n"), "{text}");
}

#[test]
fn an_unreachable_host_keeps_the_figures_that_it_last_reported() {
    let mut samples = run("f", 1, 500, |_| (0.01, 0.04));
    samples.iter_mut().for_each(|sample| sample.hosts[1].cores = 8);
    let lost = Host { name: "b".into(), reachable: false, ..Host::default() };
    samples.last_mut().unwrap().hosts[1] = lost;
    let text = text(samples, &WhatIf::default()).unwrap();
    assert!(text.contains("cores = 8\nspeed = 1\n"), "{text}");
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 128, ..ProptestConfig::default() })]

    #[test]
    fn a_history_with_wild_figures_gives_a_scenario_or_an_error(
        edits in prop::collection::vec(
            (0..8usize, 0..8, prop::sample::select(&[f64::NAN, f64::INFINITY, -1.0, 0.0, 1e300][..])), 1..6),
    ) {
        let mut samples = run("f", 1, 200, |_| (0.01, 0.045));
        for (index, field, value) in edits {
            let Sample { at, hosts, federates, .. } = &mut samples[index];
            match field {
                0 => *at = value,
                1 => hosts[0].capacity = value,
                2 => hosts[0].speed = value,
                3 => hosts[0].cores = value as u32,
                4 => federates[0].useful_cpu = value,
                5 => federates[0].steps = value as u64,
                6 => federates[0].round_trip = Some(value),
                _ => federates[0].host = value.to_string(),
            }
        }
        if let Err(error) = text(samples, &WhatIf::default()) {
            prop_assert!(error.root_cause().to_string().contains("makes no scenario"));
        }
    }
}
