//! Reads the records of version 1, whose hosts and federates have fewer fields.
//!
//! Bincode goes by position, so nothing here may be reordered. The types that are not repeated here
//! read version 1 as they are.

use paceline_wire::{Error, Format};
use serde::Deserialize;

use crate::{Activity, Event, Split, Stall, segment};

const FORMAT: Format = Format { version: 1, ..segment::FORMAT };

#[derive(Deserialize)]
enum Record {
    Sample(Sample),
    Event(Event),
}

#[derive(Deserialize)]
struct Sample {
    at: f64,
    hosts: Vec<Host>,
    federates: Vec<Federate>,
    stalls: Vec<Stall>,
}

#[derive(Deserialize)]
struct Host {
    name: String,
    cluster: String,
    load: Option<f64>,
    forecast: Option<[f64; 3]>,
    cores: u32,
    capacity: f64,
    speed: f64,
    shares: Option<String>,
    planner: bool,
    drained: bool,
}

#[derive(Deserialize)]
struct Federate {
    name: String,
    federation: String,
    host: String,
    home: String,
    pid: u32,
    time: Option<f64>,
    speed: Option<f64>,
    cost: Option<f64>,
    lead: Option<f64>,
    efficiency: Option<f64>,
    useful_cpu: f64,
    rollbacks: u64,
    migrations: u64,
    blocking: bool,
    obstacle: Option<String>,
    carrier: Option<String>,
    share: Option<f64>,
    split: Option<Split>,
    activity: Activity,
    memory: u64,
    steps: u64,
    round_trips: u64,
    round_trip: Option<f64>,
}

pub fn decode(frame: &[u8]) -> Result<crate::Record, Error> {
    Ok(match FORMAT.decode(frame)? {
        Record::Event(event) => crate::Record::Event(event),
        Record::Sample(Sample { at, hosts, federates, stalls }) => {
            crate::Record::Sample(crate::Sample {
                at,
                hosts: hosts.into_iter().map(host).collect(),
                federates: federates.into_iter().map(federate).collect(),
                stalls,
            })
        }
    })
}

/// Version 1 lists only the hosts that answered.
fn host(old: Host) -> crate::Host {
    crate::Host {
        name: old.name,
        cluster: old.cluster,
        load: old.load,
        forecast: old.forecast,
        cores: old.cores,
        capacity: old.capacity,
        speed: old.speed,
        shares: old.shares,
        planner: old.planner,
        drained: old.drained,
        reachable: true,
        isolation: None,
    }
}

/// What version 1 did not record stays unknown.
fn federate(old: Federate) -> crate::Federate {
    crate::Federate {
        name: old.name,
        federation: old.federation,
        host: old.host,
        home: old.home,
        pid: old.pid,
        time: old.time,
        speed: old.speed,
        cost: old.cost,
        lead: old.lead,
        efficiency: old.efficiency,
        useful_cpu: old.useful_cpu,
        rollbacks: old.rollbacks,
        migrations: old.migrations,
        blocking: old.blocking,
        obstacle: old.obstacle,
        carrier: old.carrier,
        share: old.share,
        split: old.split,
        activity: old.activity,
        memory: old.memory,
        steps: old.steps,
        round_trips: old.round_trips,
        round_trip: old.round_trip,
        ..crate::Federate::default()
    }
}
