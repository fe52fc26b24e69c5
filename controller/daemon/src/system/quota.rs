//! The CPU quotas of the cgroups around this controller, such as a container's.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use paceline_monitor::Nanos;

use super::cgroup::{Hierarchy, Version};

/// The limits at one moment.
#[derive(Debug, Default)]
pub struct Quotas(Vec<Quota>);

#[derive(Debug)]
struct Quota {
    group: PathBuf,
    cores: f64,
    /// The CPU time of all that runs under it, if the kernel says.
    used: Option<Nanos>,
}

/// What ran on the host's CPUs between two readings.
#[derive(Clone, Copy)]
pub struct Usage {
    pub seconds: f64,
    pub cpus: usize,
    /// The cores that federates used, on average.
    pub federates: f64,
    /// Those that other programs used.
    pub others: f64,
}

struct Mounts {
    cpu: Vec<Hierarchy>,
    /// Version 1 counts CPU time in a controller of its own.
    accounting: Vec<Hierarchy>,
}

impl Mounts {
    fn parse(mountinfo: &str) -> Self {
        Self { cpu: Hierarchy::all(mountinfo), accounting: Hierarchy::with("cpuacct", mountinfo) }
    }
}

impl Quotas {
    /// Those that hold for this process and for all of these federates. One on the controller alone
    /// does not slow them.
    pub fn read(federates: impl Iterator<Item = i32>) -> Self {
        static MOUNTS: LazyLock<Mounts> = LazyLock::new(|| {
            Mounts::parse(&fs::read_to_string("/proc/self/mountinfo").unwrap_or_default())
        });
        let listing = |pid: i32| fs::read_to_string(format!("/proc/{pid}/cgroup")).ok();
        let own: String = listing(std::process::id() as i32).unwrap_or_default();
        Self::find(&MOUNTS, &own, federates.filter_map(listing))
    }

    /// `own` and `federates` are the contents of `/proc/PID/cgroup`.
    fn find(mounts: &Mounts, own: &str, federates: impl Iterator<Item = String>) -> Self {
        let mut found: Vec<(&Hierarchy, Quota)> = Vec::new();
        for hierarchy in &mounts.cpu {
            let Some(innermost) = hierarchy.group_in(own) else { continue };
            for group in innermost.ancestors().take_while(|it| it.starts_with(hierarchy.mount())) {
                if let Some(cores) = quota(hierarchy.version, group) {
                    let used = used(hierarchy, group, mounts, own);
                    found.push((hierarchy, Quota { group: group.to_owned(), cores, used }));
                }
            }
        }
        if !found.is_empty() {
            for listing in federates {
                found.retain(|(hierarchy, quota)| {
                    hierarchy.group_in(&listing).is_some_and(|it| it.starts_with(&quota.group))
                });
            }
        }
        Self(found.into_iter().map(|(_, quota)| quota).collect())
    }

    /// The most cores that federates can have out of so many CPUs.
    pub fn capacity(&self, cpus: usize) -> f64 {
        self.0.iter().map(|quota| quota.cores).fold(cpus as f64, f64::min)
    }

    /// That, rounded up.
    pub fn cores(&self, cpus: usize) -> usize {
        self.capacity(cpus).ceil() as usize
    }

    /// How much of [`Self::cores`] federates could not have since an earlier reading. Programs under
    /// a quota use it up, and those outside it count only once the CPUs run short.
    pub fn taken(&self, before: &Self, usage: Usage) -> f64 {
        let left = |quota: &Quota| {
            let earlier = before.0.iter().find(|it| it.group == quota.group).and_then(|it| it.used);
            let used = quota.used.zip(earlier).map_or(0.0, |(now, then)| (now - then).seconds());
            quota.cores - (used / usage.seconds - usage.federates).max(0.0)
        };
        let free = self.0.iter().map(left).fold(usage.cpus as f64 - usage.others, f64::min);
        self.cores(usage.cpus) as f64 - free
    }
}

/// In cores. No limit is `max` in version 2, and -1 in version 1.
fn quota(version: Version, group: &Path) -> Option<f64> {
    let read = |file: &str| fs::read_to_string(group.join(file)).ok();
    let text = match version {
        Version::V1 => format!("{} {}", read("cpu.cfs_quota_us")?, read("cpu.cfs_period_us")?),
        Version::V2 => read("cpu.max")?,
    };
    let mut numbers = text.split_whitespace().map(|it| it.parse::<u64>().ok().filter(|it| *it > 0));
    Some(numbers.next()?? as f64 / numbers.next()?? as f64)
}

