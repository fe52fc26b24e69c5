//! A guest's process, with its pipes, its scratch folder and its mirror.

use std::io::{self, PipeReader, PipeWriter, Read};
use std::os::fd::{AsFd, AsRawFd, RawFd};
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::Child;
use std::sync::Arc;

use paceline_link::console::{Bootstrap, Launch, READ_AHEAD, STARTING};
use paceline_link::failure::{Failure, Kind};
use paceline_link::settings::Carrier;
use paceline_link::{Acceptor, FORMAT, settings};
use parking_lot::{Mutex, MutexGuard};

use super::cache::{Cache, Scratch};
use super::config::SupervisorConfig;
use super::launch_error::LaunchError;
use super::mirror::{self, FileServer, Mirror};
use super::{exec, program, undelivered};
use crate::child::when_ended;
use crate::{descriptor_limit, signals};

/// The most mappings that a restorer makes ready. The bootstrap must fit into a pipe.
const MOST_SPANS: usize = 256;

/// A pipe that a guest prints into.
pub struct Output {
    /// The descriptor of the home that gets the bytes. `None` for what is printed before the commit.
    pub destination: Option<RawFd>,
    /// `None` once it has ended.
    pub pipe: Option<PipeReader>,
}

impl Output {
    /// Also gives the guest's end.
    fn open(destination: Option<RawFd>) -> io::Result<(Self, PipeWriter)> {
        let (reader, writer) = io::pipe()?;
        Ok((Self { destination, pipe: Some(reader) }, writer))
    }
}

/// Dropping it ends the guest.
pub struct Guest {
    child: Child,
    /// Becomes readable when the process has ended.
    pub end: PipeReader,
    pub outputs: [Output; 4],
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
        let scratch = cache.scratch(file_server.is_some()).map_err(LaunchError::NoRoom)?;
        let folder = scratch.folder.path();
        let mut mirror = file_server.map(|file_server| Mirror::new(folder, file_server, cache));
        let (mut command, environment) = program::command(config, launch, folder, mirror.as_mut())?;
        let mirror = mirror.map(mirror::serve).transpose()?;
        if launch.carrier == Carrier::Callbacks {
            std::fs::write(folder.join(STARTING), "").map_err(LaunchError::NoRoom)?;
        }

        let (output, output_writer) = Output::open(Some(libc::STDOUT_FILENO))?;
        let (error, error_writer) = Output::open(Some(libc::STDERR_FILENO))?;
        let (mut early_output, early_output_writer) = Output::open(None)?;
        let (early_error, early_error_writer) = Output::open(None)?;
        let (unread, input) = io::pipe()?;
        let (bootstrap_reader, mut bootstrap_writer) = io::pipe()?;
        let bootstrap = Bootstrap {
            credentials: config.credentials.clone(),
            acceptor: acceptor.as_fd().as_raw_fd(),
            outputs: [output_writer.as_raw_fd(), error_writer.as_raw_fd()],
            scratch: folder.into(),
            terminal: launch.terminal,
            environment,
            spans: launch.inspection.spans.iter().copied().take(MOST_SPANS).collect(),
        };
        FORMAT.write(&mut bootstrap_writer, &bootstrap)?;
        let inherited = [
            bootstrap.acceptor,
            bootstrap.outputs[0],
            bootstrap.outputs[1],
            bootstrap_reader.as_raw_fd(),
        ];
        command
            .env(settings::GUEST, bootstrap_reader.as_raw_fd().to_string())
            .stdin(unread.try_clone()?)
            .stdout(early_output_writer)
            .stderr(early_error_writer);
        exec::configure(&mut command, launch, inherited);
        let child = command
            .spawn()
            .map_err(|cause| LaunchError::Start { program: launch.program.clone(), cause })?;
        // It holds our copies of the guest's ends of the pipes.
        drop(command);
        // Not earlier, or the guest would inherit the limit. The mirror holds what the guest has open.
        descriptor_limit::raise();
        if launch.carrier == Carrier::Image
            && let Some(pipe) = &mut early_output.pipe
        {
            // A restorer prints one byte once its memory is ready.
            let _ = pipe.read(&mut [0]);
        }

        let (end, running) = io::pipe()?;
        when_ended(&child, move || drop(running))?;
        let outputs = [output, error, early_output, early_error];
        let input = (!launch.input_ended).then_some(input);
        Ok(Self { child, end, outputs, input, unread, mirror, scratch })
    }

    /// The names of the processes that it has left running, and that depend on its mirror.
    pub fn orphans(&self) -> Vec<String> {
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

    /// Stops the mirror's thread, by never releasing the lock, and runs `work`.
    fn take_mirror<T>(&mut self, work: impl FnOnce(&mut Mirror) -> T) -> Option<T> {
        let orphans = self.orphans();
        let mirror = self.mirror.take()?;
        let mirror = MutexGuard::leak(mirror.lock());
        for name in orphans {
            mirror.notify(format!(
                "the federate's guest has left {name} running, and what that writes from here on \
                 does not reach its home; have the federate wait for it, or keep the federate at home"
            ));
        }
        Some(work(mirror))
    }

    /// Sends home what it has written. If that fails its files are kept, and the error says where.
    pub fn deliver_files(&mut self) -> Result<(), Failure> {
        let delivered = self.take_mirror(Mirror::deliver).unwrap_or(Ok(()));
        delivered.map_err(|error| {
            Kind::System.transient(undelivered::preserve(&mut self.scratch, &error))
        })
    }

    /// Stops the mirror without sending anything, since another guest has the files now.
    pub fn abandon_files(&mut self) {
        self.take_mirror(|_| ());
    }

    pub fn signal(&self, signal: i32) {
        signals::send(&self.child, signal);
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
