//! The kernel's CPU controller, in both versions of cgroups.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use procfs_core::process::MountInfo;
use procfs_core::{FromBufRead, ProcessCGroup, ProcessCGroups};

/// The period of a cap, in microseconds. The lowest cap is then the kernel's least quota of 1 ms.
const PERIOD: u64 = 20_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Version {
    V1,
    V2,
}

/// A mounted hierarchy that may have the CPU controller.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Hierarchy {
    pub version: Version,
    /// The controller by which version 1 knows it.
    controller: &'static str,
    mount: PathBuf,
    /// The cgroup that the mount shows as its root.
    root: PathBuf,
}

impl Hierarchy {
    /// Those in a `mountinfo` file, the newer version first.
    pub fn all(mountinfo: &str) -> Vec<Self> {
        Self::with("cpu", mountinfo)
    }

    /// The same for another controller.
    pub fn with(controller: &'static str, mountinfo: &str) -> Vec<Self> {
        let parse = |line: &str| {
            let mount = MountInfo::from_line(line).ok()?;
            let version = match &*mount.fs_type {
                "cgroup2" => Version::V2,
                "cgroup" if mount.super_options.contains_key(controller) => Version::V1,
                _ => return None,
            };
            Some(Self { version, controller, root: mount.root.into(), mount: mount.mount_point })
        };
        let mut all: Vec<Self> = mountinfo.lines().filter_map(parse).collect();
        all.sort_by_key(|hierarchy| hierarchy.version == Version::V1);
        all
    }

    /// The folder of the cgroup that a process is in.
    pub fn group_of(&self, pid: i32) -> Option<PathBuf> {
        self.group_in(&fs::read_to_string(format!("/proc/{pid}/cgroup")).ok()?)
    }

    /// The same, from the text of its `/proc/PID/cgroup`.
    pub fn group_in(&self, listing: &str) -> Option<PathBuf> {
        let is_ours = |group: &&ProcessCGroup| match self.version {
            Version::V1 => group.controllers.iter().any(|name| name == self.controller),
            Version::V2 => group.controllers.is_empty(),
        };
        let groups = ProcessCGroups::from_buf_read(listing.as_bytes()).ok()?;
        groups.0.iter().filter(is_ours).find_map(|group| self.folder_of(group.pathname.as_ref()))
    }

    pub fn mount(&self) -> &Path {
        &self.mount
    }

    /// The folder of the cgroup that the kernel calls `name`, if the mount shows it.
    pub fn folder_of(&self, name: &Path) -> Option<PathBuf> {
        Some(self.mount.join(name.strip_prefix(&self.root).ok()?))
    }

    /// What the kernel calls the cgroup in a folder.
    pub fn name_of(&self, folder: &Path) -> Option<PathBuf> {
        Some(self.root.join(folder.strip_prefix(&self.mount).ok()?))
    }
}

/// Whether a list of controllers, as version 2 writes it, has the one for the CPU.
pub fn has_cpu(list: &str) -> bool {
    list.split_whitespace().any(|name| name == "cpu")
}

impl Version {
    pub fn name(self) -> &'static str {
        match self {
            Self::V1 => "cgroup v1",
            Self::V2 => "cgroup v2",
        }
    }

    /// Whether a cgroup is the kernel's root, and not just the root that a container is shown.
    pub fn is_top(self, group: &Path) -> bool {
        match self {
            Self::V1 => group.join("release_agent").exists(),
            Self::V2 => !group.join("cgroup.events").exists(),
        }
    }

    /// 1 is the weight of an ordinary process.
    pub fn set_weight(self, group: &Path, weight: f64) -> io::Result<()> {
        match self {
            Self::V1 => set(
                group,
                "cpu.shares",
                &(1024.0 * weight).clamp(2.0, 262_144.0).round().to_string(),
            ),
            Self::V2 => {
                set(group, "cpu.weight", &(100.0 * weight).clamp(1.0, 10_000.0).round().to_string())
            }
        }
    }

    pub fn set_cap(self, group: &Path, cores: Option<f64>) -> io::Result<()> {
        let quota = |none: &str| {
            cores.map_or(none.to_owned(), |cores| {
                (cores * PERIOD as f64).max(1_000.0).round().to_string()
            })
        };
        match self {
            Self::V1 => set(group, "cpu.cfs_period_us", &PERIOD.to_string())
                .and_then(|()| set(group, "cpu.cfs_quota_us", &quota("-1"))),
            Self::V2 => set(group, "cpu.max", &format!("{} {PERIOD}", quota("max"))),
        }
    }
}

