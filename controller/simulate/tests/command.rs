//! `paceline simulate`, and the results file.

mod common;

use std::sync::LazyLock;

use common::{example, example_path, mutated, refusal, simulate};
use paceline_simulate::{Balance, Model};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use serde_json::Value;

/// A folder with a short scenario that has both tasks and a federation, and the paths of two files.
fn folder() -> (tempfile::TempDir, String, String) {
    let folder = tempfile::tempdir().unwrap();
    let [scenario, results] =
        ["s.toml", "r.jsonl"].map(|it| folder.path().join(it).display().to_string());
    let text = example("mesh")
        .replace("end = 3900", "end = 30\nreport = 10")
        .replace("warm_up = 300", "warm_up = 5")
        + "[[federation]]\nname = \"f\\u001b\"\nsteps = 40\nfederate = [{ name = 'm', count = 4, on = ['b'], cost = 0.1, memory = 1e3 }]";
    std::fs::write(&scenario, text.replace("seeds = 10", "seeds = 2")).unwrap();
    (folder, scenario, results)
}

static RESULTS: LazyLock<String> = LazyLock::new(|| {
    let (_folder, scenario, results) = folder();
    simulate(&[&scenario, "--results", &results]).unwrap();
    std::fs::read_to_string(results).unwrap()
});

fn analyse(bytes: impl AsRef<[u8]>) -> anyhow::Result<String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(file.path(), bytes).unwrap();
    simulate(&["--analyse", file.path().to_str().unwrap()])
}

#[test]
fn a_results_file_gives_the_statistics_of_its_runs_with_any_warm_up() {
    let (_folder, scenario, results) = folder();
    let live = simulate(&[&scenario, "--json", "--results", &results]).unwrap();
    assert_eq!(simulate(&["--analyse", &results, "--json"]).unwrap(), live);
    let tasks = |text: &str| serde_json::from_str::<Value>(text).unwrap()["tasks"].clone();
    let later = tasks(&simulate(&["--analyse", &results, "--json", "--warm-up", "20"]).unwrap());
    assert_eq!(later, tasks(&simulate(&[&scenario, "--json", "--warm-up", "20"]).unwrap()));
    assert_ne!(later, tasks(&live));
}

#[test]
fn results_read_the_same_however_they_were_saved_and_names_stay_text() {
    let clean = analyse(&*RESULTS).unwrap();
    assert!(clean.contains("f\\u{1b}") && clean.contains(" ± "), "{clean}");
    let saved = format!("\u{feff}{}\r\n", RESULTS.replace('\n', "\r\n"));
    assert_eq!(analyse(&saved).unwrap(), clean);
    assert_eq!(
        analyse(saved.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>()).unwrap(),
        clean
    );
}

#[test]
fn a_file_that_was_cut_short_keeps_its_whole_runs() {
    let shown = analyse(&RESULTS[..RESULTS.len() - 200]).unwrap();
    assert!(shown.starts_with("One run.") && shown.contains("Left out: 1 run"), "{shown}");
    assert!(refusal(analyse(&RESULTS[..1000])).contains("no run in it came to its end"));
}

#[test]
fn a_file_that_is_not_whole_results_is_refused_with_the_cause() {
    for (text, expected) in [
        (
            RESULTS.replacen("\"version\":1", "\"version\":7", 1),
            "are version 7 and this release reads version 1",
        ),
        (RESULTS.replacen('\n', "\n{\"end\":3}\n", 1), "line 2: damaged record"),
        (
            RESULTS.replacen("\"policy\":\"auto\"", "\"policy\":\"off\"", 1),
            "another scenario or policy",
        ),
        (
            RESULTS.replacen('\n', &format!("\n{}", "[".repeat(100_000)), 1),
            "line 2: damaged record",
        ),
        (example("mesh"), "this is not a results file"),
    ] {
        let error = refusal(analyse(text));
        assert!(error.contains(expected), "{error}");
    }
    assert!(refusal(simulate(&["--analyse", "/dev/zero"])).contains("over the limit"));
}

#[test]
fn results_replace_earlier_results_but_no_other_file() {
    let (_folder, scenario, results) = folder();
    simulate(&[&scenario, "--results", &results]).unwrap();
    simulate(&[&scenario, "--results", &results, "--seeds", "1"]).unwrap();
    assert!(simulate(&["--analyse", &results]).unwrap().starts_with("One run."));
    let error = refusal(simulate(&[&scenario, "--results", &scenario]));
    assert!(error.ends_with("choose another name") && simulate(&[&scenario]).is_ok(), "{error}");
}

#[test]
fn compare_has_the_bound_no_balancing_and_every_pairing() {
    let (_folder, scenario, _) = folder();
    let found: Value = serde_json::from_str(
        &simulate(&[&scenario, "--compare", "--json", "--seeds", "1"]).unwrap(),
    )
    .unwrap();
    let runs = found["runs"].as_array().unwrap();
    assert_eq!(runs.len(), 1 + Model::NAMED.len() * (Balance::NAMED.len() - 1));
    assert_eq!((&runs[0]["policy"], &runs[0]["migrations"]), (&"off".into(), &0.into()));
    assert!(runs.iter().all(|run| run["seconds"].as_f64() > found["bound_seconds"].as_f64()));
    let paired =
        runs.iter().find(|run| run["policy"] == "threshold" && run["forecast"] == "ssrt").unwrap();
    let alone = simulate(&[
        &scenario,
        "--json",
        "--seeds",
        "1",
        "--balance",
        "threshold",
        "--forecast",
        "ssrt",
    ]);
    assert_eq!(
        paired["seconds"],
        serde_json::from_str::<Value>(&alone.unwrap()).unwrap()["seconds"]["mean"]
    );
}

#[test]
fn a_wrong_call_says_what_is_wrong() {
    let mesh = example_path("mesh").display().to_string();
    for (arguments, expected) in [
        (&[][..], "required"),
        (&[&*mesh, "--compare"], "has no [[federation]]"),
        (&[&*mesh, "--analyse", "x"], "cannot be used with"),
        (&["--from-history", "x", "--compare"], "cannot be used with"),
        (&[&*mesh, "--seeds", "0"], "invalid value"),
        (&["absent.toml"], "absent.toml: No such file"),
    ] {
        let error = refusal(simulate(arguments));
        assert!(error.contains(expected), "{arguments:?}: {error}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 128, ..ProptestConfig::default() })]

    #[test]
    fn mutated_results_are_refused_or_analysed_without_a_panic(
        edits in prop::collection::vec((0..100_000usize, 0..12usize), 1..4),
    ) {
        let text = analyse(mutated(&RESULTS, &edits)).unwrap_or_else(|error| format!("{error:#}"));
        prop_assert!(!text.contains('\u{1b}'), "{:?}", text);
    }
}
