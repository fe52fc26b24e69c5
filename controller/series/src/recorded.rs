//! Each host's load in a controller's history.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Result, ensure};
use paceline_history::{Reader, Record};

use crate::{MOST_RECORDED, MOST_ROWS, Series};

/// A series for each host, in order of name. Errors name the place.
pub fn hosts(place: &Path) -> Result<Vec<Series>> {
    let mut reader = Reader::open(place)?;
    let mut hosts: BTreeMap<String, Series> = BTreeMap::new();
    let mut cycles: usize = 0;
    let mut samples: usize = 0;
    for record in &mut reader {
        let Record::Sample(sample) = record? else { continue };
        cycles += 1;
        samples += sample.hosts.len();
        ensure!(
            cycles <= MOST_ROWS && samples <= MOST_RECORDED,
            "{}: it is over the limit of {MOST_ROWS} cycles or {MOST_RECORDED} loads; give one \
             of its segments",
            place.display()
        );
        for host in sample.hosts {
            let series: &mut Series = hosts.entry(host.name).or_default();
            series.samples.extend(host.load.filter(|load| load.is_finite()));
        }
    }
    let note: Option<String> = (reader.damaged() > 0)
        .then(|| format!("{} bytes are torn or damaged, and were skipped", reader.damaged()));
    let finish = |(name, series): (String, Series)| Series {
        name,
        gaps: cycles.saturating_sub(series.samples.len()),
        notes: note.iter().cloned().collect(),
        ..series
    };
    Ok(hosts.into_iter().map(finish).collect())
}
