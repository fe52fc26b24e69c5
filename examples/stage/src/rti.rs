//! A running RTI, and what a federate needs to find it.

use std::ffi::OsString;
use std::process::Command;

use crate::process::Process;

/// An RTI's server on loopback.
pub struct Rti {
    /// The server.
    pub server: Process,
    /// The variables that its federates need.
    pub environment: Vec<(&'static str, OsString)>,
    /// What goes before the name of a federation.
    pub prefix: String,
}

impl Rti {
    /// Makes an example member `index` of the `count` in a federation on this RTI.
    pub fn enrol<'a>(
        &self,
        example: &'a mut Command,
        federation: &str,
        index: usize,
        count: usize,
    ) -> &'a mut Command {
        example
            .envs(self.environment.iter().cloned())
            .args(["--federation", &format!("{}{federation}", self.prefix)]);
        example.args(["--index", &index.to_string(), "--count", &count.to_string()])
    }
}
