//! `paceline export`.

use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use paceline_history::{Entry, Failure, Record};

use super::table::{Sheet, Table};
use super::trace::Trace;
use crate::{Selection, output};

const EXAMPLES: &str = "Examples:
  paceline export --format csv --out federates.csv
  paceline export --format csv --table hosts --since 2h
  paceline export --format perfetto --federation Range --out range.json";

/// Write a history as CSV, JSON Lines or a timeline for Perfetto
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// What to write
    #[arg(long, value_enum)]
    pub format: Format,
    /// What the rows of a CSV are [default: federates]
    #[arg(long, value_enum)]
    pub table: Option<Table>,
    /// Where to write it [default: standard output]
    #[arg(long, value_name = "FILE")]
    pub out: Option<PathBuf>,
    /// Which records.
    #[command(flatten)]
    pub selection: Selection,
}

/// The forms of an export.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    /// One table, for spreadsheets and data frames
    Csv,
    /// Every record, one a line
    Jsonl,
    /// A timeline in Chrome's JSON trace format
    Perfetto,
}

#[derive(serde::Serialize)]
struct Line {
    version: u32,
    #[serde(flatten)]
    record: Record,
    #[serde(skip_serializing_if = "Option::is_none")]
    failure: Option<Failure>,
}

/// Exports the history that the arguments name, or else the one at `default`.
pub fn run(arguments: Args, default: &Path, out: &mut dyn Write) -> Result<()> {
    let Args { format, table, out: file, selection } = arguments;
    ensure!(table.is_none() || format == Format::Csv, "--table goes only with --format csv");
    let export = |out: &mut dyn Write| -> Result<u64> {
        match format {
            Format::Csv => {
                let mut sheet = Sheet::new(table.unwrap_or(Table::Federates), out);
                selection.read(default, |record| sheet.add(&record))
            }
            Format::Jsonl => {
                selection.read_entries(default, |Entry { record, failure, .. }| {
                    let line = Line { version: 1, record, failure };
                    Ok(writeln!(out, "{}", paceline_text::json_line(&line)?)?)
                })
            }
            Format::Perfetto => {
                let mut trace = Trace::new(out);
                let damaged: u64 = selection.read(default, |record| Ok(trace.add(&record)?))?;
                trace.finish()?;
                Ok(damaged)
            }
        }
    };
    let damaged: u64 = match &file {
        Some(file) => output::write(file, &[selection.place(default)], export)?,
        None => {
            let mut buffer: BufWriter<&mut dyn Write> = BufWriter::new(out);
            let damaged: u64 = export(&mut buffer)?;
            buffer.flush()?;
            damaged
        }
    };
    if damaged > 0 {
        eprintln!("paceline: skipped {damaged} torn or damaged bytes of the history");
    }
    Ok(())
}
