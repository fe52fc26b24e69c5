//! What a guest's process does between `fork` and `exec`.

use std::os::fd::RawFd;
use std::os::unix::process::CommandExt;
use std::process::Command;

use paceline_link::console::Launch;
use rustix::fs::Mode;
use rustix::process::{
    Resource, Rlimit, Signal, getrlimit, set_parent_process_death_signal, setrlimit, umask,
};

/// Makes the command's process die with this thread, inherit these descriptors, and have the
/// federate's limits and none of the controller's signal state.
pub fn configure(command: &mut Command, launch: &Launch, inherited: [RawFd; 4]) {
    let mask = Mode::from_bits_retain(launch.umask);
    let stack = launch.stack;
    let in_child = move || {
        let _ = set_parent_process_death_signal(Some(Signal::KILL));
        for descriptor in inherited {
            // SAFETY: it takes no pointer, and only clears a flag.
            unsafe { libc::fcntl(descriptor, libc::F_SETFD, 0) };
        }
        reset_signals();
        umask(mask);
        let maximum = getrlimit(Resource::Stack).maximum;
        let current = Some(maximum.map_or(stack, |maximum| stack.min(maximum)));
        let _ = setrlimit(Resource::Stack, Rlimit { current, maximum });
        Ok(())
    };
    // SAFETY: it makes only system calls, so it neither allocates nor takes a lock.
    unsafe { command.pre_exec(in_child) };
}

fn reset_signals() {
    // SAFETY: no handler is installed, and zero is an empty set.
    unsafe {
        for signal in 1..libc::SIGRTMIN() {
            libc::signal(signal, libc::SIG_DFL);
        }
        libc::sigprocmask(libc::SIG_SETMASK, &std::mem::zeroed(), std::ptr::null_mut());
    }
}
