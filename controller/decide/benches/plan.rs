//! Times `auto` on 1,000 hosts and 100,000 federates: `cargo bench -p paceline-decide`.

use std::time::Duration;

use paceline_decide::{Balance, Federate, Gauge, Host, Move, Planner, Sample, Situation};

const HOSTS: usize = 1000;
const FEDERATES: usize = 100_000;
const RUNS: usize = 5;

/// Spreads whole numbers evenly over 0 to 1, in no order.
fn scatter(number: usize) -> f64 {
    (number as f64 * 0.618_033_988_749_895).fract()
}

/// Federates start on the first `used` hosts. Other programs run on every seventh host.
fn situation(used: usize, federations: usize, clusters: usize) -> Situation {
    let host = |index: usize| Host {
        speed: 0.8 + 0.4 * scatter(index),
        free_memory: 64 << 30,
        ..Host::idle(
            &format!("host{index}"),
            &(index % clusters).to_string(),
            [4.0, 8.0, 16.0][index % 3],
        )
    };
    let federate = |index: usize| Federate {
        id: index as u64,
        federation: (index * federations / FEDERATES) as u64,
        host: index % used,
        home: index % used,
        demand: 0.2 + scatter(index),
        movable: true,
        memory: 4 << 20,
        pause: 0.01,
        round_trips: 1.0,
        ..Federate::default()
    };
    let mut situation: Situation = Situation {
        cycle: 20.0,
        hosts: (0..HOSTS).map(host).collect(),
        federates: (0..FEDERATES).map(federate).collect(),
        ..Situation::default()
    };
    situation.hosts.iter_mut().step_by(7).for_each(|host| host.capacity -= 1.0);
    situation.federates.iter_mut().for_each(|one| one.demand /= situation.hosts[one.host].speed);
    let pace: f64 = 1.0 / highest(&situation);
    let mut demands: Vec<Vec<f64>> = vec![Vec::new(); HOSTS];
    for federate in &mut situation.federates {
        federate.demand *= pace;
        demands[federate.host].push(federate.demand);
    }
    for (host, demands) in situation.hosts.iter_mut().zip(&demands) {
        let cores: f64 = host.cores;
        let others: f64 = host.cores - host.capacity;
        let sample = Sample { seconds: 20.0, cores, others, demands, queue: None, settled: 1.0 };
        host.forecast = Gauge::default().measure(&sample).load.map(|load| [load; 3]);
    }
    situation
}

/// The highest demand over capacity.
fn highest(situation: &Situation) -> f64 {
    let mut loads: Vec<f64> = vec![0.0; HOSTS];
    for federate in &situation.federates {
        loads[federate.host] += federate.demand / situation.hosts[federate.host].capacity;
    }
    loads.into_iter().fold(0.0, f64::max)
}

/// What the kernel has counted for this thread.
fn cpu_time() -> Duration {
    let counts: String = std::fs::read_to_string("/proc/thread-self/schedstat").unwrap_or_default();
    let nanos: Option<u64> = counts.split(' ').next().and_then(|first| first.parse().ok());
    Duration::from_nanos(nanos.expect("this kernel keeps no /proc/thread-self/schedstat"))
}

fn main() {
    println!("{HOSTS} hosts, {FEDERATES} federates; the median of {RUNS} plans by a new planner");
    println!("{:<42}{:>8}{:>8}", "start", "CPU s", "moves");
    for (name, used, federations, clusters) in [
        ("100 on each host, whatever its size", HOSTS, 1, 1),
        ("the same, in 10 clusters", HOSTS, 1, 10),
        ("the same, as 1,000 federations", HOSTS, 1000, 1),
        ("the same, as 10,000 federations", HOSTS, 10_000, 1),
        ("all on 100 hosts", 100, 1, 1),
        ("all on one host", 1, 1, 1),
    ] {
        let situation: Situation = situation(used, federations, clusters);
        let run = |_| {
            let start: Duration = cpu_time();
            let moves: Vec<Move> = Planner::new(Balance::Auto, "0", 1).plan(&situation);
            (cpu_time() - start, moves.len())
        };
        let mut runs: Vec<(Duration, usize)> = (0..RUNS).map(run).collect();
        runs.sort();
        let (time, moves): (Duration, usize) = runs[RUNS / 2];
        println!("{name:<42}{:>8.3}{moves:>8}", time.as_secs_f64());
    }
}
