//! How time and memory grow with the length of a run and with the size of the cluster.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use anyhow::{Context, Result};
use paceline_simulate::results::Writer;
use paceline_simulate::{Analysis, Pairing, Scenario};

const TEST_BED: &str = include_str!("../../../examples/scenarios/two-clusters.toml");
const MESH: &str = include_str!("../../../examples/scenarios/mesh.toml");

static HELD: AtomicUsize = AtomicUsize::new(0);
static PEAK: AtomicUsize = AtomicUsize::new(0);

struct Counting;

// SAFETY: both methods pass their arguments on to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        PEAK.fetch_max(HELD.fetch_add(layout.size(), Relaxed) + layout.size(), Relaxed);
        // SAFETY: the caller keeps the contract of `alloc`.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        HELD.fetch_sub(layout.size(), Relaxed);
        // SAFETY: `pointer` came from `alloc` above, with this layout.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// What the kernel has counted for this thread.
fn cpu_seconds() -> Result<f64> {
    let counts: String = std::fs::read_to_string("/proc/thread-self/schedstat")?;
    Ok(counts.split(' ').next().context("no CPU time")?.parse::<f64>()? / 1e9)
}

/// The CPU seconds and the peak megabytes of one run that is analysed and written out as it goes.
fn measure(text: &str) -> Result<(f64, f64)> {
    let before: usize = HELD.load(Relaxed);
    let start: f64 = cpu_seconds()?;
    PEAK.store(before, Relaxed);
    let scenario = Scenario::from_text(text)?;
    let mut analysis = Analysis::new(None);
    let mut writer = Writer::create("/dev/null".as_ref())?;
    scenario.run(&Pairing::new(scenario.forecast, scenario.policy), 1, &mut |record| {
        writer.write(record).and_then(|()| analysis.add(record))
    })?;
    Ok((cpu_seconds()? - start, (PEAK.load(Relaxed) - before) as f64 / 1e6))
}

fn main() -> Result<()> {
    let sizes = [("15", "395"), ("23", "605"), ("500", "13158")];
    let large: String = sizes.iter().fold(TEST_BED.to_owned(), |text, (from, to)| {
        text.replace(&format!("count = {from}\n"), &format!("count = {to}\n"))
    });
    let mesh: String = MESH.replace("end = 3900", "end = 39000");
    println!(
        "| Scenario | CPU time, s | CPU time of a run ten times as long | Peak heap, MB | Peak heap of a run ten times as long |"
    );
    for (name, text, length) in [
        ("Mesh, 39,000 s", &*mesh, "end = 39000"),
        ("Test bed", TEST_BED, "steps = 100"),
        ("1,000 hosts, 13,158 federates", &*large, "steps = 100"),
    ] {
        let (seconds, megabytes): (f64, f64) = measure(text)?;
        let longer: (f64, f64) = measure(&text.replace(length, &format!("{length}0")))?;
        let time: f64 = longer.0 / seconds;
        let memory: f64 = longer.1 / megabytes;
        println!("| {name} | {seconds:.2} | × {time:.1} | {megabytes:.2} | × {memory:.2} |");
    }
    Ok(())
}
