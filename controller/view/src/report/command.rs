//! `paceline report`.

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use paceline_history::Reader;
use paceline_text::plain;

use super::comparison::Comparison;
use super::digest::Digest;
use super::page::page;
use crate::words::{bytes, count};
use crate::{Selection, output};

const EXAMPLES: &str = "Examples:
  paceline report --out run.html
  paceline report --out range.html --federation Range --since 2h
  paceline simulate cluster.toml --compare --json > compared.json
  paceline report --out compared.html --compare compared.json --no-history";

/// Write one self-contained page about recorded runs
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The page to write
    #[arg(long, value_name = "FILE.html")]
    pub out: PathBuf,
    /// Which records.
    #[command(flatten)]
    pub selection: Selection,
    /// Also draw what `paceline simulate --compare --json` printed
    #[arg(long, value_name = "FILE.json")]
    pub compare: Option<PathBuf>,
    /// Draw the comparison alone
    #[arg(long, requires = "compare", conflicts_with = "Selection")]
    pub no_history: bool,
}

/// Reports on the history that the arguments name, or else the one at `default`.
pub fn run(arguments: Args, default: &Path, out: &mut dyn Write) -> Result<()> {
    let Args { out: file, selection, compare, no_history } = arguments;
    let comparison: Option<Comparison> = compare.as_deref().map(Comparison::read).transpose()?;
    // A comparison needs no history, unless one was asked for.
    let optional = comparison.is_some() && selection == Selection::default();
    let place: &Path = selection.place(default);
    let inputs: Vec<&Path> = compare.as_deref().into_iter().chain([place]).collect();
    let mut digest = Digest::new(selection.since.is_some());
    let (size, damaged): (usize, u64) = output::write(&file, &inputs, |out| {
        let damaged: u64 = match no_history || optional && Reader::open(place).is_err() {
            true => 0,
            false => selection.read(default, |record| digest.add(record))?,
        };
        digest.finish();
        ensure!(
            optional || digest.runs > 0,
            "{}: no federate was joined in what was read; start federates with `paceline run`",
            place.display()
        );
        let page: String = page(&digest, damaged, comparison.as_ref());
        out.write_all(page.as_bytes())?;
        Ok((page.len(), damaged))
    })?;
    // A pipe or a device may be the very stream that this line would go to.
    if file.is_file() {
        let contents: [Option<String>; 3] = [
            (digest.runs > 0).then(|| count(digest.runs, "run")),
            comparison.map(|_| "a comparison".to_owned()),
            (damaged > 0).then(|| format!("{damaged} torn or damaged bytes skipped")),
        ];
        let contents: String = Vec::from_iter(contents.into_iter().flatten()).join(", ");
        let name: String = plain(&file.to_string_lossy());
        writeln!(out, "Wrote {name} ({}): {contents}.", bytes(size as u64))?;
    }
    Ok(())
}
