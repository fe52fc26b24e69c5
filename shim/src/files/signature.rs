//! Says where a function of the C library has a file among its arguments, and what it does to it.

use std::ffi::c_int;
use std::os::fd::RawFd;

use paceline_link::files::Name;

use super::guards::Access;
use super::locate;
use crate::interpose::registers::Arguments;
use crate::interpose::values::Text;

/// One file among a function's arguments.
#[derive(Clone, Copy)]
pub struct FileArgument {
    pub index: usize,
    form: Form,
    usage: Use,
    /// Whether a symbolic link at the end of the path is followed, unless the flags say otherwise.
    follows: bool,
    /// The index of the function's `AT_` flags.
    flags: Option<usize>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Form {
    Path,
    /// A path that the function fills in, so its handler is given it too.
    Template,
    /// A path, relative to the folder whose descriptor comes before it.
    At,
    Descriptor,
}

/// What the guards are told that a function does with a path.
#[derive(Clone, Copy)]
pub enum Use {
    Always(Access),
    /// Nothing: it works on the real file even in a guest that has not taken over.
    Unguarded,
    /// What the flags after it say.
    Flags,
    /// What the mode string after it says.
    Mode,
}

pub const fn path(index: usize, usage: Use) -> FileArgument {
    FileArgument { index, form: Form::Path, usage, follows: true, flags: None }
}

pub const fn template(index: usize) -> FileArgument {
    FileArgument { form: Form::Template, ..path(index, Use::Unguarded) }
}

pub const fn at(index: usize, usage: Use) -> FileArgument {
    FileArgument { form: Form::At, ..path(index, usage) }
}

pub const fn descriptor(index: usize) -> FileArgument {
    FileArgument { form: Form::Descriptor, ..path(index, Use::Unguarded) }
}

impl FileArgument {
    /// For a function that works on a link itself.
    pub const fn no_follow(self) -> Self {
        Self { follows: false, ..self }
    }

    /// For a function with `AT_` flags at this index.
    pub const fn flags(self, index: usize) -> Self {
        Self { flags: Some(index), ..self }
    }

    /// Whether the argument at an index does no more than name this file.
    pub fn occupies(&self, index: usize) -> bool {
        match self.form {
            Form::Path | Form::Descriptor => index == self.index,
            Form::At => index == self.index || index + 1 == self.index,
            Form::Template => false,
        }
    }

    fn has_flag(&self, arguments: &Arguments, flag: c_int) -> bool {
        self.flags.is_some_and(|index| arguments.0[index].int() & flag != 0)
    }

    /// Whether this call follows a link at the end of the path.
    pub fn follows(&self, arguments: &Arguments) -> bool {
        match self.follows {
            true => !self.has_flag(arguments, libc::AT_SYMLINK_NOFOLLOW),
            false => self.has_flag(arguments, libc::AT_SYMLINK_FOLLOW),
        }
    }

    /// The file's descriptor, or that of the folder where its path starts.
    pub fn descriptor(&self, arguments: &Arguments) -> RawFd {
        match self.form {
            Form::Descriptor => arguments.0[self.index].int(),
            Form::At => arguments.0[self.index - 1].int(),
            Form::Path | Form::Template => libc::AT_FDCWD,
        }
    }

    /// `None` for a descriptor.
    ///
    /// # Safety
    /// The arguments must be those of a call of the function, which lasts for `'a`.
    pub unsafe fn path<'a>(&self, arguments: &Arguments) -> Option<Text<'a>> {
        // SAFETY: the caller's promise.
        (self.form != Form::Descriptor).then(|| unsafe { Text::at(arguments.0[self.index]) })
    }

    /// `None` if the guards are not told of it.
    ///
    /// # Safety
    /// As for [`Self::path`].
    pub unsafe fn access(&self, arguments: &Arguments) -> Option<Access> {
        match self.usage {
            Use::Always(access) => Some(access),
            Use::Unguarded => None,
            Use::Flags => Some(Access::of_flags(arguments.0[self.index + 1].int())),
            Use::Mode => {
                // SAFETY: the caller's promise.
                let mode = unsafe { Text::at(arguments.0[self.index + 1]) };
                Some(Access::of_flags(flags_of(mode.bytes())))
            }
        }
    }

    /// In a guest with a mirror: the file's name at home, if it is there.
    ///
    /// # Safety
    /// As for [`Self::path`].
    pub unsafe fn name(&self, arguments: &Arguments) -> Option<Name> {
        let descriptor = self.descriptor(arguments);
        // SAFETY: the caller's promise.
        let Some(path) = (unsafe { self.path(arguments) }) else {
            return locate::descriptor(descriptor).filter(|_| descriptor >= 0);
        };
        let means_descriptor = path.as_ptr().is_null()
            || (path.bytes().is_empty() && self.has_flag(arguments, libc::AT_EMPTY_PATH));
        if self.form == Form::At && means_descriptor {
            return locate::descriptor(descriptor);
        }
        locate::path(descriptor, path.path(), self.follows(arguments))
    }
}

/// The flags of `open` that a mode of `fopen` stands for.
pub fn flags_of(mode: &[u8]) -> c_int {
    let letters = mode.split(|letter| *letter == b',').next().unwrap_or_default();
    let (access, flags) = match letters.first() {
        Some(b'w') => (libc::O_WRONLY, libc::O_CREAT | libc::O_TRUNC),
        Some(b'a') => (libc::O_WRONLY, libc::O_CREAT | libc::O_APPEND),
        _ => (libc::O_RDONLY, 0),
    };
    let exclusive = if flags != 0 && letters.contains(&b'x') { libc::O_EXCL } else { 0 };
    flags | exclusive | if letters.contains(&b'+') { libc::O_RDWR } else { access }
}
