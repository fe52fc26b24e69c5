//! Sends a call that names files through the guards, and then to its handler or the real function.

use std::ffi::{CString, c_long};

use paceline_link::files::{Errno, Name};

use crate::files::guards::{self, Access, Decision};
use crate::files::handlers::call::{Call, Outcome, Real};
use crate::files::signature::FileArgument;
use crate::files::{locate, mirror};
use crate::interpose::errno;
use crate::interpose::next::Interposed;
use crate::interpose::registers::{Arguments, Function, Register};
use crate::interpose::values::terminated;
use crate::system::start;
use crate::system::trouble::guarded;

/// Does a function's work in a guest with a mirror. The call must be one of a function that it is for.
pub type Handler = unsafe fn(&Call) -> Outcome;

/// All that we know of one of the C library's functions.
pub struct Hook {
    pub name: &'static str,
    pub files: &'static [FileArgument],
    pub failing: Failing,
    pub handler: Handler,
    /// The system call that takes the same arguments and does the same.
    pub system_call: Option<c_long>,
}

/// How a function says that it has failed.
#[derive(Clone, Copy)]
pub enum Failing {
    MinusOne,
    Null,
    /// It returns the error's number.
    Number,
}

impl Hook {
    /// Handles a call of the function that hides `real`.
    ///
    /// # Safety
    /// The arguments must be valid for it.
    #[inline(never)]
    pub unsafe fn enter(&self, real: &Interposed, arguments: &Arguments) -> Register {
        // SAFETY: the caller's promise. The function takes what its system call takes.
        unsafe {
            // An allocator that is starting up may be the caller, and the dynamic linker would call it.
            if !start::has_begun() && self.system_call == Some(libc::SYS_readlink) {
                return arguments.system_call(libc::SYS_readlink);
            }
            match (real.find::<Function>(), self.system_call) {
                (Some(function), _) => self.dispatch(arguments, |them| them.call(function)),
                // Before 2.33 the C library has no `stat`, and our own calls come here too.
                (None, Some(number)) => self.dispatch(arguments, |them| them.system_call(number)),
                // A program may only be trying whether this C library has the function.
                (None, None) => self.fail(libc::ENOSYS),
            }
        }
    }

    /// Handles a call that `real` can make. At most times that costs a few loads.
    ///
    /// # Safety
    /// The arguments must be valid for this function.
    #[inline]
    pub unsafe fn dispatch(
        &self,
        arguments: &Arguments,
        real: impl Fn(&Arguments) -> Register,
    ) -> Register {
        // SAFETY: the caller's promise.
        let is_changed =
            |file: &FileArgument| unsafe { file.access(arguments) }.is_some_and(Access::changes_it);
        // Other libraries' constructors run before ours, and in a guest they must not write either.
        if !guards::has_started() && self.files.iter().any(is_changed) {
            guards::start();
        }
        if !guards::is_active() && mirror::settings().is_none() {
            return real(arguments);
        }
        // SAFETY: the caller's promise.
        unsafe { self.intercept(*arguments, &real) }.unwrap_or_else(|errno| self.fail(errno))
    }

    /// Fails as the function would.
    pub fn fail(&self, error: Errno) -> Register {
        errno::set(error);
        match self.failing {
            Failing::MinusOne => Register::from(-1),
            Failing::Null => Register::ZERO,
            Failing::Number => error.into(),
        }
    }

    /// # Safety
    /// As for [`Self::dispatch`].
    #[cold]
    unsafe fn intercept(&self, mut arguments: Arguments, real: Real) -> Outcome {
        let errno_before = errno::get();
        // The arguments point to these until the call has been made.
        let mut redirected: Vec<CString> = Vec::new();
        let mut names: Vec<Name> = Vec::new();
        for file in self.files {
            // SAFETY: the caller's promise.
            match unsafe { ask_guards(file, &arguments) }.unwrap_or(Decision::Proceed) {
                Decision::Skip => return Ok(Register::ZERO),
                Decision::Redirect(path) => {
                    redirected.push(terminated(path));
                    arguments.0[file.index] = redirected[redirected.len() - 1].as_c_str().into();
                }
                Decision::Proceed if mirror::settings().is_some() => {
                    // SAFETY: as above.
                    names.extend(unsafe { file.name(&arguments) })
                }
                Decision::Proceed => {}
            }
        }
        errno::set(errno_before);
        let are_all_local = names.is_empty() && !self.files.is_empty();
        if mirror::settings().is_none() || are_all_local {
            Ok(real(&arguments))
        } else if names.len() < self.files.len() {
            Err(libc::EXDEV)
        } else {
            // SAFETY: the arguments are still valid, and the handler is this function's.
            unsafe { (self.handler)(&Call::new(self.name, self.files, arguments, names, real)) }
        }
    }
}

/// `None` if they have no say in it.
///
/// # Safety
/// The arguments must be valid for the function that has this file.
unsafe fn ask_guards(file: &FileArgument, arguments: &Arguments) -> Option<Decision> {
    if !guards::is_active() {
        return None;
    }
    // SAFETY: the caller's promise.
    let (access, path) = unsafe { (file.access(arguments)?, file.path(arguments)?) };
    if path.bytes().is_empty() {
        return None;
    }
    let path = locate::absolute(file.descriptor(arguments), path.path())?;
    guarded(|| guards::decide(&path, access))
}
