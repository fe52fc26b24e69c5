//! What one line of a sysstat report is, in any language and with any form of time.

use crate::cell::{Kind, kind};
use crate::rows::Row;

/// What `sadf -d` begins a header with.
const SADF_HEADER: &str = "# hostname";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Line<'a> {
    /// The kernel, the date and this host.
    Banner(&'a str),
    /// It names the cells of the samples below it. Those up to this index tell the time.
    Header(usize),
    Sample,
    Restart,
    Comment,
    /// It has no time, as an average has none.
    Untimed,
}

impl<'a> Line<'a> {
    pub fn of(row: &'a Row) -> Self {
        if row.cell(0) == "Linux" && row.cell(2).starts_with('(') {
            return Self::Banner(row.cell(2).trim_matches(['(', ')']));
        } else if row.cell(0) == SADF_HEADER {
            return Self::Header(2);
        }
        // A date, a host or a word for "afternoon" may come first, but a load may not.
        let Some(clock) = (0..3).find(|at| is_clock(row.cell(*at))) else { return Self::Untimed };
        let rest = || row.cells().skip(clock + 1);
        let is_value =
            |cell: &str| has_unit(cell) || matches!(kind(cell), Kind::Number | Kind::Gap);
        if rest().take(4).any(|cell| cell.starts_with("COM ") || cell == "COM") {
            Self::Comment
        } else if rest().take(5).any(|cell| cell == "RESTART" || cell.starts_with("LINUX-RESTART"))
        {
            Self::Restart
        } else if rest().any(is_value) {
            Self::Sample
        } else {
            Self::Header(clock)
        }
    }
}

/// Whether a cell has a time of day in it: `15:36:32`, `15.36.32`, `15時36分32秒` or `15시`.
fn is_clock(cell: &str) -> bool {
    let is_digit = |letter: char| letter.is_ascii_digit();
    let two_digits = |part: &str| part.len() == 2 && part.chars().all(is_digit);
    cell.split_once(':')
        .is_some_and(|(hours, rest)| hours.ends_with(is_digit) && rest.starts_with(is_digit))
        || cell.split_once(['時', '时', '시']).is_some_and(|(hours, _)| hours.ends_with(is_digit))
        || cell.len() == 8 && cell.split('.').all(two_digits)
}

/// Whether a cell is an amount as `--human` rounds it, such as `21.1G`.
pub fn has_unit(cell: &str) -> bool {
    cell.strip_suffix(['B', 'k', 'M', 'G', 'T', 'P']).is_some_and(|it| kind(it) == Kind::Number)
}

/// Text without the colours that sysstat gives it on a terminal, which `script` records.
pub fn without_colours(text: &str) -> String {
    let mut parts = text.split("\x1b[");
    let mut plain = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let rest = part.trim_start_matches(|letter: char| letter.is_ascii_digit() || letter == ';');
        match rest.strip_prefix('m') {
            Some(rest) => plain += rest,
            None => plain.extend(["\x1b[", part]),
        }
    }
    plain
}
