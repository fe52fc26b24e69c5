//! The line with which an example federate ends.

use std::collections::BTreeMap;

use anyhow::{Context, Result};

use crate::process::Process;

/// An example's own account of its run: `NAME done checksum=… wall=… …`.
#[derive(Clone, Debug)]
pub struct Account(BTreeMap<String, String>);

impl Account {
    /// Finds it in an example's output.
    pub fn parse(output: &str) -> Result<Self> {
        let (_, fields) = output
            .lines()
            .find_map(|line| line.split_once(" done "))
            .with_context(|| format!("no result in:\n{output}"))?;
        let field = |field: &str| {
            field.split_once('=').map(|(key, value)| (key.to_owned(), value.to_owned()))
        };
        Ok(Self(fields.split(' ').filter_map(field).collect()))
    }

    /// Waits for each of these examples to succeed.
    pub fn of_all(federates: Vec<Process>) -> Result<Vec<Self>> {
        federates.into_iter().map(|federate| Self::parse(&federate.finish()?.success()?)).collect()
    }

    /// Its checksum.
    pub fn checksum(&self) -> &str {
        self.0.get("checksum").map_or("", String::as_str)
    }

    /// The checksums of a federation.
    pub fn checksums(accounts: &[Self]) -> Vec<&str> {
        accounts.iter().map(Self::checksum).collect()
    }

    /// One of its figures, or NaN if it has none of that name.
    pub fn number(&self, key: &str) -> f64 {
        self.0.get(key).and_then(|value| value.parse().ok()).unwrap_or(f64::NAN)
    }

    /// The seconds that a federation took, from its start barrier to its last member's end.
    pub fn wall(accounts: &[Self]) -> f64 {
        accounts.iter().map(|account| account.number("wall")).fold(0.0, f64::max)
    }
}
