//! A guest's end of the link, with the journal standing in for the home during start-up.

use paceline_link::calls::{Call, Entry, ToGuest, ToHome};
use paceline_link::{Channel, Error};
use paceline_monitor::{Nanos, Totals};

use super::replay::Replay;
use crate::system::process;
use crate::system::trouble;

/// A federate that takes no more CPU than this between two empty ticks only spins or sleeps.
const POLLING: Nanos = Nanos::micros(40);

const REPEAT: &str = "have it make the same calls each time";

pub struct Line {
    channel: Channel<ToHome, ToGuest>,
    replay: Option<Replay>,
    reported: Totals,
    /// Whether the call under way is a waiting tick that has delivered nothing yet.
    fruitless: bool,
    /// The CPU time at which the last such tick returned, if nothing has happened since.
    idle_since: Option<Nanos>,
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
                self.withdraw_for_good(&format!("{reason}; {REPEAT}"));
            } else if !waits {
                return;
            }
            self.replay = None;
        }
        let polls: bool =
            self.idle_since.take().is_some_and(|since| waits && Nanos::cpu() - since < POLLING);
        self.fruitless = waits;
        match call {
            Call::Service(service, arguments) if polls => {
                self.answer(&ToHome::Poll(service, arguments), totals)
            }
            call => self.answer(&ToHome::Call(call), totals),
        }
    }

    pub fn begin_for_sibling(&mut self, sibling: u64, call: Call, totals: Totals) {
        if self.replay.is_some() {
            self.withdraw_for_good(&format!(
                "its start-up is not repeatable: a second run makes another RTIambassador; {REPEAT}"
            ));
        }
        // It has work to do elsewhere, so its next tick must not be held.
        (self.fruitless, self.idle_since) = (false, None);
        self.answer(&ToHome::ForSibling(sibling, call), totals);
    }

    /// Whether the journal still stands in for the home.
    pub fn is_replaying(&self) -> bool {
        self.replay.is_some()
    }

    pub fn next(&mut self) -> ToGuest {
        if let Some(replay) = &mut self.replay {
            return replay.next().unwrap_or_else(|| self.withdraw("its journal is cut short"));
        }
        let message: ToGuest = self.channel.receive_soon().unwrap_or_else(|error| lost(error));
        if std::mem::take(&mut self.fruitless) && matches!(message, ToGuest::Return(_)) {
            self.idle_since = Some(Nanos::cpu());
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
        if matches!(message, ToHome::Fit(_)) {
            // The home may commit at any moment from now on.
            self.channel.persist();
        }
    }

    /// In an image's copy, which does not have the connection.
    pub fn abandon(self) {
        self.channel.abandon();
    }

    pub fn withdraw(&mut self, reason: &str) -> ! {
        self.leave(&ToHome::Unfit(reason.to_owned()))
    }

    /// A guest on another host would do no better.
    pub fn withdraw_for_good(&mut self, reason: &str) -> ! {
        self.leave(&ToHome::Unrepeatable(reason.to_owned()))
    }

    fn leave(&mut self, last: &ToHome) -> ! {
        let _ = self.channel.send(last);
        // Closing with messages unread would reset the connection, and lose the reason.
        while self.channel.receive().is_ok() {}
        process::leave(1)
    }
}

fn lost(error: Error) -> ! {
    trouble::say(format_args!("this guest has lost the link to its home: {error}"));
    process::leave(1)
}
