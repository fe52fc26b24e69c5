//! A guest's end of the link to its home.

use paceline_link::calls::{ToGuest, ToHome};
use paceline_link::failure::Failure;
use paceline_link::{Channel, Error};
use paceline_monitor::Totals;

pub struct HomeLink {
    channel: Channel<ToHome, ToGuest>,
    /// The totals that the home has.
    reported: Totals,
}

impl HomeLink {
    pub fn new(channel: Channel<ToHome, ToGuest>) -> Self {
        Self { channel, reported: Totals::default() }
    }

    /// Sends a message, after the totals if they have changed.
    pub fn send(&mut self, message: &ToHome, totals: Totals) -> Result<(), Error> {
        if std::mem::replace(&mut self.reported, totals) != totals {
            self.channel.queue(&ToHome::Totals(totals))?;
        }
        self.channel.send(message)?;
        if matches!(message, ToHome::Fit(_)) {
            // The home may commit at any moment from now on.
            self.channel.persist();
        }
        Ok(())
    }

    /// Waits for a message that may take a while.
    pub fn receive(&mut self) -> Result<ToGuest, Error> {
        self.channel.receive()
    }

    /// Waits for the next message of a dialogue.
    pub fn receive_soon(&mut self) -> Result<ToGuest, Error> {
        self.channel.receive_soon()
    }

    /// Says why this guest cannot take over, and waits for the home to hang up.
    pub fn decline(&mut self, failure: Failure) {
        let _ = self.channel.send(&ToHome::Unfit(failure));
        // Closing with messages unread would reset the connection, and lose the reason.
        while self.channel.receive().is_ok() {}
    }

    /// Frees it without closing its descriptors, which are not this process's.
    pub fn abandon(self) {
        self.channel.abandon();
    }
}
