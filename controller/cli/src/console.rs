//! Writes to standard output and standard error.

use std::io::{Write, stdout};

use anyhow::Result;
use paceline_text::plain;
use rustix::event::{PollFd, PollFlags, Timespec, poll};

/// Whether the reader of standard output has left. That tells its broken pipe from a socket's.
pub fn output_is_closed() -> bool {
    let output = stdout();
    poll(&mut [PollFd::new(&output, PollFlags::empty())], Some(&Timespec::default())) == Ok(1)
}

/// `println!` that fails instead of panicking.
pub fn print(line: impl std::fmt::Display) -> Result<()> {
    Ok(writeln!(stdout(), "{line}")?)
}

pub fn warn(error: anyhow::Error) {
    let _ = writeln!(std::io::stderr(), "paceline: {}", plain(&format!("{error:#}")));
}
