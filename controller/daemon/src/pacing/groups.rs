//! A controller's own cgroups: one for each federation, and in it one for each federate.
//!
//! They lie under the cgroup that the controller was started in. The runtime folder notes where, and
//! where each federate came from, so that the next controller can clear up after one that is killed.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::{fs, io};

use paceline_decide::shares::Share;
use paceline_monitor::RuntimeDir;

use super::cgroup::{self, Hierarchy, Version};
use crate::processes;
use crate::roster::Member;
use crate::text::{name, plain};

/// In version 2 a cgroup with children holds no processes, so the controller moves into this one.
const LEAF: &str = "controller";
const PREFIX: &str = "paceline-";

/// A weight is written again only when it has changed by this factor.
const WORTH_WRITING: f64 = 1.1;

pub struct Groups {
    hierarchy: Hierarchy,
    tree: PathBuf,
    notes: PathBuf,
    members: BTreeMap<u32, Group>,
}

struct Group {
    path: PathBuf,
    pid: i32,
    share: Share,
}

fn notes(dir: &RuntimeDir) -> PathBuf {
    dir.path().join("cgroups")
}

impl Groups {
    /// In the best hierarchy that this process has the rights to.
    pub fn make(dir: &RuntimeDir) -> Option<Self> {
        let all: Vec<Hierarchy> = Hierarchy::all(&fs::read_to_string("/proc/self/mountinfo").ok()?);
        all.into_iter().find_map(|hierarchy| {
            let version: Version = hierarchy.version;
            Self::make_in(hierarchy, dir)
                .inspect_err(|error| {
                    tracing::debug!("cgroup {version:?} is not available: {error}")
                })
                .ok()
        })
    }

    fn make_in(hierarchy: Hierarchy, dir: &RuntimeDir) -> io::Result<Self> {
        let pid: i32 = std::process::id() as i32;
        let own: PathBuf = hierarchy
            .group_of(pid)
            .ok_or_else(|| io::Error::other("this process is outside the mount"))?;
        let lists_cpu = |file: &str| {
            fs::read_to_string(own.join(file)).is_ok_and(|list| cgroup::has_cpu(&list))
        };
        if hierarchy.version == Version::V2 && !lists_cpu("cgroup.subtree_control") {
            if !lists_cpu("cgroup.controllers") || cgroup::processes(&own) != [pid] {
                return Err(io::Error::other(
                    "the CPU controller has not been delegated to this process alone",
                ));
            }
            fs::create_dir_all(own.join(LEAF))?;
            cgroup::enter(&own.join(LEAF), pid)?;
            cgroup::write(&own, "cgroup.subtree_control", "+cpu")?;
        }
        let groups: Self = Self {
            tree: own.join(format!("{PREFIX}{pid}")),
            hierarchy,
            notes: notes(dir),
            members: BTreeMap::new(),
        };
        fs::create_dir_all(&groups.notes)?;
        fs::write(groups.notes.join("tree"), groups.tree.as_os_str().as_bytes())?;
        groups.hierarchy.version.make(&groups.tree, true)?;
        groups.hierarchy.version.set_weight(&groups.tree, 1.0).map(|()| groups)
    }

