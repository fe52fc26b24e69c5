//! Resource limits.

use std::io;

use serde::{Deserialize, Serialize};

use crate::tree::error::{Result, Step};
use crate::tree::sys;

/// As `ulimit -a` and `prlimit` call them, by number.
const NAMES: [&str; 16] = [
    "cpu",
    "fsize",
    "data",
    "stack",
    "core",
    "rss",
    "nproc",
    "nofile",
    "memlock",
    "as",
    "locks",
    "sigpending",
    "msgqueue",
    "nice",
    "rtprio",
    "rttime",
];

/// The limits whose defaults follow from a host's memory or its administrator's taste. A program
/// does not compute differently for them, so they are lowered where this host's are lower.
const OF_THE_HOST: [&str; 7] =
    ["core", "nproc", "memlock", "sigpending", "msgqueue", "nice", "rtprio"];

/// The soft and the hard limit of each resource.
#[derive(Debug, Serialize, Deserialize)]
pub struct Limits([[u64; 2]; NAMES.len()]);

impl Limits {
    pub fn capture(pid: i32) -> io::Result<Self> {
        let mut limits = [[0; 2]; NAMES.len()];
        for (resource, limit) in (0..).zip(&mut limits) {
            *limit = sys::limit(pid, resource)?;
        }
        Ok(Self(limits))
    }

    /// Before the `exec`, at which the kernel leaves room for the stack to grow.
    pub fn restore_stack(&self, pid: i32) -> Result<()> {
        let [soft, _] = self.0[libc::RLIMIT_STACK as usize];
        let [_, hard] = sys::limit(pid, libc::RLIMIT_STACK).step("read its limit on stack")?;
        sys::set_limit(pid, libc::RLIMIT_STACK, [soft, hard]).step("raise its limit on stack")
    }

    pub fn restore(&self, pid: i32) -> Result<()> {
        for ((resource, name), [soft, hard]) in (0..).zip(NAMES).zip(self.0) {
            let step = format!("give it its limit on {name}, since this host's is lower");
            let hard = hard.min(sys::limit(pid, resource).step(&step)?[1]);
            let soft = if OF_THE_HOST.contains(&name) { soft.min(hard) } else { soft };
            sys::set_limit(pid, resource, [soft, hard]).step(&step)?;
        }
        Ok(())
    }
}
