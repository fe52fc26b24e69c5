//! A guest's end of the link, with the journal standing in for the home during start-up.

use std::os::fd::{AsFd, AsRawFd, RawFd};
use std::time::{Duration, Instant};

use paceline_link::calls::{Call, Entry, ToGuest, ToHome};
use paceline_link::{Channel, Error};
use paceline_monitor::Totals;

use super::replay::Replay;
use crate::{process, trouble};

/// A federate that ticks again this soon after an empty tick is doing nothing else.
const POLLING: Duration = Duration::from_micros(25);

pub struct Line {
    channel: Channel<ToHome, ToGuest>,
    replay: Option<Replay>,
    reported: Totals,
    /// Whether the call under way is a waiting tick that has delivered nothing yet.
    fruitless: bool,
    /// When the last such tick returned, if nothing has happened since.
    idle_since: Option<Instant>,
}

impl Line {
    pub fn new(channel: Channel<ToHome, ToGuest>, journal: Option<Vec<Entry>>) -> Self {
        Self {
            channel,
            replay: journal.map(Replay::new),
            reported: Totals::default(),
            fruitless: false,
            idle_since: None,
        }
    }

    /// Begins a call. `waits` is true of an outermost tick with an advance pending, the first of
    /// which ends the start-up.
    pub fn begin(&mut self, call: Call, waits: bool, totals: Totals) {
        if let Some(replay) = &mut self.replay {
            if let Err(reason) = if waits { replay.finish() } else { replay.begin(&call) } {
                self.withdraw(&reason);
            } else if !waits {
                return;
            }
            self.replay = None;
        }
        let polls: bool =
            self.idle_since.take().is_some_and(|since| waits && since.elapsed() < POLLING);
        self.fruitless = waits;
        match call {
            Call::Service(service, arguments) if polls => {
                self.answer(&ToHome::Poll(service, arguments), totals)
            }
            call => self.answer(&ToHome::Call(call), totals),
        }
    }

    pub fn next(&mut self) -> ToGuest {
        if let Some(replay) = &mut self.replay {
            return replay.next().unwrap_or_else(|| self.withdraw("its journal is cut short"));
        }
        let message: ToGuest = self.channel.receive().unwrap_or_else(|error| lost(error));
        if std::mem::take(&mut self.fruitless) && matches!(message, ToGuest::Return(_)) {
            self.idle_since = Some(Instant::now());
        }
        message
    }

    pub fn answer(&mut self, message: &ToHome, totals: Totals) {
        if self.replay.is_some() {
            return;
        }
        if std::mem::replace(&mut self.reported, totals) != totals {
            self.channel.queue(&ToHome::Totals(totals)).unwrap_or_else(|error| lost(error));
        }
        self.channel.send(message).unwrap_or_else(|error| lost(error));
    }

    pub fn descriptor(&self) -> RawFd {
        self.channel.as_fd().as_raw_fd()
    }

    /// In an image's copy, which does not have the connection.
    pub fn abandon(self) {
        self.channel.abandon();
    }

    pub fn withdraw(&mut self, reason: &str) -> ! {
        let _ = self.channel.send(&ToHome::Unfit(reason.to_owned()));
        // Closing with messages unread would reset the connection, and lose the reason.
        while self.channel.receive().is_ok() {}
        process::leave(1)
    }
}

fn lost(error: Error) -> ! {
    trouble::say(format_args!("this guest has lost the link to its home: {error}"));
    process::leave(1)
}
