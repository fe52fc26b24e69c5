//! What a guest tells its supervisor about standard input, through marks in its scratch folder.

use paceline_link::console::{READ_AHEAD, STARTING};

use crate::system::locally::locally;
use crate::system::role::Guest;
use crate::system::{state, stdio};

/// From now on, a wait for input is one for the user's.
pub fn end_start_up(guest: &Guest) {
    let _ = locally(|| std::fs::remove_file(guest.scratch.join(STARTING)));
}

/// At its exit the C library gives back what it has read ahead of a file, but a guest has a pipe.
pub fn report_read_ahead() {
    if let Some(guest) = state::guest().filter(|guest| guest.is_this_process())
        && let ahead @ 1.. = stdio::input().ahead.len()
    {
        let _ = locally(|| std::fs::write(guest.scratch.join(READ_AHEAD), ahead.to_string()));
    }
}
