//! `auto` against every published pairing on the two-cluster test bed, from 100 to 900 federates.

use std::time::Instant;

use anyhow::{Context, Result};
use paceline_simulate::{Balance, Comparison, Model, Outcome, Pairing, Scenario};

const TEST_BED: &str = include_str!("../../../examples/scenarios/two-clusters.toml");

/// In the order of the paper's tables, which were measured with Holt's model.
const TABLED: [&str; 5] = ["threshold", "restricted", "direction", "fuzzy", "impact"];

fn compare(text: &str, federates: u32, pairings: &[Pairing]) -> Result<Comparison> {
    let text: String = text.replace("count = 500", &format!("count = {federates}"));
    Scenario::from_text(&text)?.compare(pairings, &|| ())
}

fn find<'a>(found: &'a Comparison, policy: &str, forecast: &str) -> Result<&'a Outcome> {
    found
        .runs
        .iter()
        .find(|run| (run.policy, run.forecast) == (policy, forecast))
        .context("no such run")
}

/// One row of the table.
fn row(label: &str, found: &Comparison) -> Result<String> {
    let published =
        |run: &&Outcome| ![run.policy, run.forecast].contains(&"auto") && run.policy != "off";
    let best: &Outcome = found
        .runs
        .iter()
        .filter(published)
        .min_by(|a, b| a.seconds.total_cmp(&b.seconds))
        .context("no run")?;
    let auto: &Outcome = find(found, "auto", "auto")?;
    let off: &Outcome = find(found, "off", "none")?;
    let shown = |run: &Outcome| {
        format!("{:.0} ± {:.0}, {}", run.seconds, run.seconds_margin.unwrap_or(0.0), run.migrations)
    };
    Ok(format!(
        "| {label} | {:.0} | {:.0} | `{}`, `{}` | {} | {} | {:.2} | {:.2} | {:.2} |",
        found.bound_seconds,
        off.seconds,
        best.policy,
        best.forecast,
        shown(best),
        shown(auto),
        auto.seconds / best.seconds,
        auto.migrations as f64 / best.migrations as f64,
        auto.seconds / found.bound_seconds,
    ))
}

fn main() -> Result<()> {
    let head: &str = "| Bound, s | No balancing, s | Best published pairing | Published: s, moves | `auto`: s, moves | Time, `auto` ÷ published | Moves, `auto` ÷ published | Time, `auto` ÷ bound |";
    println!("| Federates {head}");
    let mut moves = String::new();
    let mut seconds = String::new();
    let mut timed: f64 = 0.0;
    for federates in (100..=900).step_by(100) {
        let start = Instant::now();
        let found: Comparison = compare(TEST_BED, federates, &Pairing::all())?;
        timed = if federates == 500 { start.elapsed().as_secs_f64() } else { timed };
        println!("{}", row(&federates.to_string(), &found)?);
        let runs: Vec<&Outcome> =
            TABLED.iter().map(|it| find(&found, it, "holt")).collect::<Result<_>>()?;
        let cells =
            |of: fn(&Outcome) -> f64| runs.iter().map(move |run| format!(" {:.0} |", of(run)));
        moves +=
            &format!("| {federates} |{}\n", cells(|run| run.migrations as f64).collect::<String>());
        seconds += &format!("| {federates} |{}\n", cells(|run| run.seconds).collect::<String>());
    }
    println!("\nMoves with holt, for {TABLED:?}\n{moves}\nSeconds\n{seconds}");
    println!("--compare with 500 federates took {timed:.1} s of wall time.");

    println!("\n500 federates whose costs change more slowly\n\n| Costs change every {head}");
    let mut pairings: Vec<Pairing> = Pairing::all();
    pairings.retain(|it| it.policy != Balance::Auto || it.forecast == Model::Auto);
    for (label, switch) in [("400 to 1000 s", "switch = { normal = [400, 1000] }"), ("Never", "")] {
        let text: String = TEST_BED.replace("switch = { normal = [40, 100] }", switch);
        println!("{}", row(label, &compare(&text, 500, &pairings)?)?);
    }
    Ok(())
}
