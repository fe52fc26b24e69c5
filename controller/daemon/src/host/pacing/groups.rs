//! A controller's own cgroups: one for each federate, side by side in the cgroup that it started in.
//!
//! They are not nested by federation. With many federates that wake often, two levels of CPU
//! cgroups made Linux 6.18 starve every other process for minutes, and one level did not.
//!
//! The runtime folder has a note for each, so that the next controller can clear up after one that
//! is killed.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{fmt, fs, io};

use paceline_monitor::{Record, RuntimeDir};
use paceline_text::{name, plain};

use super::realtime;
use crate::config::ShareMethod;
use crate::host::registry::Member;
use crate::system::cgroup::{self, Hierarchy, Version};
use crate::system::{ffi, processes};

/// In version 2 a cgroup with children holds no processes, so the controller moves into this one.
const LEAF: &str = "controller";
const PREFIX: &str = "paceline-";

/// No federate is made so light that it cannot answer its peers in time.
const LEAST_WEIGHT: f64 = 0.125;

pub struct Groups {
    hierarchy: Hierarchy,
    parent: PathBuf,
    notes: PathBuf,
    members: BTreeMap<u32, Group>,
}

struct Group {
    /// Its path, a NUL, and the path of the cgroup that its federate came from.
    note: PathBuf,
    path: PathBuf,
    origin: PathBuf,
    pid: i32,
    weight: f64,
    cap: Option<f64>,
}

/// Why no cgroups can be used: what is wrong with each hierarchy that is mounted.
#[derive(Debug)]
pub struct NoCgroups(Vec<(Version, io::Error)>);

impl fmt::Display for NoCgroups {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        if self.0.is_empty() {
            return out.write_str("none is mounted");
        }
        let problems = self.0.iter().map(|(version, error)| format!("{}: {error}", version.name()));
        out.write_str(&Vec::from_iter(problems).join("; "))
    }
}

impl std::error::Error for NoCgroups {}

fn notes(dir: &RuntimeDir) -> PathBuf {
    dir.path().join("cgroups")
}

/// The first hierarchy in which `attempt` works, or why it does in none.
fn in_best<T>(attempt: impl Fn(Hierarchy) -> io::Result<T>) -> Result<T, NoCgroups> {
    let mut problems = Vec::new();
    for hierarchy in Hierarchy::all(&fs::read_to_string("/proc/self/mountinfo").unwrap_or_default())
    {
        let version: Version = hierarchy.version;
        match attempt(hierarchy) {
            Ok(found) => return Ok(found),
            Err(error) => problems.push((version, error)),
        }
    }
    Err(NoCgroups(problems))
}

/// The cgroup to make groups in, and whether its CPU controller has yet to be turned on for them.
fn parent_group(hierarchy: &Hierarchy, method: ShareMethod) -> io::Result<(PathBuf, bool)> {
    let pid = std::process::id() as i32;
    let version: Version = hierarchy.version;
    let parent: PathBuf = hierarchy
        .group_of(pid)
        .ok_or_else(|| io::Error::other("this process is outside the mount"))?;
    if method == ShareMethod::Auto && !version.is_top(&parent) {
        return Err(io::Error::other("they would be nested, which takes `--shares cgroup`"));
    }
    let lists_cpu =
        |file: &str| fs::read_to_string(parent.join(file)).is_ok_and(|list| cgroup::has_cpu(&list));
    let needs_enabling: bool = version == Version::V2 && !lists_cpu("cgroup.subtree_control");
    if needs_enabling && (!lists_cpu("cgroup.controllers") || cgroup::processes(&parent) != [pid]) {
        return Err(io::Error::other(
            "the CPU controller has not been delegated to this process alone",
        ));
    }
    fs::File::options().write(true).open(parent.join("cgroup.procs"))?;
    Ok((parent, needs_enabling))
}

/// The cgroups that a controller started here would use by default, or why none. It changes nothing.
pub fn default_cgroups() -> Result<&'static str, NoCgroups> {
    in_best(|hierarchy| {
        parent_group(&hierarchy, ShareMethod::Auto).map(|_| hierarchy.version.name())
    })
}

impl Groups {
    /// In the best hierarchy that this process has the rights to. The error says why none will do.
    pub fn make(dir: &RuntimeDir, method: ShareMethod) -> Result<Self, NoCgroups> {
        in_best(|hierarchy| Self::make_in(hierarchy, dir, method))
    }

    fn make_in(hierarchy: Hierarchy, dir: &RuntimeDir, method: ShareMethod) -> io::Result<Self> {
        let pid = std::process::id() as i32;
        let version: Version = hierarchy.version;
        let (parent, needs_enabling) = parent_group(&hierarchy, method)?;
        if needs_enabling {
            fs::create_dir_all(parent.join(LEAF))?;
            cgroup::enter(&parent.join(LEAF), pid)?;
            cgroup::write(&parent, "cgroup.subtree_control", "+cpu")?;
        }
        let trial: PathBuf = parent.join(format!("{PREFIX}{pid}"));
        fs::create_dir(&trial)?;
        version.set_weight(&trial, 1.0).and(fs::remove_dir(&trial))?;
        fs::create_dir_all(notes(dir))?;
        Ok(Self { hierarchy, parent, notes: notes(dir), members: BTreeMap::new() })
    }

