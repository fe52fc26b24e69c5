//! The rules for imports and errors, held against this workspace.

use std::fmt::Display;
use std::path::Path;

use paceline_layers::{
    Crate, Cycle, StringError, crates, cycles, floor_violations, layer_violations,
    mentions_outside, string_errors,
};

/// The shim's top-level modules, from the bottom up. Each may import only those before it.
const SHIM_LAYERS: [&str; 11] = [
    "interpose",
    "system",
    "measure",
    "pacing",
    "files",
    "behaviour",
    "image",
    "home",
    "guest",
    "lifecycle",
    "hla13",
];

struct AllowedCycle {
    parent: &'static str,
    members: &'static [&'static str],
    reason: &'static str,
}

const ALLOWED_CYCLES: &[AllowedCycle] = &[AllowedCycle {
    parent: "controller/simulate/src/engine",
    members: &["controllers", "federations", "network", "self", "tasks"],
    reason: "it is one event loop over one state, whose handlers start each other's events; \
             the files only divide them by subject",
}];

/// No cycle may be allowed under these.
const WITHOUT_CYCLES: [&str; 3] = ["shim", "controller/daemon", "migration"];

/// Deprecated functions that keep a released signature, by file and name.
const ALLOWED_STRING_ERRORS: [(&str, &str); 2] = [
    ("controller/simulate/src/scenario/load.rs", "read"),
    ("controller/simulate/src/scenario/load.rs", "parse"),
];

fn root() -> &'static Path {
    Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/../.."))
}

fn shim() -> Crate {
    Crate::read(root(), Path::new("shim/src/lib.rs")).unwrap()
}

#[track_caller]
fn assert_none(violations: impl IntoIterator<Item = impl Display>) {
    let lines: Vec<String> = violations.into_iter().map(|it| it.to_string()).collect();
    assert!(lines.is_empty(), "\n{}\n", lines.join("\n"));
}

#[test]
fn no_crate_imports_a_higher_floor() {
    assert_none(floor_violations(root()).unwrap());
}

#[test]
fn no_modules_form_a_cycle_without_a_reason() {
    let mut found: Vec<Cycle> = crates(root()).unwrap().iter().flat_map(cycles).collect();
    let mut stale = Vec::new();
    for AllowedCycle { parent, members, reason } in ALLOWED_CYCLES {
        assert!(!WITHOUT_CYCLES.iter().any(|folder| Path::new(parent).starts_with(folder)));
        match found.iter().position(|cycle| cycle.parent == *parent && cycle.members == *members) {
            Some(index) => drop(found.remove(index)),
            None => stale.push(format!("the allowed cycle in {parent} has changed: {reason}")),
        }
    }
    assert_none(found.iter().map(Cycle::to_string).chain(stale));
}

#[test]
fn no_layer_of_the_shim_imports_a_higher_one() {
    assert_none(layer_violations(&shim(), &SHIM_LAYERS));
}

#[test]
fn only_the_shims_adapter_names_hla() {
    assert_none(mentions_outside(&shim(), "hla13", "paceline_hla"));
}

#[test]
fn no_error_is_a_string() {
    let is_allowed = |error: &StringError| {
        ALLOWED_STRING_ERRORS.iter().any(|(file, function)| {
            error.file == Path::new(file) && error.function.as_deref() == Some(function)
        })
    };
    assert_none(string_errors(root()).unwrap().iter().filter(|error| !is_allowed(error)));
}
