//! In a guest with a mirror: `posix_spawn`, whose child opens its files past all hooks.

use std::collections::BTreeMap;
use std::os::fd::{AsRawFd, FromRawFd, OwnedFd, RawFd};
use std::path::Path;

use paceline_hla::cxx::{Frame, Returned, Word};
use paceline_hla::entry_point;
use paceline_link::files::{Errno, Name};
use parking_lot::Mutex;

use super::programs::{Environment, find, terminated};
use super::redirect::{Call, Outcome, path_at};
use super::{locate, mirror, opening};
use crate::interpose::export::export;
use crate::interpose::versions::Versions;

/// What has been opened for each set of `posix_spawn`'s actions, by its address.
static ACTIONS: Mutex<BTreeMap<Word, Opened>> = Mutex::new(BTreeMap::new());

#[derive(Default)]
struct Opened {
    /// Each with the name, flags and mode that it was opened by.
    descriptors: Vec<(OwnedFd, Name, i32, u32)>,
    /// Whether a child has been given them.
    is_used: bool,
    /// The one that the child will work in.
    folder: Option<RawFd>,
}

fn folder_of(actions: Word) -> RawFd {
    ACTIONS.lock().get(&actions).and_then(|opened| opened.folder).unwrap_or(libc::AT_FDCWD)
}

/// Opens now what the child would open past all hooks. `None` for a path on this host.
fn open_for_child(
    actions: Word,
    path: &Path,
    flags: i32,
    mode: u32,
) -> Result<Option<RawFd>, Errno> {
    let Some(name) = locate::path(folder_of(actions), path, true) else { return Ok(None) };
    let Some(low) = opening::open_name(&name, flags | libc::O_CLOEXEC, mode)? else {
        return Ok(None);
    };
    // SAFETY: both descriptors are ours. The second is clear of those that other actions name.
    let descriptor = unsafe {
        let low = OwnedFd::from_raw_fd(low);
        let high = libc::fcntl(low.as_raw_fd(), libc::F_DUPFD_CLOEXEC, 100);
        if high < 0 { low } else { OwnedFd::from_raw_fd(high) }
    };
    let number = descriptor.as_raw_fd();
    ACTIONS.lock().entry(actions).or_default().descriptors.push((descriptor, name, flags, mode));
    Ok(Some(number))
}

/// Each child has openings of its own, so those that an earlier one was given are replaced.
fn open_again(actions: Word) -> Result<(), Errno> {
    let mut all = ACTIONS.lock();
    let Some(opened) = all.get_mut(&actions) else { return Ok(()) };
    if !std::mem::replace(&mut opened.is_used, true) {
        return Ok(());
    }
    for (descriptor, name, flags, mode) in &opened.descriptors {
        let Some(new) = opening::open_name(name, flags | libc::O_CLOEXEC, *mode)? else { continue };
        // SAFETY: both descriptors are ours.
        unsafe {
            libc::dup3(
                OwnedFd::from_raw_fd(new).as_raw_fd(),
                descriptor.as_raw_fd(),
                libc::O_CLOEXEC,
            )
        };
    }
    Ok(())
}

pub unsafe fn add_open(call: &Call) -> Outcome {
    let [actions, number, path, flags, mode, ..] = call.frame.words;
    // SAFETY: those are its arguments.
    unsafe {
        let Some(opened) = open_for_child(actions, path_at(path), flags as i32, mode as u32)?
        else {
            return call.pass(&[]);
        };
        Ok(libc::posix_spawn_file_actions_adddup2(actions as *mut _, opened, number as RawFd)
            as Word)
    }
}

pub unsafe fn add_folder(call: &Call) -> Outcome {
    let actions = call.after(0);
    // SAFETY: its second argument is a path.
    let path = unsafe { path_at(call.after(1)) };
    let Some(folder) = open_for_child(actions, path, libc::O_PATH | libc::O_DIRECTORY, 0)? else {
        return call.pass(&[]);
    };
    ACTIONS.lock().entry(actions).or_default().folder = Some(folder);
    let place = terminated(locate::local_path(folder).ok_or(libc::ENOENT)?);
    call.pass(&[(1, place.as_ptr() as Word)])
}

pub fn drop_actions(call: &Call) -> Outcome {
    ACTIONS.lock().remove(&call.after(0));
    call.pass(&[])
}

entry_point! {
    fn spawn<const SEARCHES: bool>(frame) {
        static REAL: [Versions; 2] =
            [Versions::new(c"posix_spawn", c"GLIBC_2.15"), Versions::new(c"posix_spawnp", c"GLIBC_2.15")];
        let real = REAL[usize::from(SEARCHES)].chosen();
        let [child, path, actions, attributes, arguments, environment, ..] = frame.words;
        // SAFETY: those are its arguments.
        unsafe {
            if mirror::settings().is_none() {
                return real.pass(frame);
            }
            let program = match open_again(actions).and_then(|()| find(folder_of(actions), path_at(path), SEARCHES)) {
                Ok(program) => program,
                Err(errno) => return Returned(errno as Word, 0),
            };
            let environment = Environment::with_mirror(environment);
            let arguments = program.arguments(arguments);
            let [file, arguments] = [program.file.as_ptr() as Word, arguments.as_ptr() as Word];
            real.pass(&Frame::of([child, file, actions, attributes, arguments, environment.address()]))
        }
    }
}

export!(posix_spawn => spawn::<false>, posix_spawnp => spawn::<true>);
