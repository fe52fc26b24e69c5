//! Passes a process's output on, line by line and with its label.

use std::fs::File;
use std::io::{self, Read, Write};
use std::os::fd::{AsFd, OwnedFd};
use std::time::Duration;

use paceline_link::readable;
use paceline_text::{name, plain};
use rustix::pty::{OpenptFlags, ioctl_tiocgptpeer, openpt, unlockpt};

/// A line that is still open after this long is a prompt, and is shown.
const PROMPT: Duration = Duration::from_millis(200);
const LONGEST_LINE: usize = 1 << 16;

/// Our end and the child's end of a terminal, because C writes to a pipe only every few kilobytes.
pub fn terminal() -> io::Result<(File, OwnedFd)> {
    let flags = OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC;
    let open = || -> io::Result<(File, OwnedFd)> {
        let ours = openpt(flags)?;
        unlockpt(&ours)?;
        let theirs = ioctl_tiocgptpeer(&ours, flags)?;
        Ok((ours.into(), theirs))
    };
    open().or_else(|_| pipe())
}

pub fn pipe() -> io::Result<(File, OwnedFd)> {
    io::pipe().map(|(ours, theirs)| (OwnedFd::from(ours).into(), theirs.into()))
}

/// Calls `line` until the stream ends.
pub fn each_line(mut stream: File, mut line: impl FnMut(String)) {
    let mut open: Vec<u8> = Vec::new();
    let mut chunk: [u8; 4096] = [0; 4096];
    loop {
        let quiet: bool =
            !open.is_empty() && readable([Some(stream.as_fd())], Some(PROMPT)) == [false];
        if quiet || open.len() > LONGEST_LINE {
            line(text(&std::mem::take(&mut open)));
        }
        let Ok(length @ 1..) = stream.read(&mut chunk) else { break };
        for part in chunk[..length].split_inclusive(|byte| *byte == b'\n') {
            open.extend(part);
            if part.ends_with(b"\n") {
                line(text(&std::mem::take(&mut open)));
            }
        }
    }
    if !open.is_empty() {
        line(text(&open));
    }
}

/// Colours are dropped and tabs kept. Nothing else may act on the terminal, or hide the label.
fn text(line: &[u8]) -> String {
    let line: String = name(line);
    let mut parts = line.trim_end_matches(['\n', '\r']).split("\x1b[");
    let mut kept = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let after: &str = part.trim_start_matches(|it: char| it.is_ascii_digit() || it == ';');
        kept.extend(after.strip_prefix('m').map_or(["\x1b[", part], |rest| ["", rest]));
    }
    Vec::from_iter(kept.split('\t').map(plain)).join("\t")
}

/// A reader that has left must not stop the run.
pub fn show(mut stream: impl Write, label: &str, line: &str) {
    let _ = stream.write_all(format!("{label} | {line}\n").as_bytes());
}

#[cfg(test)]
mod tests {
    #[test]
    fn colours_go_and_other_escapes_become_text() {
        assert_eq!(super::text(b"\x1b[1;31ma\x1b[m\tb\x1b[2J\xff\r\n"), "a\tb\\u{1b}[2J\\xff");
    }
}
