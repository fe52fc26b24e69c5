//! Keeps our cgroups out of the way of federates that use real-time scheduling.
//!
//! With real-time group scheduling, a new cgroup of version 1 has no real-time budget, and the kernel
//! refuses such a policy to all that is in it. The budgets of all cgroups must fit in their parent's,
//! so ours get a sliver, for the request to succeed, and a federate that has made one is let out.

use std::path::Path;
use std::{fs, io};

use super::cgroup;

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
        && threads().lines().filter_map(|thread| thread.parse().ok()).any(is_real_time)
}

pub fn is_real_time(thread: i32) -> bool {
    // SAFETY: it only reads a number.
    let policy = unsafe { libc::sched_getscheduler(thread) };
    matches!(policy & !libc::SCHED_RESET_ON_FORK, libc::SCHED_FIFO | libc::SCHED_RR)
}

/// Whether a cgroup's kernel has real-time group scheduling.
pub fn is_limited(group: &Path) -> bool {
    group.join(BUDGET).exists()
}

/// Whether a process has `CAP_SYS_NICE`, or may raise its limit on real-time priority above zero.
fn has_the_right(pid: i32) -> bool {
    const CAP_SYS_NICE: u64 = 1 << 23;
    let last_word = |file: &str, label: &str| {
        let text = fs::read_to_string(format!("/proc/{pid}/{file}")).ok()?;
        let line = text.lines().find(|line| line.starts_with(label))?;
        line.split_whitespace().next_back().map(str::to_owned)
    };
    let permitted = last_word("status", "CapPrm:").and_then(|it| u64::from_str_radix(&it, 16).ok());
    permitted.is_none_or(|set| set & CAP_SYS_NICE != 0)
        || last_word("limits", "Max realtime priority").is_none_or(|hard| hard != "0")
}

fn number(group: &Path, file: &str) -> Option<i64> {
    fs::read_to_string(group.join(file)).ok()?.trim().parse().ok()
}

#[cfg(test)]
mod tests {
    use std::os::unix::process::CommandExt;
    use std::process::{Command, Stdio};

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
        // SAFETY: it only makes system calls. The second fails unless we are root.
        unsafe {
            command.pre_exec(|| {
                libc::setrlimit(libc::RLIMIT_RTPRIO, &libc::rlimit { rlim_cur: 0, rlim_max: 0 });
                libc::setuid(65534);
                Ok(())
            })
        };
        let mut ordinary = command.stdin(Stdio::piped()).spawn().unwrap();
        allow(full.path(), origin.path(), ordinary.id() as i32).unwrap();
        ordinary.wait().unwrap();
    }
}
