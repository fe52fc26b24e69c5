//! The start of a guest, before any of the federate's code runs.

use std::fs::File;
use std::os::fd::{FromRawFd, RawFd};
use std::time::Duration;

use paceline_link::calls::{ToGuest, ToHome};
use paceline_link::console::Bootstrap;
use paceline_link::{Acceptor, Channel, FORMAT, settings};

use super::line::Line;
use crate::files::{self, Overlay, mirror};
use crate::system::process;
use crate::system::stdio::{self, FileId};
use crate::system::trouble;

const TIMEOUT: Duration = Duration::from_secs(60);

/// Until the commit, what a guest prints goes to pipes that its supervisor does not pass on.
#[derive(Clone, Copy)]
pub struct Outputs {
    unheard: [Option<FileId>; 2],
    heard: [RawFd; 2],
}

impl Outputs {
    /// Makes the guest heard, on each descriptor that the federate has not redirected itself.
    pub fn connect(&self) {
        let unheard = files::open_files().into_iter().filter_map(|(descriptor, _)| {
            let file = FileId::of(descriptor)?;
            Some((self.unheard.iter().position(|it| *it == Some(file))?, descriptor))
        });
        // SAFETY: the supervisor gave us these descriptors, and this is their only use.
        unsafe {
            unheard.for_each(|(stream, descriptor)| _ = libc::dup2(self.heard[stream], descriptor));
            self.heard.iter().for_each(|heard| _ = libc::close(*heard));
        }
    }
}

/// `None` in any process but a guest. A guest that cannot reach its home exits here, because it
/// would otherwise join the federation a second time.
pub fn bootstrap() -> Option<(Line, Outputs)> {
    let descriptor: String = std::env::var(settings::GUEST).ok()?;
    // SAFETY: the program has not started, so it has no threads. Its children are not guests.
    unsafe { std::env::remove_var(settings::GUEST) };
    connect(&descriptor)
        .inspect_err(|error| {
            trouble::say(format_args!("a guest cannot reach its home: {error}"));
            process::leave(1)
        })
        .ok()
}

fn connect(descriptor: &str) -> Result<(Line, Outputs), Box<dyn std::error::Error>> {
    // SAFETY: the supervisor opened this descriptor for us alone.
    let bootstrap: Bootstrap =
        FORMAT.read(&mut unsafe { File::from_raw_fd(descriptor.parse()?) })?;
    // SAFETY: the program has not started, so it has no threads.
    unsafe { settle_in(&bootstrap) };
    let (mut channel, outputs) = meet_home(&bootstrap)?;
    let ToGuest::Journal(journal) = channel.receive()? else {
        return Err("it sent no journal".into());
    };
    if bootstrap.terminal {
        stdio::buffer_lines();
    }
    files::with(|files| files.overlay = Some(Overlay::new(bootstrap.scratch.as_ref())));
    Ok((Line::new(channel, Some(journal)), outputs))
}

/// Takes on the variables that belong to this host.
///
/// # Safety
/// No other thread may be running.
pub unsafe fn settle_in(bootstrap: &Bootstrap) {
    for (name, value) in &bootstrap.environment {
        // SAFETY: the caller's promise.
        unsafe {
            value
                .as_ref()
                .map_or_else(|| std::env::remove_var(name), |it| std::env::set_var(name, it))
        }
    }
    mirror::look();
    super::input::settle_in(bootstrap.scratch.as_ref());
}

/// Takes over what the supervisor gave, and waits for the home to call.
pub fn meet_home(bootstrap: &Bootstrap) -> std::io::Result<(Channel<ToHome, ToGuest>, Outputs)> {
    // SAFETY: the supervisor opened these descriptors for us alone.
    let acceptor: Acceptor = unsafe {
        bootstrap
            .outputs
            .iter()
            .for_each(|output| _ = libc::fcntl(*output, libc::F_SETFD, libc::FD_CLOEXEC));
        Acceptor::inherit(std::os::fd::OwnedFd::from_raw_fd(bootstrap.acceptor))
    };
    let outputs = Outputs {
        unheard: [libc::STDOUT_FILENO, libc::STDERR_FILENO].map(FileId::of),
        heard: bootstrap.outputs,
    };
    Ok((Channel::accept(acceptor, &bootstrap.credentials, TIMEOUT)?, outputs))
}
