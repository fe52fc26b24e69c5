//! Made-up clusters, for tests and the benchmark.

use std::path::Path;

use paceline_history::{Activity, Event, Federate, Host, Outcome, Record, Sample, Split, Store};

/// 2026-01-01, at midnight UTC.
pub const START: f64 = 1_767_225_600.0;

/// A sample of the federation `Range`, in which the first federate is waited for.
/// Samples are 2 s apart, and simulation time advances by 50 a second.
pub fn sample(cycle: u32, federates: u32, hosts: u32) -> Sample {
    let wave = |seed: u32, cycle: u32| {
        let slow: f64 =
            (f64::from(cycle) / f64::from(9 + seed * seed % 701) + f64::from(seed)).sin();
        0.5 + 0.4 * slow + 0.1 * f64::from(cycle.wrapping_mul(7919 + seed) % 101) / 101.0
    };
    let host = |number: u32| Host {
        name: format!("node{number}"),
        cluster: "default".into(),
        load: Some(wave(number, cycle)),
        forecast: Some(
            [1, 3, 5].map(|ahead| wave(number, cycle + ahead) + 0.01 * f64::from(ahead)),
        ),
        cores: 8,
        capacity: 7.5,
        speed: 1.0,
        shares: Some("cgroup v2".into()),
        planner: number == 0,
        ..Host::default()
    };
    let federate = |number: u32| {
        let lead: f64 = if number == 0 { 0.0 } else { 40.0 * wave(number, cycle) };
        let useful: f64 = if number == 0 { 0.9 } else { 0.3 };
        let rolled_back: f64 = if number == 1 { 0.2 } else { 0.0 };
        Federate {
            name: ["radar", "ship", "jet"]
                .get(number as usize)
                .map_or(format!("tank-{number}"), |it| it.to_string()),
            federation: "Range".into(),
            host: format!("node{}", number % hosts),
            home: format!("node{}", number % hosts),
            pid: 1000 + number,
            time: Some(100.0 * f64::from(cycle) + lead),
            speed: Some(50.0 + f64::from(number)),
            cost: Some(useful / 50.0),
            lead: Some(lead),
            efficiency: Some(useful / (useful + rolled_back)),
            useful_cpu: 2.0 * useful * f64::from(cycle),
            rollbacks: if number == 1 { 3 * u64::from(cycle) } else { 0 },
            blocking: number == 0,
            carrier: Some("image".into()),
            share: Some(useful + 0.1 * wave(number + 1, cycle)),
            split: Some(Split {
                useful,
                rolled_back,
                rti: 0.1,
                waiting: (0.9 - useful - rolled_back).max(0.0),
            }),
            activity: if number == 0 { Activity::Computing } else { Activity::Waiting },
            memory: 64 << 20,
            steps: 100 * u64::from(cycle),
            ..Federate::default()
        }
    };
    Sample {
        at: START + 2.0 * f64::from(cycle),
        hosts: (0..hosts).map(host).collect(),
        federates: (0..federates).map(federate).collect(),
        stalls: Vec::new(),
    }
}

/// A federate's move from its home to where it is.
pub fn moved(at: f64, federate: &Federate) -> Event {
    Event {
        at,
        federate: federate.name.clone(),
        federation: federate.federation.clone(),
        from: federate.home.clone(),
        to: federate.host.clone(),
        reason: "its host was the busiest".into(),
        outcome: Outcome::Moved { pause_ms: 12.5, bytes: 1 << 20, carrier: "image".into() },
    }
}

pub fn store(folder: &Path, records: impl IntoIterator<Item = Record>) {
    let mut store = Store::open(folder, u64::MAX).unwrap();
    records.into_iter().for_each(|record| store.append(&record).unwrap());
}
