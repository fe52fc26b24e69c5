//! Writes a recorded run as a scenario that a user can edit.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::{Error, Write};

use paceline_history::Federate;
use paceline_text::plain;

use super::recording::{CALL, LEAST_CAPACITY, Recording, Seen, speed};
use crate::scenario::{GIGABIT, GIGABIT_LATENCY, PAUSE, VERSION};

/// Neighbouring costs within this part of each other become one, and so do loads within this many cores.
const ALIKE: f64 = 0.05;

fn quoted(name: &str) -> String {
    toml::Value::from(plain(name)).to_string()
}

/// To four digits.
fn short(value: f64) -> f64 {
    format!("{value:.3e}").parse().unwrap_or(value)
}

/// Values that each hold until the next or `end`, with runs of like ones replaced by their mean.
fn schedule(values: &[(f64, f64)], end: f64, alike: impl Fn(f64, f64) -> bool) -> String {
    let mut merged: Vec<(f64, f64)> = Vec::new();
    let ends = values.iter().skip(1).map(|next| next.0).chain([end]);
    for (&(from, value), until) in values.iter().zip(ends).filter(|(pair, until)| pair.0 < *until) {
        match merged.last_mut() {
            Some((start, mean)) if alike(*mean, value) => {
                *mean += (value - *mean) * (until - from) / (until - *start);
            }
            _ => merged.push((from, value)),
        }
    }
    let pairs = merged.iter().map(|(from, value)| format!("[{from}, {}]", short(*value)));
    format!("[{}]", pairs.collect::<Vec<_>>().join(", "))
}

pub fn write(recording: &Recording, steps: Option<u32>) -> Result<String, Error> {
    let mut text = String::new();
    let Recording { samples, seconds, .. } = *recording;
    writeln!(text, "# A recorded run: {samples} samples over {seconds:.1} s.")?;
    writeln!(text, "# Each federate starts at its home. Change the hosts, then try --compare.")?;
    writeln!(text, "version = {VERSION}\n\n[messages]\ncall = {CALL:e}\n\n[balance]")?;
    let cycle: f64 = if seconds > 0.0 { seconds / (samples - 1) as f64 } else { 1.0 };
    // The pauses that were seen are split into a fixed part and the time to send the memory.
    let seen: Option<(f64, f64)> = recording.pauses.get().zip(recording.moved_memory.get());
    let pause: f64 = seen.map_or(PAUSE, |(pause, _)| PAUSE.min(pause / 2.0));
    writeln!(text, "cycle = {}\npause = {}", short(cycle), short(pause))?;
    let hosts: BTreeSet<&str> = nodes(&mut text, recording)?;
    if hosts.len() > 1 {
        let measured: Option<f64> = seen.map(|(whole, memory)| memory / (whole - pause));
        let bandwidth: f64 = measured.filter(|it| (1.0..1e15).contains(it)).unwrap_or(GIGABIT);
        let names: Vec<String> = hosts.into_iter().map(quoted).collect();
        writeln!(text, "\n[[line]]\nname = \"network\"\nnodes = [{}]", names.join(", "))?;
        writeln!(text, "bandwidth = {:e}", short(bandwidth))?;
        let latency: f64 = recording.round_trips.get().map_or(GIGABIT_LATENCY, |both| both / 2.0);
        writeln!(text, "latency = {}\nswitched = true", short(latency))?;
    }
    let mut federations: BTreeMap<&str, Vec<&Seen>> = BTreeMap::new();
    for seen in recording.federates.values() {
        let Federate { name, federation, .. } = &seen.last;
        if seen.last.steps > 0 {
            federations.entry(federation).or_default().push(seen);
        } else {
            writeln!(text, "\n# {} is left out, because it never advanced in time.", quoted(name))?;
        }
    }
    for (name, members) in federations {
        federation(&mut text, recording, name, &members, steps)?;
    }
    Ok(text)
}

