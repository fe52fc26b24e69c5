//! Tells loads from times among a table's columns, and reads one as a series.

use anyhow::{Result, bail};

use crate::cell::{Kind, kind, number, quoted};
use crate::layout::Table;
use crate::rows::{Row, Separator};
use crate::{Series, vmstat};

/// The words that name a column which only counts rows or tells the time.
const CLOCKS: [&str; 19] = [
    "t",
    "ts",
    "time",
    "timestamp",
    "date",
    "datetime",
    "epoch",
    "second",
    "seconds",
    "minute",
    "minutes",
    "step",
    "cycle",
    "tick",
    "index",
    "sample",
    "row",
    "id",
    "unnamed",
];

impl Table {
    /// The columns of numbers that are not times. If that leaves none, only the first of several
    /// columns is taken for the time.
    pub fn loads(&self) -> Vec<usize> {
        let numbers = (0..self.kinds.len()).filter(|column| self.kinds[*column] == Kind::Number);
        let loads: Vec<usize> = numbers.clone().filter(|column| !self.is_clock(*column)).collect();
        let others = numbers.filter(|column| *column > 0 || self.kinds.len() == 1);
        if loads.is_empty() { others.collect() } else { loads }
    }

    /// The name alone does not decide, since `cpu time` is a load.
    fn is_clock(&self, column: usize) -> bool {
        let name: String = self.names[column].to_lowercase();
        let mut words = name.split(|letter: char| !letter.is_alphabetic());
        let named = words.any(|word| CLOCKS.contains(&word));
        if !named && column > 0 || vmstat::is_load(&name, &self.names) {
            return false;
        }
        let times: Vec<f64> = self.times(column);
        let even = |three: &[f64]| {
            let first: f64 = three[1] - three[0];
            let second: f64 = three[2] - three[1];
            first > 0.0 && (second - first).abs() < 1e-3 * first
        };
        if named {
            times.is_sorted() || times.iter().rev().is_sorted() || CLOCKS.contains(&name.as_str())
        } else if name.is_empty() {
            times.is_sorted_by(|earlier, later| earlier < later)
        } else {
            let load = name.contains("load") || name.contains("cpu");
            !load && times.len() > 3 && times.windows(3).all(even)
        }
    }

    /// From evenly spaced rows, since every column of a long file may be asked for.
    fn times(&self, column: usize) -> Vec<f64> {
        let rows = self.rows.iter().step_by(1 + self.rows.len() / 10_000);
        let cells = rows.map(|row| row.cell(column));
        cells.filter_map(|cell| number(cell, '.').or_else(|| number(cell, ','))).collect()
    }

    /// Whether the first column holds times that run backwards. Only forms that sort are known.
    fn is_newest_first(&self) -> bool {
        let stamps = self.rows.iter().map(|row| row.cell(0));
        let year_first = |stamp: &str| stamp.find(['-', '/']) == Some(4);
        self.rows.len() > 1
            && match self.kinds[0] {
                Kind::Stamp => stamps.clone().all(year_first) && stamps.is_sorted_by(|a, b| a > b),
                Kind::Number => {
                    !self.loads().contains(&0) && self.times(0).is_sorted_by(|a, b| a > b)
                }
                _ => false,
            }
    }

    /// The first row that has the time of the row before it, but another label, such as a host.
    fn interleaved(&self) -> Option<&Row> {
        let timed = self.kinds[0] == Kind::Stamp || self.is_clock(0);
        let labelled = |pair: &&[Row]| {
            let mut cells = pair[0].cells().zip(pair[1].cells()).zip(&self.kinds);
            pair[0].cell(0) == pair[1].cell(0)
                && cells.any(|((one, other), kind)| *kind == Kind::Word && one != other)
        };
        self.rows.windows(2).find(labelled).filter(|_| timed).map(|pair| &pair[1])
    }

    /// The decimal mark of cells such as `1,234`, as the column's other cells give it away.
    fn decimal_mark(&self, column: usize) -> Result<char> {
        let mut points = false;
        let mut commas = false;
        let mut hundreds = false;
        let mut doubtful: Option<&Row> = None;
        for row in &self.rows {
            match (number(row.cell(column), '.'), number(row.cell(column), ',')) {
                (Some(_), None) => points = true,
                (None, Some(_)) => commas = true,
                (Some(one), Some(other)) if one != other => doubtful = doubtful.or(Some(row)),
                (Some(whole), Some(_)) => hundreds |= whole >= 200.0,
                (None, None) => {}
            }
        }
        let Some(row) = doubtful else { return Ok('.') };
        let mark: char = if row.cell(column).contains(',') { ',' } else { '.' };
        let usual = mark == '.' && self.separator != Separator::Byte(b';');
        match (points, commas) {
            (true, false) => Ok('.'),
            (false, true) => Ok(','),
            // Beside whole numbers in the hundreds, `1,234` could just as well be over a thousand.
            (false, false) if usual || !hundreds => Ok(mark),
            _ => bail!(
                "line {}: the `{mark}` in {} may mark decimals or thousands; save the file \
                 without thousands separators, and with one decimal mark",
                row.line,
                quoted(row.cell(column))
            ),
        }
    }

    /// Reads a column into `series`.
    pub fn read(&self, column: usize, series: &mut Series) -> Result<()> {
        let mark: char = self.decimal_mark(column)?;
        for row in &self.rows {
            let cell: &str = row.cell(column);
            match [mark, '.', ','].into_iter().find_map(|mark| number(cell, mark)) {
                Some(sample) => series.samples.push(sample),
                None if kind(cell) == Kind::Gap => series.gaps += 1,
                None => bail!(
                    "line {}: {} is not a load; write a number there, or leave the cell empty",
                    row.line,
                    quoted(cell)
                ),
            }
        }
        if let Some(row) = self.interleaved() {
            series.notes.push(format!(
                "line {} repeats a time under another label, but all rows are read as one series",
                row.line
            ));
        }
        if self.is_newest_first() {
            series.samples.reverse();
            series.notes.push("its times run backwards, so it is read from the end".to_owned());
        }
        Ok(())
    }
}
