//! In a guest with a mirror: the calls that cannot work on the home's files. The user is told of each.

use std::path::Path;

use super::redirect::{Call, Outcome, path_at, text};
use super::{locate, mirror};

pub fn refuse(call: &Call) -> Outcome {
    let name = call.hook.name;
    mirror::tell(format_args!("cannot use {name} on its home's files; keep the federate at home"));
    Err(libc::EOPNOTSUPP)
}

pub fn share_memory(call: &Call) -> Outcome {
    mirror::tell(format_args!(
        "has called {}, which shares nothing with programs at its home; if it needs that, keep the \
         federate at home",
        call.hook.name
    ));
    call.pass(&[])
}

/// For a function that opens its file later, past all hooks. The system's own are on every host.
pub unsafe fn use_this_hosts(call: &Call) -> Outcome {
    // SAFETY: its file is a path.
    let (bytes, path) = unsafe { (text(call.after(0)), path_at(call.after(0))) };
    if bytes.contains(&b'/') && !locate::is_the_systems(path) {
        mirror::tell(format_args!(
            "has given {} to {}, which looks for it on that host; if it needs its home's, keep the \
             federate at home",
            path.display(),
            call.hook.name
        ));
    }
    call.pass(&[])
}

/// `wordexp` looks for the names that match a pattern past all hooks.
pub unsafe fn expand_words(call: &Call) -> Outcome {
    const NOT_SUPPORTED: i32 = -1;
    // SAFETY: the first argument is a string.
    match unsafe { text(call.after(0)) }.iter().any(|letter| b"*?[".contains(letter)) {
        true => refuse(call).map_err(|_| NOT_SUPPORTED),
        false => call.pass(&[]),
    }
}

/// A guest's sockets belong to its own host, whatever their names.
pub fn note_socket(path: &Path) {
    if locate::path(libc::AT_FDCWD, path, true).is_some() {
        mirror::tell(format_args!(
            "uses the socket {}, which leads to no program at its home; if it needs that, keep the \
             federate at home",
            path.display()
        ));
    }
}
