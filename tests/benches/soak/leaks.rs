//! Counts what a soak could leak.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use paceline_checkpoint::proc::memory_figure;
use paceline_monitor::{Identity, Record};
use paceline_testbed::{Host, Stage};

/// It remembers every cgroup that a controller has noted as its own, in case one forgets it.
#[derive(Default)]
pub struct LeakCounter(BTreeSet<PathBuf>);

fn entries(folder: impl AsRef<Path>) -> impl Iterator<Item = PathBuf> {
    fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path())
}

/// A history has a limit of its own.
fn files(folder: &Path) -> usize {
    let counted = entries(folder).filter(|path| !path.ends_with("history"));
    counted.map(|path| 1 + if path.is_symlink() { 0 } else { files(&path) }).sum()
}

fn usage(pids: impl Iterator<Item = u32>) -> String {
    let mut bytes: u64 = 0;
    let mut descriptors: usize = 0;
    for pid in pids {
        bytes += memory_figure(&format!("/proc/{pid}/status"), "RssAnon:").unwrap_or(0);
        descriptors += entries(format!("/proc/{pid}/fd")).count();
    }
    format!("{:.1}, {descriptors}", bytes as f64 / f64::from(1 << 20))
}

impl LeakCounter {
    pub const HEADER: &str = "Homes: MiB, descriptors | Guests: MiB, descriptors | Controller a: MiB, descriptors | Cgroups | Files |\n|---|---|---|---|---|---|---|";

    pub fn note_cgroups(&mut self, hosts: &[Host]) {
        let notes = hosts.iter().flat_map(|host| entries(host.dir.path().join("cgroups")));
        let path = |note: PathBuf| Some(fs::read_to_string(note).ok()?.split_once('\0')?.0.into());
        self.0.extend(notes.filter_map(path));
        self.0.retain(|group| group.exists());
    }

    pub fn is_empty(&mut self, stage: &Stage, hosts: &[Host]) -> bool {
        self.note_cgroups(hosts);
        let folders =
            hosts.iter().map(|host| host.dir.federates()).chain([stage.path("cache/guests")]);
        self.0.is_empty() && folders.flat_map(entries).count() == 0
    }

    pub fn row(&self, stage: &Stage, hosts: &[Host]) -> String {
        let records = hosts.iter().flat_map(|host| host.dir.live_records());
        let all: Vec<Identity> =
            records.filter_map(|it| Some(Record::open(&it).ok()?.identity())).collect();
        let [homes, guests] = [false, true]
            .map(|guest| usage(all.iter().filter(|it| it.guest == guest).map(|it| it.pid)));
        let controller: String = usage([hosts[0].controller.pid()].into_iter());
        format!("{homes} | {guests} | {controller} | {} | {}", self.0.len(), files(&stage.path("")))
    }
}
