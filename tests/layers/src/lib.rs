//! Reads the workspace's source, for the tests that keep its imports running one way.
//!
//! It parses manifests and Rust files, and builds nothing. Macros are not expanded, so it sees the
//! paths that are written in a macro, but not those that a procedural macro or a build script makes.

#![forbid(unsafe_code)]

mod cycles;
mod files;
mod floors;
mod imports;
mod layers;
mod modules;
mod paths;
mod string_errors;

pub use cycles::{Cycle, cycles};
pub use floors::floor_violations;
pub use layers::{layer_violations, mentions_outside};
pub use modules::{Crate, crates};
pub use string_errors::{StringError, string_errors};
