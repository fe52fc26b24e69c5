//! Makes a guest look like this process: its output, its input, its signals and its exit status.

use std::io;
use std::os::fd::{AsFd, BorrowedFd};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::thread::JoinHandle;
use std::time::Duration;

use paceline_agent::input::Input;
use paceline_hla::Bytes;
use paceline_link::console::{FromSupervisor, ToSupervisor};
use paceline_link::{Error, readable};

use super::candidate::{Link, Supervisor};
use super::signals;
use crate::system::process;
use crate::system::stdio;
use crate::system::trouble;

/// How often a background job looks whether it has been brought to the foreground.
const RECHECK: Duration = Duration::from_millis(500);

/// How long the serving thread gets to resign a federate whose guest is lost.
const GRACE: Duration = Duration::from_secs(10);

/// Whether the current guest has died of SIGKILL.
static KILLED: AtomicBool = AtomicBool::new(false);

/// Whether some of any guest's output could not be written.
static LOST_OUTPUT: AtomicBool = AtomicBool::new(false);

/// Says why the guest is lost, and ends this process.
pub fn end_lost(place: &str, cause: &str) -> ! {
    let killed: bool = KILLED.load(Ordering::Acquire);
    let cause: &str =
        if killed { "it was killed there, perhaps for lack of memory" } else { cause };
    trouble::say(format_args!("the federate's guest{place} is lost: {cause}"));
    if killed { paceline_agent::signals::end_as(libc::SIGKILL) } else { process::leave(1) }
}

/// The thread that talks to the current guest's supervisor. It yields the input that its guest left.
pub struct Console {
    thread: JoinHandle<Vec<u8>>,
    dismissed: Arc<AtomicBool>,
}

/// The guest before, whose link stays open until it has ended so that it has nothing to report.
type Predecessor = Option<(Console, Link)>;

/// A console whose thread exists, so that nothing can fail after the commit.
pub struct Pending {
    console: Console,
    go: mpsc::Sender<(Predecessor, Bytes)>,
}

impl Pending {
    /// Begins once the predecessor's last output has been shown.
    pub fn start(self, predecessor: Predecessor, typed_ahead: Bytes) -> Console {
        let _ = self.go.send((predecessor, typed_ahead));
        self.console
    }
}

impl Console {
    pub fn prepare(supervisor: Supervisor) -> io::Result<Pending> {
        let wakeups: &'static signals::Wakeups = signals::Wakeups::get()?;
        let (go, started) = mpsc::channel::<(Predecessor, Bytes)>();
        let dismissed: Arc<AtomicBool> = Arc::default();
        let mut relay = Relay {
            supervisor,
            wakeups,
            dismissed: Arc::clone(&dismissed),
            input: Input::new(has_original_input, trouble::say),
        };
        let thread = process::spawn("home", move || {
            let Ok((predecessor, typed_ahead)) = started.recv() else { return Vec::new() };
            let left = predecessor.map(|(console, _link)| console.wait()).unwrap_or_default();
            relay.input.begin_with(typed_ahead.into_iter().chain(left));
            // What the move has freed lies between what stays, and would be kept for good.
            // SAFETY: it touches only free memory.
            unsafe { libc::malloc_trim(0) };
            relay.run().unwrap_or_else(|_| relay.give_up())
        })?;
        Ok(Pending { console: Self { thread, dismissed }, go })
    }

    /// Its guest is no longer the federate.
    pub fn dismiss(&self) {
        self.dismissed.store(true, Ordering::Release);
        signals::wake();
    }

    /// Returns only if its guest was dismissed or is lost.
    pub fn wait(self) -> Vec<u8> {
        self.thread.join().unwrap_or_default()
    }
}

struct Relay {
    supervisor: Supervisor,
    wakeups: &'static signals::Wakeups,
    dismissed: Arc<AtomicBool>,
    input: Input,
}

