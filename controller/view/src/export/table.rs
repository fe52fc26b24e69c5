//! Records as rows of CSV.

use std::io::Write;

use anyhow::Result;
use paceline_history::{Event, Federate, Host, Outcome, Record, Sample, Stall};
use paceline_text::plain;

use crate::{clock, words};

/// What the rows of a CSV are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Table {
    /// Each federate in each sample
    Federates,
    /// Each host in each sample
    Hosts,
    /// Each stall in each sample
    Stalls,
    /// Each decision and move
    Events,
}

/// A heading, and the cell under it.
type Column<T> = (&'static str, fn(&T) -> String);

const FEDERATES: &[Column<Federate>] = &[
    ("name", |it| text(&it.name)),
    ("federation", |it| text(&it.federation)),
    ("host", |it| text(&it.host)),
    ("home", |it| text(&it.home)),
    ("pid", |it| it.pid.to_string()),
    ("time", |it| number(it.time)),
    ("speed", |it| number(it.speed)),
    ("cost", |it| number(it.cost)),
    ("lead", |it| number(it.lead)),
    ("efficiency", |it| number(it.efficiency)),
    ("share", |it| number(it.share)),
    ("useful", |it| number(it.split.map(|split| split.useful))),
    ("rolled_back", |it| number(it.split.map(|split| split.rolled_back))),
    ("rti", |it| number(it.split.map(|split| split.rti))),
    ("waiting", |it| number(it.split.map(|split| split.waiting))),
    ("activity", |it| words::activity(it.activity).to_owned()),
    ("blocking", |it| it.blocking.to_string()),
    ("useful_cpu", |it| number(Some(it.useful_cpu))),
    ("steps", |it| it.steps.to_string()),
    ("rollbacks", |it| it.rollbacks.to_string()),
    ("migrations", |it| it.migrations.to_string()),
    ("memory", |it| it.memory.to_string()),
    ("round_trips", |it| it.round_trips.to_string()),
    ("round_trip", |it| number(it.round_trip)),
    ("carrier", |it| text(it.carrier.as_deref().unwrap_or_default())),
    ("obstacle", |it| text(it.obstacle.as_deref().unwrap_or_default())),
    ("warning", |it| text(it.warning.as_deref().unwrap_or_default())),
    ("lookahead", |it| number(it.lookahead)),
    ("regulating", |it| it.regulating.map(|on| on.to_string()).unwrap_or_default()),
    ("constrained", |it| it.constrained.map(|on| on.to_string()).unwrap_or_default()),
];

const HOSTS: &[Column<Host>] = &[
    ("name", |it| text(&it.name)),
    ("cluster", |it| text(&it.cluster)),
    ("load", |it| number(it.load)),
    ("forecast_1", |it| number(it.forecast.map(|loads| loads[0]))),
    ("forecast_3", |it| number(it.forecast.map(|loads| loads[1]))),
    ("forecast_5", |it| number(it.forecast.map(|loads| loads[2]))),
    ("cores", |it| number(it.reachable.then_some(it.cores.into()))),
    ("capacity", |it| number(it.reachable.then_some(it.capacity))),
    ("speed", |it| number(it.reachable.then_some(it.speed))),
    ("shares", |it| text(it.shares.as_deref().unwrap_or_default())),
    ("planner", |it| it.planner.to_string()),
    ("drained", |it| it.drained.to_string()),
    ("reachable", |it| it.reachable.to_string()),
];

const STALLS: &[Column<Stall>] = &[
    ("federation", |it| text(&it.federation)),
    ("federate", |it| text(it.federate.as_deref().unwrap_or_default())),
    ("activity", |it| it.activity.map(words::activity).unwrap_or_default().to_owned()),
    ("seconds", |it| number(Some(it.seconds))),
];

const EVENTS: &[Column<Event>] = &[
    ("federate", |it| text(&it.federate)),
    ("federation", |it| text(&it.federation)),
    ("from", |it| text(&it.from)),
    ("to", |it| text(&it.to)),
    ("reason", |it| text(&it.reason)),
    ("outcome", |it| words::outcome(&it.outcome).to_owned()),
    ("pause_ms", |it| number(moved(it).map(|moved| moved.0))),
    ("bytes", |it| moved(it).map(|moved| moved.1.to_string()).unwrap_or_default()),
    ("carrier", |it| moved(it).map(|moved| text(moved.2)).unwrap_or_default()),
    ("cause", |it| match &it.outcome {
        Outcome::Refused { cause } => text(cause),
        _ => String::new(),
    }),
];

fn moved(event: &Event) -> Option<(f64, u64, &str)> {
    match &event.outcome {
        Outcome::Moved { pause_ms, bytes, carrier } => Some((*pause_ms, *bytes, carrier)),
        _ => None,
    }
}

/// A spreadsheet would run text that begins like a formula. An apostrophe keeps it text.
fn text(text: &str) -> String {
    let text: String = plain(text);
    if text.trim_start().starts_with(['=', '+', '-', '@']) { format!("'{text}") } else { text }
}

fn number(number: Option<f64>) -> String {
    number.filter(|number| number.is_finite()).map(|number| number.to_string()).unwrap_or_default()
}

/// One table on its way out.
pub(super) struct Sheet<'a> {
    table: Table,
    out: &'a mut dyn Write,
    begun: bool,
}

impl<'a> Sheet<'a> {
    pub fn new(table: Table, out: &'a mut dyn Write) -> Self {
        Self { table, out, begun: false }
    }

    pub fn add(&mut self, record: &Record) -> Result<()> {
        // A record of either kind gives a table its headings, so that one without rows has them.
        let (at, sample, event): (f64, &Sample, Option<&Event>) = match record {
            Record::Sample(sample) => (sample.at, sample, None),
            Record::Event(event) => (event.at, &Sample::default(), Some(event)),
        };
        match self.table {
            Table::Federates => self.rows(at, FEDERATES, &sample.federates),
            Table::Hosts => self.rows(at, HOSTS, &sample.hosts),
            Table::Stalls => self.rows(at, STALLS, &sample.stalls),
            Table::Events => self.rows(at, EVENTS, event),
        }
    }

    fn rows<'r, T: 'r>(
        &mut self,
        at: f64,
        columns: &[Column<T>],
        items: impl IntoIterator<Item = &'r T>,
    ) -> Result<()> {
        // Through memory, because the CSV writer's error would hide a closed pipe from the caller.
        let mut csv: csv::Writer<Vec<u8>> = csv::Writer::from_writer(Vec::new());
        if !std::mem::replace(&mut self.begun, true) {
            csv.write_record(["at", "utc"].into_iter().chain(columns.iter().map(|it| it.0)))?;
        }
        let when: [String; 2] = [format!("{at:.3}"), clock::show(at, clock::EXACT)];
        for item in items {
            csv.write_record(when.iter().cloned().chain(columns.iter().map(|it| it.1(item))))?;
        }
        Ok(self.out.write_all(&csv.into_inner()?)?)
    }
}
