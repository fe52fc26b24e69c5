//! Reports on an hour and on a day of made-up history: 200 federates, and a sample every 2 s.

#[path = "../tests/view/made.rs"]
mod made;

use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use paceline_history::{Reader, Record, Sample};
use paceline_view::Selection;
use paceline_view::report::command::{self, Args};

const FEDERATES: u32 = 200;
const HOSTS: u32 = 25;

/// One federate moves in so many samples.
const MOVE_EVERY: u32 = 30;

fn history(hours: u32) -> impl Iterator<Item = Record> {
    (0..hours * 1800).flat_map(|cycle| {
        let mut sample: Sample = made::sample(cycle, FEDERATES, HOSTS);
        let moves: u32 = cycle / MOVE_EVERY;
        for (number, federate) in (0..).zip(&mut sample.federates) {
            let own: u32 = (moves + FEDERATES - number) / FEDERATES;
            federate.host = format!("node{}", (number + own) % HOSTS);
        }
        let event: Option<Record> = (cycle % MOVE_EVERY == 0).then(|| {
            Record::Event(made::moved(sample.at, &sample.federates[(moves % FEDERATES) as usize]))
        });
        event.into_iter().chain([Record::Sample(sample)])
    })
}

/// The most that this process has had in memory, in megabytes.
fn peak() -> Result<f64> {
    let status: String = std::fs::read_to_string("/proc/self/status")?;
    let line: Option<&str> = status.lines().find_map(|line| line.strip_prefix("VmHWM:"));
    Ok(line.context("no VmHWM")?.trim_end_matches("kB").trim().parse::<f64>()? * 1024.0 / 1e6)
}

fn measure(hours: u32, folder: &Path) -> Result<()> {
    let (place, page): (PathBuf, PathBuf) = (folder.join("history"), folder.join("report.html"));
    made::store(&place, history(hours));
    let stored: u64 =
        place.read_dir()?.flatten().flat_map(|it| it.metadata()).map(|it| it.len()).sum();

    let start: Instant = Instant::now();
    Reader::open(&place)?.try_for_each(|record| record.map(drop))?;
    let reading: f64 = start.elapsed().as_secs_f64();

    let selection: Selection = Selection::default();
    let arguments: Args = Args { out: page.clone(), selection, compare: None, no_history: false };
    let start: Instant = Instant::now();
    command::run(arguments, &place, &mut std::io::sink())?;
    let reporting: f64 = start.elapsed().as_secs_f64();

    let size: f64 = page.metadata()?.len() as f64 / 1e6;
    println!(
        "{hours:>5} {:>10.0} {reading:>9.2} {reporting:>8.2} {:>11.2} {:>7.1} {size:>7.2}",
        stored as f64 / 1e6,
        reporting / reading,
        peak()?
    );
    ensure!(size < 5.0, "the page is over 5 MB");
    Ok(())
}

fn main() -> Result<()> {
    // `cargo test --all-targets` runs this too, without the flag and unoptimised.
    if !std::env::args().any(|argument| argument == "--bench") {
        return Ok(());
    }
    println!("hours history MB reading s report s report/read peak MB page MB");
    for hours in [1, 24] {
        measure(hours, tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR"))?.path())?;
    }
    Ok(())
}
