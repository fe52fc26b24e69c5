//! The system calls that rustix lacks, as safe functions.

use std::io;
use std::os::fd::{AsRawFd, BorrowedFd, FromRawFd, OwnedFd, RawFd};

fn checked(result: i64) -> io::Result<i64> {
    if result < 0 { Err(io::Error::last_os_error()) } else { Ok(result) }
}

/// What two threads may share.
#[derive(Clone, Copy)]
pub enum Shared {
    Descriptors = 2,
    WorkingFolder = 3,
}

pub fn share(one: i32, other: i32, what: Shared) -> io::Result<bool> {
    // SAFETY: it takes no pointer.
    Ok(checked(unsafe { libc::syscall(libc::SYS_kcmp, one, other, what as i64, 0i64, 0i64) })? == 0)
}

/// Whether two descriptors, each of a process, lead to one open file with one offset.
pub fn are_one_file(one: (i32, RawFd), other: (i32, RawFd)) -> io::Result<bool> {
    // SAFETY: it takes no pointer.
    let order =
        unsafe { libc::syscall(libc::SYS_kcmp, one.0, other.0, 0, one.1 as i64, other.1 as i64) };
    Ok(checked(order)? == 0)
}

/// Whether a descriptor still leads to the file that an epoll set knows by its number.
pub fn is_registered(pid: i32, epoll: RawFd, target: RawFd) -> bool {
    const EPOLL_TARGET: i32 = 7;
    let slot: [u32; 3] = [epoll as u32, target as u32, 0];
    // SAFETY: the kernel only reads the slot.
    unsafe { libc::syscall(libc::SYS_kcmp, pid, pid, EPOLL_TARGET, target as i64, &slot) == 0 }
}

/// The head and the length of a thread's list of robust futexes.
pub fn robust_list(tid: i32) -> io::Result<[u64; 2]> {
    let mut head = 0u64;
    let mut length = 0u64;
    // SAFETY: the kernel writes a word to each.
    checked(unsafe { libc::syscall(libc::SYS_get_robust_list, tid, &mut head, &mut length) })?;
    Ok([head, length])
}

/// The soft and the hard limit on a resource.
pub fn limit(pid: i32, resource: u32) -> io::Result<[u64; 2]> {
    let mut limits = [0u64; 2];
    // SAFETY: the kernel writes two words.
    checked(unsafe { libc::syscall(libc::SYS_prlimit64, pid, resource, 0usize, &mut limits) })?;
    Ok(limits)
}

pub fn set_limit(pid: i32, resource: u32, limits: [u64; 2]) -> io::Result<()> {
    // SAFETY: the kernel reads two words.
    checked(unsafe { libc::syscall(libc::SYS_prlimit64, pid, resource, &limits, 0usize) }).map(drop)
}

pub fn signal_thread(tid: i32, signal: i32) {
    // SAFETY: it takes no pointer.
    unsafe { libc::syscall(libc::SYS_tkill, tid, signal) };
}

pub fn signalfd(mask: u64) -> io::Result<OwnedFd> {
    // SAFETY: the kernel reads one word, and the new descriptor is ours.
    unsafe {
        let made = libc::syscall(libc::SYS_signalfd4, -1, &mask, 8usize, libc::SFD_CLOEXEC);
        Ok(OwnedFd::from_raw_fd(checked(made)? as RawFd))
    }
}

/// Says how often a timerfd has expired since it was last read.
pub fn set_ticks(timer: BorrowedFd, ticks: u64) -> io::Result<()> {
    const SET_TICKS: u64 = 0x4008_5400;
    // SAFETY: the kernel reads one word.
    checked(unsafe { libc::ioctl(timer.as_raw_fd(), SET_TICKS, &ticks) }.into()).map(drop)
}

/// The bytes of an option at the socket level.
pub fn socket_option(socket: BorrowedFd, name: i32) -> io::Result<Vec<u8>> {
    let mut value = vec![0u8; 64];
    let mut length = value.len() as u32;
    // SAFETY: the buffer has this much room.
    let result = unsafe {
        libc::getsockopt(
            socket.as_raw_fd(),
            libc::SOL_SOCKET,
            name,
            value.as_mut_ptr().cast(),
            &mut length,
        )
    };
    checked(result.into())?;
    value.truncate(length as usize);
    Ok(value)
}

/// The option must be one whose value holds no pointer.
pub fn set_socket_option(socket: BorrowedFd, name: i32, value: &[u8]) -> io::Result<()> {
    // SAFETY: the kernel only reads.
    let result = unsafe {
        libc::setsockopt(
            socket.as_raw_fd(),
            libc::SOL_SOCKET,
            name,
            value.as_ptr().cast(),
            value.len() as u32,
        )
    };
    checked(result.into()).map(drop)
}

/// Copies to another process's writable memory, and says how much it has copied.
pub fn write_memory(pid: i32, address: u64, bytes: &[u8]) -> io::Result<usize> {
    assert_ne!(pid as u32, std::process::id());
    let ours = libc::iovec { iov_base: bytes.as_ptr().cast_mut().cast(), iov_len: bytes.len() };
    let theirs = libc::iovec { iov_base: address as *mut _, iov_len: bytes.len() };
    // SAFETY: our own memory is only read.
    Ok(checked(unsafe { libc::process_vm_writev(pid, &ours, 1, &theirs, 1, 0) } as i64)? as usize)
}

/// Copies from another process's readable memory, and says how much it has copied.
pub fn read_memory(pid: i32, address: u64, bytes: &mut [u8]) -> io::Result<usize> {
    let ours = libc::iovec { iov_base: bytes.as_mut_ptr().cast(), iov_len: bytes.len() };
    let theirs = libc::iovec { iov_base: address as *mut _, iov_len: bytes.len() };
    // SAFETY: only the buffer is written to.
    Ok(checked(unsafe { libc::process_vm_readv(pid, &ours, 1, &theirs, 1, 0) } as i64)? as usize)
}

/// Forks a child that only waits to be traced, and dies with this thread until then. It will keep
/// these descriptors through an `exec`.
pub fn fork_idle(inherited: &[RawFd]) -> io::Result<i32> {
    // SAFETY: the child makes only system calls, and never returns.
    unsafe {
        let mut ready = [0; 2];
        checked(libc::pipe2(ready.as_mut_ptr(), libc::O_CLOEXEC).into())?;
        let [reader, writer] = ready.map(|end| OwnedFd::from_raw_fd(end));
        let pid = checked(libc::syscall(libc::SYS_fork))? as i32;
        if pid == 0 {
            libc::syscall(libc::SYS_rt_sigprocmask, libc::SIG_SETMASK, &u64::MAX, 0usize, 8usize);
            libc::syscall(libc::SYS_prctl, libc::PR_SET_PDEATHSIG, libc::SIGKILL as i64);
            for descriptor in inherited {
                libc::syscall(libc::SYS_fcntl, *descriptor, libc::F_SETFD, 0i64);
            }
            libc::syscall(libc::SYS_write, writer.as_raw_fd(), &0u8, 1usize);
            loop {
                libc::syscall(libc::SYS_pause);
            }
        }
        drop(writer);
        rustix::io::retry_on_intr(|| rustix::io::read(&reader, &mut [0u8]))?;
        Ok(pid)
    }
}
