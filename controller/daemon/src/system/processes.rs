//! What the kernel says of processes.

use paceline_monitor::{Nanos, run_delay};
use procfs_core::net::{TcpNetEntries, TcpState};
use procfs_core::process::Stat;
use procfs_core::{ExplicitSystemInfo, FromRead, FromReadSI};

/// The threads of one process.
pub fn threads(pid: i32) -> Vec<i32> {
    let entries = std::fs::read_dir(format!("/proc/{pid}/task")).into_iter().flatten().flatten();
    entries.filter_map(|entry| entry.file_name().to_str()?.parse().ok()).collect()
}

/// A process and all its descendants, such as CERTI's `rtia`.
pub fn family(pid: i32) -> Vec<i32> {
    let children = |thread: i32| -> Vec<i32> {
        let listed: String = std::fs::read_to_string(format!("/proc/{pid}/task/{thread}/children"))
            .unwrap_or_default();
        listed.split_whitespace().filter_map(|child| child.parse().ok()).collect()
    };
    std::iter::once(pid)
        .chain(threads(pid).into_iter().flat_map(children).flat_map(family))
        .collect()
}

/// The CPU time of one process, or zero once it is gone.
pub fn cpu(pid: i32) -> Nanos {
    /// The low bits of a clock's number, for the time that the scheduler has counted.
    const CPUCLOCK_SCHED: i32 = 2;
    // This is the number that `clock_getcpuclockid` gives.
    Nanos::on(!pid << 3 | CPUCLOCK_SCHED).unwrap_or_default()
}

/// How long the threads of one process have been ready to run and kept waiting, if the kernel says.
pub(crate) fn delay(pid: i32) -> Option<Nanos> {
    let delay = |thread: i32| run_delay(format!("/proc/{pid}/task/{thread}/schedstat").as_ref());
    threads(pid).into_iter().filter_map(delay).reduce(|sum, delay| sum + delay)
}

/// Whether a signal or a debugger has stopped it.
pub fn is_stopped(pid: i32) -> bool {
    Stat::from_file(format!("/proc/{pid}/stat")).is_ok_and(|stat| matches!(stat.state, 'T' | 't'))
}

/// Whether some process listens on a TCP port. No connection is made, because one that says
/// nothing upsets some RTIs.
pub fn is_listened_on(port: u16) -> bool {
    // Only the byte order matters to these tables.
    let system = ExplicitSystemInfo {
        boot_time_secs: 0,
        ticks_per_second: 0,
        page_size: 0,
        is_little_endian: cfg!(target_endian = "little"),
    };
    ["/proc/net/tcp", "/proc/net/tcp6"]
        .into_iter()
        .filter_map(|table| TcpNetEntries::from_file(table, &system).ok())
        .flat_map(|table| table.0)
        .any(|socket| socket.state == TcpState::Listen && socket.local_address.port() == port)
}
