//! Results as text for a terminal.

use std::io::{self, Write};

use paceline_text::plain;

use crate::{Comparison, Estimate, Outcome, Summary, Tasks, Use};

/// A longer list of nodes or lines is shown by organisation.
const MOST_ROWS: usize = 16;

/// The first `names` columns are set to the left, and the figures after them to the right.
fn table<const N: usize>(
    out: &mut dyn Write,
    names: usize,
    head: [&str; N],
    rows: impl Iterator<Item = [String; N]>,
) -> io::Result<()> {
    let rows = rows.map(|row| row.map(|cell| plain(&cell)));
    let rows: Vec<[String; N]> = [head.map(str::to_owned)].into_iter().chain(rows).collect();
    if rows.len() == 1 {
        return Ok(());
    }
    let widest = |column: usize| rows.iter().map(|row| row[column].chars().count()).max();
    let widths: [usize; N] = std::array::from_fn(|column| widest(column).unwrap_or(0));
    writeln!(out)?;
    rows.iter().try_for_each(|row| {
        let cells = row.iter().zip(widths).enumerate().map(|(column, (cell, width))| {
            if column < names { format!("{cell:<width$}") } else { format!("{cell:>width$}") }
        });
        writeln!(out, "{}", cells.collect::<Vec<_>>().join("  "))
    })
}

fn figure(estimate: Option<Estimate>) -> String {
    estimate.map_or("-".to_owned(), |estimate| estimate.to_string())
}

fn count(estimate: Option<Estimate>) -> String {
    estimate.map_or("-".to_owned(), |estimate| format!("{estimate:.0}"))
}

fn percent(estimate: Option<Estimate>) -> String {
    estimate.map_or("-".to_owned(), |Estimate { mean, margin }| {
        format!("{:.1}", Estimate { mean: 100.0 * mean, margin: margin.map(|it| 100.0 * it) })
    })
}

fn seeds(count: u32) -> String {
    match count {
        1 => "One run. For confidence intervals, ask for more with --seeds.".to_owned(),
        _ => format!("Means of {count} runs, with 95% confidence intervals."),
    }
}

pub fn summary(out: &mut dyn Write, summary: &Summary) -> io::Result<()> {
    writeln!(out, "{}", seeds(summary.seeds))?;
    if summary.cut_short > 0 {
        writeln!(out, "Left out: {} run(s) that stopped before the end.", summary.cut_short)?;
    }
    if summary.warm_up > 0.0 {
        writeln!(out, "Tasks, nodes and lines count from {} s on.", summary.warm_up)?;
    }
    let balancing = summary.seconds.iter().map(|_| {
        let policy = summary.policy.clone();
        let forecast = summary.forecast.clone();
        [policy, forecast, count(summary.migrations), figure(summary.pause_seconds)]
    });
    let finishes = summary.federations.iter().map(|it| [it.name.clone(), figure(it.seconds)]);
    table(out, 1, ["FEDERATION", "FINISHED (s)"], finishes)?;
    table(out, 2, ["POLICY", "FORECAST", "MOVES", "PAUSE (s)"], balancing)?;
    let task = |tasks: &Tasks| {
        [
            tasks.name.clone(),
            count(tasks.done),
            count(tasks.refused),
            count(tasks.unfinished),
            figure(tasks.response_seconds),
            percent(tasks.missed),
            percent(tasks.moved),
        ]
    };
    let head = ["TASK", "DONE", "REFUSED", "UNFINISHED", "RESPONSE (s)", "MISSED (%)", "MOVED (%)"];
    table(out, 1, head, summary.tasks.iter().map(task))?;
    used(out, ["NODE", "NODES"], &summary.nodes)?;
    used(out, ["LINE", "LINES"], &summary.lines)
}

fn used(out: &mut dyn Write, [one, many]: [&str; 2], uses: &[Use]) -> io::Result<()> {
    if uses.len() <= MOST_ROWS {
        let rows =
            uses.iter().map(|it| [it.name.clone(), it.organisation.clone(), percent(it.busy)]);
        return table(out, 2, [one, "ORGANISATION", "BUSY (%)"], rows);
    }
    let mut sorted: Vec<(&str, f64)> =
        uses.iter().filter_map(|it| Some((&*it.organisation, 100.0 * it.busy?.mean))).collect();
    sorted.sort_by(|a, b| a.0.cmp(b.0).then(a.1.total_cmp(&b.1)));
    let rows = sorted.chunk_by(|a, b| a.0 == b.0).map(|group| {
        let mean = group.iter().map(|it| it.1).sum::<f64>() / group.len() as f64;
        let [least, mean, most] =
            [group[0].1, mean, group[group.len() - 1].1].map(|it| format!("{it:.1}"));
        [group[0].0.to_owned(), group.len().to_string(), least, mean, most]
    });
    table(out, 1, ["ORGANISATION", many, "LEAST BUSY (%)", "MEAN (%)", "MOST (%)"], rows)
}

pub fn comparison(out: &mut dyn Write, comparison: &Comparison) -> io::Result<()> {
    let exact = |mean: f64| Estimate { mean, margin: None };
    writeln!(out, "{}", seeds(comparison.seeds))?;
    writeln!(
        out,
        "With free moves: {} s if load could be divided at will, {} s with one core at most for each federate.",
        exact(comparison.bound_seconds),
        exact(comparison.one_core_bound_seconds)
    )?;
    let mut runs: Vec<&Outcome> = comparison.runs.iter().collect();
    runs.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
    let rows = runs.into_iter().map(|run| {
        let ratio: f64 = run.seconds / comparison.bound_seconds;
        [
            run.policy.to_owned(),
            run.forecast.to_owned(),
            figure(Some(Estimate { mean: run.seconds, margin: run.seconds_margin })),
            if ratio.is_finite() { format!("{ratio:.2}") } else { "-".to_owned() },
            count(Some(Estimate { mean: run.migrations as f64, margin: run.migrations_margin })),
        ]
    });
    table(out, 2, ["POLICY", "FORECAST", "FINISHED (s)", "OVER BOUND", "MOVES"], rows)
}
