//! Learns from file leases whether the guest still has a file open.

use std::fs::File;
use std::os::fd::AsRawFd;
use std::path::Path;

use rustix::fs::{NFS_SUPER_MAGIC, fstatfs};

const F_SETSIG: i32 = 10;

/// Whether no other descriptor or mapping leads to the file. Only then does the kernel give a write
/// lease.
pub fn is_sole_user(file: &File) -> bool {
    // SAFETY: no call takes a pointer.
    unsafe {
        // An `open` during the lease sends a signal, and this one is ignored.
        libc::fcntl(file.as_raw_fd(), F_SETSIG, libc::SIGURG);
        let has_lease = libc::fcntl(file.as_raw_fd(), libc::F_SETLEASE, libc::F_WRLCK) == 0;
        if has_lease {
            libc::fcntl(file.as_raw_fd(), libc::F_SETLEASE, libc::F_UNLCK);
        }
        has_lease
    }
}

/// Whether a mirror in this folder would not learn when the guest has closed a file. On NFS a lease
/// is the server's to give.
pub fn is_remote(folder: &Path) -> bool {
    tempfile::tempfile_in(folder).is_ok_and(|file| {
        fstatfs(&file).is_ok_and(|found| found.f_type == NFS_SUPER_MAGIC) || !is_sole_user(&file)
    })
}
