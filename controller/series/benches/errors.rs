//! Prints each model's error over Holt's, and what it costs, on the series that are given.
//!
//! Each argument is a file, a history, or a folder of either, and gets a table of its own.

mod shared;

use std::hint::black_box;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use paceline_forecast::{Forecaster, Holt, Model, ReverseTrend, Separate};
use paceline_history::Reader;
use paceline_series::{Series, Source, WARM_UP, errors, forecasts, geometric_mean};
use paceline_text::plain;
use shared::{Ratios, against_best, ratios, shown};

fn main() -> Result<()> {
    // Cargo adds `--bench`.
    let arguments = std::env::args_os().skip(1).filter(|argument| argument != "--bench");
    let places: Vec<PathBuf> = arguments.map(PathBuf::from).collect();
    if places.is_empty() {
        println!("skipped: give files or folders of load series after `--`, by absolute path");
    }
    for place in places {
        let group: Vec<Vec<f64>> = gather(&place)?;
        ensure!(!group.is_empty(), "{}: it holds no series long enough to score", place.display());
        let samples: usize = group.iter().map(Vec::len).sum();
        println!("\n{}: {} series, {samples} samples", place.display(), group.len());
        println!("model   over holt at 1, 3, 5   CPU microseconds a sample");
        let ratios: Vec<(Model, Ratios)> = ratios(&group);
        for (model, ratios) in &ratios {
            let start: f64 = cpu_seconds();
            black_box(group.iter().flat_map(|one| forecasts(model.start(), one)).last());
            let cost = (cpu_seconds() - start) * 1e6 / samples as f64;
            println!("{:7} {}    {cost:.2}", model.name(), shown(*ratios));
        }
        println!("auto over the best of the others: {}", shown(against_best(&ratios)));
        println!("threshold  rtv                   ssrt");
        for threshold in [0.0, 0.1, 0.5, f64::INFINITY] {
            let system = |holt: Holt| ReverseTrend::new(holt, threshold);
            let rtv: Ratios = over_holt(&group, || Box::new(system(Holt::default())));
            let ssrt: Ratios = over_holt(&group, || Box::new(Separate::new(system)));
            println!("{threshold:<10} {}   {}", shown(rtv), shown(ssrt));
        }
    }
    Ok(())
}

fn cpu_seconds() -> f64 {
    let now = rustix::time::clock_gettime(rustix::time::ClockId::ThreadCPUTime);
    now.tv_sec as f64 + now.tv_nsec as f64 * 1e-9
}

fn over_holt(group: &[Vec<f64>], start: impl Fn() -> Box<dyn Forecaster>) -> Ratios {
    let one = |samples: &Vec<f64>| {
        let [own, holt] = [start(), Model::Holt.start()].map(|it| errors(it, samples, WARM_UP));
        std::array::from_fn(|at| Some(own[at]? / holt[at].filter(|holt| *holt > 0.0)?))
    };
    geometric_mean(&group.iter().map(one).collect::<Vec<Ratios>>())
}

/// The loads in a place. Where a file has columns named for the CPU, only those count.
fn gather(place: &Path) -> Result<Vec<Vec<f64>>> {
    if place.is_dir() && Reader::open(place).is_err() {
        let entries = place.read_dir().context(place.display().to_string())?;
        let mut inside: Vec<PathBuf> = entries.flatten().map(|entry| entry.path()).collect();
        inside.sort();
        let readable = |path: &PathBuf| {
            gather(path).inspect_err(|error| println!("left out {}", plain(&format!("{error:#}"))))
        };
        return Ok(inside.iter().flat_map(readable).flatten().collect());
    }
    let mut all: Vec<Series> = Source::open(place)?.all()?;
    let is_cpu = |series: &Series| series.name.to_lowercase().contains("cpu");
    if !Reader::recognises(place) && all.iter().any(is_cpu) {
        all.retain(is_cpu);
    }
    Ok(all.into_iter().map(|it| it.samples).filter(|it| it.len() > WARM_UP + 10).collect())
}
