//! What a child process does between `fork` and `exec`.

use std::io;
use std::os::unix::process::CommandExt;
use std::process::Command;

use rustix::process::{self, Signal};

use super::cpus::Cpus;

/// Further settings of a [`Command`].
pub trait ChildSetup {
    /// It runs on these CPUs only.
    fn confine_to(&mut self, cpus: &Cpus) -> &mut Self;

    /// It gets SIGTERM when the thread that has started it ends.
    fn end_with_parent(&mut self) -> &mut Self;

    /// It gets a session of its own, which frees it from the terminal.
    fn new_session(&mut self) -> &mut Self;

    /// It inherits only its standard streams. A guest that held a stranger's pipe could not move
    /// on, and would keep that pipe's reader waiting.
    fn leak_no_descriptors(&mut self) -> &mut Self;
}

impl ChildSetup for Command {
    fn confine_to(&mut self, cpus: &Cpus) -> &mut Self {
        let cpus = cpus.clone();
        // SAFETY: `confine` neither allocates nor takes a lock.
        unsafe { self.pre_exec(move || cpus.confine(0)) }
    }

    fn end_with_parent(&mut self) -> &mut Self {
        let ask = || {
            let _ = process::set_parent_process_death_signal(Some(Signal::TERM));
            Ok(())
        };
        // SAFETY: it only makes a system call.
        unsafe { self.pre_exec(ask) }
    }

    fn new_session(&mut self) -> &mut Self {
        let detach = || {
            let _ = process::setsid();
            Ok(())
        };
        // SAFETY: it only makes a system call.
        unsafe { self.pre_exec(detach) }
    }

    fn leak_no_descriptors(&mut self) -> &mut Self {
        // SAFETY: it only makes system calls.
        unsafe { self.pre_exec(close_the_rest_on_exec) }
    }
}

fn close_the_rest_on_exec() -> io::Result<()> {
    // SAFETY: both calls only set a flag. Linux has the first since 5.11.
    unsafe {
        if libc::syscall(libc::SYS_close_range, 3, u32::MAX, libc::CLOSE_RANGE_CLOEXEC) != 0 {
            for descriptor in 3..1024 {
                libc::fcntl(descriptor, libc::F_SETFD, libc::FD_CLOEXEC);
            }
        }
    }
    Ok(())
}
