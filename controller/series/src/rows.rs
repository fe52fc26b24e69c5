//! Splits text into rows of cells, at whichever separator it uses.

use anyhow::{Result, bail, ensure};
use csv::{ReaderBuilder, StringRecord};

use crate::cell::{Kind, kind, number, quoted};
use crate::{MOST_COLUMNS, MOST_ROWS};

/// How many lines are looked at to find the separator and the kinds of the columns.
pub const SAMPLED_ROWS: usize = 500;

/// A line that is not empty.
#[derive(Debug)]
pub struct Row {
    /// From 1.
    pub line: usize,
    cells: StringRecord,
}

impl Row {
    /// Empty past the end of the row.
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).unwrap_or_default()
    }

    /// How many cells it has, without the empty ones at its end.
    pub fn width(&self) -> usize {
        self.cells.len()
    }

    pub fn cells(&self) -> impl Iterator<Item = &str> {
        self.cells.iter()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Separator {
    Byte(u8),
    /// Any run of white space.
    Blanks,
    /// There is one column.
    Absent,
}

impl Separator {
    /// The one that best divides the first lines into cells with a number among them.
    pub fn find(text: &str, notes: &mut Vec<String>) -> Result<Self> {
        let filled = text.lines().filter(|line| !line.trim().is_empty());
        let lines: Vec<&str> = filled.take(SAMPLED_ROWS).collect();
        // A comma is also a decimal mark, and a blank is also padding, so those two are tried last.
        let [tab, semicolon, bar, comma]: [Self; 4] = (*b"\t;|,").map(Self::Byte);
        let choices: [Self; 6] = [tab, semicolon, bar, Self::Absent, comma, Self::Blanks];
        let fits: [usize; 6] =
            choices.map(|choice| lines.iter().filter(|line| choice.fits(line)).count());
        let most: usize = fits.into_iter().max().unwrap_or_default();
        // A title may happen to fit a wrong separator.
        match choices.into_iter().zip(fits).find(|(_, fits)| 3 * fits >= 2 * most) {
            Some((Self::Absent, _)) => one_or_two_columns(&lines, notes),
            found => Ok(found.map_or(Self::Absent, |(separator, _)| separator)),
        }
    }

    fn fits(self, line: &str) -> bool {
        let is_number = |cell: &str| kind(trimmed(cell)) == Kind::Number;
        match self {
            Self::Absent => {
                // `1 234` is more likely two cells than a thousand, and `1,` one and an empty one.
                let digits: &str = line.trim().trim_end_matches([' ', '%']);
                is_number(line) && !digits.contains(' ') && !digits.ends_with(',')
            }
            Self::Blanks => line.split_whitespace().take(MOST_COLUMNS).any(is_number),
            Self::Byte(byte) => {
                let mut inside = false;
                let cells = line.split(|letter: char| {
                    inside ^= letter == '"';
                    !inside && letter == char::from(byte)
                });
                let cells: Vec<&str> = cells.take(MOST_COLUMNS).collect();
                // Tabs at the ends of a line may be padding.
                let divides = byte != b'\t' || line.trim().contains('\t');
                divides && cells.len() > 1 && cells.into_iter().any(is_number)
            }
        }
    }

    /// The rows that have something in them.
    pub fn split(self, text: &str) -> Result<Vec<Row>> {
        let mut rows: Vec<Row> = Vec::new();
        let mut add = |line: usize, cells: &mut dyn Iterator<Item = &str>| {
            let mut cells: Vec<&str> = cells.map(trimmed).take(MOST_COLUMNS + 1).collect();
            ensure!(
                cells.len() <= MOST_COLUMNS,
                "line {line}: it is over the limit of {MOST_COLUMNS} columns"
            );
            while cells.pop_if(|cell| cell.is_empty()).is_some() {}
            if !cells.is_empty() {
                ensure!(rows.len() < MOST_ROWS, "it is over the limit of {MOST_ROWS} rows");
                rows.push(Row { line, cells: cells.into() });
            }
            Ok(())
        };
        let mut lines = (1..).zip(text.lines());
        match self {
            Self::Absent => lines.try_for_each(|(at, line)| add(at, &mut [line].into_iter()))?,
            Self::Blanks => lines.try_for_each(|(at, line)| {
                add(at, &mut line.split_whitespace().filter(|cell| *cell != "%"))
            })?,
            Self::Byte(byte) => records(text, byte, |at, record| add(at, &mut record.iter()))?,
        }
        Ok(rows)
    }
}

/// A cell without padding, or the quotes that padding hid from the CSV parser.
fn trimmed(cell: &str) -> &str {
    cell.trim_matches(|letter: char| {
        letter.is_whitespace() || matches!(letter, '"' | '\u{feff}' | '\u{200b}')
    })
}

/// Visits each CSV record, with the line on which it starts.
fn records(
    text: &str,
    separator: u8,
    mut visit: impl FnMut(usize, &StringRecord) -> Result<()>,
) -> Result<()> {
    let mut format = ReaderBuilder::new();
    format.delimiter(separator).has_headers(false).flexible(true);
    let mut reader: csv::Reader<&[u8]> = format.from_reader(text.as_bytes());
    let mut record = StringRecord::new();
    while reader.read_record(&mut record)? {
        let Some(start) = record.position() else { continue };
        // The position is that of any empty lines before the record.
        let raw: &str = &text[start.byte() as usize..reader.position().byte() as usize];
        let line = start.line() as usize + raw.len() - raw.trim_start_matches('\n').len();
        ensure!(
            !raw.trim().contains('\n') || raw.matches('"').count().is_multiple_of(2),
            "line {line}: a quotation mark opens and never closes"
        );
        visit(line, &record)?;
    }
    Ok(())
}

/// Decides whether lines such as `12,5` hold one number or two.
fn one_or_two_columns(lines: &[&str], notes: &mut Vec<String>) -> Result<Separator> {
    let is_number = |line: &&str| kind(trimmed(line)) == Kind::Number;
    let (above, below): (&[&str], &[&str]) =
        lines.split_at(lines.iter().position(is_number).unwrap_or_default());
    let numbers = below.iter().copied().filter(is_number);
    let pairs: Option<Vec<(&str, &str)>> =
        numbers.map(|line| line.trim().split_once(',').filter(|_| !line.contains('"'))).collect();
    if let Some(header) = above.iter().rfind(|line| kind(trimmed(line)) != Kind::Gap) {
        let names: usize = Separator::Byte(b',').split(header)?.first().map_or(0, Row::width);
        // Short rows do not overrule a header, unless it reads like a title.
        let short_rows = !header.contains(", ")
            && below.iter().any(|line| line.contains(',') && !line.contains('"'));
        let two = names > 1 && (pairs.is_some() || short_rows);
        return Ok(if two { Separator::Byte(b',') } else { Separator::Absent });
    }
    let Some(pairs) = pairs.filter(|pairs| !pairs.is_empty()) else { return Ok(Separator::Absent) };
    let firsts: Vec<Option<f64>> = pairs.iter().map(|(first, _)| number(first, '.')).collect();
    if firsts.len() > 1 && firsts.is_sorted_by(|earlier, later| earlier < later) {
        bail!(
            "{} may be one number with a decimal comma, or a time and a load; add a header line \
             such as `load` or `time,load`",
            quoted(below[0])
        );
    }
    notes.push(format!(
        "{} is read as one number with a decimal comma; if it is two, add a header line",
        quoted(below[0])
    ));
    Ok(Separator::Absent)
}
