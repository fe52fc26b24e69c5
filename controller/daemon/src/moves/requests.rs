//! Asks a federate's home to move it or to cancel its move. Any host may do that.

use paceline_link::order::Moved;

use super::order::LONGEST_MOVE;
use crate::cluster::Peers;
use crate::protocol::{
    Cancellation, FailedMove, FederateReport, Request, RequestError, Requester, Selector,
    find_host, unpack,
};
use crate::status::Collector;

/// `paceline migrate`.
pub fn migrate(
    collector: &Collector,
    peers: &Peers,
    selector: &Selector,
    to: &str,
) -> Result<Moved, FailedMove> {
    let reports = collector.reports_for(Some(to), Some(selector))?;
    find_host(&reports, to)?;
    request_move(peers, selector.find(&reports)?, to, Requester::User, "a user asked for it")
}

/// `paceline migrate --cancel`.
pub fn cancel(
    collector: &Collector,
    peers: &Peers,
    selector: &Selector,
) -> Result<Cancellation, RequestError> {
    let reports = collector.reports_for(None, Some(selector))?;
    let FederateReport { home, key, .. } = selector.find(&reports)?;
    unpack!(peers.ask(home, Request::CancelOf { key: key.clone() }, LONGEST_MOVE)?, Cancellation)
}

/// Returns when the move has ended. The home's controller records how it went.
pub fn request_move(
    peers: &Peers,
    federate: &FederateReport,
    to: &str,
    requester: Requester,
    reason: &str,
) -> Result<Moved, FailedMove> {
    let request = Request::Move {
        key: federate.key.clone(),
        to: to.to_owned(),
        requester,
        reason: reason.to_owned(),
    };
    Ok(unpack!(peers.ask(&federate.home, request, LONGEST_MOVE)?, Moved)?)
}
