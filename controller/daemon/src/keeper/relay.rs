//! Carries a guest's streams and signals until it ends, or its home hangs up.

use std::io::{PipeReader, Read, Write};
use std::os::fd::{AsFd, AsRawFd};
use std::time::Duration;

use anyhow::Result;
use paceline_link::console::{FromKeeper, ToKeeper};
use paceline_link::readable;

use super::Home;
use super::guest::{Guest, Outlet};

/// How often to look at the guest's input, for which the kernel has no event.
const LOOK: Duration = Duration::from_millis(20);

/// How much is kept of what a guest prints before the commit.
const LAST_WORDS: usize = 400;

struct Relay {
    guest: Guest,
    home: Home,
    committed: bool,
    input_sent: bool,
    last_words: Vec<u8>,
}

pub fn run(guest: Guest, home: Home) -> Result<()> {
    let mut relay: Relay =
        Relay { guest, home, committed: false, input_sent: false, last_words: Vec::new() };
    loop {
        match relay.turn() {
            Ok(true) => {}
            Ok(false) => return relay.finish(),
            Err(error) => {
                relay.guest.signal(libc::SIGKILL);
                // With the home gone, this keeps what the guest has written since the last delivery.
                let _ = relay.committed.then(|| relay.guest.deliver_files());
                return Err(error);
            }
        }
    }
}

impl Relay {
    /// Says whether the guest is still running.
    fn turn(&mut self) -> Result<bool> {
        while let Some(message) = self.home.receive_within(Duration::ZERO)? {
            self.obey(message)?;
        }
        if !self.committed && self.guest.waits_for_input() {
            self.type_in(b"\n")?;
        } else if self.input_sent && waiting(&self.guest.unread) == 0 {
            self.input_sent = false;
            self.home.send(&FromKeeper::InputTaken)?;
        }
        let [output, error, unheard, unheard_error] =
            self.guest.outputs.each_ref().map(|(_, pipe)| pipe.as_ref().map(AsFd::as_fd));
        let patience: Option<Duration> = (!self.committed || self.input_sent).then_some(LOOK);
        let ([home, door], end) = (self.home.sources(), Some(self.guest.end.as_fd()));
        let [ready @ .., _, _, ended] =
            readable([output, error, unheard, unheard_error, home, door, end], patience);
        for index in (0..ready.len()).filter(|index| ready[*index] || ended) {
            self.pass_on(index)?;
        }
        Ok(!ended)
    }

    fn obey(&mut self, message: ToKeeper) -> Result<()> {
        match message {
            ToKeeper::Commit => self.committed = true,
            ToKeeper::Input(bytes) => {
                self.input_sent = true;
                self.type_in(&bytes)?;
            }
            ToKeeper::InputEnded => self.guest.input = None,
            ToKeeper::Signal(signal) => self.guest.signal(signal),
            ToKeeper::Dismiss => {
                self.guest.disown_files();
                self.guest.signal(libc::SIGKILL);
            }
            ToKeeper::Launch(_) => anyhow::bail!("a keeper has one guest"),
        }
        Ok(())
    }

    fn type_in(&mut self, bytes: &[u8]) -> std::io::Result<()> {
        self.guest.input.as_mut().map_or(Ok(()), |input| input.write_all(bytes))
    }

    /// Passes on what one output holds now.
    fn pass_on(&mut self, index: usize) -> Result<()> {
        let (outlet, pipe) = &mut self.guest.outputs[index];
        let bytes: Vec<u8> = pipe.as_ref().map_or(Ok(Vec::new()), take)?;
        match *outlet {
            _ if bytes.is_empty() => *pipe = None,
            Outlet::Home(number) => self.home.send(&FromKeeper::Output(number, bytes.into()))?,
            Outlet::Unheard => {
                self.last_words.extend(bytes);
                self.last_words.drain(..self.last_words.len().saturating_sub(LAST_WORDS));
            }
        }
        Ok(())
    }

    fn finish(self) -> Result<()> {
        let Self { mut guest, mut home, last_words, .. } = self;
        let (status, unread): (i32, Vec<u8>) = (guest.wait()?, take(&guest.unread)?);
        let stranded: Option<String> = guest.deliver_files().err();
        drop(guest);
        home.send(&FromKeeper::Ended {
            status,
            unread: unread.into(),
            stranded,
            last_words: String::from_utf8_lossy(&last_words).into_owned(),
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
