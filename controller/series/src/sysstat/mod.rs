//! Reads what `sar`, `mpstat` and `sadf -d` print.
//!
//! A report is a run of sections, each a header that begins with a time and the samples below it.
//! Sections repeat and alternate, and may have a row for each CPU or device. So every figure of every
//! such item is a series of its own.

mod line;

use std::collections::BTreeMap;

use anyhow::{Result, bail, ensure};

use crate::cell::{Kind, kind, number, quoted};
use crate::rows::{Row, SAMPLED_ROWS, Separator};
use crate::{MOST_SERIES, Series};
use line::{Line, has_unit, without_colours};

/// The headers of the columns that say what a row is about. The first in a header counts.
const LABELS: [&str; 16] = [
    "CPU",
    "NODE",
    "CORE",
    "SOCK",
    "DEV",
    "IFACE",
    "TTY",
    "INTR",
    "FILESYSTEM",
    "MOUNTPOINT",
    "FCHOST",
    "FAN",
    "TEMP",
    "IN",
    "BAT",
    "DEVICE",
];

/// Those that `mpstat -T` adds after `CPU`, and leaves blank for `all`.
const TOPOLOGY: [&str; 3] = ["CORE", "SOCK", "NODE"];

/// Names by which a report without a banner is recognised, besides those such as `%user` and `proc/s`.
const TELLING: [&str; 3] = ["ldavg-1", "runq-sz", "swpd"];

/// The series of a report.
#[derive(Debug, Default)]
pub struct Report {
    pub columns: Vec<Column>,
    notes: Vec<String>,
}

/// One figure of one CPU or device, or of the whole host.
#[derive(Debug, Default)]
pub struct Column {
    /// Its header, as in `%user`.
    figure: String,
    /// With what it takes to tell it from the others, as in `%user:3`.
    pub name: String,
    /// Where it stands in its rows, from 1.
    position: usize,
    /// Whether it is the total of rows for single CPUs or interrupts.
    is_total: bool,
    samples: Vec<f64>,
    gaps: usize,
    /// Why it cannot be read.
    fault: Option<String>,
}

/// What tells one column from another. Sections go by the name of their last figure.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Key<'a> {
    figure: &'a str,
    item: Option<Item<'a>>,
    section: &'a str,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Item<'a> {
    label: &'a str,
    name: &'a str,
}

struct Section<'a> {
    header: &'a Row,
    /// The index of the last cell that is known to tell the time.
    clock: usize,
}

#[derive(Default)]
struct Reader<'a> {
    report: Report,
    indices: BTreeMap<Key<'a>, usize>,
}

impl Report {
    /// `None` if the text is no such report.
    pub fn parse(text: &str) -> Result<Option<Self>> {
        if text.contains('\0') {
            return Ok(None);
        }
        let start: Vec<&str> = text.lines().take(SAMPLED_ROWS).collect();
        let start = without_colours(&start.join("\n"));
        let [semicolon, comma] = (*b";,").map(Separator::Byte);
        let fits = |separator: &Separator| separator.split(&start).is_ok_and(|it| is_report(&it));
        match [Separator::Blanks, semicolon, comma].into_iter().find(fits) {
            Some(separator) => read(&separator.split(&without_colours(text))?).map(Some),
            None => Ok(None),
        }
    }

    /// The columns that may be meant by something other than a whole name: a position, a figure of
    /// several items, a name without its `%`, or a total as in `%user:all`.
    pub fn find(&self, wanted: &str) -> Vec<usize> {
        let bare = |name: &str| name.trim_start_matches('%').to_lowercase();
        let wanted = bare(wanted);
        let matching = |is_meant: &dyn Fn(&Column) -> bool| -> Vec<usize> {
            (0..self.columns.len()).filter(|at| is_meant(&self.columns[*at])).collect()
        };
        let named = matching(&|column| {
            bare(&column.name) == wanted
                || column.is_total && wanted.strip_suffix(":all") == Some(&bare(&column.name))
        });
        if !named.is_empty() {
            return named;
        }
        matching(&|column| bare(&column.figure) == wanted || wanted.parse() == Ok(column.position))
    }

    pub fn series(&self, index: usize) -> Result<Series> {
        let Column { figure, name, is_total, samples, gaps, fault, .. } = &self.columns[index];
        if let Some(fault) = fault {
            bail!("{fault}");
        }
        let mut notes = self.notes.clone();
        let part = self.columns.iter().find(|it| it.figure == *figure && !it.is_total);
        if let Some(part) = part.filter(|_| *is_total) {
            notes.push(format!(
                "{} is the total; a single one has a name such as {}",
                quoted(name),
                quoted(&part.name)
            ));
        }
        Ok(Series { name: name.clone(), samples: samples.clone(), gaps: *gaps, notes })
    }
}

/// Whether the first sample has a header with a time in it, and one that is no mistyped sample.
fn is_report(rows: &[Row]) -> bool {
    let is_telling = |name: &str| {
        name.len() > 1 && name.starts_with('%') || name.ends_with("/s") || TELLING.contains(&name)
    };
    let mut has_banner = false;
    let mut has_header = false;
    for row in rows {
        match Line::of(row) {
            Line::Banner(_) => has_banner = true,
            Line::Header(_) => has_header = has_banner || row.cells().any(is_telling),
            Line::Sample => return has_header,
            Line::Untimed => has_header = false,
            Line::Restart | Line::Comment => {}
        }
    }
    false
}

