//! The one step that makes a guest the federate. Until then, any failure leaves it where it was.

use std::time::Instant;

use paceline_link::calls::{ToGuest, ToHome};
use paceline_link::failure::{Failure, Phase};
use paceline_link::order::Moved;
use paceline_link::settings::Carrier;
use paceline_monitor::{Identity, Monitor};

use super::candidate::{Candidate, GuestLink, TIMEOUT, link_failed, out_of_turn};
use super::console::{Console, PendingConsole};
use super::request::no_thread;
use crate::measure::meter::Meter;

/// The state that a candidate has been sent.
pub struct Transfer {
    /// When the federate stopped computing.
    pub paused_at: Instant,
    pub bytes: u64,
    /// Only a save comes with one. An image has brought its own.
    pub monitor: Option<Box<Monitor>>,
}

/// A guest that is now the federate.
pub struct Committed {
    pub link: GuestLink,
    pub console: PendingConsole,
}

/// Commits once the candidate says that it is fit, and reports the move.
pub fn commit(
    meter: &Meter,
    mut candidate: Candidate,
    transfer: Transfer,
) -> Result<Committed, Failure> {
    let ToHome::Fit(warning) = candidate.receive(TIMEOUT, "open its files")? else {
        return Err(out_of_turn());
    };
    let Candidate { request, mut link, supervisor, .. } = candidate;
    request.movability.note_fit(warning);
    request.check_warning()?;

    request.enter(Phase::Commit);
    request.expiry.disarm()?;
    request.check()?;
    let console = Console::prepare(supervisor).map_err(no_thread)?;
    let Transfer { paused_at, bytes, monitor } = transfer;
    let carrier = if monitor.is_some() { Carrier::Callbacks } else { Carrier::Image };
    let before = meter.identity();
    let identity = Identity {
        carrier: Some(carrier.name().to_owned()),
        away: Some(request.order.to.clone()),
        migrations: before.migrations + 1,
        round_trip: None,
        ..before
    };
    link.send(&ToGuest::Commit(identity.clone(), monitor)).map_err(link_failed)?;
    // That was the commit. If the link breaks before the guest hears of it, it is told again.
    link.persist();

    meter.update(|ours| *ours = identity);
    let warning = request.movability.warning();
    request.report(Ok(Moved { pause: paused_at.elapsed(), bytes, carrier, warning }));
    Ok(Committed { link, console })
}
