//! The table of federates, with as many columns as the terminal has room for.

use paceline_history::{Activity, Federate};
use ratatui::style::Stylize;
use ratatui::text::{Line, Span};

use super::cells;
use super::screen::{Screen, Sort};
use crate::words::{self, figure, fixed};

struct Column {
    heading: &'static str,
    sort: Option<Sort>,
    /// The narrowest terminal that shows it.
    from: usize,
    /// The least, for a figure. A name is as wide as the longest, within reason.
    width: Option<usize>,
    cell: fn(&Federate) -> String,
}

#[rustfmt::skip]
const COLUMNS: [Column; 10] = [
    Column { heading: "FEDERATE", sort: Some(Sort::Name), from: 0, width: None, cell: |it| it.name.clone() },
    Column { heading: "FEDERATION", sort: None, from: 100, width: None, cell: |it| it.federation.clone() },
    Column { heading: "HOST", sort: Some(Sort::Host), from: 42, width: None, cell: |it| it.host.clone() },
    Column { heading: "TIME", sort: Some(Sort::Time), from: 32, width: Some(7), cell: |it| words::time(it.time) },
    Column { heading: "SPEED", sort: Some(Sort::Speed), from: 60, width: Some(6), cell: |it| figure(it.speed) },
    Column { heading: "COST", sort: None, from: 110, width: Some(7), cell: |it| figure(it.cost) },
    Column { heading: "LEAD", sort: Some(Sort::Lead), from: 52, width: Some(6), cell: |it| figure(it.lead) },
    Column { heading: "SHARE", sort: Some(Sort::Share), from: 68, width: Some(6), cell: |it| fixed(it.share) },
    Column { heading: "ROLLB", sort: Some(Sort::Rollbacks), from: 76, width: Some(6), cell: |it| figure(it.rollbacks as f64) },
    Column { heading: "MOVES", sort: None, from: 120, width: Some(5), cell: |it| figure(it.migrations as f64) },
];

const NARROWEST_BAR: usize = 11;
const WIDEST_BAR: usize = 50;

/// The columns in sight with their widths, and the bar's width.
fn layout(federates: &[Federate], room: usize) -> (Vec<(&'static Column, usize)>, usize) {
    let wanted = |column: &Column| {
        let longest = federates.iter().map(|it| cells::width(&(column.cell)(it))).max();
        longest.unwrap_or(0).clamp(column.width.unwrap_or(column.heading.len() + 1), 32)
    };
    let mut columns: Vec<(&Column, usize)> =
        COLUMNS.iter().filter(|it| it.from <= room).map(|it| (it, wanted(it))).collect();
    let used = |columns: &[(&Column, usize)]| 2 + columns.iter().map(|it| it.1 + 1).sum::<usize>();
    while used(&columns) + NARROWEST_BAR > room {
        // The federate's own name is worth twice the room of the others.
        let names =
            columns.iter_mut().filter(|(column, width)| column.width.is_none() && *width > 5);
        let Some(widest) = names.max_by_key(|it| it.1 * if it.0.from == 0 { 1 } else { 2 }) else {
            break;
        };
        widest.1 -= 1;
    }
    let bar: usize = room.saturating_sub(used(&columns)).min(WIDEST_BAR);
    (columns, bar)
}

fn row(columns: &[(&Column, usize)], text: impl Fn(&Column) -> String) -> String {
    let cell = |(column, width): &(&Column, usize)| match (column.width, text(column)) {
        (None, name) => cells::left(&name, *width) + " ",
        (Some(_), figure) => format!("{figure:>width$} "),
    };
    columns.iter().map(cell).collect()
}

impl Screen {
    /// The headings, and the federates that fit in `rows` around the chosen one.
    pub(super) fn federate_table(&mut self, room: usize, rows: usize) -> Vec<Line<'static>> {
        let federates: &[Federate] = &self.snapshot.sample.federates;
        let earliest: usize = (self.chosen + 1).saturating_sub(rows.max(1));
        self.first =
            self.first.clamp(earliest, self.chosen).min(federates.len().saturating_sub(rows));
        self.rows = rows;
        let (columns, bar): (Vec<(&Column, usize)>, usize) = layout(federates, room);
        let arrow = |sort: Option<Sort>| match sort == Some(self.sort) {
            true if self.reversed == self.sort.descends() => "↑",
            true => "↓",
            false => "",
        };
        let headings: String = row(&columns, |it| format!("{}{}", it.heading, arrow(it.sort)));
        let mut lines: Vec<Line> =
            vec![format!("  {headings}WALL TIME{}", arrow(Some(Sort::Useful))).bold().into()];
        for (place, it) in federates.iter().enumerate().skip(self.first).take(rows) {
            let chosen = place == self.chosen;
            let marks: String =
                [if chosen { '>' } else { ' ' }, if it.blocking { '*' } else { ' ' }]
                    .iter()
                    .collect();
            let mut text: Span = (marks + &row(&columns, |column| (column.cell)(it))).into();
            text = if it.blocking { text.yellow().bold() } else { text };
            text = if chosen { text.reversed() } else { text };
            lines.push([text].into_iter().chain(self.bar(it, bar)).collect());
        }
        lines
    }

    fn bar(&self, federate: &Federate, columns: usize) -> Vec<Span<'static>> {
        match (federate.activity, federate.split) {
            _ if self.moving.iter().any(|(it, _)| crate::same(it, federate)) => {
                vec!["moving".cyan()]
            }
            (Activity::Computing | Activity::Waiting, Some(split)) => cells::split(split, columns),
            (Activity::Computing | Activity::Waiting, None) => vec!["-".into()],
            (halted, _) => vec![words::activity(halted).red().bold()],
        }
    }
}
