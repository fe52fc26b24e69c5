//! A child that has ended, and that its parent has not waited for.

use std::io;

use crate::tree::sys;
use crate::tree::trace::ptrace::Stop;
use crate::tree::trace::remote::Remote;

/// The status that a wait will give. Its parent asks, since `/proc` may give zero instead.
pub fn capture(child: i32, parent: &Remote) -> io::Result<i32> {
    let options = libc::WEXITED | libc::WNOWAIT | libc::WNOHANG | libc::__WALL;
    let arguments = [libc::P_PID.into(), child as u64, parent.scratch, options as u64];
    let [_, _, how, _, _, _, status] = parent.ask::<[i32; 7]>(libc::SYS_waitid, &arguments)?;
    Ok(if how == libc::CLD_EXITED { status << 8 } else { status })
}

/// Ends a process so that its parent's wait gives this status, though never with a core dump.
pub fn restore(remote: &Remote, status: i32) -> io::Result<()> {
    let tracee = remote.tracee;
    if libc::WIFEXITED(status) {
        return match remote.call(libc::SYS_exit_group, &[libc::WEXITSTATUS(status) as u64]) {
            Err(error) if error.raw_os_error() == Some(libc::ESRCH) => Ok(()),
            other => other.map(drop),
        };
    }
    let signal = libc::WTERMSIG(status);
    // It fails for SIGKILL, which has no other action.
    let _ = remote.call(libc::SYS_rt_sigaction, &[signal as u64, remote.put(&[0u64; 4])?, 0, 8]);
    remote.prctl(libc::PR_SET_DUMPABLE, 0)?;
    tracee.set_signal_mask(0)?;
    sys::signal_thread(tracee.tid, signal);
    let mut passed = 0;
    loop {
        let _ = tracee.run(passed);
        match tracee.wait()? {
            Stop::Ended => return Ok(()),
            Stop::Signal(signal) => passed = signal,
            _ => passed = 0,
        }
    }
}
