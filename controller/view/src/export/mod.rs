//! A history in forms that other tools read.

pub mod command;
mod table;
mod trace;

pub use table::Table;
