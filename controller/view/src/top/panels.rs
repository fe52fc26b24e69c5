//! The other tables of the live view. Each is a heading and its rows.

use std::time::Duration;

use paceline_history::{Event, Federate, Host, Outcome, Sample};
use paceline_text::plain;
use ratatui::style::{Color, Stylize};
use ratatui::text::{Line, Span};

use super::cells;
use super::screen::Calls;
use crate::words::{self, figure, fixed};

pub struct Panel {
    /// Lines that do not scroll.
    pub head: Vec<Line<'static>>,
    pub rows: Vec<Line<'static>>,
}

const HELP: &str = "\
Keys
  ↑ ↓ j k       Choose a federate, or scroll. Also PgUp, PgDn, Home and End.
  ← → s         Sort by another column; r reverses the order.
  w             Go to the federate that the others wait for.
  Enter         Show its calls by service.
  m             Move it to a host that you choose.
  Tab           Show all hosts, then all recent moves. Esc comes back.
  q             Quit.
Columns
  LOAD          The part of each second that a host needs for useful work.
  FORECAST      That load 1, 3 and 5 cycles ahead.
  TIME          How far the federate has computed, in simulation time.
  SPEED         Simulation time per wall second.
  COST          CPU seconds per unit of simulation time.
  LEAD          Simulation time ahead of the slowest regulating member.
  SHARE         The cores that pacing allots it.
  ROLLB         How often it has rolled back.
  WALL TIME     Where its time went in the last cycle. Sorts by useful work.";

pub fn help() -> Panel {
    let line =
        |text: &'static str| if text.starts_with(' ') { text.into() } else { text.bold().into() };
    Panel { head: Vec::new(), rows: HELP.lines().map(line).chain([cells::legend()]).collect() }
}

pub fn hosts(hosts: &[&Host], sample: &Sample, room: usize) -> Panel {
    let longest: usize = hosts.iter().map(|it| cells::width(&it.name)).max().unwrap_or(0);
    let name: usize = longest.clamp(9, (room / 5).max(9));
    let bar: usize = room.saturating_sub(name + 56).min(20);
    let row = |host: &&Host| {
        let forecast = |step: usize| fixed(host.forecast.map(|loads| loads[step]));
        let [one, three, five] = [0, 1, 2].map(forecast);
        let members: usize = sample.federates.iter().filter(|it| it.host == host.name).count();
        let notes: [Option<String>; 4] = [
            (!host.reachable).then(|| "unreachable".to_owned()),
            host.drained.then(|| "drained".to_owned()),
            host.planner.then(|| "planner".to_owned()),
            host.shares
                .as_deref()
                .filter(|_| room >= 100)
                .map(|way| format!("paced by {}", plain(way))),
        ];
        let notes: String = notes.into_iter().flatten().collect::<Vec<String>>().join(", ");
        let cores: String = match host.reachable {
            true => format!("{:.1}/{}", host.capacity, host.cores),
            false => "-".to_owned(),
        };
        let [full, empty] = cells::load(host.load, bar);
        Line::from(vec![
            format!("  {} {:>5} ", cells::left(&host.name, name), fixed(host.load)).into(),
            full,
            empty,
            format!(" {one:>5} {three:>5} {five:>5} {cores:>10} {members:>5}  ").into(),
            if host.reachable { notes.dim() } else { notes.red().bold() },
        ])
    };
    let heading =
        format!("  {:name$}  LOAD {:bar$}  FORECAST 1, 3, 5 FREE CORES  FEDS", "HOST", "");
    Panel { head: vec![heading.bold().into()], rows: hosts.iter().map(row).collect() }
}

