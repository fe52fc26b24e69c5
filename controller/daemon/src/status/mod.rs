//! The whole cluster as one controller sees it: its hosts' reports, the sample that users are
//! shown, and the history.

mod collector;
mod event_log;
mod membership;
mod sample;
mod stall;
#[cfg(test)]
mod tests;
mod unreachable;

pub(crate) use collector::Collector;
pub(crate) use event_log::EventLog;
pub(crate) use membership::MembershipLog;
pub(crate) use sample::planner;
#[cfg(test)]
pub(crate) use sample::sample;
pub use sample::summary;
