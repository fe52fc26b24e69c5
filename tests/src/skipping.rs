//! How a test says that it has not run.

use std::io::Write;

/// Prints that a test is skipped, bypassing the test harness's capture of output.
pub fn skip(reason: impl std::fmt::Display) {
    let test = std::thread::current().name().unwrap_or_default().to_owned();
    let _ = std::io::stderr().write_all(format!("skipped {test}: {reason}\n").as_bytes());
}

/// For a test that has to run in CI.
pub fn skip_outside_ci(reason: &str) {
    assert!(std::env::var_os("CI").is_none(), "CI cannot skip this test, but {reason}");
    skip(reason);
}
