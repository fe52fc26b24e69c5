//! A run's plots of simulation time, lead, shares and load.

use super::chart::Chart;
use super::html::{self, COLOURS};
use super::run::{Machine, Member, Run};
use super::series::{Mean, Series};
use crate::words::{count, fixed};

/// In a federation with more members than colours, so many get a line of their own.
const LINES: usize = 4;

const MOST_HOSTS: usize = 48;

pub fn time(run: &Run) -> String {
    let about: &str = "How far each federate had computed. A steeper line is a faster run. \
        Federates that keep in step share one line.";
    members(run, "Simulation time", about, |it| &it.time, None)
}

pub fn lead(run: &Run) -> String {
    let about: &str =
        "Simulation time ahead of the slowest regulating member. Whoever is at zero sets the pace.";
    members(run, "Lead", about, |it| &it.lead, Some(0.0))
}

pub fn shares(run: &Run) -> String {
    members(
        run,
        "Shares",
        "The cores that pacing allotted each federate.",
        |it| &it.share,
        Some(0.0),
    )
}

/// One figure of every member. The axis reaches to `base` too.
fn members(
    run: &Run,
    title: &str,
    about: &str,
    series: fn(&Member) -> &Series,
    base: Option<f64>,
) -> String {
    let values = || run.members.iter().flat_map(|it| series(it).points()).map(|it| it.1);
    let Some(mut chart) = values().next().and_then(|_| Chart::new(run, values().chain(base)))
    else {
        return html::figure(title, "None was recorded in this run.", "", "");
    };
    let lines: usize = if run.members.len() <= COLOURS { run.members.len() } else { LINES };
    let (own, others): (&[Member], &[Member]) = run.members.split_at(lines);
    chart.annotate();
    chart.band(&Vec::from_iter(others.iter().map(series)));
    // The member that matters most is drawn last, on top.
    for (place, member) in own.iter().enumerate().rev() {
        chart.line(series(member), &format!("c{place}"), &html::name(&member.last.name));
    }
    let key = |(place, it): (usize, &Member)| {
        html::key(&format!("c{place}"), &html::named(&it.last.name))
    };
    let extras: [(bool, &str, String); 3] = [
        (!others.is_empty(), "band", format!("the range of {}", count(others.len(), "other"))),
        (run.stalls.count > 0, "stall", "stall".to_owned()),
        (Chart::marks_moves(run), "move", "move".to_owned()),
    ];
    let extras = extras.iter().filter(|it| it.0).map(|it| html::key(it.1, &it.2));
    let legend: String = own.iter().enumerate().map(key).chain(extras).collect();
    html::figure(title, about, &legend, &chart.finish(title, 8.0))
}

/// The hosts whose load is known, with its mean and their colours, the busiest first.
pub fn busiest(run: &Run) -> Vec<(f64, usize, &Machine)> {
    let known = run.machines.iter().enumerate();
    let mut hosts: Vec<(f64, usize, &Machine)> =
        known.filter_map(|(place, it)| Some((it.load.mean()?, place % COLOURS, it))).collect();
    hosts.sort_by(|a, b| b.0.total_cmp(&a.0));
    hosts
}

pub fn loads(run: &Run) -> String {
    const TITLE: &str = "Load against forecast";
    let mut hosts: Vec<(f64, usize, &Machine)> = busiest(run);
    if hosts.is_empty() {
        return html::figure(TITLE, "None was recorded in this run.", "", "");
    }
    let mut about =
        "The part of each second that a host needed for useful work, in all federations."
            .to_owned();
    let error =
        |step: usize| hosts.iter().map(|it| &it.2.errors[step]).fold(Mean::default(), Mean::merge);
    if let [Some(one), Some(three), Some(five)] = [0, 1, 2].map(|step| error(step).get()) {
        about += &format!(
            " Forecasts for 1, 3 and 5 cycles ahead were off by {one:.3}, {three:.3} and {five:.3} on average."
        );
    }
    if hosts.len() > MOST_HOSTS {
        about += &format!(" These are the busiest {MOST_HOSTS} of {}.", hosts.len());
        hosts.truncate(MOST_HOSTS);
    }
    let values = hosts.iter().flat_map(|it| it.2.load.points().chain(it.2.forecast.points()));
    let top: f64 = values.fold(1.0, |top, (_, load)| load.max(top));
    let panel = |(mean, colour, host): &(f64, usize, &Machine)| {
        let mut chart = Chart::new(run, [0.0, top].into_iter())?;
        let name: String = html::name(&host.name);
        chart.line(&host.load, &format!("c{colour}"), "load");
        chart.line(&host.forecast, "forecast", "forecast");
        let mean: String = fixed(Some(*mean));
        let chart: String = chart.finish(&name, 4.0);
        Some(format!("<div><h4><bdi>{name}</bdi> <small>mean {mean}</small></h4>{chart}</div>"))
    };
    let panels: String = html::folded(&hosts, 6, "hosts", |hosts| {
        format!("<div class=\"panels\">{}</div>", String::from_iter(hosts.iter().filter_map(panel)))
    });
    let legend: String =
        html::key("solid", "load") + &html::key("forecast", "forecast, one cycle before");
    html::figure(TITLE, &about, &legend, &panels)
}