fn read(rows: &[Row]) -> Result<Report> {
    let mut reader = Reader::default();
    let mut host: Option<&str> = None;
    let mut section: Option<Section> = None;
    let mut untimed: Vec<usize> = Vec::new();
    let mut restarts: Vec<usize> = Vec::new();
    for (index, row) in rows.iter().enumerate() {
        match (Line::of(row), &section) {
            (Line::Banner(name), _) => {
                let first = *host.get_or_insert(name);
                ensure!(
                    first == name,
                    "line {}: a report of {} follows one of {}; give one host's",
                    row.line,
                    quoted(name),
                    quoted(first)
                );
            }
            (Line::Restart, Some(_)) => restarts.push(row.line),
            (Line::Header(clock), _) => section = Some(Section { header: row, clock }),
            (Line::Sample, Some(section)) => reader.add(section, row, index + 1 == rows.len())?,
            (Line::Untimed, Some(_)) => untimed.push(row.line),
            (Line::Sample, None) => bail!("line {}: it has no header above it", row.line),
            (Line::Comment | Line::Restart | Line::Untimed, _) => {}
        }
    }
    let mut report = reader.finish();
    if let Some(first) = untimed.first() {
        report.notes.push(format!(
            "lines without a time, such as averages, are left out: {}, from line {first}",
            untimed.len()
        ));
    }
    if let Some(first) = restarts.first() {
        report.notes.push(format!(
            "line {first} is a restart; the samples before and after it are read as one series"
        ));
    }
    Ok(report)
}

impl<'a> Reader<'a> {
    fn add(&mut self, section: &Section<'a>, row: &'a Row, is_last: bool) -> Result<()> {
        let Section { header, clock } = *section;
        let mut names: Vec<(usize, &str)> = header.cells().enumerate().collect();
        if row.cells().any(|cell| cell == "offline") {
            return Ok(());
        } else if row.width() + TOPOLOGY.len() == names.len() && row.cells().any(|it| it == "all") {
            names.retain(|(_, name)| !TOPOLOGY.contains(name));
        }
        if is_last && row.width() < names.len() {
            self.report.notes.push(format!("line {} is cut short, and is left out", row.line));
            return Ok(());
        }
        ensure!(
            row.width() == names.len(),
            "line {}: it has {} cells, and its header in line {} has {}; fix or remove it",
            row.line,
            row.width(),
            header.line,
            names.len()
        );
        let (labels, figures): (Vec<_>, Vec<_>) = names
            .into_iter()
            .zip(row.cells())
            .skip(clock + 1)
            .partition(|((_, name), _)| LABELS.contains(name));
        let item = labels.first().map(|((_, label), name)| Item { label, name });
        let section = figures.last().map_or("", |((_, name), _)| name);
        for ((index, figure), cell) in figures {
            let column = self.column(Key { figure, item, section }, index + 1)?;
            column.add(cell, row.line);
        }
        Ok(())
    }

    fn column(&mut self, key: Key<'a>, position: usize) -> Result<&mut Column> {
        let columns = &mut self.report.columns;
        let index = *self.indices.entry(key).or_insert(columns.len());
        if index == columns.len() {
            ensure!(
                index < MOST_SERIES,
                "it is over the limit of {MOST_SERIES} series; print fewer figures, CPUs or devices"
            );
            let is_total = key.item.is_some_and(Item::is_total);
            let name = match key.item.filter(|_| !is_total) {
                Some(Item { label: "NODE", name }) => format!("{}:node-{name}", key.figure),
                Some(Item { name, .. }) => format!("{}:{name}", key.figure),
                None => key.figure.to_owned(),
            };
            let figure = key.figure.to_owned();
            columns.push(Column { figure, name, position, is_total, ..Column::default() });
        }
        Ok(&mut columns[index])
    }

    /// Tells apart columns of one name, and drops those of words, such as `PM`.
    fn finish(mut self) -> Report {
        let columns = &mut self.report.columns;
        let mut uses: BTreeMap<String, usize> = BTreeMap::new();
        columns.iter().for_each(|column| *uses.entry(column.name.clone()).or_default() += 1);
        for (key, index) in self.indices {
            if uses[&columns[index].name] > 1 {
                columns[index].name += &format!(":{}", key.section);
            }
        }
        columns.retain(|column| !column.samples.is_empty() || column.gaps > 0);
        self.report
    }
}

impl Item<'_> {
    /// `sadf` writes -1. The total of all nodes is that of all CPUs again, so it keeps its label.
    fn is_total(self) -> bool {
        matches!((self.label, self.name), ("CPU", "all" | "-1") | ("INTR", "sum" | "-1"))
    }
}

impl Column {
    fn add(&mut self, cell: &str, line: usize) {
        // These programs never group thousands, so a comma is the decimal mark.
        let problem = match number(cell, if cell.contains(',') { ',' } else { '.' }) {
            Some(sample) => return self.samples.push(sample),
            None if kind(cell) == Kind::Gap => return self.gaps += 1,
            None if has_unit(cell) => {
                self.gaps += 1;
                "is rounded to a unit; print the report without -h and --human"
            }
            None => "is not a load; write a number there, or remove the line",
        };
        self.fault.get_or_insert_with(|| format!("line {line}: {} {problem}", quoted(cell)));
    }
}