/// Returns their names.
fn nodes<'a>(text: &mut String, recording: &'a Recording) -> Result<BTreeSet<&'a str>, Error> {
    let homes = recording.federates.values().map(|seen| &*seen.last.home);
    let names: BTreeSet<&str> = recording.hosts.keys().map(String::as_str).chain(homes).collect();
    for name in &names {
        writeln!(text, "\n[[node]]\nname = {}", quoted(name))?;
        let Some((host, taken)) = recording.hosts.get(*name) else { continue };
        let cores: u32 = host.cores.max(1);
        writeln!(text, "organisation = {}\ncores = {cores}", quoted(&host.cluster))?;
        writeln!(text, "speed = {}", short(speed(host) / unit(recording)))?;
        let most: f64 = (f64::from(cores) - LEAST_CAPACITY).min(0.999 * f64::from(cores));
        let limited = |(from, cores): (f64, f64)| ((from * 1e3).round() / 1e3, cores.min(most));
        let slopes: Vec<(f64, f64)> = taken.slopes().into_iter().map(limited).collect();
        if slopes.iter().any(|(_, cores)| *cores > 0.0) {
            let taken: String = schedule(&slopes, taken.last().0, |a, b| (a - b).abs() < ALIKE);
            writeln!(text, "taken = {taken}")?;
        }
    }
    Ok(names)
}

/// The fastest host gets speed 1, so that costs read as its CPU seconds.
fn unit(recording: &Recording) -> f64 {
    recording.hosts.values().map(|(host, _)| speed(host)).reduce(f64::max).unwrap_or(1.0)
}

fn federation(
    text: &mut String,
    recording: &Recording,
    name: &str,
    members: &[&Seen],
    steps: Option<u32>,
) -> Result<(), Error> {
    let mut counts: Vec<u64> = members.iter().map(|seen| seen.last.steps).collect();
    counts.sort_unstable();
    let usual: u64 = counts[counts.len() / 2];
    let start: f64 = members.iter().map(|seen| seen.since).fold(f64::MAX, f64::min);
    let [seconds, explained, paced] = recording.pace.get(name).copied().unwrap_or_default();
    let sync: f64 = if paced > 0.0 { (seconds - explained).max(0.0) / paced } else { 0.0 };
    writeln!(text, "\n[[federation]]\nname = {}", quoted(name))?;
    writeln!(text, "steps = {}", steps.map_or(usual, u64::from))?;
    writeln!(text, "start = {}\nsync = {}", short(start), short(sync))?;

    let mut used: BTreeSet<String> = BTreeSet::new();
    for seen in members {
        let Federate { name, home, memory, steps, round_trips, .. } = &seen.last;
        let numbered = (used.len()..).map(|number| format!("{}#{number}", plain(name)));
        let mut names = [plain(name)].into_iter().chain(numbered);
        let unique: String =
            names.find(|it| !it.is_empty() && used.insert(it.clone())).unwrap_or_default();
        // One that takes more or fewer steps than most has its work spread over theirs.
        let stretch = usual as f64 / *steps as f64;
        let scaled =
            |(step, cost): (f64, f64)| ((step * stretch).round(), cost / stretch / unit(recording));
        let costs: Vec<(f64, f64)> = seen.work.slopes().into_iter().map(scaled).collect();
        let costs: String = schedule(&costs, usual as f64, |a, b| (a - b).abs() <= ALIKE * a);
        writeln!(text, "\n[[federation.federate]]\nname = {}", quoted(&unique))?;
        writeln!(text, "on = [{}]\ncosts = {costs}\nmemory = {memory}", quoted(home))?;
        writeln!(text, "round_trips = {}", short(*round_trips as f64 / usual as f64))?;
        if let Some(reason) = seen.reason_to_stay() {
            writeln!(text, "# It stays where it is: {}.", plain(reason))?;
        }
        writeln!(text, "movable = {}", seen.reason_to_stay().is_none())?;
    }
    Ok(())
}
