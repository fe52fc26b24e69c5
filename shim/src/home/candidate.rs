//! The link to a guest that is not yet the federate.

use std::os::unix::process::ExitStatusExt;
use std::process::ExitStatus;
use std::sync::Arc;
use std::time::{Duration, Instant};

use paceline_link::calls::{ToGuest, ToHome};
use paceline_link::console::{FromSupervisor, ToSupervisor};
use paceline_link::failure::{Failure, Kind};
use paceline_link::{Channel, Error, StreamKind};

use super::request::MoveRequest;

/// For anything that the destination should do at once.
pub const TIMEOUT: Duration = Duration::from_secs(30);

/// How often a wait looks whether the move has been called off.
pub const POLL_INTERVAL: Duration = Duration::from_millis(200);

pub type GuestLink = Channel<ToGuest, ToHome>;
pub type SupervisorLink = Channel<ToSupervisor, FromSupervisor>;

/// Dropping it ends the guest.
pub struct Candidate {
    pub request: Arc<MoveRequest>,
    pub link: GuestLink,
    pub supervisor: SupervisorLink,
    /// What it has sent and we have not handled.
    pub unread: Option<ToHome>,
}

impl Candidate {
    /// Opens the link to a supervisor's guest.
    pub fn connect(
        request: Arc<MoveRequest>,
        mut supervisor: SupervisorLink,
    ) -> Result<Self, Failure> {
        let link: GuestLink = Channel::dial(&request.order.endpoint, StreamKind::Guest, TIMEOUT)
            .map_err(|error| diagnose(&mut supervisor, error.into()))?;
        link.limit_sending(Some(TIMEOUT))
            .map_err(|error| Kind::System.transient(error.to_string()))?;
        Ok(Self { request, link, supervisor, unread: None })
    }

    pub fn send(&mut self, message: &ToGuest) -> Result<(), Failure> {
        self.link.send(message).map_err(|error| diagnose(&mut self.supervisor, error))
    }

    /// The next message, which must come within the time allowed for `task`.
    pub fn receive(&mut self, timeout: Duration, task: &str) -> Result<ToHome, Failure> {
        let deadline = Instant::now() + timeout;
        loop {
            self.request.check()?;
            let received = match self.unread.take() {
                Some(unread) => Some(unread),
                None => (self.link.receive_within(timeout.min(POLL_INTERVAL)))
                    .map_err(|error| diagnose(&mut self.supervisor, error))?,
            };
            match received {
                Some(ToHome::Totals(_)) => {}
                Some(ToHome::Unfit(failure)) => {
                    if failure.kind == Kind::Federate && !failure.transient {
                        self.request.movability.set_obstacle(&failure.reason);
                    }
                    return Err(failure);
                }
                Some(message) => return Ok(message),
                None if Instant::now() < deadline => {}
                None => {
                    return Err(
                        Kind::Timeout.transient(format!("its guest did not {task} in time"))
                    );
                }
            }
        }
    }
}

pub fn out_of_turn() -> Failure {
    Kind::Protocol.transient("its guest spoke out of turn")
}

pub fn link_failed(error: Error) -> Failure {
    Kind::Network.transient(format!("the link to its guest failed: {error}"))
}

/// Why the link to a candidate broke. Its supervisor knows if it has ended.
fn diagnose(supervisor: &mut SupervisorLink, error: Error) -> Failure {
    match supervisor.receive_within(Duration::from_secs(2)) {
        Ok(Some(FromSupervisor::Ended { status, last_output, .. })) => {
            Kind::Destination.transient(format!(
                "its guest ended before it could take over ({}), last printing {:?}",
                ExitStatus::from_raw(status),
                last_output.trim()
            ))
        }
        _ => link_failed(error),
    }
}
