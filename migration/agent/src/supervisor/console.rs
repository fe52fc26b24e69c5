//! Carries a guest's streams and signals until it ends, or its home hangs up.

use std::io::{PipeReader, Read, Write};
use std::os::fd::AsFd;
use std::time::{Duration, Instant};

use paceline_link::console::{FromSupervisor, ToSupervisor};
use paceline_link::{Channel, readable};

use super::error::Error;
use super::guest::{Guest, Output};

/// How often to check whether the guest has read its input, for which the kernel has no event. Just
/// after a chunk has come the checks are closer, at intervals that double.
const POLL_INTERVAL: Duration = Duration::from_millis(20);

/// How long the mirror serves processes that outlive the guest, such as a compressor behind a pipe.
const LINGER: Duration = Duration::from_secs(10);

/// How much is kept of what a guest prints before the commit.
const LAST_OUTPUT: usize = 400;

pub type Home = Channel<FromSupervisor, ToSupervisor>;

struct Console {
    guest: Guest,
    home: Home,
    committed: bool,
    /// When the chunk came that the guest has not finished.
    input_sent: Option<Instant>,
    /// The bytes of all chunks.
    input_length: u64,
    last_output: Vec<u8>,
    /// When the guest's own process ended.
    ended: Option<Instant>,
}

/// Returns when the guest has ended and its home knows. On an error the guest is killed.
pub fn run(guest: Guest, home: Home) -> Result<(), Error> {
    let mut console = Console {
        guest,
        home,
        committed: false,
        input_sent: None,
        input_length: 0,
        last_output: Vec::new(),
        ended: None,
    };
    match console.forward() {
        Ok(()) => console.finish(),
        Err(error) => {
            console.guest.signal(libc::SIGKILL);
            let _ = console.guest.wait();
            if console.committed {
                // With the home gone, this keeps what the guest has written since the last delivery.
                let _ = console.guest.deliver_files();
            }
            Err(error)
        }
    }
}

impl Console {
    /// Runs until the guest has ended, and the processes that it has left have had their time.
    fn forward(&mut self) -> Result<(), Error> {
        loop {
            while let Some(message) = self.home.receive_within(Duration::ZERO)? {
                self.handle(message)?;
            }
            self.check_input()?;
            let has_output = self.wait();
            let is_over = self.ended.is_some_and(|then| {
                !self.committed || then.elapsed() > LINGER || self.guest.orphans().is_empty()
            });
            for (index, has_output) in has_output.into_iter().enumerate() {
                if has_output || is_over {
                    self.forward_output(index)?;
                }
            }
            if is_over {
                return Ok(());
            }
        }
    }

    /// Once the guest's input is empty, gives a start-up its empty line, or asks the home for more.
    fn check_input(&mut self) -> Result<(), Error> {
        if unread_bytes(&self.guest.unread) > 0 {
            return Ok(());
        }
        // In this order, since a guest that waits at an empty pipe cannot end its start-up meanwhile.
        if !self.committed && self.guest.waits_for_input() && self.guest.is_starting() {
            self.write_input(b"\n")?;
        } else if self.input_sent.take().is_some() {
            self.home.send(&FromSupervisor::InputTaken)?;
        }
        Ok(())
    }

    /// Waits for any event, notes the guest's end, and says which of its outputs can be read.
    fn wait(&mut self) -> [bool; 4] {
        let timeout = match self.input_sent {
            Some(sent) => Some(sent.elapsed().min(POLL_INTERVAL)),
            None => (!self.committed || self.ended.is_some()).then_some(POLL_INTERVAL),
        };
        let [output, error, early_output, early_error] =
            self.guest.outputs.each_ref().map(|output| output.pipe.as_ref().map(AsFd::as_fd));
        let [home, acceptor] = self.home.sources();
        let end = self.ended.is_none().then(|| self.guest.end.as_fd());
        let [has_output @ .., _, _, has_ended] =
            readable([output, error, early_output, early_error, home, acceptor, end], timeout);
        if has_ended {
            self.ended = Some(Instant::now());
        }
        has_output
    }

    fn handle(&mut self, message: ToSupervisor) -> Result<(), Error> {
        match message {
            ToSupervisor::Commit => self.committed = true,
            ToSupervisor::Input(bytes) => {
                self.input_sent = Some(Instant::now());
                self.input_length += bytes.len() as u64;
                self.write_input(&bytes)?;
            }
            ToSupervisor::InputEnded => self.guest.input = None,
            ToSupervisor::Signal(signal) => self.guest.signal(signal),
            ToSupervisor::Dismiss => {
                self.guest.abandon_files();
                self.guest.signal(libc::SIGKILL);
            }
            ToSupervisor::Launch(_) => return Err(Error::SecondLaunch),
        }
        Ok(())
    }

    fn write_input(&mut self, bytes: &[u8]) -> std::io::Result<()> {
        self.guest.input.as_mut().map_or(Ok(()), |input| input.write_all(bytes))
    }

    /// Passes on what one output holds now.
    fn forward_output(&mut self, index: usize) -> Result<(), Error> {
        let Output { destination, pipe } = &mut self.guest.outputs[index];
        let bytes = pipe.as_ref().map_or(Ok(Vec::new()), drain)?;
        match *destination {
            _ if bytes.is_empty() => *pipe = None,
            Some(number) => self.home.send(&FromSupervisor::Output(number, bytes.into()))?,
            None => {
                self.last_output.extend(bytes);
                self.last_output.drain(..self.last_output.len().saturating_sub(LAST_OUTPUT));
            }
        }
        Ok(())
    }

    /// Sends the guest's files home, and then its status.
    fn finish(self) -> Result<(), Error> {
        let Self { mut guest, mut home, last_output, input_length, .. } = self;
        let status = guest.wait()?;
        let input_read = input_length.saturating_sub(unread_bytes(&guest.unread) as u64);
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

fn unread_bytes(pipe: &PipeReader) -> usize {
    rustix::io::ioctl_fionread(pipe).unwrap_or(0) as usize
}

/// All that a pipe holds, without blocking.
fn drain(mut pipe: &PipeReader) -> std::io::Result<Vec<u8>> {
    let mut bytes = vec![0; unread_bytes(pipe)];
    pipe.read_exact(&mut bytes).map(|()| bytes)
}
