//! A sample as Prometheus metrics.

mod server;

use std::collections::HashMap;

use paceline_history::{Activity, Federate, Host, Sample};
use paceline_text::plain;

pub use server::serve;

use crate::words;

/// A metric's name, its help and its value. A name that ends in `_total` is a counter's.
type Metric<T> = (&'static str, &'static str, fn(&T) -> Option<f64>);

#[rustfmt::skip]
const HOST: [Metric<Host>; 6] = [
    ("load_ratio", "The part of each second that it needs for useful work.", |it| it.load),
    ("cores", "The cores that its federates may use.", |it| Some(it.cores.into())),
    ("capacity_cores", "The cores that other programs leave free.", |it| Some(it.capacity)),
    ("speed", "How fast a core is, relative to other hosts.", |it| Some(it.speed)),
    ("planner", "1 if it plans for its cluster.", |it| Some(it.planner.into())),
    ("drained", "1 if it has been drained.", |it| Some(it.drained.into())),
];

#[rustfmt::skip]
const FEDERATE: [Metric<Federate>; 17] = [
    ("simulation_time", "How far it has computed.", |it| it.time),
    ("speed", "Simulation time per wall second.", |it| it.speed),
    ("cost", "CPU seconds per unit of simulation time.", |it| it.cost),
    ("lead", "Simulation time ahead of the slowest regulating member.", |it| it.lead),
    ("efficiency_ratio", "The part of its compute that was not rolled back.", |it| it.efficiency),
    ("share_cores", "The cores that pacing allots it.", |it| it.share),
    ("blocking", "1 if others are waiting for it.", |it| Some(it.blocking.into())),
    ("lookahead", "Its lookahead, while it regulates.", |it| it.lookahead),
    ("regulating", "1 if its time limits others.", |it| it.regulating.map(f64::from)),
    ("constrained", "1 if others' time limits it.", |it| it.constrained.map(f64::from)),
    ("memory_bytes", "The memory that a move would carry.", |it| Some(it.memory as f64)),
    ("round_trip_seconds", "How long a guest waits for an answer.", |it| it.round_trip),
    ("useful_cpu_seconds_total", "CPU time without polling and rollbacks.", |it| Some(it.useful_cpu)),
    ("steps_total", "Time advances.", |it| Some(it.steps as f64)),
    ("round_trips_total", "Calls that a guest has to wait for.", |it| Some(it.round_trips as f64)),
    ("rollbacks_total", "Rollbacks.", |it| Some(it.rollbacks as f64)),
    ("migrations_total", "Moves between hosts.", |it| Some(it.migrations as f64)),
];

/// The text exposition format, version 0.0.4. A figure that is not known has no series.
pub fn text(sample: &Sample) -> String {
    let mut page = Page::default();
    page.hosts(&sample.hosts);
    page.federates(&sample.federates);
    let stalls = sample.stalls.iter().map(|it| {
        let federate: &str = it.federate.as_deref().unwrap_or_default();
        let activity: &str = it.activity.map_or("no shim", words::activity);
        let hosts = words::silent_hosts(it, sample);
        let mut pairs =
            vec![("federation", &*it.federation), ("federate", federate), ("activity", activity)];
        pairs.extend((!hosts.is_empty()).then_some(("host", &*hosts)));
        labels(&pairs)
    });
    page.family(
        "stall_seconds",
        "How long a federation has waited for one member.",
        distinct(stalls).into_iter().zip(sample.stalls.iter().map(|it| it.seconds)),
    );
    let at: [(String, f64); 1] = [(String::new(), sample.at)];
    page.family("sample_timestamp_seconds", "When the controller took this sample.", at);
    page.0
}

#[derive(Default)]
struct Page(String);

