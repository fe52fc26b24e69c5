//! The simulator's comparison of forecasters and policies: read from its JSON, and drawn.

use std::collections::HashSet;
use std::ops::Range;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use serde::Deserialize;

use super::html::{self, named};
use crate::words::{count, figure, percent};

const LARGEST: usize = 1 << 20;
const MOST_RUNS: usize = 500;

/// The times that can be set against one another.
const SECONDS: Range<f64> = 1e-9..1e15;

#[derive(Deserialize)]
#[serde(expecting = "an object with `runs`")]
pub struct Comparison {
    bound_seconds: Option<f64>,
    one_core_bound_seconds: Option<f64>,
    seeds: Option<f64>,
    runs: Vec<Trial>,
}

#[derive(Deserialize)]
#[serde(expecting = "an object with `policy` and `seconds`")]
struct Trial {
    forecast: Option<String>,
    policy: String,
    seconds: f64,
    /// Half the width of the 95% confidence interval.
    seconds_margin: Option<f64>,
    /// A tool that rewrites the file may give a count a decimal point.
    migrations: f64,
}

impl Trial {
    fn is_off(&self) -> bool {
        self.policy.trim().eq_ignore_ascii_case("off")
    }

    /// Whether the confidence intervals of the two overlap.
    fn is_near(&self, other: &Self) -> bool {
        let margins: Option<(f64, f64)> = self.seconds_margin.zip(other.seconds_margin);
        margins.is_some_and(|(a, b)| (self.seconds - other.seconds).abs() <= a + b)
    }
}

impl Comparison {
    pub fn read(path: &Path) -> Result<Self> {
        let text: String = paceline_text::read(path, LARGEST)
            .with_context(|| format!("cannot read {}", path.display()))?;
        Self::parse(&text).with_context(|| {
            format!("{} is not what `paceline simulate --compare --json` prints", path.display())
        })
    }

    fn parse(text: &str) -> Result<Self> {
        // Unknown keys are skipped at any depth. Only this pass holds them to 128 levels.
        serde_json::from_str::<serde_json::Value>(text)?;
        let mut it: Self = serde_json::from_str(text)?;
        let runs = it.runs.len();
        ensure!((1..=MOST_RUNS).contains(&runs), "it has {runs} runs, not 1 to {MOST_RUNS}");
        for (place, trial) in it.runs.iter().enumerate() {
            let run: usize = place + 1;
            let seconds: f64 = trial.seconds;
            ensure!(SECONDS.contains(&seconds), "run {run} has `seconds` of {seconds:?}");
            let moves: f64 = trial.migrations;
            ensure!(
                moves >= 0.0 && moves.fract() == 0.0,
                "run {run} has `migrations` of {moves:?}"
            );
            let margin: f64 = trial.seconds_margin.unwrap_or(0.0);
            ensure!(margin >= 0.0, "run {run} has `seconds_margin` of {margin:?}");
        }
        it.bound_seconds = it.bound_seconds.filter(|bound| SECONDS.contains(bound));
        it.runs.sort_by(|a, b| {
            a.seconds.total_cmp(&b.seconds).then(a.migrations.total_cmp(&b.migrations))
        });
        Ok(it)
    }

    fn off(&self) -> Option<&Trial> {
        self.runs.iter().find(|it| it.is_off())
    }

    fn conclusion(&self) -> String {
        let Some(best) = self.runs.iter().find(|it| !it.is_off()) else {
            return "<h4>No run used balancing.</h4>".to_owned();
        };
        let forecast: Option<String> =
            best.forecast.as_deref().map(|it| format!(" with forecast {}", named(it)));
        let who = format!("policy {}{}", named(&best.policy), forecast.unwrap_or_default());
        let headline: String = match self.off() {
            Some(off) if off.seconds <= best.seconds => {
                format!("No policy beat leaving federates in place. The closest was {who}.")
            }
            Some(off) => {
                let gain: f64 = off.seconds / best.seconds;
                format!("The fastest was {who}: {gain:.2} times as fast as no balancing.")
            }
            None => format!("The fastest was {who}."),
        };
        let bound: Option<String> =
            self.bound_seconds.filter(|it| *it <= best.seconds).map(|bound| {
                format!(
                    " That is {} over the bound of {} s.",
                    percent(best.seconds / bound - 1.0),
                    figure(bound)
                )
            });
        let seconds: String = figure(best.seconds);
        let moves: String = count(best.migrations as u64, "move");
        let mut more: String = bound.unwrap_or_default();
        if let Some(single) = self.one_core_bound_seconds.filter(|it| *it <= best.seconds)
            && self.bound_seconds.is_some_and(|bound| single > bound * 1.01)
        {
            more += &format!(" With no federate on two cores, the bound is {} s.", figure(single));
        }
        let tied: usize = self.runs.iter().filter(|it| it.seconds == best.seconds).count();
        if tied > 1 {
            more += &format!(" It tied with {}.", count(tied - 1, "other run"));
        }
        let near: usize = self.runs.iter().filter(|it| it.is_near(best)).count();
        if near > tied {
            more += &format!(" Its confidence interval overlaps {}.", count(near - 1, "other"));
        }
        format!("<h4>{headline}</h4><p>It took {seconds} s and made {moves}.{more}</p>")
    }

