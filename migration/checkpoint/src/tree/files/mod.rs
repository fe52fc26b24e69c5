//! Descriptors, with a module for each kind of thing that one can lead to. Any other is refused.

mod borrowed;
mod epoll;
mod eventfd;
mod outside;
mod path;
mod pipe;
mod signalfd;
mod socket_pair;
mod table;
mod timerfd;

pub use outside::{Outside, OutsideKind};
pub use table::Files;
