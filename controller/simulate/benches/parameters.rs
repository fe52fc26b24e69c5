//! Searches for the parameters with which each published policy finishes the test bed soonest.

use anyhow::Result;
use paceline_decide::{Parameters, Threshold};
use paceline_simulate::{Balance, Comparison, Model, Pairing, Scenario};

const TEST_BED: &str = include_str!("../../../examples/scenarios/two-clusters.toml");
const SIZES: [u32; 3] = [100, 500, 900];

/// Not the seeds with which the policies are compared.
const FIRST_SEED: u64 = 101;

const TRADES: [f64; 3] = [0.0, 0.5, 1.0];
const TOLERANCES: [f64; 6] = [0.0, 0.02, 0.05, 0.1, 0.15, 0.2];
const MINIMA: [f64; 2] = [0.3, 0.6];
const GAPS: [f64; 4] = [0.075, 0.15, 0.225, 0.3];

/// The defaults come first.
fn grid(policy: Balance) -> Vec<Parameters> {
    let default = Parameters::best(policy);
    let threshold = |min: f64, gap: f64| Parameters {
        threshold: Threshold { min, delta: gap / min, ..default.threshold },
        ..default
    };
    let own: Vec<Parameters> = match policy {
        Balance::Threshold => {
            MINIMA.iter().flat_map(|min| GAPS.map(|gap| threshold(*min, gap))).collect()
        }
        _ => TOLERANCES.map(|tolerance| Parameters { tolerance, ..default }).into(),
    };
    let traded = own.into_iter().flat_map(|own| TRADES.map(|trade| Parameters { trade, ..own }));
    [default].into_iter().chain(traded).collect()
}

fn main() -> Result<()> {
    println!("Time over the bound, and moves: means over {SIZES:?} federates, with holt.");
    for &(name, policy) in Balance::NAMED.iter().filter(|it| !["auto", "off"].contains(&it.0)) {
        let pairing =
            |parameters: Parameters| Pairing { forecast: Model::Holt, policy, parameters };
        let pairings: Vec<Pairing> = grid(policy).into_iter().map(pairing).collect();
        let mut scores: Vec<(f64, f64, Parameters)> =
            pairings.iter().map(|it| (0.0, 0.0, it.parameters)).collect();
        for size in SIZES {
            let text: String = TEST_BED.replace("count = 500", &format!("count = {size}"));
            let mut scenario = Scenario::from_text(&text)?;
            scenario.seed = FIRST_SEED;
            scenario.seeds = 3;
            let found: Comparison = scenario.compare(&pairings, &|| ())?;
            for (score, run) in scores.iter_mut().zip(&found.runs) {
                score.0 += run.seconds / found.bound_seconds / SIZES.len() as f64;
                score.1 += run.migrations as f64 / SIZES.len() as f64;
            }
        }
        println!("\n{name}: {:.3} {:5.0}  the defaults", scores[0].0, scores[0].1);
        scores.sort_by(|a, b| a.0.total_cmp(&b.0));
        for (
            time,
            moves,
            Parameters { threshold: Threshold { min, delta, .. }, tolerance, trade },
        ) in scores
        {
            let own: String = match policy {
                Balance::Threshold => format!("min {min}, delta {delta:.3}"),
                _ => format!("tolerance {tolerance}"),
            };
            println!("  {time:.3} {moves:5.0}  {own}, trade {trade}");
        }
    }
    Ok(())
}
