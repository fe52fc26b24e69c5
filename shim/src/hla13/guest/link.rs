//! A guest's calls on their way home. During its start-up the journal answers in the home's place.

use paceline_link::calls::{Call, Entry, ToGuest, ToHome};
use paceline_link::failure::{Failure, Kind};
use paceline_monitor::{Nanos, Totals};

use super::replay::Replay;
use crate::guest::exit::Exit;
use crate::system::role::Guest;
use crate::system::state;

/// A federate that takes no more CPU than this between two empty ticks only spins or sleeps.
const POLLING: Nanos = Nanos::micros(40);

pub struct Link {
    replay: Option<Replay>,
    /// Whether the call under way is a waiting tick that has delivered nothing yet.
    empty_tick: bool,
    /// The CPU time at which the last such tick returned, if nothing has happened since.
    idle_since: Option<Nanos>,
}

/// Asked anew for each message, since an image may have made this process another guest meanwhile.
pub fn this_guest() -> &'static Guest {
    state::guest().expect("only a guest's calls go over the link")
}

impl Link {
    pub fn new(journal: Option<Vec<Entry>>) -> Self {
        Self { replay: journal.map(Replay::new), empty_tick: false, idle_since: None }
    }

    /// Whether the journal still stands in for the home.
    pub fn is_replaying(&self) -> bool {
        self.replay.is_some()
    }

    /// Begins a call. `waits` is true of an outermost tick with an advance pending, the first of
    /// which ends the start-up.
    pub fn begin(&mut self, call: Call, waits: bool, totals: Totals) -> Result<(), Exit> {
        if let Some(replay) = &mut self.replay {
            if !waits {
                return Ok(replay.begin(&call).map_err(unrepeatable)?);
            }
            replay.finish().map_err(unrepeatable)?;
            self.replay = None;
        }
        let polls =
            self.idle_since.take().is_some_and(|since| waits && Nanos::cpu() - since < POLLING);
        self.empty_tick = waits;
        match call {
            Call::Service(service, arguments) if polls => {
                self.send(&ToHome::Poll(service, arguments), totals)
            }
            call => self.send(&ToHome::Call(call), totals),
        }
    }

    pub fn begin_for_sibling(
        &mut self,
        sibling: u64,
        call: Call,
        totals: Totals,
    ) -> Result<(), Exit> {
        if self.is_replaying() {
            let cause = "its start-up is not repeatable: a second run makes another RTIambassador";
            return Err(unrepeatable(cause).into());
        }
        // It has work to do elsewhere, so its next tick must not be held.
        self.empty_tick = false;
        self.idle_since = None;
        self.send(&ToHome::ForSibling(sibling, call), totals)
    }

    pub fn receive(&mut self) -> Result<ToGuest, Exit> {
        if let Some(replay) = &mut self.replay {
            return Ok(replay
                .next()
                .ok_or_else(|| Kind::Protocol.transient("its journal is cut short"))?);
        }
        let message = this_guest().link().receive_soon()?;
        if std::mem::take(&mut self.empty_tick) && matches!(message, ToGuest::Return(_)) {
            self.idle_since = Some(Nanos::cpu());
        }
        Ok(message)
    }

    pub fn send(&mut self, message: &ToHome, totals: Totals) -> Result<(), Exit> {
        if !self.is_replaying() {
            this_guest().link().send(message, totals)?;
        }
        Ok(())
    }
}

/// A guest on another host would do no better.
fn unrepeatable(cause: impl std::fmt::Display) -> Failure {
    Kind::Federate.permanent(format!("{cause}; have it make the same calls each time"))
}
