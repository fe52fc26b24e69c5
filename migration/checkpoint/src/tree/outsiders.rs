//! What processes outside the tree have of its pipes, sockets and nameless files.

use std::collections::HashSet;
use std::fs::Metadata;
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;

use super::procfs::{self, Inode};

pub fn inode(found: &Metadata) -> Inode {
    Inode { device: found.dev(), number: found.ino() }
}

/// Only those of the same user can be seen.
pub struct Outsiders {
    pids: Vec<i32>,
    open: HashSet<Inode>,
    /// Listed when first asked for, since few trees share memory.
    mapped: Option<HashSet<Inode>>,
}

impl Outsiders {
    pub fn scan(tree: &[i32]) -> io::Result<Self> {
        let mut pids = procfs::numbers("/proc")?;
        pids.retain(|pid| !tree.contains(pid));
        let mut open = HashSet::new();
        for pid in &pids {
            let descriptors =
                std::fs::read_dir(format!("/proc/{pid}/fd")).into_iter().flatten().flatten();
            for path in descriptors.map(|entry| entry.path()) {
                // A named file is left alone: its server may be slow, or gone.
                let name = path.read_link().unwrap_or_default().into_os_string();
                if !name.as_bytes().starts_with(b"/") || procfs::is_removed(&name) {
                    open.extend(path.metadata().as_ref().map(inode));
                }
            }
        }
        Ok(Self { pids, open, mapped: None })
    }

    pub fn have_open(&self, file: Inode) -> bool {
        self.open.contains(&file)
    }

    pub fn have_open_or_mapped(&mut self, file: Inode) -> bool {
        let mapped = self.mapped.get_or_insert_with(|| {
            let areas =
                self.pids.iter().flat_map(|pid| procfs::areas(*pid, "maps").unwrap_or_default());
            areas.filter(|area| area.shared).map(|area| area.inode).collect()
        });
        mapped.contains(&file) || self.open.contains(&file)
    }
}
