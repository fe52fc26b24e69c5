//! The calls that cannot work on the home's files. The user is warned of each.

#![forbid(unsafe_code)]

use std::path::Path;

use super::call::{Call, Outcome};
use crate::files::{locate, mirror};
use crate::interpose::values::Text;

pub fn refuse(call: &Call) -> Outcome {
    let name = call.function;
    mirror::warn(format_args!("cannot use {name} on its home's files; keep the federate at home"));
    Err(libc::EOPNOTSUPP)
}

pub fn share_memory(call: &Call) -> Outcome {
    mirror::warn(format_args!(
        "has called {}, which shares nothing with programs at its home; if it needs that, keep the \
         federate at home",
        call.function
    ));
    call.pass()
}

/// For a function that opens its file later, past all hooks. The system's own are on every host.
pub fn use_local_file(call: &Call) -> Outcome {
    let given: Text = call.path();
    if given.bytes().contains(&b'/') && !locate::is_system_path(given.path()) {
        mirror::warn(format_args!(
            "has given {} to {}, which looks for it on that host; if it needs its home's, keep the \
             federate at home",
            given.path().display(),
            call.function
        ));
    }
    call.pass()
}

/// `wordexp` looks for the names that match a pattern past all hooks.
pub fn expand_words(call: &Call, words: Text) -> Outcome {
    const WRDE_NOSYS: i32 = -1;
    match words.bytes().iter().any(|letter| b"*?[".contains(letter)) {
        true => refuse(call).map_err(|_| WRDE_NOSYS),
        false => call.pass(),
    }
}

/// A guest's sockets belong to its own host, whatever their names.
pub fn note_socket(path: &Path) {
    if locate::path(libc::AT_FDCWD, path, true).is_some() {
        mirror::warn(format_args!(
            "uses the socket {}, which leads to no program at its home; if it needs that, keep the \
             federate at home",
            path.display()
        ));
    }
}
