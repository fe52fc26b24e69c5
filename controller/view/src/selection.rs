//! The part of a history that a command was asked for.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail, ensure};
use paceline_history::{Entry, Reader, Record, Sample};
use paceline_text::{plain, suggest};

use crate::clock;

/// How many federations an error lists.
const MOST_LISTED: usize = 20;

/// Which history, and which part of it.
#[derive(Clone, Debug, Default, PartialEq, clap::Args)]
pub struct Selection {
    /// A runtime folder, its history folder or one segment [default: this controller's]
    #[arg(long, value_name = "PATH")]
    pub history: Option<PathBuf>,
    /// Only this federation
    #[arg(long, value_name = "NAME")]
    pub federation: Option<String>,
    /// Nothing before this: a moment in UTC (2026-03-01T14:30) or an age (90m, 2d)
    #[arg(long, value_name = "WHEN", value_parser = clock::parse)]
    pub since: Option<f64>,
    /// Nothing after this
    #[arg(long, value_name = "WHEN", value_parser = clock::parse)]
    pub until: Option<f64>,
}

impl Selection {
    pub(crate) fn place<'a>(&'a self, default: &'a Path) -> &'a Path {
        self.history.as_deref().unwrap_or(default)
    }

    /// Hands over each chosen record, and returns how many damaged bytes it skipped.
    /// It is an error if there is none.
    pub(crate) fn read(
        &self,
        default: &Path,
        mut take: impl FnMut(Record) -> Result<()>,
    ) -> Result<u64> {
        self.read_entries(default, |entry| take(entry.record))
    }

    /// The same, with all that is stored about each record.
    pub(crate) fn read_entries(
        &self,
        default: &Path,
        mut take: impl FnMut(Entry) -> Result<()>,
    ) -> Result<u64> {
        let since: f64 = self.since.unwrap_or(f64::NEG_INFINITY);
        let until: f64 = self.until.unwrap_or(f64::INFINITY);
        ensure!(since <= until, "--since is later than --until");
        let mut reader = Reader::open(self.place(default))?;
        let mut extent: Option<(f64, f64)> = None;
        let mut others: Vec<String> = Vec::new();
        let mut found = false;
        while let Some(entry) = reader.next_entry() {
            let mut entry = entry?;
            let at: f64 = match &entry.record {
                Record::Sample(sample) => sample.at,
                Record::Event(event) => event.at,
            };
            extent = Some(extent.map_or((at, at), |(first, last)| (first.min(at), last.max(at))));
            if !at.is_finite() || !(since..=until).contains(&at) {
                continue;
            }
            found |= match (&self.federation, &mut entry.record) {
                (None, _) => true,
                (Some(name), Record::Sample(sample)) => narrow(sample, name, &mut others),
                (Some(name), Record::Event(event)) if event.federation == *name => true,
                (Some(_), Record::Event(_)) => continue,
            };
            if found {
                take(entry)?;
            }
        }
        if !found {
            bail!("{}: {}", self.place(default).display(), self.why_nothing(extent, &others));
        }
        Ok(reader.damaged())
    }

    fn why_nothing(&self, extent: Option<(f64, f64)>, others: &[String]) -> String {
        let Some((first, last)) = extent else {
            return "it holds no whole record of a Paceline history".to_owned();
        };
        let [first, last] = [first, last].map(|at| clock::show(at, clock::TYPED));
        let Some(name) = &self.federation else {
            return format!("nothing was recorded then; it runs from {first} to {last} UTC");
        };
        plain(&match suggest(name, others.iter().map(String::as_str)) {
            Some(meant) => format!("it has no federation `{name}`; did you mean `{meant}`?"),
            None if others.is_empty() => {
                format!("no federation ran then; it runs from {first} to {last} UTC")
            }
            None => format!("it has no federation `{name}`, only {}", others.join(", ")),
        })
    }
}

/// Leaves one federation in a sample, and says whether it is there.
fn narrow(sample: &mut Sample, name: &str, others: &mut Vec<String>) -> bool {
    for other in sample.federates.extract_if(.., |it| it.federation != name) {
        if others.len() < MOST_LISTED && !others.contains(&other.federation) {
            others.push(other.federation);
        }
    }
    sample.stalls.retain(|stall| stall.federation == name);
    !sample.federates.is_empty()
}