/// Moves a process, with all its threads.
pub fn enter(group: &Path, pid: i32) -> io::Result<()> {
    write(group, "cgroup.procs", &pid.to_string())
}

pub fn processes(group: &Path) -> Vec<i32> {
    fs::read_to_string(group.join("cgroup.procs"))
        .unwrap_or_default()
        .lines()
        .filter_map(|pid| pid.parse().ok())
        .collect()
}

pub fn write(group: &Path, file: &str, value: &str) -> io::Result<()> {
    fs::File::options()
        .write(true)
        .truncate(true)
        .open(group.join(file))?
        .write_all(value.as_bytes())
}

/// Writes a limit, and reads it back.
fn set(group: &Path, file: &str, value: &str) -> io::Result<()> {
    write(group, file, value)?;
    match fs::read_to_string(group.join(file))?.trim() {
        read if read == value => Ok(()),
        read => Err(io::Error::other(format!("{file} holds {read} after {value} was written"))),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_process_is_found_in_each_hierarchy_that_may_have_the_controller() {
        let all = Hierarchy::all(concat!(
            "30 25 0:26 / /sys/fs/cgroup/cpuset rw - cgroup cgroup rw,cpuset\n",
            "31 25 0:27 /docker/1 /sys/fs/cgroup/cpu,cpuacct rw shared:9 - cgroup cgroup rw,cpu,cpuacct\n",
            "32 25 0:28 / /sys/fs/cgroup/unified rw - cgroup2 cgroup2 rw\n",
        ));
        let groups: Vec<_> = all
            .iter()
            .map(|it| it.group_in("3:cpuset:/a\n2:cpu,cpuacct:/docker/1/b\n0::/c.scope\n").unwrap())
            .collect();
        assert_eq!(
            groups,
            ["/sys/fs/cgroup/unified/c.scope", "/sys/fs/cgroup/cpu,cpuacct/b"].map(PathBuf::from)
        );
    }

    #[test]
    fn each_version_gets_limits_in_its_own_units() {
        let folder = tempfile::tempdir().unwrap();
        let group = folder.path();
        let files =
            ["cpu.shares", "cpu.cfs_quota_us", "cpu.cfs_period_us", "cpu.weight", "cpu.max"];
        files.iter().for_each(|file| fs::write(group.join(file), "").unwrap());
        let apply = |weight, cap| {
            for version in [Version::V1, Version::V2] {
                version
                    .set_weight(group, weight)
                    .and_then(|()| version.set_cap(group, cap))
                    .unwrap();
            }
            files.map(|file| fs::read_to_string(group.join(file)).unwrap())
        };
        assert_eq!(apply(0.25, Some(0.2)), ["256", "4000", "20000", "25", "4000 20000"]);
        assert_eq!(apply(0.0, None), ["2", "-1", "20000", "1", "max 20000"]);
    }

    #[test]
    fn a_limit_that_does_not_stick_is_an_error() {
        let folder = tempfile::tempdir().unwrap();
        std::os::unix::fs::symlink("/dev/null", folder.path().join("cpu.weight")).unwrap();
        assert!(
            Version::V2
                .set_weight(folder.path(), 1.0)
                .unwrap_err()
                .to_string()
                .contains("after 100 was written")
        );
    }
}
