//! Forecasts of a host's load. Pure: no clock, file or socket.
//!
//! The variants of Holt's model follow De Grande, Boukerche and Alkharboush, "Time Series-Oriented
//! Load Prediction Model and Migration Policies for Distributed Simulation Systems".

#![forbid(unsafe_code)]

mod auto;
mod forecaster;
mod genetic;
mod holt;
mod last;
mod model;
mod variants;

pub use auto::Auto;
pub use forecaster::{Forecaster, HORIZONS};
pub use genetic::Genetic;
pub use holt::Holt;
pub use last::Last;
pub use model::Model;
pub use variants::{Cutoff, ReverseTrend, Separate};
