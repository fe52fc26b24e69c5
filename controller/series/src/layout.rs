//! Finds the header and the data among a file's rows, and leaves out titles, comments and totals.

use anyhow::{Result, bail};

use crate::cell::{Kind, kind, quoted};
use crate::rows::{Row, SAMPLED_ROWS, Separator};
use crate::vmstat;

/// What a row that sums up the others begins with.
const SUMMARIES: [&str; 11] = [
    "total", "totals", "sum", "average", "mean", "avg", "median", "min", "minimum", "max",
    "maximum",
];

/// What a row of units under the header holds.
const UNITS: [&str; 6] = ["", "percent", "s", "sec", "seconds", "ms"];

/// The data of a text file.
#[derive(Debug)]
pub struct Table {
    pub separator: Separator,
    /// One for each column. Empty where the file gives none.
    pub names: Vec<String>,
    /// What each column mostly holds.
    pub kinds: Vec<Kind>,
    pub rows: Vec<Row>,
}

impl Table {
    /// Adds to `notes` what a user may want to know of how it was read.
    pub fn parse(text: &str, notes: &mut Vec<String>) -> Result<Self> {
        if text.contains('\0') {
            bail!("it is not text; save it as CSV, or as one number a line");
        }
        if is_json(text) {
            bail!("it is JSON; save it as CSV, or as one number a line");
        }
        let separator = Separator::find(text, notes)?;
        let mut rows: Vec<Row> = separator.split(text)?;
        let is_vmstat = vmstat::remove_banners(&mut rows, notes)?;
        let mut kinds: Vec<Kind> = kinds(&rows);
        let Some(first) = rows.iter().position(|row| is_data(row, &kinds)) else {
            bail!("it has no column of numbers; give one number a line, or CSV");
        };
        let (header, start): (Option<usize>, usize) = header(&rows[..first], &kinds);
        let name = |cell: &str| cell.trim_start_matches('#').trim().to_owned();
        let mut names: Vec<String> =
            header.map_or(Vec::new(), |header| rows[header].cells().map(name).collect());
        if separator == Separator::Blanks {
            // In a table split at blanks no name can be empty, so this cell was the `#` before a header.
            names.retain(|name| !name.is_empty());
        }
        if let (Some(header), [name]) = (header, names.as_slice())
            && resembles_a_sample(name)
        {
            let line: usize = rows[header].line;
            notes.push(format!("line {line}: {} is taken for a header, not a load", quoted(name)));
        }
        rows.drain(..start);
        // Files that were joined end to end repeat their header.
        let repeats = |row: &Row| {
            names.first().is_some_and(|first| row.cell(0).ends_with(first.as_str()))
                && row.cells().map(name).eq(names.iter().cloned())
        };
        rows.retain(|row| !is_comment(row) && !repeats(row));
        // Every row of a host called `max` begins like a summary.
        let summed = !rows.first().is_some_and(is_summary);
        while let Some(row) = rows.pop_if(|row| summed && is_summary(row)) {
            notes.push(format!("line {} sums up the others, and is left out", row.line));
        }
        let usual: usize = median_width(&rows);
        if is_vmstat && names.len() + 1 == usual && kinds.ends_with(&[Kind::Stamp; 2]) {
            // `vmstat -t` has one name over the date and the time.
            names.push(String::new());
        }
        if header.is_some() && names.len() < usual && separator == Separator::Blanks {
            // Blanks inside a cell have shifted the columns from under their names.
            names.clear();
        }
        if (2..usual).contains(&names.len()) {
            notes.push(format!(
                "its header has {} names for {usual} cells, so they may not match",
                names.len()
            ));
        }
        let width: usize = if names.len() < usual { kinds.len().max(usual) } else { names.len() };
        let is_split = |row: &&Row| row.width() > width && kind(row.cell(width)) == Kind::Number;
        if let Some(row) = rows.iter().find(is_split) {
            bail!(
                "line {}: it has {} cells where others have {width}; quote any cell that holds \
                 the separator",
                row.line,
                row.width()
            );
        }
        names.resize(width, String::new());
        kinds.resize(width, Kind::Gap);
        Ok(Self { separator, names, kinds, rows })
    }
}

fn is_json(text: &str) -> bool {
    let text: &str = text.trim();
    text.starts_with('[') && text.ends_with(']') || text.starts_with('{') && text.ends_with('}')
}

