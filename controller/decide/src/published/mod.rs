//! The published policies, which say which hosts to pair, and the cycle that runs them.
//!
//! They are those of De Grande, Boukerche and Alkharboush, "Time Series-Oriented Load Prediction
//! Model and Migration Policies for Distributed Simulation Systems", unless a module says otherwise.

mod cycle;
mod direction;
mod fuzzy;
mod impact;
mod parameters;
mod policy;
mod random;
mod restricted;
mod threshold;

pub use cycle::Cycle;
pub use parameters::Parameters;
pub use threshold::Threshold;
