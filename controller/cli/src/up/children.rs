//! The processes that `up` has started, and the one stream of what happens to them.

use std::io::{self, Read, Write};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, ChildStdin, Command, ExitStatus, Stdio};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use crossbeam::channel::{self, Receiver, Sender};
use paceline_daemon::signals::{self, StopSignals};
use paceline_daemon::spawn::ChildSetup;
use paceline_text::plain;
use rustix::process::{Pid, Signal, kill_process_group};

use super::output;

/// How long a process gets to end by itself once it has been asked to.
const GRACE: Duration = Duration::from_secs(10);

/// For the last output of a process whose children may hold its streams open.
const LINGER: Duration = Duration::from_millis(500);

pub enum Event {
    /// We were asked to stop.
    Signal(i32),
    /// A member has printed the text that it was watched for, and then this.
    Printed(usize, String),
    Ended(usize),
}

pub struct Member {
    pub label: String,
    /// How it ended, and after how long.
    pub end: Option<(ExitStatus, Duration)>,
    /// Whether it was asked to stop.
    pub stopped: bool,
    child: Child,
    began: Instant,
    readers: [JoinHandle<()>; 2],
}

pub struct Children {
    pub members: Vec<Member>,
    events: Receiver<Event>,
    sender: Sender<Event>,
    /// The width of labels.
    width: usize,
}

impl Children {
    /// Call it before starting any thread.
    pub fn new(width: usize) -> Result<Self> {
        let stop = StopSignals::block()?;
        let (sender, events) = channel::unbounded();
        let for_signals = sender.clone();
        std::thread::spawn(move || {
            while stop.take().is_ok_and(|signal| for_signals.send(Event::Signal(signal)).is_ok()) {}
        });
        Ok(Self { members: Vec::new(), events, sender, width })
    }

    /// Starts a member in a process group of its own, and returns its number.
    pub fn start(
        &mut self,
        label: &str,
        mut command: Command,
        watched: Option<&str>,
    ) -> Result<usize> {
        let number = self.members.len();
        let label: String = plain(label);
        let output = output::terminal()?;
        let errors = output::pipe()?;
        command.process_group(0).stdin(Stdio::piped()).stdout(output.1).stderr(errors.1);
        command.end_with_parent().leak_no_descriptors();
        signals::unblock_for(&mut command);
        let child: Child = command.spawn().with_context(|| {
            format!("cannot run {} for {label}", command.get_program().display())
        })?;
        let readers = [(output.0, false), (errors.0, true)].map(|(stream, is_errors)| {
            let label = format!("{label:0$}", self.width);
            let sender = self.sender.clone();
            let mut watched: Option<String> = watched.map(str::to_owned);
            let pass_on = move |line: String| {
                match is_errors {
                    true => output::show(io::stderr(), &label, &line),
                    false => output::show(io::stdout(), &label, &line),
                }
                if let Some((_, rest)) = watched.as_ref().and_then(|it| line.split_once(it)) {
                    let _ = sender.send(Event::Printed(number, rest.to_owned()));
                    watched = None;
                }
            };
            std::thread::spawn(move || output::each_line(stream, pass_on))
        });
        let sender = self.sender.clone();
        paceline_agent::child::when_ended(&child, move || _ = sender.send(Event::Ended(number)))?;
        let began = Instant::now();
        self.members.push(Member { label, end: None, stopped: false, child, began, readers });
        Ok(number)
    }

    /// From now on, what is typed goes to each of these.
    pub fn share_input(&mut self, members: &[usize]) {
        let feed = |mut input: ChildStdin| {
            let (sender, chunks) = channel::bounded::<Vec<u8>>(256);
            std::thread::spawn(move || chunks.iter().try_for_each(|chunk| input.write_all(&chunk)));
            sender
        };
        let feeds: Vec<Sender<Vec<u8>>> = Vec::from_iter(
            members.iter().filter_map(|it| self.members[*it].child.stdin.take()).map(feed),
        );
        std::thread::spawn(move || {
            let mut chunk: [u8; 4096] = [0; 4096];
            signals::ignore_sigttin();
            loop {
                match io::stdin().read(&mut chunk) {
                    // One that is a megabyte behind does not read at all, and must not hold up the rest.
                    Ok(length @ 1..) => {
                        feeds.iter().for_each(|it| _ = it.try_send(chunk[..length].to_vec()))
                    }
                    Err(error) if error.raw_os_error() == Some(libc::EIO) => {
                        std::thread::sleep(LINGER)
                    }
                    _ => return,
                }
            }
        });
    }

    /// The next event, if one comes in time.
    pub fn next(&mut self, timeout: Duration) -> Option<Event> {
        let event: Event = self.events.recv_timeout(timeout).ok()?;
        if let Event::Ended(number) = event {
            let member: &mut Member = &mut self.members[number];
            if member.stopped {
                // What it has left behind.
                member.signal(Signal::KILL);
            }
            let status: ExitStatus = member.child.wait().unwrap_or(ExitStatus::from_raw(1 << 8));
            member.end = Some((status, member.began.elapsed()));
        }
        Some(event)
    }

    /// Asks these to stop, and kills those that have not in time, or at a further signal to us.
    pub fn stop(&mut self, members: &[usize], signal: Signal) {
        for (signal, timeout) in [(signal, GRACE), (Signal::KILL, Duration::MAX)] {
            for member in members {
                let member: &mut Member = &mut self.members[*member];
                member.stopped |= member.end.is_none();
                [signal, Signal::CONT].into_iter().for_each(|signal| member.signal(signal));
            }
            let began = Instant::now();
            while members.iter().any(|it| self.members[*it].end.is_none()) {
                if let None | Some(Event::Signal(_)) =
                    self.next(timeout.saturating_sub(began.elapsed()))
                {
                    break;
                }
            }
        }
    }

    /// Waits until all that the members have printed is shown.
    pub fn flush(&self) {
        let began = Instant::now();
        let mut readers = self.members.iter().flat_map(|member| &member.readers).peekable();
        while let Some(reader) = readers.peek() {
            match reader.is_finished() || began.elapsed() > LINGER {
                true => drop(readers.next()),
                false => std::thread::sleep(Duration::from_millis(2)),
            }
        }
    }
}

impl Member {
    fn signal(&self, signal: Signal) {
        if self.end.is_none() {
            // The child has not been waited for, so the group is still its own.
            let _ = kill_process_group(Pid::from_child(&self.child), signal);
        }
    }

    /// How it ended, in words.
    pub fn fate(&self) -> String {
        match self.end.map(|(status, _)| (status.code(), status.signal())) {
            _ if self.stopped => "was stopped".to_owned(),
            Some((Some(0), _)) => "finished".to_owned(),
            Some((Some(code), _)) => format!("failed with status {code}"),
            Some((_, Some(signal))) => format!("died of signal {signal}"),
            _ => "runs".to_owned(),
        }
    }
}
