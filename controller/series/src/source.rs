//! A file or a history, and the choice of one series in it.

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use paceline_history::Reader;

use crate::cell::quoted;
use crate::layout::Table;
use crate::sysstat::Report;
use crate::{MOST_BYTES, Series, recorded};

/// A message lists no more columns than this.
const LISTED: usize = 30;

#[derive(Debug)]
enum Content {
    Text { table: Table, notes: Vec<String> },
    Report(Report),
    History(Vec<Series>),
}

/// Something with columns of loads. In a history, each host's load is a column. Every error begins
/// with the source's name.
#[derive(Debug)]
pub struct Source {
    place: String,
    content: Content,
}

impl Source {
    /// Opens a text file, a runtime folder, a history folder or one segment.
    pub fn open(path: &Path) -> Result<Self> {
        let place = path.display().to_string();
        if Reader::recognises(path) {
            return Ok(Self { place, content: Content::History(recorded::hosts(path)?) });
        }
        Self::parse(&place, &paceline_text::read(path, MOST_BYTES).context(place.clone())?)
    }

    /// Reads the decoded text of a file called `place`.
    pub fn parse(place: &str, text: &str) -> Result<Self> {
        if let Some(report) = Report::parse(text).context(place.to_owned())? {
            return Ok(Self { place: place.to_owned(), content: Content::Report(report) });
        }
        let mut notes: Vec<String> = Vec::new();
        let table = Table::parse(text, &mut notes).context(place.to_owned())?;
        Ok(Self { place: place.to_owned(), content: Content::Text { table, notes } })
    }

    /// The series in the column of this name, in any letter case, or of this number from 1.
    /// Without one, there must be just one column that could be a load.
    pub fn series(&self, column: Option<&str>) -> Result<Series> {
        self.choose(column).and_then(|column| self.read(column)).context(self.place.clone())
    }

    /// Every series that could be a load.
    pub fn all(&self) -> Result<Vec<Series>> {
        let read = |column: usize| self.read(column).context(self.place.clone());
        self.candidates().into_iter().map(read).collect()
    }

    fn names(&self) -> Vec<String> {
        let named = |(number, name): (usize, &String)| match name.is_empty() {
            true => number.to_string(),
            false => name.clone(),
        };
        match &self.content {
            Content::Text { table, .. } => (1..).zip(&table.names).map(named).collect(),
            Content::Report(report) => report.columns.iter().map(|it| it.name.clone()).collect(),
            Content::History(hosts) => hosts.iter().map(|host| host.name.clone()).collect(),
        }
    }

    fn candidates(&self) -> Vec<usize> {
        match &self.content {
            Content::Text { table, .. } => table.loads(),
            Content::Report(report) => {
                // Totals first, since a message lists only so many.
                let mut all = Vec::from_iter(0..report.columns.len());
                all.sort_by_key(|column| report.columns[*column].name.contains(':'));
                all
            }
            Content::History(hosts) => {
                (0..hosts.len()).filter(|host| !hosts[*host].samples.is_empty()).collect()
            }
        }
    }

    fn choose(&self, wanted: Option<&str>) -> Result<usize> {
        let names: Vec<String> = self.names();
        let candidates: Vec<usize> = self.candidates();
        let folded = |name: &str| name.replace(['_', '-'], " ").trim().to_lowercase();
        let matching = |same: &dyn Fn(&str) -> bool| {
            let found: Vec<usize> = (0..names.len()).filter(|at| same(&names[*at])).collect();
            (!found.is_empty()).then_some(found)
        };
        let found: Option<Vec<usize>> = match wanted {
            None => Some(candidates.clone()),
            Some(wanted) => matching(&|name| name == wanted)
                .or_else(|| matching(&|name| folded(name) == folded(wanted)))
                .or_else(|| match &self.content {
                    Content::Report(report) => {
                        Some(report.find(wanted)).filter(|it| !it.is_empty())
                    }
                    _ => {
                        let column: usize = wanted.parse::<usize>().ok()?.checked_sub(1)?;
                        (column < names.len()).then(|| vec![column])
                    }
                }),
        };
        match found.as_deref() {
            Some([column]) => Ok(*column),
            _ if candidates.is_empty() => bail!(match self.content {
                Content::Text { .. } | Content::Report(_) =>
                    "its only numbers are times; add a column of loads",
                Content::History(_) => "no host has recorded a load yet; let the controller run",
            }),
            Some(several) => bail!(
                "{} columns could be the load; choose one with --column: {}",
                several.len(),
                list(&names, several)
            ),
            None => bail!(
                "it has no column {}; choose one with --column: {}",
                quoted(wanted.unwrap_or_default()),
                list(&names, &candidates)
            ),
        }
    }

    fn read(&self, column: usize) -> Result<Series> {
        let series: Series = match &self.content {
            Content::History(hosts) => hosts[column].clone(),
            Content::Report(report) => report.series(column)?,
            Content::Text { table, notes } => {
                let name: String = self.names().swap_remove(column);
                let mut series = Series { name, notes: notes.clone(), ..Series::default() };
                table.read(column, &mut series)?;
                series
            }
        };
        ensure!(!series.samples.is_empty(), "column {} has no samples", quoted(&series.name));
        Ok(series)
    }
}

/// Columns as `--column` takes them: by name, or by number where names repeat.
fn list(names: &[String], columns: &[usize]) -> String {
    let shown = |column: &usize| match names.iter().filter(|it| **it == names[*column]).count() {
        1 => quoted(&names[*column]),
        _ => format!("`{}` (named {})", column + 1, quoted(&names[*column])),
    };
    let mut listed: Vec<String> = columns.iter().take(LISTED).map(shown).collect();
    if columns.len() > LISTED {
        listed.push(format!("and {} more", columns.len() - LISTED));
    }
    listed.join(", ")
}