impl Page {
    fn hosts(&mut self, hosts: &[Host]) {
        let keys: Vec<String> = distinct(
            hosts.iter().map(|it| labels(&[("host", &it.name), ("cluster", &it.cluster)])),
        );
        let reachable = keys.iter().zip(hosts).map(|(key, it)| (key.clone(), it.reachable.into()));
        self.family("host_reachable", "0 if it is silent while a federate needs it.", reachable);
        let (keys, hosts): (Vec<String>, Vec<Host>) =
            keys.into_iter().zip(hosts.iter().cloned()).filter(|it| it.1.reachable).unzip();
        self.table("host", &HOST, &keys, &hosts);
        let forecasts = keys.iter().zip(&hosts).flat_map(|(key, host)| {
            let loads = [1, 3, 5].into_iter().zip(host.forecast.into_iter().flatten());
            loads.map(move |(cycles, load)| (format!("{key},cycles=\"{cycles}\""), load))
        });
        self.family("host_forecast_ratio", "The load expected some cycles ahead.", forecasts);
    }

    fn federates(&mut self, federates: &[Federate]) {
        // The host is left out, so that a move does not begin a new series.
        let keys: Vec<String> = distinct(federates.iter().map(|it| {
            labels(&[
                ("federate", &it.name),
                ("federation", &it.federation),
                ("home", &it.home),
                ("pid", &it.pid.to_string()),
            ])
        }));
        self.table("federate", &FEDERATE, &keys, federates);
        let each = || keys.iter().zip(federates);
        let places =
            each().map(|(key, it)| (format!("{key},{}", labels(&[("host", &it.host)])), 1.0));
        self.family("federate_info", "The host on which it computes.", places);
        let states = each().flat_map(|(key, it)| {
            use Activity::{Computing, Gone, NotTicking, Stopped, Unreachable, Waiting};
            [Computing, Waiting, Stopped, NotTicking, Gone, Unreachable].map(|state| {
                let label = format!("{key},activity=\"{}\"", words::activity(state));
                (label, f64::from(it.activity == state))
            })
        });
        self.family("federate_activity", "1 for what it is doing.", states);
        let parts = each().filter_map(|(key, it)| Some((key, it.split?))).flat_map(|(key, it)| {
            let names: [&str; 4] = ["useful", "rolled_back", "rti", "waiting"];
            let parts = names.into_iter().zip(crate::parts(it));
            parts.map(move |(name, part)| (format!("{key},part=\"{name}\""), part))
        });
        self.family("federate_wall_ratio", "Where its wall time went.", parts);
    }

    fn table<T>(&mut self, subject: &str, metrics: &[Metric<T>], keys: &[String], items: &[T]) {
        for (name, help, value) in metrics {
            let series =
                keys.iter().zip(items).filter_map(|(key, it)| Some((key.clone(), value(it)?)));
            self.family(&format!("{subject}_{name}"), help, series);
        }
    }

    fn family(&mut self, name: &str, help: &str, series: impl IntoIterator<Item = (String, f64)>) {
        let kind: &str = if name.ends_with("_total") { "counter" } else { "gauge" };
        self.0 += &format!("# HELP paceline_{name} {help}\n# TYPE paceline_{name} {kind}\n");
        for (labels, value) in series {
            let value: String = match value {
                f64::INFINITY => "+Inf".to_owned(),
                f64::NEG_INFINITY => "-Inf".to_owned(),
                _ => format!("{value:?}").trim_end_matches(".0").to_owned(),
            };
            self.0 += &match labels.is_empty() {
                true => format!("paceline_{name} {value}\n"),
                false => format!("paceline_{name}{{{labels}}} {value}\n"),
            };
        }
    }
}

fn labels(pairs: &[(&str, &str)]) -> String {
    let pair = |(name, value): &(&str, &str)| {
        format!("{name}=\"{}\"", plain(value).replace('\\', r"\\").replace('"', "\\\""))
    };
    pairs.iter().map(pair).collect::<Vec<String>>().join(",")
}

/// Numbers the second and later of equal sets of labels, which Prometheus would otherwise drop.
fn distinct(keys: impl Iterator<Item = String>) -> Vec<String> {
    let mut seen: HashMap<String, u32> = HashMap::new();
    keys.map(|key| match *seen.entry(key.clone()).and_modify(|times| *times += 1).or_insert(1) {
        1 => key,
        twin => format!("{key},twin=\"{twin}\""),
    })
    .collect()
}
