//! What a run yields, and the file that keeps it: one JSON value a line, after one that gives the version.

use std::fs::File;
use std::io::{BufRead, BufReader, BufWriter, Cursor, Read, Write};
use std::path::Path;

use anyhow::{Context, Result, anyhow, bail};
use paceline_text::plain;
use serde::{Deserialize, Serialize};

use crate::{Pairing, Scenario};

const FORMAT: &str = "paceline-results";
const VERSION: u32 = 1;

/// The longest line. A heading with the most federates and the longest names fits in it. JSON nests at most 128 deep.
const LONGEST_LINE: usize = 64 << 20;

/// One result. Times are seconds from the start of the run, and numbers index the lists of its heading.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[allow(missing_docs, reason = "docs/simulator.md explains the fields, for users of the file too")]
pub enum Record {
    /// A run begins.
    Run(Box<Heading>),
    /// A task has left the cluster.
    Task {
        kind: usize,
        origin: usize,
        node: usize,
        arrived: f64,
        left: f64,
        deadline: Option<f64>,
        fate: Fate,
    },
    /// The part of this time for which each node's cores and each line were busy.
    Use { from: f64, to: f64, nodes: Vec<f64>, lines: Vec<f64> },
    /// A federation has finished this many steps.
    Step { federation: usize, step: u32, at: f64 },
    /// A federate has arrived on another node.
    Move { federate: usize, from: usize, to: usize, at: f64, pause: f64 },
    /// The run is over.
    End { at: f64 },
}

/// What became of a task.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Fate {
    /// It ran to its end.
    Done,
    /// The node where it stayed lacks a resource that it needs.
    Refused,
    /// The run ended first.
    Unfinished,
}

/// How a run was made, and the names of its parts.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[allow(missing_docs, reason = "each field is named after its key or table in a scenario")]
pub struct Heading {
    pub seed: u64,
    pub forecast: String,
    pub policy: String,
    pub warm_up: f64,
    /// Each with its organisation.
    pub nodes: Vec<(String, String)>,
    /// Each with the organisation that owns it.
    pub lines: Vec<(String, String)>,
    pub tasks: Vec<String>,
    pub federations: Vec<String>,
    pub federates: Vec<String>,
}

impl Scenario {
    pub(crate) fn heading(&self, pairing: &Pairing, seed: u64) -> Box<Heading> {
        let owned = |name: &String, owner: usize| (name.clone(), self.organisations[owner].clone());
        Box::new(Heading {
            seed,
            forecast: pairing.forecast_name().to_owned(),
            policy: pairing.policy_name().to_owned(),
            warm_up: self.warm_up,
            nodes: self.nodes.iter().map(|it| owned(&it.name, it.organisation)).collect(),
            lines: self.lines.iter().map(|it| owned(&it.name, it.organisation)).collect(),
            tasks: self.tasks.iter().map(|it| it.name.clone()).collect(),
            federations: self.federations.iter().map(|it| it.name.clone()).collect(),
            federates: self.federates.iter().map(|it| it.name.clone()).collect(),
        })
    }
}

/// To nine decimals, which keeps a file short and lets it be read back exactly.
pub(crate) fn rounded(value: f64) -> f64 {
    (value * 1e9).round() / 1e9
}

#[derive(Serialize, Deserialize)]
struct Preface {
    format: String,
    version: u32,
}

/// Streams records to a results file.
pub struct Writer(BufWriter<File>);

impl Writer {
    /// Starts a file. It replaces an earlier results file, but nothing else.
    pub fn create(path: &Path) -> Result<Self> {
        if path.metadata().is_ok_and(|found| found.is_file() && found.len() > 0) {
            Lines::open(path)?.preface().map_err(|_| {
                anyhow!("it holds something other than results; choose another name")
            })?;
        }
        let mut writer = Self(BufWriter::new(File::create(path)?));
        writer.line(&Preface { format: FORMAT.to_owned(), version: VERSION })?;
        Ok(writer)
    }

    /// Adds a record. The file is whole after each [`Record::End`].
    pub fn write(&mut self, record: &Record) -> Result<()> {
        self.line(record)?;
        Ok(if matches!(record, Record::End { .. }) { self.0.flush() } else { Ok(()) }?)
    }

    fn line(&mut self, value: &impl Serialize) -> Result<()> {
        Ok(writeln!(self.0, "{}", paceline_text::json_line(value)?)?)
    }
}

struct Lines {
    source: Box<dyn BufRead>,
    number: u64,
}

impl Lines {
    fn open(path: &Path) -> Result<Self> {
        let mut file: BufReader<File> = BufReader::new(File::open(path)?);
        let start: &[u8] = file.fill_buf()?;
        // A file in a wide encoding, or with lone carriage returns, has been through an editor.
        let edited = start.contains(&0) || (start.contains(&b'\r') && !start.contains(&b'\n'));
        let source: Box<dyn BufRead> = match edited {
            true => Box::new(Cursor::new(paceline_text::read(path, LONGEST_LINE)?)),
            false => Box::new(file),
        };
        Ok(Self { source, number: 0 })
    }

    /// The next line that is not blank.
    fn next(&mut self) -> Result<Option<String>> {
        loop {
            let mut bytes: Vec<u8> = Vec::new();
            self.number += 1;
            match (&mut self.source).take(LONGEST_LINE as u64 + 1).read_until(b'\n', &mut bytes)? {
                0 => return Ok(None),
                length if length > LONGEST_LINE => {
                    bail!("line {}: it is over the limit of {LONGEST_LINE} bytes", self.number)
                }
                _ => {}
            }
            let text: String = paceline_text::decode(&bytes);
            if !text.trim().is_empty() {
                return Ok(Some(text));
            }
        }
    }

    fn preface(&mut self) -> Result<Preface> {
        let first: Option<Preface> = self.next()?.and_then(|text| serde_json::from_str(&text).ok());
        first
            .filter(|preface| preface.format == FORMAT)
            .context("this is not a results file; `paceline simulate --results FILE` writes one")
    }
}

/// Hands over each record of a results file. An error gives the line, but not the file's name.
pub(crate) fn read(path: &Path, sink: &mut dyn FnMut(&Record) -> Result<()>) -> Result<()> {
    let mut lines = Lines::open(path)?;
    let Preface { version, .. } = lines.preface()?;
    if version != VERSION {
        bail!(
            "the results are version {version} and this release reads version {VERSION}; \
             use the release of Paceline that wrote them"
        );
    }
    while let Some(text) = lines.next()? {
        let done: Result<()> = match serde_json::from_str(&text) {
            Ok(record) => sink(&record),
            // The run was stopped as it wrote this line. The analysis tells of a run without an end.
            Err(error) if error.is_eof() && !text.ends_with('\n') => Ok(()),
            Err(error) => {
                let cause = error.to_string();
                let cause: &str = cause.rsplit_once(" at line ").map_or(&cause, |parts| parts.0);
                Err(anyhow!("damaged record: {}", plain(cause)))
            }
        };
        done.with_context(|| format!("line {}", lines.number))?;
    }
    Ok(())
}
