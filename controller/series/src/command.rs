//! `paceline forecast`.

use std::io::{BufWriter, Write};
use std::path::PathBuf;

use anyhow::Result;
use paceline_forecast::Model;
use paceline_text::{json_document, one_of, plain};
use serde::Serialize;

use crate::{Comparison, Series, Source, forecasts};

const EXAMPLES: &str = "\
Examples:
  paceline forecast load.txt
  paceline forecast usage.csv --column cpu --model holt --csv
  sar -u > cpu.txt; paceline forecast cpu.txt --column %user
  paceline forecast $XDG_RUNTIME_DIR/paceline --column node7";

/// Compare forecasters on a load series
#[derive(Clone, Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// One number a line, CSV, the output of sar, mpstat or vmstat, or a controller's runtime folder or history
    pub file: PathBuf,
    /// Only this model [default: all, or auto with --csv]
    #[arg(long, ignore_case = true, value_parser = one_of(Model::NAMED))]
    pub model: Option<Model>,
    /// The column with the load, by name or by number from 1; in a history, the host
    #[arg(long, value_name = "NAME")]
    pub column: Option<String>,
    /// Print each sample, and the forecasts 1, 3 and 5 steps ahead that were made on seeing it
    #[arg(long)]
    pub csv: bool,
    /// Print the table of errors as JSON
    #[arg(long, conflicts_with = "csv")]
    pub json: bool,
}

#[derive(Serialize)]
struct Document<'a> {
    column: &'a str,
    samples: usize,
    gaps: usize,
    #[serde(flatten)]
    comparison: Comparison,
}

/// Prints the table or the forecasts. Notes on how the file was read go to standard error.
pub fn run(arguments: Args, out: &mut dyn Write) -> Result<()> {
    let Series { name, samples, gaps, mut notes } =
        Source::open(&arguments.file)?.series(arguments.column.as_deref())?;
    if arguments.csv && gaps > 0 {
        notes.push(format!("missing samples get no row; gaps skipped: {gaps}"));
    }
    for note in notes {
        eprintln!("paceline: {}: {note}", plain(&arguments.file.display().to_string()));
    }
    let mut out: BufWriter<&mut dyn Write> = BufWriter::new(out);
    if arguments.csv {
        writeln!(out, "value,h1,h3,h5")?;
        let said = forecasts(arguments.model.unwrap_or(Model::Auto).start(), &samples);
        for (sample, [short, medium, long]) in samples.iter().zip(said) {
            writeln!(out, "{sample},{short},{medium},{long}")?;
        }
        return Ok(out.flush()?);
    }
    let all = Model::NAMED.iter().map(|(_, model)| *model);
    let wanted = all.filter(|model| arguments.model.is_none_or(|only| only == *model));
    let comparison = Comparison::new(&samples, wanted);
    if arguments.json {
        let document = Document { column: &name, samples: samples.len(), gaps, comparison };
        writeln!(out, "{}", json_document(&document)?)?;
    } else {
        write!(out, "Mean absolute error 1, 3 and 5 steps ahead. Samples: {}", samples.len())?;
        if comparison.warm_up > 0 {
            write!(out, ", the first {} not scored", comparison.warm_up)?;
        }
        if gaps > 0 {
            write!(out, ". Gaps skipped: {gaps}")?;
        }
        write!(out, ".\nColumn: {}\n\n{comparison}", plain(&name))?;
    }
    Ok(out.flush()?)
}
