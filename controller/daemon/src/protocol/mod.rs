//! What commands ask of their controller, and controllers of each other.

mod checkup;
mod error;
mod messages;
mod moves;
mod report;
mod selector;

pub use checkup::{Checkup, PeerProblem};
pub use error::{BadFrame, FailedMove, RequestError, Stay};
pub(crate) use messages::unpack;
pub use messages::{Answer, CommandReply, FORMAT, Handler, Reply, Request, fresh_number};
pub use moves::{Cancellation, Drained, MoveLabel, Requester};
pub use report::{FederateReport, Gone, HostReport, Interval, LoggedEvent, federates, hash};
pub use selector::{Selector, find_host};
