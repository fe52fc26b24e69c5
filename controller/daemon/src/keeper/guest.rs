//! A guest's process.

use std::ffi::OsString;
use std::io::{self, PipeReader, PipeWriter};
use std::net::TcpListener;
use std::os::fd::{AsRawFd, RawFd};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::Path;
use std::process::{Child, Command};

use anyhow::{Context, Result, ensure};
use paceline_link::console::{Boarding, Launch};
use paceline_link::settings::Carrier;
use paceline_link::{FORMAT, settings};
use paceline_monitor::RuntimeDir;
use tempfile::TempDir;

use super::Charter;
use crate::restorer;

/// Dropping it ends the guest.
pub struct Guest {
    child: Child,
    /// Ends when the process does.
    pub end: PipeReader,
    /// What it prints before the commit, then its standard output and its standard error.
    pub outputs: [Option<PipeReader>; 3],
    /// Its standard input, until that ends.
    pub input: Option<PipeWriter>,
    /// The guest's own end of that, to see what it has not read.
    pub unread: PipeReader,
    _scratch: TempDir,
}

impl Guest {
    pub fn launch(charter: Charter, launch: &Launch, listener: TcpListener) -> Result<Self> {
        let (program, directory): (&Path, &Path) =
            (launch.program.as_ref(), launch.directory.as_ref());
        ensure!(
            directory.is_dir(),
            "its working directory {} does not exist there",
            directory.display()
        );
        // Without the shim a guest would join the federation a second time.
        ensure!(
            Path::new(&charter.shim).is_file(),
            "the shim there has been removed; restart that host's controller"
        );
        let scratch: TempDir = tempfile::Builder::new()
            .prefix("paceline-guest-")
            .tempdir()
            .context("there is no room there for its state")?;
        let [unheard, output, error, input, boarding_pipe] =
            [io::pipe()?, io::pipe()?, io::pipe()?, io::pipe()?, io::pipe()?];
        let boarding: Boarding = Boarding {
            ticket: charter.ticket,
            listener: listener.as_raw_fd(),
            outputs: [output.1.as_raw_fd(), error.1.as_raw_fd()],
            dir: charter.dir.clone(),
            scratch: scratch.path().into(),
            terminal: launch.terminal,
        };
        FORMAT.write(&mut &boarding_pipe.1, &boarding)?;
        let inherited: [RawFd; 4] = [
            boarding.listener,
            boarding.outputs[0],
            boarding.outputs[1],
            boarding_pipe.0.as_raw_fd(),
        ];

        let others = launch.environment.iter().find(|(name, _)| name == "LD_PRELOAD");
        let preload: OsString =
            settings::preload(charter.shim, others.map(|(_, value)| value.clone()));
        let mut command: Command;
        if launch.carrier == Carrier::Image {
            command = Command::new("/proc/self/exe");
            command.arg0("paceline").arg(restorer::COMMAND);
        } else {
            command = Command::new(program);
            command
                .arg0(launch.arguments.first().unwrap_or(&launch.program))
                .args(launch.arguments.iter().skip(1));
            command
                .env_clear()
                .envs(launch.environment.iter().cloned())
                .env_remove(settings::KEEP_RECORD)
                .env("LD_PRELOAD", preload);
        }
        command
            .current_dir(directory)
            .env(RuntimeDir::VARIABLE, charter.dir)
            .env(settings::GUEST, boarding_pipe.0.as_raw_fd().to_string())
            .stdin(input.0.try_clone()?)
            .stdout(unheard.1.try_clone()?)
            .stderr(unheard.1);
        let (stack, umask): (u64, u32) = (launch.stack, launch.umask);
        // SAFETY: it makes only system calls.
        unsafe { command.pre_exec(move || Ok(prepare(inherited, stack, umask))) };
        let child: Child = command
            .spawn()
            .with_context(|| format!("{} cannot be started there", program.display()))?;

        let outputs: [Option<PipeReader>; 3] = [unheard.0, output.0, error.0].map(Some);
        let input_open: Option<PipeWriter> = (!launch.input_ended).then_some(input.1);
        Ok(Self {
            end: watch(child.id())?,
            child,
            outputs,
            input: input_open,
            unread: input.0,
            _scratch: scratch,
        })
    }

    pub fn signal(&self, signal: i32) {
        // SAFETY: the child has not been waited for, so the id is still its own.
        unsafe { libc::kill(self.child.id() as i32, signal) };
    }

    /// Whether its main thread is blocked in `read(0, …)`.
    pub fn waits_for_input(&self) -> bool {
        std::fs::read_to_string(format!("/proc/{}/syscall", self.child.id()))
            .is_ok_and(|call| call.starts_with("0 0x0 "))
    }

    /// Its status as `waitpid` gives it.
    pub fn wait(&mut self) -> io::Result<i32> {
        self.child.wait().map(ExitStatusExt::into_raw)
    }
}

impl Drop for Guest {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

/// A pipe that ends when the process does, leaving it to be waited for.
fn watch(pid: u32) -> io::Result<PipeReader> {
    let (reader, writer) = io::pipe()?;
    std::thread::Builder::new().spawn(move || {
        // SAFETY: zero is a valid `siginfo_t`.
        unsafe {
            libc::waitid(libc::P_PID, pid, &mut std::mem::zeroed(), libc::WEXITED | libc::WNOWAIT)
        };
        drop(writer);
    })?;
    Ok(reader)
}

/// Between `fork` and `exec`: the federate's limits, and none of the controller's signal state.
fn prepare(inherited: [RawFd; 4], stack: u64, umask: u32) {
    // SAFETY: each call is given live pointers or null, and zero is an empty set.
    unsafe {
        libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL);
        for descriptor in inherited {
            libc::fcntl(descriptor, libc::F_SETFD, 0);
        }
        for signal in 1..libc::SIGRTMIN() {
            libc::signal(signal, libc::SIG_DFL);
        }
        libc::sigprocmask(libc::SIG_SETMASK, &std::mem::zeroed(), std::ptr::null_mut());
        libc::umask(umask);
        let mut limit: libc::rlimit = std::mem::zeroed();
        libc::getrlimit(libc::RLIMIT_STACK, &mut limit);
        libc::setrlimit(
            libc::RLIMIT_STACK,
            &libc::rlimit { rlim_cur: stack.min(limit.rlim_max), ..limit },
        );
    }
}
