//! For a process that represents a federate to its user: the signals to pass on, and ending as it ended.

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
        let signal = libc::WTERMSIG(status);
        // A core of this process would only mislead.
        libc::prctl(libc::PR_SET_DUMPABLE, 0);
        libc::signal(signal, libc::SIG_DFL);
        libc::pthread_sigmask(libc::SIG_SETMASK, &std::mem::zeroed(), std::ptr::null_mut());
        libc::raise(signal);
        libc::_exit(128 + signal)
    }
}

/// Sends any signal, also a real-time one, to a child that has not been waited for.
pub(crate) fn send(child: &std::process::Child, signal: i32) {
    // SAFETY: it takes no pointer.
    unsafe { libc::kill(child.id() as i32, signal) };
}

/// Whether another job is in the foreground of the terminal on standard input, so that reading it
/// would raise SIGTTIN.
pub(crate) fn is_background_job() -> bool {
    // SAFETY: neither call takes a pointer. Both give 0 for a group outside our namespace, which
    // rustix's ids cannot be.
    unsafe { ![-1, libc::getpgrp()].contains(&libc::tcgetpgrp(libc::STDIN_FILENO)) }
}
