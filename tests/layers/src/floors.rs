//! Checks that each crate depends only on crates of its own floor or of a lower one.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use anyhow::{Context, Result};
use toml::{Table, Value};

use crate::files;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Floor {
    Base,
    Hla,
    Migration,
    Shim,
    Controller,
    Tests,
}

impl Floor {
    fn of(folder: &str) -> Option<Self> {
        Some(match folder.split('/').next()? {
            "common" | "monitor" => Self::Base,
            "hla" => Self::Hla,
            "migration" => Self::Migration,
            "shim" => Self::Shim,
            // `paceline demo` starts its federations with examples/stage.
            "controller" | "examples" => Self::Controller,
            "tests" => Self::Tests,
            _ => return None,
        })
    }

    fn height(self) -> u8 {
        match self {
            Self::Base => 0,
            Self::Hla => 1,
            Self::Migration => 2,
            Self::Shim | Self::Controller => 3,
            Self::Tests => 4,
        }
    }

    fn may_import(self, other: Self) -> bool {
        self == other || other.height() < self.height()
    }
}

/// It writes a process to a sink, and so needs neither HLA nor a network.
const CHECKPOINT: &str = "migration/checkpoint";
const NOT_FOR_CHECKPOINT: [&str; 2] = ["hla", "migration/link"];

struct Dependency {
    package: String,
    for_tests: bool,
}

struct Member {
    folder: String,
    floor: Floor,
    dependencies: Vec<Dependency>,
}

/// A sentence for each dependency that runs upward, or sideways between the shim and the controller.
pub fn floor_violations(root: &Path) -> Result<Vec<String>> {
    let members = members(root)?;
    let mut violations = Vec::new();
    for member in members.values() {
        for Dependency { package, for_tests } in &member.dependencies {
            let Some(other) = members.get(package) else { continue };
            let test_support = *for_tests && other.floor == Floor::Tests;
            if !member.floor.may_import(other.floor) && !test_support {
                violations.push(format!(
                    "{}/Cargo.toml: imports {package} ({}), which is not below it",
                    member.folder, other.folder
                ));
            }
        }
        if member.folder == CHECKPOINT {
            violations.extend(checkpoint_violations(member, &members));
        }
    }
    Ok(violations)
}

/// Follows the checkpoint crate's dependencies to their end.
fn checkpoint_violations(checkpoint: &Member, members: &BTreeMap<String, Member>) -> Vec<String> {
    let mut violations = Vec::new();
    let mut seen = BTreeSet::new();
    let mut pending = vec![checkpoint];
    while let Some(member) = pending.pop() {
        for Dependency { package, .. } in &member.dependencies {
            let Some(other) = members.get(package).filter(|_| seen.insert(package)) else {
                continue;
            };
            if NOT_FOR_CHECKPOINT.iter().any(|folder| Path::new(&other.folder).starts_with(folder))
            {
                violations.push(format!(
                    "{}/Cargo.toml: imports {package}, which {CHECKPOINT} must do without",
                    member.folder
                ));
            } else {
                pending.push(other);
            }
        }
    }
    violations
}

/// The workspace's members, by the names of their packages.
fn members(root: &Path) -> Result<BTreeMap<String, Member>> {
    let manifest = |folder: &str| -> Result<Value> {
        let text = files::read(root, &Path::new(folder).join("Cargo.toml"))?;
        Ok(Value::Table(text.parse::<Table>()?))
    };
    let workspace = manifest("")?;
    let folders = workspace["workspace"]["members"].as_array().context("there are no members")?;
    let mut members = BTreeMap::new();
    for folder in folders.iter().filter_map(Value::as_str) {
        let manifest = manifest(folder)?;
        let name = manifest["package"]["name"].as_str().context("a package has no name")?;
        let floor = Floor::of(folder).with_context(|| format!("{folder} is on no floor"))?;
        let dependencies = dependencies(&manifest);
        members.insert(name.to_owned(), Member { folder: folder.to_owned(), floor, dependencies });
    }
    Ok(members)
}

fn dependencies(manifest: &Value) -> Vec<Dependency> {
    let mut found = Vec::new();
    for kind in ["dependencies", "build-dependencies", "dev-dependencies"] {
        for (key, entry) in manifest.get(kind).and_then(Value::as_table).into_iter().flatten() {
            let package = entry.get("package").and_then(Value::as_str).unwrap_or(key).to_owned();
            found.push(Dependency { package, for_tests: kind == "dev-dependencies" });
        }
    }
    for (_, target) in manifest.get("target").and_then(Value::as_table).into_iter().flatten() {
        found.extend(dependencies(target));
    }
    found
}
