//! Keeps our cgroups out of the way of federates that use real-time scheduling.
//!
//! With real-time group scheduling, a new cgroup of version 1 has no real-time budget, and the kernel
//! refuses such a policy to all that is in it. The budgets of all cgroups must fit in their parent's,
//! so ours get a sliver, for the request to succeed, and a federate that has made one is let out.

use std::path::Path;
use std::{fs, io};

use procfs_core::FromBufRead;
use procfs_core::process::{LimitValue, Limits, Status};

use crate::system::{cgroup, ffi};

const BUDGET: &str = "cpu.rt_runtime_us";

/// The part of the period that each cgroup gets. The kernel's usual 95% is enough for 190 of them.
const SLIVER: u64 = 200;

/// Lets a process from the cgroup `origin` ask for real-time scheduling in `group`, if it could there.
pub fn allow(group: &Path, origin: &Path, pid: i32) -> io::Result<()> {
    if number(origin, BUDGET).is_none_or(|budget| budget == 0) {
        return Ok(());
    }
    let period = number(group, "cpu.rt_period_us").unwrap_or(0).unsigned_abs();
    match cgroup::write(group, BUDGET, &period.div_ceil(SLIVER).max(1).to_string()) {
        Err(error) if has_the_right(pid) => Err(io::Error::other(format!(
            "it may ask for real-time scheduling, and the cgroup gets no budget for that ({error})"
        ))),
        _ => Ok(()),
    }
}

/// Gives back the budget of an empty cgroup, which would count for a while after its removal.
pub fn withdraw(group: &Path) {
    let _ = cgroup::write(group, BUDGET, "0");
}

/// Whether a cgroup has a budget, and a thread that it would slow.
pub fn is_used_in(group: &Path) -> bool {
    let threads = || fs::read_to_string(group.join("tasks")).unwrap_or_default();
    number(group, BUDGET).is_some_and(|budget| budget > 0)
        && threads().lines().filter_map(|thread| thread.parse().ok()).any(ffi::is_real_time)
}

/// Whether a cgroup's kernel has real-time group scheduling.
pub fn is_limited(group: &Path) -> bool {
    group.join(BUDGET).exists()
}

/// Whether a process has `CAP_SYS_NICE`, or may raise its limit on real-time priority above zero.
fn has_the_right(pid: i32) -> bool {
    const CAP_SYS_NICE: u64 = 1 << 23;
    // A process's name need not be UTF-8.
    let read = |file: &str| {
        let bytes = fs::read(format!("/proc/{pid}/{file}")).unwrap_or_default();
        String::from_utf8_lossy(&bytes).into_owned()
    };
    let status = Status::from_buf_read(read("status").as_bytes()).ok();
    let limits = Limits::from_buf_read(read("limits").as_bytes()).ok();
    status.is_none_or(|it| it.capprm & CAP_SYS_NICE != 0)
        || limits
            .is_none_or(|it| !matches!(it.max_realtime_priority.hard_limit, LimitValue::Value(0)))
}

fn number(group: &Path, file: &str) -> Option<i64> {
    fs::read_to_string(group.join(file)).ok()?.trim().parse().ok()
}

#[cfg(test)]
mod tests {
    use std::os::unix::process::CommandExt;
    use std::process::{Command, Stdio};

    use rustix::process::{Resource, Rlimit, geteuid, setrlimit};

    use super::*;

    fn group(budget: Option<&str>) -> tempfile::TempDir {
        let folder = tempfile::tempdir().unwrap();
        if let Some(budget) = budget {
            fs::write(folder.path().join(BUDGET), format!("{budget}\n")).unwrap();
            fs::write(folder.path().join("cpu.rt_period_us"), "1000000\n").unwrap();
        }
        folder
    }

    #[test]
    fn a_cgroup_gets_a_budget_if_its_federate_had_one() {
        for (had, gets) in [(Some("950000"), 5000), (Some("-1"), 5000), (Some("0"), 0), (None, 0)] {
            let ours = group(Some("0"));
            let origin = group(had);
            allow(ours.path(), origin.path(), 1).unwrap();
            assert_eq!(number(ours.path(), BUDGET), Some(gets), "{had:?}");
        }
    }

    #[test]
    fn with_no_budget_left_only_a_federate_that_cannot_ask_is_taken_in() {
        let full = group(None);
        let origin = group(Some("950000"));
        let error = allow(full.path(), origin.path(), 1).unwrap_err().to_string();
        assert!(error.starts_with("it may ask for real-time scheduling"), "{error}");

        let mut command = Command::new("cat");
        // The child inherits this limit, which nothing else in these tests depends on.
        setrlimit(Resource::Rtprio, Rlimit { current: Some(0), maximum: Some(0) }).unwrap();
        if geteuid().is_root() {
            command.uid(65534);
        }
        let mut ordinary = command.stdin(Stdio::piped()).spawn().unwrap();
        allow(full.path(), origin.path(), ordinary.id() as i32).unwrap();
        ordinary.wait().unwrap();
    }
}
