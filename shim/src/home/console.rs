//! Makes a guest look like this process: its output, its input, its signals and its exit status.

use std::io;
use std::os::fd::AsFd;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::JoinHandle;
use std::time::Duration;

use crossbeam::channel::{self, Sender};
use paceline_agent::input::Input;
use paceline_agent::signals::end_as;
use paceline_link::console::{FromSupervisor, ToSupervisor};
use paceline_link::failure::Failure;
use paceline_link::{Error, readable};

use super::candidate::{GuestLink, SupervisorLink};
use crate::system::signals::Wakeups;
use crate::system::{process, start, state, stdio, trouble};

/// How often a background job looks whether it has been brought to the foreground.
const RECHECK: Duration = Duration::from_millis(500);

/// How long the serving thread gets to resign a federate whose guest is lost.
const GRACE: Duration = Duration::from_secs(10);

/// The thread that talks to the current guest's supervisor. When the federate ends, it ends this
/// process in the same way.
pub struct Console {
    thread: JoinHandle<Remains>,
    dismissed: Arc<AtomicBool>,
}

/// What a console leaves when its guest has been dismissed or is lost.
#[derive(Default)]
pub struct Remains {
    unread_input: Vec<u8>,
    /// Whether some of the output of this guest or an earlier one could not be written.
    lost_output: bool,
    /// Whether the guest died of SIGKILL.
    killed: bool,
}

/// What a console begins with.
pub struct Handover {
    /// The guest before, whose link stays open until it has ended so that it has nothing to report.
    pub predecessor: Option<(Console, GuestLink)>,
    /// Standard input that the C library of the last copy had read ahead.
    pub typed_ahead: Vec<u8>,
}

/// A console whose thread exists, so that nothing can fail after the commit.
pub struct PendingConsole {
    console: Console,
    go: Sender<Handover>,
}

impl PendingConsole {
    /// Begins once the predecessor's last output has been shown.
    pub fn start(self, handover: Handover) -> Console {
        let _ = self.go.send(handover);
        self.console
    }
}

impl Console {
    pub fn prepare(supervisor: SupervisorLink) -> io::Result<PendingConsole> {
        let wakeups = state::get().signals.wakeups()?;
        let (go, started) = channel::bounded(1);
        let dismissed: Arc<AtomicBool> = Arc::default();
        let shared = Arc::clone(&dismissed);
        let thread = process::spawn("home", move || {
            let Ok(Handover { predecessor, typed_ahead }) = started.recv() else {
                return Remains::default();
            };
            let before = predecessor.map(|(console, _link)| console.wait()).unwrap_or_default();
            let mut input = Input::new(has_original_input, trouble::say);
            input.begin_with(typed_ahead.into_iter().chain(before.unread_input));
            // What the move has freed would otherwise be kept for good.
            process::trim_heap();
            let lost_output = before.lost_output;
            let mut relay = Relay { supervisor, wakeups, dismissed: shared, input, lost_output };
            let ending = relay.run();
            relay.conclude(ending)
        })?;
        Ok(PendingConsole { console: Self { thread, dismissed }, go })
    }

    /// Its guest is no longer the federate.
    pub fn dismiss(&self) {
        self.dismissed.store(true, Ordering::Release);
        state::get().signals.wake();
    }

    /// Returns only if its guest was dismissed or is lost.
    pub fn wait(self) -> Remains {
        self.thread.join().unwrap_or_default()
    }
}

impl Remains {
    pub fn was_killed(&self) -> bool {
        self.killed
    }
}

/// Says why the guest is lost, and ends this process.
pub fn exit_for_lost_guest(place: &str, cause: &str, killed: bool) -> ! {
    let cause = if killed { "it was killed there, perhaps for lack of memory" } else { cause };
    trouble::say(format_args!("the federate's guest{place} is lost: {cause}"));
    if killed { end_as(libc::SIGKILL) } else { process::exit_now(1) }
}

/// How a guest ended, as in [`FromSupervisor::Ended`].
struct Ending {
    status: i32,
    unread_input: Vec<u8>,
    read_ahead: u64,
    undelivered: Option<Failure>,
}

struct Relay {
    supervisor: SupervisorLink,
    wakeups: &'static Wakeups,
    dismissed: Arc<AtomicBool>,
    input: Input,
    lost_output: bool,
}

