//! Tells the RTI's threads, children and descriptors from the federate's.
//!
//! One is the RTI's if it appeared during a call that connects to the RTI.

use std::collections::BTreeSet;
use std::os::fd::RawFd;

use paceline_checkpoint::Resource;
use paceline_link::socket;

use super::state;
use super::stdio::FileId;
use super::{process, start};

/// All that this process has, but for the shim's threads.
fn present() -> BTreeSet<Resource> {
    paceline_checkpoint::resources(process::THREAD_PREFIX)
}

/// Makes a call that may connect to the RTI, and notes what it leaves, also if it throws.
pub fn during_connection<T>(call: impl FnOnce() -> T) -> T {
    struct Before(BTreeSet<Resource>);
    impl Drop for Before {
        fn drop(&mut self) {
            let after = present();
            state::get().rti_resources.lock().extend(after.difference(&self.0));
        }
    }
    let _before = start::get().may_move().then(|| Before(present()));
    call()
}

/// Whether the RTI started this thread.
pub fn owns_thread(thread: i32) -> bool {
    state::get().rti_resources.lock().contains(&Resource::Thread(thread))
}

/// What is not the RTI's, nor a standard stream, nor the shim's.
pub fn unclaimed() -> BTreeSet<Resource> {
    let rtis = state::get().rti_resources.lock().clone();
    let is_shims =
        |it: &Resource| matches!(it, Resource::Descriptor(number, _) if is_reserved(*number));
    present().difference(&rtis).copied().filter(|it| !is_shims(it)).collect()
}

fn is_reserved(number: RawFd) -> bool {
    number <= libc::STDERR_FILENO || socket::is_ours(number) || state::get().signals.owns(number)
}

/// The descriptors that are the federate's own, without its standard streams and their copies.
pub fn own_descriptors() -> Vec<RawFd> {
    let rtis = state::get().rti_resources.lock().clone();
    let is_own = |&(number, file): &(RawFd, FileId)| {
        !(is_reserved(number)
            || is_leaked(number, file)
            || rtis.contains(&Resource::Descriptor(number, file))
            || (0..=libc::STDERR_FILENO).any(|stream| FileId::of(stream) == Some(file)))
    };
    process::descriptors().into_iter().filter(is_own).map(|(number, _)| number).collect()
}

/// Whether a descriptor only slipped through from a terminal, an editor or a batch system. It then
/// stays open at home. One that is meant for a program has a number that a shell can redirect, or is
/// named in its arguments or environment.
pub fn is_leaked(number: RawFd, file: FileId) -> bool {
    let start = start::get();
    let words = [&start.arguments, &start.environment].into_iter().flatten();
    let mut endings = words
        .flat_map(|all| all.split(|byte| *byte == 0))
        .filter_map(|word| word.rsplit(|byte| b"=/".contains(byte)).next());
    number > 9
        && start.inherited.contains(&(number, file))
        && !endings.any(|ending| ending == number.to_string().as_bytes())
}
