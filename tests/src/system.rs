//! The system calls that have no safe form, and so all the unsafe code of the tests.

use std::ffi::{CStr, CString, OsStr};
use std::fs::File;
use std::io;
use std::os::fd::{AsFd, AsRawFd};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::OpenOptionsExt;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::Command;

use rustix::fs::Mode;
use rustix::thread::move_into_link_name_space;

fn check(succeeded: bool) -> io::Result<()> {
    succeeded.then_some(()).ok_or_else(io::Error::last_os_error)
}

/// Gives this thread, and the children that it starts, mounts of their own.
pub fn unshare_mounts() -> io::Result<()> {
    // SAFETY: it takes no pointer, and leaves the table of descriptors shared.
    check(unsafe { libc::unshare(libc::CLONE_NEWNS) } == 0)
}

/// Makes a command mount a private tmpfs on each folder, with its options, and then run as `user`.
pub(crate) fn mount_before_exec(
    command: &mut Command,
    disks: Vec<(CString, CString)>,
    user: u32,
    directory: CString,
) {
    let tmpfs = c"tmpfs";
    // SAFETY: it only makes system calls, with terminated strings.
    unsafe {
        command.uid(0).gid(0).pre_exec(move || {
            let none = std::ptr::null();
            unshare_mounts()?;
            let private = libc::MS_REC | libc::MS_PRIVATE;
            check(libc::mount(none, c"/".as_ptr(), none, private, none.cast()) == 0)?;
            for (folder, options) in &disks {
                let options = options.as_ptr().cast();
                check(
                    libc::mount(tmpfs.as_ptr(), folder.as_ptr(), tmpfs.as_ptr(), 0, options) == 0,
                )?;
            }
            check(libc::setgid(user) == 0 && libc::setuid(user) == 0)?;
            check(libc::chdir(directory.as_ptr()) == 0)
        })
    };
}

/// Makes a command run in these namespaces and in this folder.
pub(crate) fn enter_before_exec(
    command: &mut Command,
    network: File,
    mounts: File,
    folder: File,
) -> &mut Command {
    let enter = move || {
        move_into_link_name_space(network.as_fd(), None)?;
        move_into_link_name_space(mounts.as_fd(), None)?;
        Ok(rustix::process::fchdir(&folder)?)
    };
    // SAFETY: it only makes system calls.
    unsafe { command.pre_exec(enter) }
}

/// Makes a command run with a umask of 0.
pub fn clear_umask(command: &mut Command) {
    // SAFETY: it makes one system call.
    unsafe { command.pre_exec(|| Ok(_ = rustix::process::umask(Mode::empty()))) };
}

/// A new pseudo-terminal: the end at which one types, and the path of the end that a program reads.
pub fn open_terminal() -> io::Result<(File, PathBuf)> {
    let keyboard = File::options().write(true).custom_flags(libc::O_NOCTTY).open("/dev/ptmx")?;
    let mut name = [0u8; 64];
    // SAFETY: the buffer has this much room.
    check(unsafe {
        libc::unlockpt(keyboard.as_raw_fd()) == 0
            && libc::ptsname_r(keyboard.as_raw_fd(), name.as_mut_ptr().cast(), name.len()) == 0
    })?;
    let name = CStr::from_bytes_until_nul(&name).map_err(io::Error::other)?;
    Ok((keyboard, OsStr::from_bytes(name.to_bytes()).into()))
}

/// Whether `bytes` has `part` in it. It is fast on a process's whole memory, even unoptimised.
pub fn contains(bytes: &[u8], part: &[u8]) -> bool {
    // SAFETY: both slices are live.
    let found = unsafe {
        libc::memmem(bytes.as_ptr().cast(), bytes.len(), part.as_ptr().cast(), part.len())
    };
    !found.is_null()
}
