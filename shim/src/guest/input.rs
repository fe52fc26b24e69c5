//! What a guest tells its supervisor about standard input, through marks in its scratch folder.

use std::path::{Path, PathBuf};

use paceline_link::console::{READ_AHEAD, STARTING};
use parking_lot::Mutex;

use super::Guest;
use crate::files::mirror;
use crate::system::stdio;

static SCRATCH: Mutex<Option<PathBuf>> = Mutex::new(None);

pub fn settle_in(scratch: &Path) {
    *SCRATCH.lock() = Some(scratch.to_owned());
}

fn mark(name: &str) -> Option<PathBuf> {
    Some(SCRATCH.lock().as_ref()?.join(name))
}

/// From now on, a wait for input is one for the user's.
pub fn end_start_up() {
    let _ = mirror::locally(|| mark(STARTING).map(std::fs::remove_file));
}

/// At its exit the C library gives back what it has read ahead of a file, but a guest has a pipe.
#[used]
#[unsafe(link_section = ".fini_array")]
static ON_EXIT: extern "C" fn() = {
    extern "C" fn on_exit() {
        if let Some(mark) = Guest::current().and_then(|_| mark(READ_AHEAD))
            && let ahead @ 1.. = stdio::input().ahead.len()
        {
            let _ = mirror::locally(|| std::fs::write(mark, ahead.to_string()));
        }
    }
    on_exit
};