impl Relay {
    /// Carries streams and signals until the guest has ended.
    fn run(&mut self) -> Result<Ending, Error> {
        let signals = &state::get().signals;
        signals.release();
        self.supervisor.persist();
        self.supervisor.send(&ToSupervisor::Commit)?;
        while !self.is_dismissed() {
            let mut timeout = RECHECK;
            if let Some(message) = self.supervisor.receive_within(Duration::ZERO)? {
                if let Some(ending) = self.handle(message)? {
                    return Ok(ending);
                }
                timeout = Duration::ZERO;
            }
            self.send_input(false)?;
            let stdin = io::stdin();
            let input = self.input.is_wanted().then(|| stdin.as_fd());
            let [_, woken, typed] = readable(
                [self.supervisor.sources()[0], Some(self.wakeups.as_fd()), input],
                Some(timeout),
            );
            if woken {
                self.wakeups.clear();
            }
            for signal in signals.take() {
                self.supervisor.send(&ToSupervisor::Signal(signal))?;
            }
            if typed {
                self.send_input(true)?;
            }
        }
        self.supervisor.send(&ToSupervisor::Dismiss)?;
        loop {
            let message = self.supervisor.receive()?;
            if let Some(ending) = self.handle(message)? {
                return Ok(ending);
            }
        }
    }

    fn is_dismissed(&self) -> bool {
        self.dismissed.load(Ordering::Acquire)
    }

    fn handle(&mut self, message: FromSupervisor) -> Result<Option<Ending>, Error> {
        match message {
            FromSupervisor::Output(descriptor @ (1 | 2), bytes) => {
                match stdio::write_all(descriptor, &bytes) {
                    Err(error) if error.kind() == io::ErrorKind::BrokenPipe => {
                        self.supervisor.send(&ToSupervisor::Signal(libc::SIGPIPE))?
                    }
                    // The guest has been told that it went well, so only we can report it.
                    Err(error) if is_full(&error) && !self.lost_output => {
                        self.lost_output = true;
                        trouble::say(format_args!(
                            "the federate has moved, and its output could not be written: {error}"
                        ))
                    }
                    _ => {}
                }
            }
            FromSupervisor::InputTaken => self.input.acknowledge(),
            FromSupervisor::Ended { status, input_read, read_ahead, undelivered, .. } => {
                let unread_input = self.input.finish(input_read);
                return Ok(Some(Ending { status, unread_input, read_ahead, undelivered }));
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

    /// Ends this process if the federate has ended.
    fn conclude(mut self, ending: Result<Ending, Error>) -> Remains {
        let mut remains = Remains { lost_output: self.lost_output, ..Remains::default() };
        if self.is_dismissed() {
            remains.unread_input = ending.map(|ending| ending.unread_input).unwrap_or_default();
            return remains;
        }
        if let Ok(Ending { status, unread_input, read_ahead, undelivered }) = ending {
            // The supervisor would otherwise wait to see whether we call again.
            self.supervisor.hang_up();
            self.input.give_back(unread_input.len(), read_ahead);
            if let Some(undelivered) = undelivered {
                trouble::say(format_args!("the federate has ended, but {undelivered}"));
                process::exit_now(1);
            } else if status == 0 && self.lost_output {
                process::exit_now(1);
            } else if !libc::WIFSIGNALED(status) || libc::WTERMSIG(status) != libc::SIGKILL {
                end_as(status);
            }
            // Not the federate's doing, nor the user's: that signal cannot be passed on.
            remains.killed = true;
        }
        // The serving thread reports a lost guest, unless it is stuck in the RTI.
        let killed = remains.killed;
        let _ = process::spawn("exit", move || {
            std::thread::sleep(GRACE);
            exit_for_lost_guest("", "its supervisor does not answer", killed)
        });
        remains
    }
}

fn has_original_input() -> bool {
    let original = start::get().input;
    original.is_some() && stdio::FileId::of(libc::STDIN_FILENO) == original
}

/// Other errors mean that nobody wants the output, as when it is closed or its terminal has gone.
fn is_full(error: &io::Error) -> bool {
    matches!(error.raw_os_error(), Some(libc::ENOSPC | libc::EDQUOT | libc::EFBIG))
}
