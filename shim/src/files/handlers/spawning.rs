//! `posix_spawn`, whose child would open its files past all hooks. They are opened for it beforehand.

use std::ffi::c_int;
use std::os::fd::{AsRawFd, RawFd};
use std::path::Path;

use libc::{mode_t, posix_spawn_file_actions_t};
use paceline_link::files::Errno;
use rustix::io::{DupFlags, dup3, fcntl_dupfd_cloexec};

use super::call::{Call, Outcome};
use super::opening::open_name;
use super::programs::{self, Program};
use super::tables::{ChildFile, TABLES};
use crate::files::locate;
use crate::interpose::values::{Text, terminated};

/// A child's file is kept at this number or above, clear of those that other actions name.
const OUT_OF_THE_WAY: RawFd = 100;

/// The caller's set of file actions. It is null only where `posix_spawn` is given none.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Actions(*mut posix_spawn_file_actions_t);

impl Actions {
    fn key(self) -> usize {
        self.0.addr()
    }

    /// The folder that the child works in after the actions so far.
    fn folder(self) -> RawFd {
        let all = TABLES.spawn_actions.lock();
        all.get(&self.key()).and_then(|opened| opened.folder).unwrap_or(libc::AT_FDCWD)
    }

    /// Opens a file for the child. `None` for a path on this host.
    fn open(self, path: &Path, flags: c_int, mode: mode_t) -> Result<Option<RawFd>, Errno> {
        let flags = flags | libc::O_CLOEXEC;
        let Some(name) = locate::path(self.folder(), path, true) else { return Ok(None) };
        let Some(low) = open_name(&name, flags, mode)? else { return Ok(None) };
        let descriptor = fcntl_dupfd_cloexec(&low, OUT_OF_THE_WAY).unwrap_or(low);
        let number = descriptor.as_raw_fd();
        let file = ChildFile { descriptor, name, flags, mode };
        TABLES.spawn_actions.lock().entry(self.key()).or_default().files.push(file);
        Ok(Some(number))
    }

    /// Each child has offsets of its own, so the files that an earlier one was given are opened again.
    fn open_again(self) -> Result<(), Errno> {
        let mut all = TABLES.spawn_actions.lock();
        let Some(opened) = all.get_mut(&self.key()) else { return Ok(()) };
        if !std::mem::replace(&mut opened.is_used, true) {
            return Ok(());
        }
        for file in &mut opened.files {
            if let Some(new) = open_name(&file.name, file.flags, file.mode)? {
                let _ = dup3(new, &mut file.descriptor, DupFlags::CLOEXEC);
            }
        }
        Ok(())
    }
}

/// Before `posix_spawn`: makes the actions ready for one more child, and finds its program.
pub fn prepare(actions: Actions, path: &Path, searches: bool) -> Result<Program, Errno> {
    actions.open_again()?;
    programs::find(actions.folder(), path, searches)
}

/// # Safety
/// The actions must not be null.
pub unsafe fn add_open(
    call: &Call,
    actions: Actions,
    number: RawFd,
    path: Text,
    flags: c_int,
    mode: mode_t,
) -> Outcome {
    let Some(opened) = actions.open(path.path(), flags, mode)? else { return call.pass() };
    // SAFETY: the caller's promise.
    Ok(unsafe { libc::posix_spawn_file_actions_adddup2(actions.0, opened, number) }.into())
}

/// # Safety
/// The function must be `posix_spawn_file_actions_addchdir_np`.
pub unsafe fn add_folder(call: &Call, actions: Actions, path: Text) -> Outcome {
    let Some(folder) = actions.open(path.path(), libc::O_PATH | libc::O_DIRECTORY, 0)? else {
        return call.pass();
    };
    TABLES.spawn_actions.lock().entry(actions.key()).or_default().folder = Some(folder);
    let replica = terminated(locate::local_path(folder).ok_or(libc::ENOENT)?);
    // SAFETY: the caller's promise.
    unsafe { call.pass_with(&[(1, replica.as_c_str().into())]) }
}

pub fn drop_actions(call: &Call, actions: Actions) -> Outcome {
    TABLES.spawn_actions.lock().remove(&actions.key());
    call.pass()
}
