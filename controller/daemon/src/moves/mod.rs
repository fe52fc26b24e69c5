//! The controllers' part in a move.
//!
//! | Where | Module | Job |
//! |---|---|---|
//! | Any host | `requests` | Finds the federate, and asks the controller of its home |
//! | The home's host | `coordinator` | Takes each move from the request to the history |
//! | The destination | `supervisors` | Starts a supervisor for the guest |
//! | The home's host, and the guest's | `route` | Finds a way to that supervisor |
//! | The home's host | `order` | Gives the home its order, and waits for the outcome |
//!
//! The home alone commits a move. Once it has taken its order, it needs no controller.

mod coordinator;
mod helper;
mod order;
mod requests;
mod route;
mod state;
mod supervisors;

pub use coordinator::Coordinator;
pub use requests::{cancel, migrate, request_move};
pub use route::Router;
pub use supervisors::{Supervisors, log_undelivered};
