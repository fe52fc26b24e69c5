//! For a process that stands in for a federate: the signals to pass on, and ending as it ended.

/// The signals that users and batch systems send to a job.
pub const PASSED_ON: [i32; 6] =
    [libc::SIGHUP, libc::SIGINT, libc::SIGQUIT, libc::SIGTERM, libc::SIGUSR1, libc::SIGUSR2];

/// Ends this process with a status as `waitpid` gave it, without running any exit handler.
pub fn end_as(status: i32) -> ! {
    // SAFETY: zero is an empty set.
    unsafe {
        if !libc::WIFSIGNALED(status) {
            libc::_exit(libc::WEXITSTATUS(status));
        }
        let signal: i32 = libc::WTERMSIG(status);
        // A core of this process would only mislead.
        libc::prctl(libc::PR_SET_DUMPABLE, 0);
        libc::signal(signal, libc::SIG_DFL);
        libc::pthread_sigmask(libc::SIG_SETMASK, &std::mem::zeroed(), std::ptr::null_mut());
        libc::raise(signal);
        libc::_exit(128 + signal)
    }
}