    pub fn name(&self) -> &'static str {
        match self.hierarchy.version {
            Version::V1 => "cgroup v1",
            Version::V2 => "cgroup v2",
        }
    }

    /// Moves a federate and its helpers into a cgroup of their own, if the kernel lets us.
    pub fn adopt(&mut self, id: u32, federation: u32, member: &Member) {
        // A process with several ambassadors goes by its first.
        if self.members.values().any(|group| group.pid == member.pid()) {
            return;
        }
        let path: PathBuf = self.tree.join(format!("federation-{federation}/federate-{id}"));
        self.members
            .insert(id, Group { path: path.clone(), pid: member.pid(), share: Share::FREE });
        if let Err(error) = self.fill(&path, member.pid()) {
            tracing::warn!(
                "{} is paced by the shim alone, because it cannot be moved into a cgroup: {error}",
                plain(&name(&member.identity.name))
            );
            self.release(id);
        }
    }

    fn fill(&self, path: &Path, pid: i32) -> io::Result<()> {
        let (version, federation): (Version, &Path) =
            (self.hierarchy.version, path.parent().unwrap_or(path));
        let origin: PathBuf = self
            .hierarchy
            .group_of(pid)
            .ok_or_else(|| io::Error::other("it is outside the mount"))?;
        fs::write(origin_note(&self.notes, path), origin.as_os_str().as_bytes())?;
        if !federation.exists() {
            version.make(federation, true)?;
        }
        version.make(path, false)?;
        cgroup::enter(path, pid)?;
        // A helper that has just ended cannot be moved, and need not be.
        processes::family(pid)
            .into_iter()
            .skip(1)
            .for_each(|helper| drop(cgroup::enter(path, helper)));
        self.weigh_tree()
    }

    /// Against other programs, the federates keep the weight that they had one by one.
    fn weigh_tree(&self) -> io::Result<()> {
        self.hierarchy.version.set_weight(&self.tree, self.members.len().max(1) as f64)
    }

    /// Says whether the federate's cgroup now holds this share.
    pub fn apply(&mut self, id: u32, share: Share) -> bool {
        let (version, Some(group)) = (self.hierarchy.version, self.members.get_mut(&id)) else {
            return false;
        };
        let mut write = || -> io::Result<()> {
            if !(1.0 / WORTH_WRITING..WORTH_WRITING).contains(&(share.weight / group.share.weight))
            {
                version.set_weight(&group.path, share.weight)?;
                group.share.weight = share.weight;
            }
            if std::mem::replace(&mut group.share.cap, share.cap) != share.cap {
                version.set_cap(&group.path, share.cap)?;
            }
            Ok(())
        };
        let written: io::Result<()> = write();
        if let Err(error) = &written {
            tracing::warn!(
                "process {} is paced by the shim from now on, because its cgroup took no limit: {error}",
                group.pid
            );
            self.release(id);
        }
        written.is_ok()
    }

    pub fn release(&mut self, id: u32) {
        if let Some(Group { path, .. }) = self.members.remove(&id) {
            dissolve(&path, &self.notes, &self.tree);
            // It stays while the federation has other members.
            let _ = (path.parent().map(fs::remove_dir), self.weigh_tree());
        }
    }
}

impl Drop for Groups {
    fn drop(&mut self) {
        dissolve(&self.tree, &self.notes, &self.tree);
        let _ = fs::remove_dir_all(&self.notes);
    }
}

/// Removes the cgroups of a controller that was killed in this folder, and with them their limits.
pub fn clear_leftovers(dir: &RuntimeDir) {
    let notes: PathBuf = notes(dir);
    let is_ours = |tree: &PathBuf| {
        tree.file_name().is_some_and(|name| name.as_bytes().starts_with(PREFIX.as_bytes()))
    };
    if let Some(tree) = read_path(&notes.join("tree")).filter(is_ours) {
        dissolve(&tree, &notes, &tree);
    }
    let _ = fs::remove_dir_all(notes);
}

fn origin_note(notes: &Path, group: &Path) -> PathBuf {
    notes.join(group.file_name().unwrap_or_default())
}

fn read_path(note: &Path) -> Option<PathBuf> {
    Some(OsStr::from_bytes(&fs::read(note).ok()?).into())
}

/// Sends the processes of a cgroup and of those below it back where they came from, and removes them.
fn dissolve(group: &Path, notes: &Path, tree: &Path) {
    for child in
        fs::read_dir(group).into_iter().flatten().flatten().filter(|entry| entry.path().is_dir())
    {
        dissolve(&child.path(), notes, tree);
    }
    let note: PathBuf = origin_note(notes, group);
    // If where it came from is gone, it goes to where the controller is.
    let homes: [Option<PathBuf>; 3] =
        [read_path(&note), Some(tree.with_file_name(LEAF)), tree.parent().map(Path::to_owned)];
    // More than once, because a process may fork while it is being moved.
    let removed: bool = (0..3).any(|_| {
        for pid in cgroup::processes(group) {
            homes.iter().flatten().find(|home| cgroup::enter(home, pid).is_ok());
        }
        fs::remove_dir(group).is_ok() || !group.exists()
    });
    if !removed {
        let _ = [Version::V1, Version::V2].map(|version| version.set_cap(group, None));
        tracing::warn!("cannot remove the cgroup {}", group.display());
    }
    let _ = fs::remove_file(note);
}
