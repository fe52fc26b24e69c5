//! The calls that run a program. The new one keeps the mirror, whatever environment it is given.

use std::ffi::{CString, OsStr, c_char};
use std::os::fd::RawFd;
use std::os::unix::ffi::OsStrExt;

use paceline_link::files::Errno;
use paceline_link::settings;

use super::call::{Call, Outcome};
use super::programs::{self, Program};
use crate::files::mirror;
use crate::interpose::errno;
use crate::interpose::registers::Arguments;
use crate::interpose::values::{Text, TextList};

const PRELOAD: &[u8] = b"LD_PRELOAD=";

/// A new program's variables, with those that lead to the mirror.
pub struct Environment<'a> {
    /// The list that it was made from, into which `pointers` point, as they do into `_added`.
    _given: TextList<'a>,
    _added: Vec<CString>,
    pointers: Vec<*const c_char>,
}

impl<'a> Environment<'a> {
    pub fn with_mirror(given: TextList<'a>) -> Self {
        let mut kept: Vec<Text> = given.to_vec();
        let mut added: Vec<Vec<u8>> = Vec::new();
        if let Some(ours) = mirror::settings() {
            let others = kept.iter().find_map(|entry| entry.bytes().strip_prefix(PRELOAD));
            let others = others.map(|others| OsStr::from_bytes(others).to_owned());
            if !others.iter().flat_map(std::env::split_paths).any(|path| path == ours.shim) {
                kept.retain(|entry| !entry.bytes().starts_with(PRELOAD));
                let preload = settings::preload((&ours.shim).into(), others);
                added.push([PRELOAD, preload.as_bytes()].concat());
            }
            let files = [settings::FILES.to_bytes(), b"="].concat();
            kept.retain(|entry| !entry.bytes().starts_with(&files));
            added.push([&files, ours.scratch.as_os_str().as_bytes()].concat());
        }
        let added: Vec<CString> = added.into_iter().flat_map(CString::new).collect();
        let pointers = kept.into_iter().map(Text::as_ptr).chain(added.iter().map(|it| it.as_ptr()));
        let pointers = pointers.chain([std::ptr::null()]).collect();
        Self { _given: given, _added: added, pointers }
    }

    /// The list, with a null at its end.
    pub fn as_ptr(&self) -> *const *const c_char {
        self.pointers.as_ptr()
    }
}

/// Returns only if it fails, with the reason.
fn replace_process(program: &Program, arguments: TextList, environment: TextList) -> Errno {
    let environment = Environment::with_mirror(environment);
    let arguments = program.arguments(arguments);
    let file = program.file.as_c_str();
    let call = Arguments::of([file.into(), arguments.as_ptr().into(), environment.as_ptr().into()]);
    // SAFETY: those are a path, and two lists of strings that end in null.
    unsafe { call.system_call(libc::SYS_execve) };
    errno::get()
}

pub fn execve(_: &Call, path: Text, arguments: TextList, environment: TextList) -> Outcome {
    let program = programs::find(libc::AT_FDCWD, path.path(), false)?;
    Err(replace_process(&program, arguments, environment))
}

pub fn execvpe(_: &Call, name: Text, arguments: TextList, environment: TextList) -> Outcome {
    let program = programs::find(libc::AT_FDCWD, name.path(), true)?;
    match replace_process(&program, arguments, environment) {
        libc::ENOEXEC => Err(replace_process(&program.in_shell(), arguments, environment)),
        errno => Err(errno),
    }
}

pub fn execv(call: &Call, path: Text, arguments: TextList) -> Outcome {
    // SAFETY: the real function reads it too, so no thread may change it meanwhile.
    execve(call, path, arguments, unsafe { TextList::environment() })
}

pub fn execvp(call: &Call, name: Text, arguments: TextList) -> Outcome {
    // SAFETY: as in `execv`.
    execvpe(call, name, arguments, unsafe { TextList::environment() })
}

/// # Safety
/// The function must be `execveat`.
pub unsafe fn execveat(
    call: &Call,
    folder: RawFd,
    path: Text,
    arguments: TextList,
    environment: TextList,
) -> Outcome {
    if path.bytes().is_empty() {
        let environment = Environment::with_mirror(environment);
        // SAFETY: the caller's promise.
        return unsafe { call.pass_with(&[(3, environment.as_ptr().into())]) };
    }
    Err(replace_process(&programs::find(folder, path.path(), false)?, arguments, environment))
}

/// `system` and `popen`, whose shell gets this process's own variables.
pub fn run_shell(call: &Call) -> Outcome {
    let preloaded = std::env::var_os("LD_PRELOAD").unwrap_or_default();
    let has_mirror = mirror::settings().is_some_and(|ours| {
        std::env::split_paths(&preloaded).any(|path| path == ours.shim)
            && std::env::var_os(OsStr::from_bytes(settings::FILES.to_bytes())).is_some()
    });
    if !has_mirror {
        programs::warn_of_unhooked("a shell without LD_PRELOAD or PACELINE_FILES");
    }
    call.pass()
}
