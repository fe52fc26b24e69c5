//! The check of a scenario before its run.

mod common;

use common::{example, mutated};
use paceline_simulate::{Pairing, Scenario};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

#[test]
fn an_error_gives_the_line_and_the_cause() {
    for (name, right, wrong, expected) in [
        (
            "mesh",
            "bandwidth = 12.5e6",
            "bandwith = 1",
            "unknown key `bandwith`; did you mean `bandwidth`?",
        ),
        (
            "mesh",
            "pattern = \"quiet\"",
            "pattern = \"queit\"",
            "unknown load `queit`; did you mean `quiet`?",
        ),
        ("mesh", "batch = 20", "bach = 20", "unknown task `bach`; did you mean `batch`?"),
        ("mesh", "disk = 50", "disc = 50", "unknown resource `disc`; did you mean `disk`?"),
        ("mesh", "[\"c\", \"d\"]", "[\"c\", \"z\"]", "unknown node `z`; use one of a, b, c, d"),
        (
            "mesh",
            "exponential = 5",
            "exponental = 5",
            "unknown value `exponental`; did you mean `exponential`?",
        ),
        (
            "mesh",
            "exponential = 5",
            "exponential = 0",
            "an interval must be at least 1e-6 seconds on average",
        ),
        ("mesh", "exponential = 5", "uniform = [2, 1]", "give the lower end of a range first"),
        (
            "mesh",
            "exponential = 5",
            "exponential = 5, normal = [1, 2]",
            "name one distribution only",
        ),
        ("mesh", "duration = 2", "duration = -2", "expected a number from 0 to 1e15, not -2.0"),
        ("mesh", "speed = 1.5", "speed = nan", "expected a number from 1e-6 to 1e15, not NaN"),
        ("mesh", "name = \"b\"", "name = \"a\"", "there is already a node named `a`"),
        (
            "mesh",
            "active = { disk = 200 }",
            "passive = { disk = 2 }",
            "a resource cannot be both active and passive",
        ),
        ("mesh", "from = 2100", "from = 0", "each `from` must be later than the one before it"),
        ("mesh", "warm_up = 300", "warm_up = 3900", "`warm_up` must be shorter than `end`"),
        (
            "mesh",
            "version = 1",
            "version = 2\nnew = 1",
            "the scenario is version 2 and this release reads version 1",
        ),
        (
            "two-clusters",
            "cycle = 20",
            "policy = 'fuzy'",
            "unknown policy `fuzy`; did you mean `fuzzy`?",
        ),
        (
            "two-clusters",
            "count = 23",
            "count = 5000",
            "expected a whole number from 1 to 4096, not 5000",
        ),
        (
            "two-hosts",
            "[[30, 4]]",
            "[[30, 4], [20, 0]]",
            "each pair must begin later than the one before it",
        ),
        ("two-hosts", "[\"a\"]", "[\"\\u001b[2J\"]", "unknown node `\\u{1b}[2J`"),
    ] {
        let text = example(name);
        let line = paceline_text::line_of(&text, text.find(right).unwrap());
        let error = Scenario::from_text(&text.replacen(right, wrong, 1)).unwrap_err().to_string();
        assert!(error.starts_with(&format!("line {line}: {expected}")), "{wrong}: {error}");
    }
}

#[test]
fn a_scenario_that_cannot_run_is_refused_as_a_whole() {
    let bed = example("two-clusters");
    for (text, expected) in [
        (String::new(), "needs at least one [[node]]"),
        ("[[node]]\nname = 'a'".into(), "needs an `end`"),
        (bed.replace("\"ibm-1\"]", "\"dell-2\"]"), "no lines lead from `ibm-1` to `dell-1`"),
        (bed.replace("memory = 4e6", "memory = 1e9"), "`ibm-1` has no memory left for `tank-92`"),
        (bed.replace("count = 23", "count = 4096"), "at most 4096 nodes"),
        (bed.replace("cost = ", "# "), "give this federate a `cost`"),
        (bed.replace("cores = 2", "taken = [[0, 1]]"), "`taken` must stay below"),
        ("end = 1\nnode = [{ name = 'a' }]\nagent = [{ kind = 'random' }]".into(), "has no peer"),
        (format!("end = {}", "[".repeat(100_000)), "line 1: "),
    ] {
        let error = Scenario::from_text(&text).unwrap_err().to_string();
        assert!(error.contains(expected), "{expected}: {error}");
    }
}

#[test]
fn names_that_only_look_alike_are_explained() {
    let text = example("mesh")
        .replace("\"query\"", "'requ\u{ea}te'")
        .replace("query =", "'reque\u{302}te' =");
    assert!(
        Scenario::from_text(&text)
            .unwrap_err()
            .to_string()
            .contains("accents are encoded differently")
    );
}

#[test]
fn a_scenario_without_a_version_is_version_one() {
    let text = example("two-hosts").replace("steps = 1500", "steps = 50");
    assert_eq!(common::records(&text), common::records(&text.replace("version = 1", "")));
}

#[test]
fn the_version_may_be_in_quotes_but_must_be_a_number() {
    let with =
        |version: &str| Scenario::from_text(&example("two-hosts").replace("version = 1", version));
    assert!(with("version = \"1\"").is_ok());
    assert!(with("version = '2'").unwrap_err().to_string().contains("the scenario is version 2"));
    assert!(with("version = 'one'").unwrap_err().to_string().ends_with("write version = 1"));
}

#[test]
#[allow(deprecated)]
fn the_first_releases_functions_still_give_their_errors_as_text() {
    assert!(Scenario::read(&common::example_path("two-hosts")).is_ok());
    assert!(Scenario::parse("\nsede = 1").unwrap_err().starts_with("line 2: unknown key `sede`"));
    assert!(Scenario::read("/dev/null".as_ref()).unwrap_err().starts_with("/dev/null: a scenario"));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 400, ..ProptestConfig::default() })]

    #[test]
    fn a_mutated_scenario_is_refused_or_runs_without_a_panic(
        name in prop::sample::select(&["mesh", "two-hosts", "two-clusters"][..]),
        edits in prop::collection::vec((0..10_000usize, 0..12usize), 1..3),
    ) {
        let text = example(name).replace("count = 500", "count = 50");
        match Scenario::from_text(&mutated(&text, &edits)) {
            Err(error) => prop_assert!(!error.to_string().contains(char::is_control), "{error:?}"),
            Ok(scenario) => {
                let mut left = 60;
                let _ = scenario.run(&Pairing::new(scenario.forecast, scenario.policy), 1, &mut |_| {
                    left -= 1;
                    if left > 0 { Ok(()) } else { anyhow::bail!("enough") }
                });
            }
        }
    }
}