/// Whether the name of a lone column may be a mistyped first sample, as `1x` or `about 0.5` is.
fn resembles_a_sample(name: &str) -> bool {
    let is_fraction = |word: &str| word.contains(['.', ',']) && kind(word) == Kind::Number;
    name.starts_with(char::is_numeric) || name.split(' ').any(is_fraction)
}

fn median_width(rows: &[Row]) -> usize {
    let mut widths: Vec<usize> = rows.iter().take(SAMPLED_ROWS).map(Row::width).collect();
    widths.sort_unstable();
    widths.get(widths.len() / 2).copied().unwrap_or_default()
}

/// The commonest kind in each column, over rows with a number in them from all through the file.
fn kinds(rows: &[Row]) -> Vec<Kind> {
    let mut counts: Vec<[usize; 4]> = Vec::new();
    let spread = rows.iter().skip(SAMPLED_ROWS).step_by(1 + rows.len() / SAMPLED_ROWS);
    for row in rows.iter().take(SAMPLED_ROWS).chain(spread).filter(|row| !is_comment(row)) {
        let kinds: Vec<Kind> = row.cells().map(kind).collect();
        if kinds.contains(&Kind::Number) {
            counts.resize(counts.len().max(kinds.len()), [0; _]);
            counts.iter_mut().zip(kinds).for_each(|(counts, kind)| counts[kind as usize] += 1);
        }
    }
    let commonest = |counts: [usize; 4]| {
        let seen = [Kind::Word, Kind::Stamp, Kind::Number].map(|it| (counts[it as usize], it));
        let seen = seen.into_iter().filter(|(count, _)| *count > 0);
        seen.max_by_key(|(count, _)| *count).map_or(Kind::Gap, |(_, kind)| kind)
    };
    counts.into_iter().map(commonest).collect()
}

/// Each cell's kind beside its column's, in the columns of numbers and times.
fn compared<'a>(row: &'a Row, kinds: &'a [Kind]) -> impl Iterator<Item = (Kind, Kind)> + 'a {
    let pairs = row.cells().zip(kinds).map(|(cell, usual)| (kind(cell), *usual));
    pairs.filter(|(_, usual)| matches!(usual, Kind::Number | Kind::Stamp))
}

fn is_data(row: &Row, kinds: &[Kind]) -> bool {
    !is_comment(row)
        && compared(row, kinds).any(|pair| pair == (Kind::Number, Kind::Number))
        && compared(row, kinds).all(|(kind, usual)| kind == usual || kind == Kind::Gap)
}

fn is_comment(row: &Row) -> bool {
    let first: &str = row.cell(0);
    first.starts_with("```") || first.starts_with('#') && kind(first) != Kind::Gap
}

fn is_summary(row: &Row) -> bool {
    let label: &str = row.cell(0).split([':', ' ']).next().unwrap_or_default();
    SUMMARIES.iter().any(|summary| summary.eq_ignore_ascii_case(label))
}

/// One name such as `seconds` does not make a header a row of units, but a bare `%` does.
fn is_units(row: &Row) -> bool {
    let marked = |cell: &str| cell == "%" || cell.starts_with(['(', '[']);
    row.cells().all(|cell| matches!(kind(cell), Kind::Word | Kind::Gap))
        && (row.cells().any(marked) || row.cells().all(|cell| UNITS.contains(&cell)))
}

/// Which of the rows above the first sound row of data is the header, and where the data starts.
/// Rows between the two are data with a gap or a mistake in them.
fn header(above: &[Row], kinds: &[Kind]) -> (Option<usize>, usize) {
    let is_rule = |row: &Row| row.cells().flat_map(str::chars).all(|it| "-=+: ".contains(it));
    let names = |row: &Row| {
        let timed = compared(row, kinds).any(|pair| pair == (Kind::Stamp, Kind::Stamp));
        let words: usize = compared(row, kinds).filter(|(kind, _)| *kind == Kind::Word).count();
        if timed || is_rule(row) { 0 } else { words }
    };
    let headings = above.iter().enumerate().filter(|(_, row)| names(row) > 0);
    let best = headings.max_by_key(|(_, row)| (names(row), !is_units(row), !is_comment(row)));
    let Some((header, _)) = best else { return (None, 0) };
    let dressing = above[header + 1..].iter().take_while(|row| is_units(row) || is_rule(row));
    (Some(header), header + 1 + dressing.count())
}
