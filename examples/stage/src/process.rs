//! A child process whose output is kept, and which ends with its owner.

use std::io::Read;
use std::os::unix::process::CommandExt;
use std::process::{Child, ChildStdin, Command, ExitStatus, Stdio};
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};
use paceline_daemon::cpus::Cpus;
use paceline_daemon::spawn::ChildSetup;
use parking_lot::Mutex;
use rustix::process::{self, Pid, Signal, WaitId, WaitIdOptions, WaitIdStatus};

/// Far longer than anything should take, even on a crowded machine.
const TIMEOUT: Duration = Duration::from_secs(300);

/// Waits until `probe` yields something.
pub fn wait_for<T>(what: &str, mut probe: impl FnMut() -> Result<Option<T>>) -> Result<T> {
    let began = Instant::now();
    while began.elapsed() < TIMEOUT {
        if let Some(found) = probe()? {
            return Ok(found);
        }
        std::thread::sleep(
            (began.elapsed() / 10).clamp(Duration::from_millis(1), Duration::from_millis(50)),
        );
    }
    bail!("waited in vain for {what}")
}

/// One output stream, collected by a thread.
struct Transcript {
    bytes: Arc<Mutex<Vec<u8>>>,
    thread: JoinHandle<()>,
}

impl Transcript {
    fn of(mut stream: impl Read + Send + 'static) -> Self {
        let bytes: Arc<Mutex<Vec<u8>>> = Arc::default();
        let shared = Arc::clone(&bytes);
        let thread: JoinHandle<()> = std::thread::spawn(move || {
            let mut chunk: [u8; 4096] = [0; 4096];
            while let Ok(length @ 1..) = stream.read(&mut chunk) {
                shared.lock().extend(&chunk[..length]);
            }
        });
        Self { bytes, thread }
    }

    fn text(&self) -> String {
        String::from_utf8_lossy(&self.bytes.lock()).into_owned()
    }
}

/// A running process, in a process group of its own. Dropping it kills the group.
pub struct Process {
    child: Child,
    name: String,
    output: Transcript,
    errors: Transcript,
}

/// A process that has ended.
#[derive(Debug)]
pub struct Ended {
    /// How.
    pub status: ExitStatus,
    /// Its standard output.
    pub output: String,
    /// Its standard error.
    pub errors: String,
}

impl Ended {
    /// Its output, if it succeeded.
    pub fn success(self) -> Result<String> {
        ensure!(
            self.status.success(),
            "a process failed ({}):\n{}{}",
            self.status,
            self.output,
            self.errors
        );
        Ok(self.output)
    }
}

impl Process {
    /// Starts it. If the calling thread ends first, it gets SIGTERM.
    pub fn start(command: &mut Command) -> Result<Self> {
        let name = format!(
            "{} {:?}",
            command.get_program().display(),
            command.get_args().collect::<Vec<_>>()
        );
        command
            .end_with_parent()
            .leak_no_descriptors()
            .process_group(0)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        let mut child: Child = command.spawn().with_context(|| format!("cannot start {name}"))?;
        let (output, errors) =
            child.stdout.take().zip(child.stderr.take()).context("it has no pipes")?;
        Ok(Self { child, name, output: Transcript::of(output), errors: Transcript::of(errors) })
    }

    /// Starts it on these CPUs.
    pub fn start_on(cpus: &Cpus, command: &mut Command) -> Result<Self> {
        Self::start(command.confine_to(cpus))
    }

    /// Runs it to its end.
    pub fn run(command: &mut Command) -> Result<Ended> {
        let mut process = Self::start(command)?;
        drop(process.take_input());
        process.finish()
    }

    /// Its process id.
    pub fn pid(&self) -> u32 {
        self.child.id()
    }

    /// Its standard input, which stays open until this is dropped.
    pub fn take_input(&mut self) -> Option<ChildStdin> {
        self.child.stdin.take()
    }

    /// What it has written so far: standard output, then standard error.
    pub fn printed(&self) -> String {
        self.output.text() + &self.errors.text()
    }

    /// Waits until it prints a line that holds `text`, and returns the rest of that line.
    pub fn wait_for(&self, text: &str) -> Result<String> {
        let rest =
            |printed: String| Some(printed.split_once(text)?.1.split_once('\n')?.0.to_owned());
        wait_for(text, || {
            let silent: bool = self.output.thread.is_finished() && self.errors.thread.is_finished();
            let found: Option<String> = rest(self.printed());
            ensure!(found.is_some() || !silent, "it ended");
            Ok(found)
        })
        .with_context(|| format!("{} did not print {text:?}, but:\n{}", self.name, self.printed()))
    }

    /// Sends a signal to the process alone.
    ///
    /// # Panics
    /// If the signal has no name, as a real-time one has not.
    pub fn signal(&self, signal: i32) {
        let signal = Signal::from_named_raw(signal).expect("the signal has a name");
        // The child has not been waited for, so the id is still its own.
        let _ = process::kill_process(Pid::from_child(&self.child), signal);
    }

    /// Whether it has ended. It is left to be waited for, so that its id stays ours.
    pub fn has_ended(&self) -> bool {
        matches!(self.peek_status(), Ok(Some(_)))
    }

    /// It fails once the child has been waited for.
    fn peek_status(&self) -> rustix::io::Result<Option<WaitIdStatus>> {
        let options = WaitIdOptions::EXITED | WaitIdOptions::NOWAIT | WaitIdOptions::NOHANG;
        process::waitid(WaitId::Pid(Pid::from_child(&self.child)), options)
    }

    /// Waits for its end.
    pub fn finish(mut self) -> Result<Ended> {
        wait_for("its end", || Ok(self.has_ended().then_some(())))
            .with_context(|| format!("{} printed:\n{}", self.name, self.printed()))?;
        let status: ExitStatus = self.kill_group()?;
        wait_for("the end of its output", || {
            Ok((self.output.thread.is_finished() && self.errors.thread.is_finished()).then_some(()))
        })?;
        Ok(Ended { status, output: self.output.text(), errors: self.errors.text() })
    }

    /// Asks it to stop, and waits for that.
    pub fn stop(self) -> Result<Ended> {
        self.signal(libc::SIGTERM);
        self.finish()
    }

    fn kill_group(&mut self) -> std::io::Result<ExitStatus> {
        // While the child can be waited for, the group is its own.
        if self.peek_status().is_ok() {
            let _ = process::kill_process_group(Pid::from_child(&self.child), Signal::KILL);
        }
        self.child.wait()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.kill_group();
        if std::thread::panicking() {
            eprintln!("{} printed:\n{}", self.name, self.printed());
        }
    }
}
