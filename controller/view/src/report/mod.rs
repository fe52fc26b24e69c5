//! `paceline report`: one HTML page about a history, with no script and nothing to fetch.
//!
//! One pass cuts the history into runs and folds each into series of a fixed length, so neither
//! memory nor the page grows with the length of the history.

mod chart;
pub mod command;
mod comparison;
mod digest;
mod findings;
mod html;
mod page;
mod placement;
mod plots;
mod run;
mod series;
mod tables;
mod tallies;
