//! Reports on a day of made-up history, with a sample every 2 s. Times are CPU seconds.

#[path = "../tests/view/made.rs"]
mod made;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use paceline_history::{Reader, Record, Sample};
use paceline_view::Selection;
use paceline_view::report::command::{self, Args};

/// Federates and hosts.
const CLUSTERS: [(u32, u32); 2] = [(3, 2), (200, 25)];

const CYCLES: u32 = 24 * 1800;

/// One federate moves in so many samples.
const MOVE_EVERY: u32 = 30;

fn history(federates: u32, hosts: u32) -> impl Iterator<Item = Record> {
    (0..CYCLES).flat_map(move |cycle| {
        let mut sample: Sample = made::sample(cycle, federates, hosts);
        let moves: u32 = cycle / MOVE_EVERY;
        for (number, federate) in (0..).zip(&mut sample.federates) {
            let own: u32 = (moves + federates - number) / federates;
            federate.host = format!("node{}", (number + own) % hosts);
        }
        let event: Option<Record> = (cycle % MOVE_EVERY == 0).then(|| {
            Record::Event(made::moved(sample.at, &sample.federates[(moves % federates) as usize]))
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

/// The CPU seconds that `work` takes on this thread, in the kernel too.
fn timed(work: impl FnOnce() -> Result<()>) -> Result<f64> {
    let used = || -> Result<f64> {
        let figures: String = std::fs::read_to_string("/proc/thread-self/schedstat")?;
        Ok(figures.split(' ').next().context("no CPU time")?.parse::<f64>()? / 1e9)
    };
    let before: f64 = used()?;
    work()?;
    Ok(used()? - before)
}

fn measure(federates: u32, hosts: u32, folder: &Path) -> Result<()> {
    let place: PathBuf = folder.join("history");
    let page: PathBuf = folder.join("report.html");
    made::store(&place, history(federates, hosts));
    let stored: u64 =
        place.read_dir()?.flatten().flat_map(|it| it.metadata()).map(|it| it.len()).sum();

    let reading: f64 = timed(|| Ok(Reader::open(&place)?.try_for_each(|it| it.map(drop))?))?;

    let selection = Selection::default();
    let arguments = Args { out: page.clone(), selection, compare: None, no_history: false };
    let reporting: f64 = timed(|| command::run(arguments, &place, &mut std::io::sink()))?;

    let size: f64 = page.metadata()?.len() as f64 / 1e6;
    println!(
        "{federates:>9} {hosts:>5} {:>10.0} {reading:>9.2} {reporting:>8.2} {:>7.1} {size:>7.2}",
        stored as f64 / 1e6,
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
    println!("federates hosts history MB reading s report s peak MB page MB");
    for (federates, hosts) in CLUSTERS {
        measure(federates, hosts, tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR"))?.path())?;
    }
    Ok(())
}
