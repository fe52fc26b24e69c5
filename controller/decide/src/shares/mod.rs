//! How a host's CPU is shared out among its federates, once in each control interval.

mod arma;
mod armvee;
mod auto;
mod caps;
mod fairness;
mod pace;
mod pacer;

pub use caps::{Line, equalise};
pub use pace::Pace;
pub use pacer::{Observed, Pacer, Share};