    pub fn name(&self) -> &'static str {
        self.hierarchy.version.name()
    }

    /// Moves a federate and its helpers into a cgroup of their own, if the kernel lets us.
    pub fn adopt(&mut self, id: u32, member: &Member) {
        // A process with several ambassadors goes by its first.
        if self.members.values().any(|group| group.pid == member.pid()) {
            return;
        }
        let file = format!("{PREFIX}{}-{id}", std::process::id());
        let mut group = Group {
            note: self.notes.join(&file),
            path: self.parent.join(&file),
            origin: self.parent.clone(),
            pid: member.pid(),
            weight: 1.0,
            cap: None,
        };
        match self.fill(&mut group) {
            Ok(()) => drop(self.members.insert(id, group)),
            Err(_) if !Record::is_held(member.record.path()) => group.remove(),
            Err(error) => {
                tracing::warn!(
                    "{} is paced by the shim alone, because it cannot be moved into a cgroup: {error}",
                    plain(&name(&member.identity.name))
                );
                group.remove();
            }
        }
    }

    fn fill(&self, Group { note, path, origin, pid, .. }: &mut Group) -> io::Result<()> {
        *origin = self
            .hierarchy
            .group_of(*pid)
            .ok_or_else(|| io::Error::other("it is outside the mount"))?;
        let family = processes::family(*pid);
        let mut threads = family.iter().copied().flat_map(processes::threads);
        if realtime::is_limited(&self.parent) && threads.any(ffi::is_real_time) {
            return Err(io::Error::other("it uses real-time scheduling"));
        }
        fs::create_dir_all(&self.notes)?;
        fs::write(note, [&*path, &*origin].map(|path| path.as_os_str().as_bytes()).join(&0))?;
        fs::create_dir(&*path)?;
        realtime::allow(path, origin, *pid)?;
        cgroup::enter(path, *pid)?;
        // A helper that has just ended cannot be moved, and need not be.
        processes::family(*pid)
            .into_iter()
            .skip(1)
            .for_each(|helper| drop(cgroup::enter(path, helper)));
        Ok(())
    }

    /// Says whether the federate's cgroup now holds these. A weight of 1 is an ordinary process's.
    pub fn apply(&mut self, id: u32, weight: f64, cap: Option<f64>) -> bool {
        let version = self.hierarchy.version;
        let Some(group) = self.members.get_mut(&id) else { return false };
        let weight: f64 = weight.max(LEAST_WEIGHT);
        let mut write = || -> io::Result<()> {
            if !(0.9..1.1).contains(&(weight / group.weight)) {
                version.set_weight(&group.path, weight)?;
                group.weight = weight;
            }
            if std::mem::replace(&mut group.cap, cap) != cap {
                version.set_cap(&group.path, cap)?;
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

    /// Lets out those that have been given real-time scheduling, before their cgroups slow them.
    pub fn release_real_time(&mut self) {
        self.members.retain(|_, group| {
            let leaves = realtime::is_used_in(&group.path);
            if leaves {
                group.remove();
                tracing::info!(
                    "process {} uses real-time scheduling, so it is paced by the shim alone",
                    group.pid
                );
            }
            !leaves
        });
    }

    pub fn release(&mut self, id: u32) {
        self.members.remove(&id).iter().for_each(|group| group.remove());
    }
}

impl Group {
    /// It does not read its note, which is gone if the runtime folder has been deleted.
    fn remove(&self) {
        remove(&self.path, &self.origin, &self.note);
    }
}

impl Drop for Groups {
    fn drop(&mut self) {
        self.members.values().for_each(|group| group.remove());
    }
}

/// Removes the cgroups of a controller that was killed in this folder, and with them their limits.
pub fn clear_leftovers(dir: &RuntimeDir) {
    let notes = fs::read_dir(notes(dir)).into_iter().flatten().flatten();
    for note in notes.filter(|note| note.file_name().as_bytes().starts_with(PREFIX.as_bytes())) {
        let text: Vec<u8> = fs::read(note.path()).unwrap_or_default();
        let paths: Vec<&Path> =
            text.split(|byte| *byte == 0).map(|path| Path::new(OsStr::from_bytes(path))).collect();
        if let [group, origin] = paths[..] {
            remove(group, origin, &note.path());
        }
    }
}

/// Sends the processes of a cgroup back where they came from, and removes it and its note.
fn remove(group: &Path, origin: &Path, note: &Path) {
    // If where they came from is gone, they go to where the controller is.
    let places: [&Path; 3] =
        [origin, &group.with_file_name(LEAF), group.parent().unwrap_or(origin)];
    // More than once, because a process may fork while it is being moved, or be slow to die.
    let removed: bool = (0..10).any(|tries: u32| {
        std::thread::sleep(Duration::from_millis((1 << tries) / 2));
        for pid in cgroup::processes(group) {
            places.iter().find(|place| cgroup::enter(place, pid).is_ok());
        }
        if cgroup::processes(group).is_empty() {
            realtime::withdraw(group);
        }
        fs::remove_dir(group).is_ok() || !group.exists()
    });
    if removed {
        let _ = fs::remove_file(note);
    } else {
        let _ = [Version::V1, Version::V2].map(|version| version.set_cap(group, None));
        tracing::warn!("cannot remove the cgroup {}", group.display());
    }
}
