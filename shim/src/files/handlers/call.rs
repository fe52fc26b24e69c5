//! The call that a handler is given.

use std::ffi::CStr;
use std::os::fd::RawFd;

use paceline_link::files::{Errno, Name, Operation};

use crate::files::mirror;
use crate::files::signature::FileArgument;
use crate::interpose::registers::{Arguments, Register};
use crate::interpose::values::Text;

/// What a function returns, or why it fails.
pub type Outcome = Result<Register, Errno>;

/// The outcome of a function that only succeeds or fails.
pub const SUCCESS: Outcome = Ok(Register::ZERO);

/// Calls the function that a hook hides.
pub type Real<'a> = &'a dyn Fn(&Arguments) -> Register;

/// A call whose files, if it has any, are all at home.
pub struct Call<'a> {
    /// The function's name.
    pub function: &'static str,
    /// The files' names at home.
    pub names: Vec<Name>,
    files: &'static [FileArgument],
    arguments: Arguments,
    real: Real<'a>,
}

impl<'a> Call<'a> {
    /// # Safety
    /// For `'a`, the arguments must be valid for `real`, and have these files.
    pub unsafe fn new(
        function: &'static str,
        files: &'static [FileArgument],
        arguments: Arguments,
        names: Vec<Name>,
        real: Real<'a>,
    ) -> Self {
        Self { function, names, files, arguments, real }
    }

    /// Those that do not name a file, in their order.
    pub fn other_arguments(&self) -> Arguments {
        let is_other = |index: &usize| !self.files.iter().any(|file| file.occupies(*index));
        let others = (0..self.arguments.0.len()).filter(is_other);
        Arguments::of(others.map(|index| self.arguments.0[index]))
    }

    /// Whether a link at the end of its first path is followed.
    pub fn follows(&self) -> bool {
        self.files.first().is_none_or(|file| file.follows(&self.arguments))
    }

    /// The descriptor of its first file, or of the folder where that file's path starts.
    pub fn descriptor(&self) -> RawFd {
        self.files[0].descriptor(&self.arguments)
    }

    /// Its first file's path, as the caller gave it.
    pub fn path(&self) -> Text<'a> {
        // SAFETY: the promise to `new`.
        unsafe { self.files[0].path(&self.arguments) }.expect("the function takes a path")
    }

    /// Calls the real function.
    pub fn pass(&self) -> Outcome {
        Ok((self.real)(&self.arguments))
    }

    /// Calls the real function with the arguments at these indices replaced.
    ///
    /// # Safety
    /// The new ones must be valid for it.
    pub unsafe fn pass_with(&self, replaced: &[(usize, Register)]) -> Outcome {
        let mut arguments = self.arguments;
        for (index, register) in replaced {
            arguments.0[*index] = *register;
        }
        Ok((self.real)(&arguments))
    }

    /// Calls the real function with another path for its first file.
    pub fn pass_path(&self, path: &CStr) -> Outcome {
        let index = self.files[0].index;
        assert!(self.files[0].occupies(index), "a template is written to");
        // SAFETY: the function only reads its path.
        unsafe { self.pass_with(&[(index, path.into())]) }
    }

    /// Makes a system call on its files at home, and gives the bytes that come back to `finish`.
    pub fn perform(&self, operation: Operation, finish: impl FnOnce(&[u8]) -> Outcome) -> Outcome {
        match mirror::call(operation, &self.names, self.follows())? {
            Some(bytes) => finish(&bytes),
            None => self.pass(),
        }
    }

    /// The same for one that only succeeds or fails.
    pub fn change(&self, operation: Operation) -> Outcome {
        self.perform(operation, |_| SUCCESS)
    }
}
