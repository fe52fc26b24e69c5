//! Carries a guest's streams and signals until it ends, or its home hangs up.

use std::io::{PipeReader, Read, Write};
use std::os::fd::{AsFd, AsRawFd};
use std::time::{Duration, Instant};

use paceline_link::console::{FromSupervisor, ToSupervisor};
use paceline_link::{Channel, readable};

use super::error::Error;
use super::guest::{Guest, Outlet};

/// How often to look at the guest's input, for which the kernel has no event. Just after a chunk has
/// come, the time since then is the limit.
const LOOK: Duration = Duration::from_millis(20);

/// How long the mirror serves processes that outlive the guest, such as a compressor behind a pipe.
const LINGER: Duration = Duration::from_secs(10);

/// How much is kept of what a guest prints before the commit.
const LAST_OUTPUT: usize = 400;

pub type Home = Channel<FromSupervisor, ToSupervisor>;

struct Relay {
    guest: Guest,
    home: Home,
    committed: bool,
    /// When the chunk came that the guest has not finished.
    input_sent: Option<Instant>,
    /// The bytes of all chunks.
    input_length: u64,
    last_output: Vec<u8>,
    ended: Option<Instant>,
}

pub fn run(guest: Guest, home: Home) -> Result<(), Error> {
    let mut relay = Relay {
        guest,
        home,
        committed: false,
        input_sent: None,
        input_length: 0,
        last_output: Vec::new(),
        ended: None,
    };
    loop {
        match relay.turn() {
            Ok(true) => {}
            Ok(false) => return relay.finish(),
            Err(error) => {
                relay.guest.signal(libc::SIGKILL);
                let _ = relay.guest.wait();
                // With the home gone, this keeps what the guest has written since the last delivery.
                let _ = relay.committed.then(|| relay.guest.deliver_files());
                return Err(error);
            }
        }
    }
}

impl Relay {
    /// Says whether the guest is still running, or a process of its own is being waited for.
    fn turn(&mut self) -> Result<bool, Error> {
        while let Some(message) = self.home.receive_within(Duration::ZERO)? {
            self.obey(message)?;
        }
        let is_empty = waiting(&self.guest.unread) == 0;
        // In this order, since a guest that waits at an empty pipe cannot end its start-up meanwhile.
        if is_empty && !self.committed && self.guest.waits_for_input() && self.guest.is_starting() {
            self.type_in(b"\n")?;
        } else if is_empty && self.input_sent.take().is_some() {
            self.home.send(&FromSupervisor::InputTaken)?;
        }
        let [output, error, unheard, unheard_error] =
            self.guest.outputs.each_ref().map(|(_, pipe)| pipe.as_ref().map(AsFd::as_fd));
        let timeout: Option<Duration> = self
            .input_sent
            .map(|sent| sent.elapsed().min(LOOK))
            .or((!self.committed || self.ended.is_some()).then_some(LOOK));
        let [home, acceptor] = self.home.sources();
        let end = self.ended.is_none().then(|| self.guest.end.as_fd());
        let [ready @ .., _, _, ended] =
            readable([output, error, unheard, unheard_error, home, acceptor, end], timeout);
        self.ended = self.ended.or(ended.then(Instant::now));
        let ended = self.ended.is_some_and(|then| {
            !self.committed || then.elapsed() > LINGER || self.guest.survivors().is_empty()
        });
        for index in (0..ready.len()).filter(|index| ready[*index] || ended) {
            self.pass_on(index)?;
        }
        Ok(!ended)
    }

    fn obey(&mut self, message: ToSupervisor) -> Result<(), Error> {
        match message {
            ToSupervisor::Commit => self.committed = true,
            ToSupervisor::Input(bytes) => {
                self.input_sent = Some(Instant::now());
                self.input_length += bytes.len() as u64;
                self.type_in(&bytes)?;
            }
            ToSupervisor::InputEnded => self.guest.input = None,
            ToSupervisor::Signal(signal) => self.guest.signal(signal),
            ToSupervisor::Dismiss => {
                self.guest.disown_files();
                self.guest.signal(libc::SIGKILL);
            }
            ToSupervisor::Launch(_) => return Err(Error::SecondLaunch),
        }
        Ok(())
    }

    fn type_in(&mut self, bytes: &[u8]) -> std::io::Result<()> {
        self.guest.input.as_mut().map_or(Ok(()), |input| input.write_all(bytes))
    }

    /// Passes on what one output holds now.
    fn pass_on(&mut self, index: usize) -> Result<(), Error> {
        let (outlet, pipe) = &mut self.guest.outputs[index];
        let bytes: Vec<u8> = pipe.as_ref().map_or(Ok(Vec::new()), take)?;
        match *outlet {
            _ if bytes.is_empty() => *pipe = None,
            Outlet::Home(number) => {
                self.home.send(&FromSupervisor::Output(number, bytes.into()))?
            }
            Outlet::Unheard => {
                self.last_output.extend(bytes);
                self.last_output.drain(..self.last_output.len().saturating_sub(LAST_OUTPUT));
            }
        }
        Ok(())
    }

    fn finish(self) -> Result<(), Error> {
        let Self { mut guest, mut home, last_output, input_length, .. } = self;
        let status = guest.wait()?;
        let input_read = input_length.saturating_sub(waiting(&guest.unread) as u64);
        let read_ahead = guest.read_ahead();
        let undelivered = guest.deliver_files().err();
        drop(guest);
        home.send(&FromSupervisor::Ended {
            status,
            input_read,
            read_ahead,
            undelivered,
            last_output: String::from_utf8_lossy(&last_output).into_owned(),
        })?;
        // Closing with messages unread would reset the connection, and lose this one.
        while home.receive().is_ok() {}
        Ok(())
    }
}

fn waiting(pipe: &PipeReader) -> usize {
    let mut count: libc::c_int = 0;
    // SAFETY: `FIONREAD` writes an `int`.
    unsafe { libc::ioctl(pipe.as_raw_fd(), libc::FIONREAD, &mut count) };
    count as usize
}

/// All that a pipe holds, without blocking.
fn take(mut pipe: &PipeReader) -> std::io::Result<Vec<u8>> {
    let mut bytes: Vec<u8> = vec![0; waiting(pipe)];
    pipe.read_exact(&mut bytes).map(|()| bytes)
}
