//! The running controller. It wires the other modules together, and hands each request to one.

mod commands;
mod dispatcher;
mod folder;
mod run;

pub use run::run;