    pub fn section(&self) -> String {
        let longest: f64 =
            self.runs.iter().map(|it| it.seconds).chain(self.bound_seconds).fold(0.0, f64::max);
        let bound: Option<String> = self
            .bound_seconds
            .map(|it| format!("<b style=\"left:{:.1}%\"></b>", it / longest * 100.0));
        let row = |it: &Trial| {
            let bar = format!(
                "<span class=\"race\"><i class=\"{}\" style=\"width:{:.1}%\"></i>{}</span>",
                if it.is_off() { "p3" } else { "c0" },
                it.seconds / longest * 100.0,
                bound.as_deref().unwrap_or_default()
            );
            [
                named(&it.policy),
                it.forecast.as_deref().filter(|_| !it.is_off()).map_or("-".to_owned(), named),
                bar,
                match it.seconds_margin {
                    Some(margin) => {
                        format!("{} <small>± {}</small>", figure(it.seconds), figure(margin))
                    }
                    None => figure(it.seconds),
                },
                self.off()
                    .map_or("-".to_owned(), |off| format!("{:.2}×", off.seconds / it.seconds)),
                figure(it.migrations),
            ]
        };
        let headings: [&str; 6] =
            ["Policy", "Forecast", "Time to finish", "#Seconds", "#Speed-up", "#Moves"];
        let keys: [Option<String>; 3] = [
            Some(html::key("c0", "with balancing")),
            self.off().map(|_| html::key("p3", "without")),
            bound.as_ref().map(|_| html::key("move", "the bound")),
        ];
        let legend: String = keys.into_iter().flatten().collect();
        // The baseline comes first. Each policy has one visible row, and its other runs are collapsed.
        let mut runs: Vec<&Trial> = self.runs.iter().collect();
        runs.sort_by_key(|it| !it.is_off());
        let mut policies: HashSet<&str> = HashSet::new();
        let (best, rest): (Vec<&Trial>, Vec<&Trial>) =
            runs.into_iter().partition(|it| policies.insert(&it.policy));
        let body: String = html::folded(&[best, rest].concat(), policies.len(), "runs", |runs| {
            html::table(headings, runs.iter().map(|it| row(it)))
        });
        let mut about =
            "Each policy comes first with its best forecaster. A shorter bar is a faster run."
                .to_owned();
        if let Some(seeds @ 2..) = self.seeds.map(|it| it as u32) {
            about +=
                &format!(" Figures are means of {seeds} seeds, with 95% confidence intervals.");
        }
        format!(
            "<section id=\"comparison\"><h2>Simulator comparison</h2><p class=\"when\">{} of a modelled \
             cluster</p><div class=\"findings\"><article><h3>Conclusion</h3>{}</article></div>{}</section>\n",
            count(self.runs.len(), "run"),
            self.conclusion(),
            html::figure("Policies and forecasters", &about, &legend, &body)
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    const SAMPLE: &str = r#"{"bound_seconds": 80, "new": [1], "runs": [
        {"forecast": "last", "policy": "off", "seconds": 150.0, "migrations": 0},
        {"forecast": "holt", "policy": "fuzzy", "seconds": 100, "migrations": 7.0, "new": {}}]}"#;

    #[test]
    fn the_conclusion_sets_the_best_run_against_no_balancing_and_the_bound() {
        let conclusion = Comparison::parse(SAMPLE).unwrap().conclusion();
        assert!(
            conclusion.contains("fuzzy") && conclusion.contains("1.50 times as fast"),
            "{conclusion}"
        );
        assert!(
            conclusion.contains("7 moves. That is 25% over the bound of 80 s."),
            "{conclusion}"
        );
        let slower = Comparison::parse(&SAMPLE.replace("100", "151")).unwrap().conclusion();
        assert!(slower.contains("No policy beat"), "{slower}");
    }

    #[test]
    fn a_win_within_the_margins_is_said_to_be_one() {
        let section = |margin: &str| {
            let text = SAMPLE.replace("\"migr", &format!("\"seconds_margin\": {margin}, \"migr"));
            let text = text.replace("\"new\": [1]", "\"seeds\": 5, \"one_core_bound_seconds\": 90");
            Comparison::parse(&text).unwrap().section()
        };
        for part in ["overlaps 1 other.", "100 <small>± 25<", "of 5 seeds", "the bound is 90 s"] {
            assert!(section("25").contains(part), "{part}");
        }
        assert!(!section("24").contains("overlaps") && !section("null").contains('±'));
    }

    #[test]
    fn no_policy_is_folded_away_and_a_tie_is_told() {
        let run = |policy, seconds| serde_json::json!({"policy": policy, "seconds": seconds, "migrations": 1});
        let runs = [vec![run("auto", 10); 20], vec![run("slow", 30), run("off", 20)]].concat();
        let section =
            Comparison::parse(&serde_json::json!({"runs": runs}).to_string()).unwrap().section();
        let places = ["<td><bdi>off", "<td><bdi>auto", "<td><bdi>slow", "19 more runs"]
            .map(|it| section.find(it).unwrap());
        assert!(places.is_sorted() && section.contains("It tied with 19 other runs."));
    }

    #[test]
    fn a_wrong_file_is_refused_with_the_place() {
        for (text, expected) in [
            (SAMPLE.replace("100", "\"x\""), "at line 3"),
            (SAMPLE.replace("100", "-1"), "run 2 has `seconds` of -1"),
            (SAMPLE.replace("7.0", "7.5"), "run 2 has `migrations` of 7.5"),
            (SAMPLE.replace("[1]", &"[".repeat(100_000)), "recursion limit"),
            (r#"{"runs": []}"#.to_owned(), "it has 0 runs"),
        ] {
            let error = Comparison::parse(&text).err().unwrap().to_string();
            assert!(error.contains(expected), "{error}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn a_mutated_file_is_drawn_or_refused(at in 0..SAMPLE.len() - 3, cut in 0..3usize, new in "[-0-9e.\",:{}]{0,3}") {
            let mut text = SAMPLE.to_owned();
            text.replace_range(at..at + cut, &new);
            if let Ok(comparison) = Comparison::parse(&text) {
                prop_assert!(!comparison.section().contains("NaN"));
            }
        }
    }
}
