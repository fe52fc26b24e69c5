//! Decides which federates move, with `paceline_decide`, and asks their homes to move them.

mod balancer;
mod cycle;
mod drain;
mod situation;

pub use balancer::Balancer;
pub use cycle::Cycles;
pub use drain::drain;
#[cfg(test)]
pub use situation::situation;