/// With `wrapped`, a long reason goes on in further rows.
pub fn moves(events: &[Event], now: f64, room: usize, wrapped: bool) -> Panel {
    let short = |name: &str| cells::left(name, cells::width(name).min(room / 5));
    let rows = |event: &Event| {
        let age: String = match (now - event.at) as u64 {
            seconds @ 0..100 => format!("{seconds}s"),
            seconds @ 100..6000 => format!("{}m", seconds / 60),
            seconds => format!("{}h", seconds / 3600),
        };
        let (colour, pause): (Color, String) = match event.outcome {
            Outcome::Moved { pause_ms, .. } => {
                (Color::Green, format!(" in {}", words::span(pause_ms / 1e3)))
            }
            Outcome::Advised => (Color::Cyan, String::new()),
            Outcome::Refused { .. } => (Color::Red, String::new()),
        };
        let [name, from, to] = [&event.federate, &event.from, &event.to].map(|name| short(name));
        let text = format!("{name} {from} → {to}{pause}: {}", words::reason(event));
        let mut lead: Vec<Span> = vec![
            format!("{age:>5} ").dim(),
            format!("{:8}", words::outcome(&event.outcome)).fg(colour),
        ];
        let mut lines: Vec<String> = cells::wrap(&text, room.saturating_sub(15));
        if !wrapped && lines.len() > 1 {
            lines = vec![format!("{}…", lines[0])];
        }
        lines.into_iter().map(move |line| {
            let lead: Vec<Span> = std::mem::replace(&mut lead, vec![" ".repeat(14).into()]);
            lead.into_iter().chain([line.into()]).collect()
        })
    };
    let heading: &str = if events.is_empty() { "  NO RECENT MOVES" } else { "  RECENT MOVES" };
    Panel { head: vec![heading.bold().into()], rows: events.iter().flat_map(rows).collect() }
}

/// Who a federate is, and whether it can move.
pub fn about(federate: &Federate, room: usize) -> Vec<Line<'static>> {
    let Federate { name, federation, host, home, pid, .. } = federate;
    let doing: &str = words::activity(federate.activity);
    let who = format!("{name} of {federation} is {doing} on {host} (home {home}, pid {pid}).");
    let mobility: String = match (&federate.obstacle, &federate.carrier) {
        (Some(obstacle), _) => format!("It cannot move: {obstacle}"),
        (None, Some(carrier)) => {
            let memory = words::bytes(federate.memory);
            match &federate.warning {
                Some(warning) => {
                    format!("A move by {carrier} ({memory}) may change what it does: {warning}")
                }
                None => format!("It can move by {carrier}, with {memory} of memory."),
            }
        }
        (None, None) => String::new(),
    };
    let lines = |text: &str| cells::wrap(&plain(text), room).into_iter().take(3).map(Line::from);
    lines(&who).map(Line::bold).chain(lines(&mobility)).chain([Line::default()]).collect()
}

pub fn calls(calls: &Calls, sample: &Sample, room: usize) -> Panel {
    let current: Option<&Federate> =
        sample.federates.iter().find(|it| crate::same(it, &calls.federate));
    let mut head: Vec<Line> = match current {
        Some(federate) => about(federate, room),
        None => vec![format!("{} has left.", plain(&calls.federate.name)).bold().into()],
    };
    head.extend(calls.error.iter().map(|error| format!("No calls to show: {error}").red().into()));
    let name: usize = room.saturating_sub(28).clamp(10, 48);
    head.push(format!("  {:name$} {:>12} {:>10}", "SERVICE", "CALLS", "PER SECOND").bold().into());
    let (Some((now, latest)), Some((then, earlier))) = (calls.totals.front(), calls.totals.back())
    else {
        return Panel { head, rows: Vec::new() };
    };
    let elapsed: Duration = now.saturating_sub(*then);
    let mut services: Vec<&(String, u64)> = latest.iter().filter(|it| it.1 > 0).collect();
    services.sort_by_key(|it| std::cmp::Reverse(it.1));
    let row = |(service, total): &(String, u64)| {
        let before: u64 = earlier.iter().find(|it| it.0 == *service).map_or(0, |it| it.1);
        let rate: Option<f64> = (!elapsed.is_zero())
            .then(|| total.saturating_sub(before) as f64 / elapsed.as_secs_f64());
        format!("  {} {total:>12} {:>10}", cells::left(service, name), figure(rate)).into()
    };
    Panel { head, rows: services.into_iter().map(row).collect() }
}
