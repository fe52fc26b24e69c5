//! What the layers below do when the process starts, forks and exits.

use std::sync::Once;

use crate::system::{process, start, state, trouble};
use crate::{behaviour, files, guest};

#[ctor::ctor(unsafe)]
fn on_load() {
    begin();
}

/// Runs when the shim is loaded, or earlier if another library's constructor makes an ambassador.
pub fn begin() {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| {
        files::start();
        if start::get().may_move() {
            behaviour::note_home();
        }
    });
}

/// Until the first ambassador, the process may be a shell or a helper, and is left alone.
pub fn on_ambassador() {
    extern "C" fn in_child() {
        state::get().note_fork();
        files::forget_all();
    }
    static ONCE: Once = Once::new();
    ONCE.call_once(|| {
        trouble::report_panics();
        // SAFETY: the handler only tries a lock, and stores to atomics.
        unsafe { process::on_fork(in_child) };
    });
}

/// The dynamic linker runs this after the federate's own exit handlers, which may still read input.
#[used]
#[unsafe(link_section = ".fini_array")]
static ON_EXIT: extern "C" fn() = {
    extern "C" fn on_exit() {
        guest::input::report_read_ahead();
    }
    on_exit
};
