//! What sets the output of `vmstat` apart from other tables.

use anyhow::{Result, bail};

use crate::cell::{Kind, kind};
use crate::rows::Row;

/// Takes out the lines that group the columns, and the headers that follow all but the first. Says
/// whether there were any.
pub fn remove_banners(rows: &mut Vec<Row>, notes: &mut Vec<String>) -> Result<bool> {
    let Some(first) = rows.iter().position(is_banner) else { return Ok(false) };
    let is_sample = |row: &Row| row.cells().any(|cell| kind(cell) == Kind::Number);
    if let Some(row) = rows.get(first + 2) {
        if kind(row.cell(0)) != Kind::Word {
            notes.push(format!(
                "line {} is read as a sample, but without -y `vmstat` begins with the averages \
                 since boot; remove it if it has those",
                row.line
            ));
        } else if let Some(other) =
            rows[first..].iter().find(|it| is_sample(it) && it.cell(0) != row.cell(0))
        {
            bail!(
                "line {}: it is of another disk than line {}; keep the lines of one, or use `sar -d`",
                other.line,
                row.line
            );
        }
    }
    // A header may differ from the first in the name of the time zone.
    let mut index = 0;
    let mut follows_banner = false;
    rows.retain(|row| {
        let repeats = follows_banner && index > first + 1 && !is_sample(row);
        index += 1;
        follows_banner = is_banner(row);
        !follows_banner && !repeats
    });
    Ok(true)
}

/// As in `procs -----memory----- ---swap-- -----io----`, in any language.
fn is_banner(row: &Row) -> bool {
    let is_group = |cell: &&str| {
        cell.starts_with("--") && cell.ends_with('-') && cell.contains(char::is_alphabetic)
    };
    !row.cell(0).starts_with(|first: char| first.is_ascii_digit())
        && row.cells().filter(is_group).count() >= 3
}

/// Whether a name is that of a load among these, though elsewhere it would count rows.
pub fn is_load(name: &str, names: &[String]) -> bool {
    let has = |wanted: &str| names.iter().any(|name| name.eq_ignore_ascii_case(wanted));
    matches!(name, "id" | "r") && has("us") && has("sy")
}