fn used(hierarchy: &Hierarchy, group: &Path, mounts: &Mounts, own: &str) -> Option<Nanos> {
    if hierarchy.version == Version::V2 {
        let stat = fs::read_to_string(group.join("cpu.stat")).ok()?;
        let micros = stat.lines().find_map(|line| line.strip_prefix("usage_usec "))?;
        return Some(Nanos::micros(micros.parse().ok()?));
    }
    // A cgroup of the same name that we are in too is taken to hold the same processes.
    let name = hierarchy.name_of(group)?;
    mounts.accounting.iter().find_map(|accounting| {
        let twin = accounting.folder_of(&name)?;
        accounting.group_in(own).filter(|it| it.starts_with(&twin))?;
        fs::read_to_string(twin.join("cpuacct.usage")).ok()?.trim().parse().ok().map(Nanos)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Cgroup mounts in a folder. The one of version 1 shows only `/docker`, as in a container.
    struct Tree(tempfile::TempDir);

    const OWN: &str = "3:cpuacct:/docker/c/job\n2:cpu:/docker/c/job\n0::/pod/c/job\n";

    impl Tree {
        fn new(files: &[(&str, &str)]) -> Self {
            let tree = Self(tempfile::tempdir().unwrap());
            files.iter().for_each(|(path, text)| tree.write(path, text));
            tree
        }

        fn write(&self, path: &str, text: &str) {
            let path = self.0.path().join(path);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, format!("{text}\n")).unwrap();
        }

        fn quotas(&self, federates: &[&str]) -> Quotas {
            let top = self.0.path().display();
            let mounts = Mounts::parse(&format!(
                "31 25 0:27 /docker {top}/v1 rw - cgroup cgroup rw,cpu\n\
                 32 25 0:28 / {top}/acct rw - cgroup cgroup rw,cpuacct\n\
                 33 25 0:29 / {top}/v2 rw - cgroup2 cgroup2 rw\n"
            ));
            Quotas::find(&mounts, OWN, federates.iter().map(|it| it.to_string()))
        }
    }

    #[test]
    fn the_least_quota_of_any_ancestor_is_the_limit() {
        let period = "v1/cpu.cfs_period_us";
        for (files, capacity, cores) in [
            (&[("v2/pod/c/job/cpu.max", "max 100000")][..], 8.0, 8),
            (&[("v2/cpu.max", "50000 100000")], 0.5, 1),
            (&[("v2/pod/cpu.max", "30000 20000"), ("v2/pod/c/cpu.max", "400000 100000")], 1.5, 2),
            (&[("v2/pod/c/cpu.max", "1600000 100000")], 8.0, 8),
            (&[("v2/pod/other/cpu.max", "1000 100000"), ("cpu.max", "1000 100000")], 8.0, 8),
            (&[("v2/pod/cpu.max", "5 0"), ("v2/cpu.max", "")], 8.0, 8),
            (&[("v1/cpu.cfs_quota_us", "-1"), (period, "100000")], 8.0, 8),
            (&[("v1/cpu.cfs_quota_us", "250000"), (period, "100000")], 2.5, 3),
        ] {
            let quotas = Tree::new(files).quotas(&[OWN]);
            assert_eq!((quotas.capacity(8), quotas.cores(8)), (capacity, cores), "{files:?}");
        }
    }

    #[test]
    fn a_quota_that_a_federate_is_outside_of_is_no_limit() {
        let tree =
            Tree::new(&[("v2/pod/cpu.max", "300000 100000"), ("v2/pod/c/cpu.max", "1000 10000")]);
        assert_eq!(tree.quotas(&[]).capacity(8), 0.1);
        assert_eq!(tree.quotas(&[OWN, "0::/pod/cc\n"]).capacity(8), 3.0);
        assert_eq!(tree.quotas(&["0::/user\n"]).capacity(8), 8.0);
    }

    #[test]
    fn other_programs_count_under_the_quota_and_outside_it_once_cpus_are_short() {
        let v1 = [("v1/c/cpu.cfs_quota_us", "250000"), ("v1/c/cpu.cfs_period_us", "100000")];
        for (files, counter, [then, now]) in [
            (&v1[..], "acct/docker/c/cpuacct.usage", ["1000000000", "4000000000"]),
            (
                &[("v2/pod/cpu.max", "250000 100000")],
                "v2/pod/cpu.stat",
                ["usage_usec 1000000\nuser_usec 5", "usage_usec 4000000\nuser_usec 9"],
            ),
        ] {
            let tree = Tree::new(files);
            let [before, after] = [then, now].map(|count| {
                tree.write(counter, count);
                tree.quotas(&[])
            });
            // Of the 1.5 cores used under the quota, the federates had 1.
            let usage = |others| Usage { seconds: 2.0, cpus: 8, federates: 1.0, others };
            assert_eq!(after.taken(&before, usage(4.0)), 3.0 - 2.0);
            assert_eq!(after.taken(&before, usage(7.0)), 3.0 - 1.0);
            assert_eq!(Quotas::default().taken(&before, usage(4.0)), 4.0);
        }
    }
}
