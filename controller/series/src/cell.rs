//! What one cell holds, and numbers as different countries write them.

/// What programs write for a value that is missing.
const GAPS: [&str; 12] =
    ["", "-", "--", "\u{2013}", "\u{2014}", "?", "na", "n/a", "nan", "-nan", "null", "none"];

/// What a calculation that failed leaves behind.
const FAILURES: [&str; 10] =
    ["#N/A", "#NV", "#DIV/0!", "#VALUE!", "#NUM!", "#REF!", "inf", "+inf", "-inf", "infinity"];

/// Marks that can only group thousands.
const GROUPING: [char; 5] = [' ', '\u{a0}', '\u{202f}', '\'', '\u{2019}'];

/// No load is larger, and squares of it stay finite.
const LARGEST: f64 = 1e100;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Gap,
    Number,
    /// Mostly digits, as a date or a time is.
    Stamp,
    Word,
}

pub fn kind(cell: &str) -> Kind {
    if GAPS.iter().chain(&FAILURES).any(|gap| gap.eq_ignore_ascii_case(cell)) {
        Kind::Gap
    } else if number(cell, '.').or_else(|| number(cell, ',')).is_some() {
        Kind::Number
    } else if cell.starts_with(|first: char| first.is_ascii_digit())
        && cell.contains(['-', ':', '/', '.', ','])
        && cell.chars().filter(|letter| letter.is_alphabetic()).count() <= 4
    {
        Kind::Stamp
    } else {
        Kind::Word
    }
}

/// The value of a cell if `mark`, a point or a comma, is its decimal mark. `45%` is 45.
pub fn number(cell: &str, mark: char) -> Option<f64> {
    if !cell.is_ascii() && cell.contains(|letter: char| narrow(letter) != letter) {
        return number(&cell.chars().map(narrow).collect::<String>(), mark);
    }
    // A spreadsheet marks a number that it keeps as text with an apostrophe.
    let cell: &str = cell.trim_start_matches('\'');
    let cell: &str = cell.strip_suffix('%').unwrap_or(cell).trim_end();
    let (sign, digits): (f64, &str) = match cell.strip_prefix(['-', '\u{2212}']) {
        Some(digits) => (-1.0, digits),
        None => (1.0, cell.strip_prefix('+').unwrap_or(cell)),
    };
    if !digits.starts_with(|first: char| first.is_ascii_digit() || first == mark) {
        return None;
    }
    let (whole, fraction): (&str, Option<&str>) =
        digits.split_once(mark).map_or((digits, None), |(whole, rest)| (whole, Some(rest)));
    let other: char = if mark == '.' { ',' } else { '.' };
    let mut groups = whole.split(|letter: char| letter == other || GROUPING.contains(&letter));
    let mut plain = groups.next()?.to_owned();
    let may_group = plain.len() <= 3 && !plain.starts_with('0');
    for group in groups {
        if !may_group || group.len() != 3 || !group.bytes().all(|byte| byte.is_ascii_digit()) {
            return None;
        }
        plain += group;
    }
    plain.extend(fraction.into_iter().flat_map(|fraction| [".", fraction]));
    plain.parse().ok().filter(|value: &f64| *value <= LARGEST).map(|value| sign * value)
}

/// The ASCII letter for one of the full-width forms that East Asian keyboards type.
fn narrow(letter: char) -> char {
    match letter {
        '\u{ff01}'..='\u{ff5e}' => char::from((u32::from(letter) - 0xfee0) as u8),
        _ => letter,
    }
}

/// The start of a cell, fit for a message.
pub fn quoted(cell: &str) -> String {
    let start: String = cell.chars().take(60).collect();
    format!("`{}{}`", paceline_text::plain(&start), if start == cell { "" } else { "..." })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_number_is_read_by_its_decimal_mark() {
        for (cell, by_point, by_comma) in [
            ("45 %", Some(45.0), Some(45.0)),
            ("0.125", Some(0.125), None),
            ("\u{2212}1,5E-1", None, Some(-0.15)),
            ("1,234", Some(1234.0), Some(1.234)),
            ("1.234,5", None, Some(1234.5)),
            ("1'234.5", Some(1234.5), None),
            ("14.02.2014", None, None),
            ("inf", None, None),
            ("1e999", None, None),
            ("--1", None, None),
        ] {
            assert_eq!((number(cell, '.'), number(cell, ',')), (by_point, by_comma), "{cell}");
        }
    }
}