impl Relay {
    fn run(&mut self) -> Result<Vec<u8>, Error> {
        signals::release();
        self.supervisor.persist();
        self.supervisor.send(&ToSupervisor::Commit)?;
        while !self.dismissed.load(Ordering::Acquire) {
            let received: Option<FromSupervisor> =
                self.supervisor.receive_within(Duration::ZERO)?;
            let timeout: Duration = if received.is_some() { Duration::ZERO } else { RECHECK };
            if let Some(unread) =
                received.map(|message| self.handle(message)).transpose()?.flatten()
            {
                return Ok(unread);
            }
            self.send_input(false)?;
            let stdin = io::stdin();
            let input: Option<BorrowedFd> = self.input.is_wanted().then(|| stdin.as_fd());
            let [_, woken, typed] = readable(
                [self.supervisor.sources()[0], Some(self.wakeups.as_fd()), input],
                Some(timeout),
            );
            if woken {
                self.wakeups.clear();
            }
            for signal in signals::take() {
                self.supervisor.send(&ToSupervisor::Signal(signal))?;
            }
            if typed {
                self.send_input(true)?;
            }
        }
        self.supervisor.send(&ToSupervisor::Dismiss)?;
        loop {
            let message: FromSupervisor = self.supervisor.receive()?;
            if let Some(unread) = self.handle(message)? {
                return Ok(unread);
            }
        }
    }

    /// The guest is lost. The serving thread reports that, unless it is stuck in the RTI.
    fn give_up(&self) -> Vec<u8> {
        if !self.dismissed.load(Ordering::Acquire) {
            let _ = process::spawn("exit", || {
                std::thread::sleep(GRACE);
                end_lost("", "its supervisor does not answer")
            });
        }
        Vec::new()
    }

    /// Yields the unread input once a dismissed guest has ended.
    fn handle(&mut self, message: FromSupervisor) -> Result<Option<Vec<u8>>, Error> {
        match message {
            FromSupervisor::Output(descriptor @ (1 | 2), bytes) => {
                match stdio::write_all(descriptor, &bytes) {
                    Err(error) if error.kind() == io::ErrorKind::BrokenPipe => {
                        self.supervisor.send(&ToSupervisor::Signal(libc::SIGPIPE))?
                    }
                    // The guest has been told that it went well, so only we can report it.
                    Err(error) if is_full(&error) && !LOST_OUTPUT.swap(true, Ordering::AcqRel) => {
                        trouble::say(format_args!(
                            "the federate has moved, and its output could not be written: {error}"
                        ))
                    }
                    _ => {}
                }
            }
            FromSupervisor::InputTaken => self.input.acknowledge(),
            FromSupervisor::Ended { status, input_read, read_ahead, undelivered, .. } => {
                let unread: Vec<u8> = self.input.finish(input_read);
                if self.dismissed.load(Ordering::Acquire) {
                    return Ok(Some(unread));
                }
                // The supervisor would otherwise wait to see whether we call again.
                self.supervisor.hang_up();
                self.input.give_back(unread.len(), read_ahead);
                if let Some(undelivered) = undelivered {
                    trouble::say(format_args!("the federate has ended, but {undelivered}"));
                    process::leave(1);
                } else if status == 0 && LOST_OUTPUT.load(Ordering::Acquire) {
                    process::leave(1);
                }
                if !libc::WIFSIGNALED(status) || libc::WTERMSIG(status) != libc::SIGKILL {
                    paceline_agent::signals::end_as(status);
                }
                // Not the federate's doing, nor the user's: that signal cannot be passed on.
                KILLED.store(true, Ordering::Release);
                return Ok(Some(self.give_up()));
            }
            _ => {}
        }
        Ok(None)
    }

    fn send_input(&mut self, is_readable: bool) -> Result<(), Error> {
        match self.input.next_chunk(is_readable) {
            Some([]) => self.supervisor.send(&ToSupervisor::InputEnded),
            Some(chunk) => self.supervisor.send(&ToSupervisor::Input(chunk.to_vec().into())),
            None => Ok(()),
        }
    }
}

fn has_original_input() -> bool {
    let original = process::start().input;
    original.is_some() && stdio::FileId::of(libc::STDIN_FILENO) == original
}

/// Other errors mean that nobody wants the output, as when it is closed or its terminal has gone.
fn is_full(error: &io::Error) -> bool {
    matches!(error.raw_os_error(), Some(libc::ENOSPC | libc::EDQUOT | libc::EFBIG))
}
