//! A guest's process.

use std::io::{self, PipeReader, PipeWriter, Read};
use std::os::fd::{AsFd, AsRawFd, RawFd};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::Path;
use std::process::{Child, Command};
use std::sync::Arc;

use paceline_link::console::{Bootstrap, Launch, READ_AHEAD, STARTING};
use paceline_link::failure::{Failure, Kind};
use paceline_link::files::raise_descriptor_limit;
use paceline_link::settings::Carrier;
use paceline_link::{Acceptor, FORMAT, settings};
use parking_lot::{Mutex, MutexGuard};

use super::cache::{Cache, Scratch};
use super::config::SupervisorConfig;
use super::launch_error::LaunchError;
use super::mirror::{self, FileServer, Mirror};
use super::{program, undelivered};
use crate::child::when_ended;

/// Where the bytes in one of a guest's pipes go.
#[derive(Clone, Copy)]
pub enum Outlet {
    /// To this descriptor of its home.
    Home(RawFd),
    /// Nowhere, because it printed them before the commit.
    Unheard,
}

/// Dropping it ends the guest.
pub struct Guest {
    child: Child,
    /// Ends when the process does.
    pub end: PipeReader,
    /// Each pipe that it prints into, until that ends.
    pub outputs: [(Outlet, Option<PipeReader>); 4],
    /// Its standard input, until that ends.
    pub input: Option<PipeWriter>,
    /// The guest's own end of that, to see what it has not read.
    pub unread: PipeReader,
    mirror: Option<Arc<Mutex<Mirror>>>,
    scratch: Scratch,
}

impl Guest {
    /// With a file server, it gets a mirror of its home's files.
    pub fn launch(
        config: &SupervisorConfig,
        launch: &Launch,
        acceptor: Acceptor,
        file_server: Option<FileServer>,
    ) -> Result<Self, LaunchError> {
        // Without the shim a guest would join the federation a second time.
        if !Path::new(&config.shim).is_file() {
            return Err(LaunchError::NoShim);
        }
        let cache = Cache::open(config.cache.as_ref()).map_err(LaunchError::NoRoom)?;
        let scratch: Scratch = cache.scratch(file_server.is_some()).map_err(LaunchError::NoRoom)?;
        let folder: &Path = scratch.folder.path();
        let mut mirror: Option<Mirror> =
            file_server.map(|file_server| Mirror::new(folder, file_server, cache));
        let (mut command, environment): (Command, program::Variables) =
            program::command(config, launch, folder, mirror.as_mut())?;
        let mirror: Option<Arc<Mutex<Mirror>>> = mirror.map(mirror::serve).transpose()?;
        if launch.carrier == Carrier::Callbacks {
            std::fs::write(folder.join(STARTING), "").map_err(LaunchError::NoRoom)?;
        }

        let [output, error, unheard, unheard_error, input, bootstrap_pipe] =
            [io::pipe()?, io::pipe()?, io::pipe()?, io::pipe()?, io::pipe()?, io::pipe()?];
        let bootstrap: Bootstrap = Bootstrap {
            credentials: config.credentials.clone(),
            acceptor: acceptor.as_fd().as_raw_fd(),
            outputs: [output.1.as_raw_fd(), error.1.as_raw_fd()],
            scratch: folder.into(),
            terminal: launch.terminal,
            environment,
            spans: launch.inspection.spans.iter().copied().take(256).collect(),
        };
        FORMAT.write(&mut &bootstrap_pipe.1, &bootstrap)?;
        let inherited: [RawFd; 4] = [
            bootstrap.acceptor,
            bootstrap.outputs[0],
            bootstrap.outputs[1],
            bootstrap_pipe.0.as_raw_fd(),
        ];
        command
            .env(settings::GUEST, bootstrap_pipe.0.as_raw_fd().to_string())
            .stdin(input.0.try_clone()?)
            .stdout(unheard.1)
            .stderr(unheard_error.1);
        let stack: u64 = launch.stack;
        let umask: u32 = launch.umask;
        // SAFETY: it makes only system calls.
        unsafe {
            command.pre_exec(move || {
                prepare(inherited, stack, umask);
                Ok(())
            })
        };
        let child: Child = command
            .spawn()
            .map_err(|cause| LaunchError::Start { program: launch.program.clone(), cause })?;
        drop(command);
        // Only now, since the guest has inherited the limit. The mirror holds what the guest has open.
        raise_descriptor_limit();
        if launch.carrier == Carrier::Image {
            // A restorer prints one byte once its memory is ready.
            let _ = (&unheard.0).read(&mut [0]);
        }

        let (end, running): (PipeReader, PipeWriter) = io::pipe()?;
        when_ended(&child, move || drop(running))?;
        let outputs: [(Outlet, Option<PipeReader>); 4] = [
            (Outlet::Home(libc::STDOUT_FILENO), Some(output.0)),
            (Outlet::Home(libc::STDERR_FILENO), Some(error.0)),
            (Outlet::Unheard, Some(unheard.0)),
            (Outlet::Unheard, Some(unheard_error.0)),
        ];
        let input_open: Option<PipeWriter> = (!launch.input_ended).then_some(input.1);
        Ok(Self { child, end, outputs, input: input_open, unread: input.0, mirror, scratch })
    }

    /// The names of the processes that it has left running, and that depend on its mirror.
    pub fn survivors(&self) -> Vec<String> {
        let processes = self.mirror.iter().flat_map(|_| std::fs::read_dir("/proc")).flatten();
        let name = |process: std::fs::DirEntry| {
            let id: u32 = process.file_name().to_str()?.parse().ok()?;
            let folder = process.path().join("cwd").read_link().ok()?;
            let is_ours = id != self.child.id() && folder.starts_with(self.scratch.folder.path());
            let name = is_ours.then(|| std::fs::read(process.path().join("comm")))?.ok()?;
            Some(String::from_utf8_lossy(&name).trim_end().to_owned())
        };
        processes.flatten().filter_map(name).collect()
    }

    /// Ends the mirror's service: the lock is never given back, which stops its thread.
    fn take_mirror<T>(&mut self, work: impl FnOnce(&mut Mirror) -> T) -> Option<T> {
        let survivors = self.survivors();
        let mirror = self.mirror.take()?;
        let mirror = MutexGuard::leak(mirror.lock());
        for name in survivors {
            mirror.tell(format!(
                "the federate's guest has left {name} running, and what that writes from here on \
                 does not reach its home; have the federate wait for it, or keep the federate at home"
            ));
        }
        Some(work(mirror))
    }

    /// Sends home what it has written. If that fails its files are kept, and the error says where.
    pub fn deliver_files(&mut self) -> Result<(), Failure> {
        let delivered = self.take_mirror(Mirror::deliver).unwrap_or(Ok(()));
        delivered.map_err(|shortfall| {
            Kind::System.transient(undelivered::leave(&mut self.scratch, &shortfall))
        })
    }

    /// Another guest has its files now.
    pub fn disown_files(&mut self) {
        self.take_mirror(|_| ());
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

    /// Whether it is still repeating its start-up.
    pub fn is_starting(&self) -> bool {
        self.scratch.folder.path().join(STARTING).exists()
    }

    /// How many bytes of input its C library still held at its exit.
    pub fn read_ahead(&self) -> u64 {
        let count = std::fs::read_to_string(self.scratch.folder.path().join(READ_AHEAD));
        count.ok().and_then(|count| count.parse().ok()).unwrap_or(0)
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
