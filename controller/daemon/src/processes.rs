//! What the kernel says of processes, and of their host and user.

use paceline_monitor::{Nanos, run_delay};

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
    let mut clock: libc::clockid_t = 0;
    // SAFETY: the pointer is to a live `clockid_t`.
    let found: bool = unsafe { libc::clock_getcpuclockid(pid, &mut clock) } == 0;
    found.then(|| Nanos::on(clock)).flatten().unwrap_or_default()
}

/// How long the threads of one process have been ready to run and kept waiting, if the kernel says.
pub(crate) fn delay(pid: i32) -> Option<Nanos> {
    let delay = |thread: i32| run_delay(format!("/proc/{pid}/task/{thread}/schedstat").as_ref());
    threads(pid).into_iter().filter_map(delay).reduce(|sum, delay| sum + delay)
}

/// Whether a signal or a debugger has stopped it.
pub fn is_stopped(pid: i32) -> bool {
    let stat: Vec<u8> = std::fs::read(format!("/proc/{pid}/stat")).unwrap_or_default();
    matches!(stat.rsplit(|byte| *byte == b')').next(), Some([b' ', b'T' | b't', ..]))
}

/// Between `fork` and `exec`: descriptors that were leaked to us go no further. A guest that held a
/// stranger's pipe could not move on, and would keep that pipe's reader waiting.
pub fn leak_no_descriptors() {
    // SAFETY: both calls only set a flag. Linux has the first since 5.11.
    unsafe {
        if libc::syscall(libc::SYS_close_range, 3, u32::MAX, libc::CLOSE_RANGE_CLOEXEC) != 0 {
            (3..1024).for_each(|number| _ = libc::fcntl(number, libc::F_SETFD, libc::FD_CLOEXEC));
        }
    }
}

/// Whether some process listens on a TCP port. No connection is made, because one that says
/// nothing upsets some RTIs.
pub fn is_listened_on(port: u16) -> bool {
    let tables = ["tcp", "tcp6"].map(|name| std::fs::read_to_string(format!("/proc/net/{name}")));
    let local = format!(":{port:04X}");
    tables.iter().flatten().flat_map(|table| table.lines()).any(|row| {
        let fields: Vec<&str> = row.split_whitespace().take(4).collect();
        matches!(fields[..], [_, address, _, "0A"] if address.ends_with(&local))
    })
}

/// What this machine calls itself, as far as that is a [`Name`](crate::Name).
pub fn host_name() -> String {
    let name: String = std::fs::read_to_string("/proc/sys/kernel/hostname").unwrap_or_default();
    let valid = name.trim().parse::<crate::Name>();
    valid.map_or("localhost".to_owned(), |name| name.to_string())
}

/// The name of the user that we run as, or the number if it has none.
pub(crate) fn user() -> String {
    let mut buffer: [libc::c_char; 4096] = [0; 4096];
    // SAFETY: zero is a valid `passwd`, whose strings then point into the buffer.
    unsafe {
        let (mut entry, mut found): (libc::passwd, *mut libc::passwd) = std::mem::zeroed();
        libc::getpwuid_r(
            libc::geteuid(),
            &mut entry,
            buffer.as_mut_ptr(),
            buffer.len(),
            &mut found,
        );
        match found.is_null() {
            true => libc::geteuid().to_string(),
            false => std::ffi::CStr::from_ptr(entry.pw_name).to_string_lossy().into_owned(),
        }
    }
}
