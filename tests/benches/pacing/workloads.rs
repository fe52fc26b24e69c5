//! The federations that pacing is measured on.

/// Microseconds of work in a game server's event at 300 players.
const EVENT: usize = 400;

/// Each workload has about this many microseconds of useful work for each core.
const LENGTH: usize = 2_000_000;

/// Every model runs on these. The others get only `auto` and `arma`.
pub const HEADLINE: [&str; 3] = ["ratio-4", "daily-45", "daily-15"];

pub struct Workload {
    pub name: String,
    pub example: &'static str,
    pub cores: usize,
    pub common: String,
    pub members: Vec<String>,
}

/// Game servers with 300 players times each of these, as in section 6.2.4 of the paper.
fn constant(name: String, cores: usize, loads: &[usize]) -> Workload {
    let until: usize = 10 * cores * LENGTH / (EVENT * loads.iter().sum::<usize>());
    // The optimism window is 1000, and a run of few windows would flatter the kernel.
    let common =
        format!("--work {EVENT} --lookahead 105 --send-percent 1 --until {}", until.max(3_000));
    Workload {
        name,
        example: "game_servers",
        cores,
        common,
        members: loads.iter().map(|load| format!("--players {}", 300 * load)).collect(),
    }
}

/// Two game servers half a day apart, for one day.
fn daily(lookahead: usize, percent: usize) -> Workload {
    let day: usize = 10 * LENGTH / (2 * EVENT);
    Workload {
        name: format!("daily-{lookahead}"),
        example: "game_servers",
        cores: 1,
        common: format!(
            "--work {EVENT} --lookahead {lookahead} --send-percent {percent} --daily 0.8 --day {day} --until {day}"
        ),
        members: vec!["--phase 0".to_owned(), "--phase 0.5".to_owned()],
    }
}

/// Polling vehicles with this many milliseconds of work in each step.
fn stepped(name: &str, cores: usize, loads: &[usize]) -> Workload {
    let step: usize =
        loads.iter().copied().max().unwrap_or(1).max(loads.iter().sum::<usize>() / cores);
    Workload {
        name: name.to_owned(),
        example: "vehicles",
        cores,
        common: format!("--wait poll --steps {}", LENGTH / (1_000 * step)),
        members: loads.iter().map(|load| format!("--work {}", 1_000 * load)).collect(),
    }
}

pub fn all() -> Vec<Workload> {
    let ratios = [1, 2, 4, 8].map(|ratio| constant(format!("ratio-{ratio}"), 1, &[1, ratio]));
    let sizes =
        [4, 8].map(|size| constant(format!("size-{size}"), 1, &(1..=size).collect::<Vec<usize>>()));
    let others = [
        daily(45, 1),
        daily(15, 10),
        constant("warp-core-each".to_owned(), 2, &[2, 2]),
        stepped("stepped-heavy", 2, &[10, 1, 1, 1, 1, 1, 1, 1]),
        stepped("stepped-even", 2, &[5, 5, 5, 5]),
        stepped("stepped-core-each", 2, &[2, 2]),
    ];
    ratios.into_iter().chain(sizes).chain(others).collect()
}
