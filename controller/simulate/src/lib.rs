//! The controller's forecasts and decisions, on a modelled cluster.
//!
//! The model is that of Cunha, Santos and Belo, "Enhancing Load Distribution Strategies Through
//! Simulation", with federations added. A run yields [`results::Record`]s, and an [`Analysis`] draws
//! statistics from them, at once or from a file.
//!
//! ```
//! use paceline_simulate::{Balance, Scenario};
//!
//! let scenario = Scenario::from_text(
//!     r#"
//!     node = [{ name = "a" }, { name = "b" }]
//!     [[federation]]
//!     name = "traffic"
//!     steps = 1000
//!     federate = [{ name = "fleet", count = 4, on = ["a"], cost = 0.01 }]
//!     "#,
//! )
//! .unwrap();
//! assert_eq!(scenario.seconds(Balance::Off).unwrap(), 40.0);
//! assert!(scenario.seconds(Balance::Auto).unwrap() < 25.0);
//! ```

#![forbid(unsafe_code)]

mod analysis;
mod bound;
pub mod command;
mod compare;
mod costs;
mod engine;
mod estimate;
mod pairing;
mod progress;
mod random;
pub mod results;
mod scenario;
mod tables;
mod what_if;

pub use analysis::{Analysis, Finish, Summary, Tasks, Use};
pub use bound::Bound;
pub use compare::{Comparison, Outcome};
pub use estimate::Estimate;
pub use paceline_decide::Balance;
pub use paceline_forecast::Model;
pub use pairing::Pairing;
pub use scenario::{Scenario, ScenarioError};
pub use what_if::WhatIf;
