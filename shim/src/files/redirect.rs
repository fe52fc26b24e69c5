//! Sends a call that takes a path through the watch, the overlay and the mirror.

use std::ffi::{CStr, CString, OsStr, OsString, c_char};
use std::os::fd::RawFd;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::Path;

use paceline_hla::cxx::{Frame, Returned, Word};
use paceline_link::files::{Errno, Name, Operation};

use super::{Intent, Ruling, is_active, kernel, locate, mirror, with};
use crate::system::trouble::guarded;

/// What a function returns, or why it fails.
pub type Outcome = Result<Word, Errno>;

/// Does a function's work in a guest with a mirror. Its `Call` must be one of a function that it is for.
pub type Handler = unsafe fn(&Call) -> Outcome;

/// All that we know of one of the C library's functions.
pub struct Hook {
    pub name: &'static str,
    pub arguments: &'static [Argument],
    pub failure: Failure,
    pub handler: Handler,
}

/// How a function says that it has failed.
#[derive(Clone, Copy)]
pub enum Failure {
    MinusOne,
    Null,
    /// It returns the error's number.
    Number,
}

/// One file among a function's arguments.
#[derive(Clone, Copy)]
pub struct Argument {
    index: usize,
    form: Form,
    usage: Use,
    link: Link,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Form {
    Path,
    /// A path, relative to the folder whose descriptor comes before it.
    At,
    Descriptor,
}

/// What a function does with a path, to a watch or an overlay.
#[derive(Clone, Copy)]
pub enum Use {
    Always(Intent),
    /// Nothing: it works on the real file even in a guest that has not taken over.
    Real,
    /// What the flags after it say.
    Flags,
    /// What the mode string after it says.
    Mode,
}

/// What a function does with a symbolic link at the end of a path.
#[derive(Clone, Copy)]
enum Link {
    Follows,
    Stays,
    /// It follows, or not, unless the `AT_` flags at this index say otherwise.
    ByFlags(usize, bool),
}

pub const fn path(index: usize, usage: Use) -> Argument {
    Argument { index, form: Form::Path, usage, link: Link::Follows }
}

pub const fn at(index: usize, usage: Use) -> Argument {
    Argument { form: Form::At, ..path(index, usage) }
}

pub const fn descriptor(index: usize) -> Argument {
    Argument { form: Form::Descriptor, ..path(index, Use::Real) }
}

/// A call whose files, if it has any, are all at home.
pub struct Call<'a> {
    pub hook: &'a Hook,
    pub frame: Frame,
    pub names: Vec<Name>,
    /// Whether a link at the end of the first is followed.
    pub follows: bool,
    real: &'a dyn Fn(&Frame) -> Returned,
}

impl Call<'_> {
    /// The index of its last file.
    pub fn index(&self) -> usize {
        self.hook.arguments.last().map_or(0, |argument| argument.index)
    }

    /// The argument so many places after its last file.
    pub fn after(&self, places: usize) -> Word {
        self.frame.words[self.index() + places]
    }

    /// Calls the real function, with these arguments replaced.
    pub fn pass(&self, replaced: &[(usize, Word)]) -> Outcome {
        let mut frame = self.frame;
        replaced.iter().for_each(|(index, word)| frame.words[*index] = *word);
        Ok((self.real)(&frame).0)
    }

    /// Makes a system call at home, and gives its bytes to `finish`.
    pub fn perform(&self, operation: Operation, finish: impl FnOnce(&[u8]) -> Outcome) -> Outcome {
        match mirror::call(operation, &self.names, self.follows)? {
            Some(bytes) => finish(&bytes),
            None => self.pass(&[]),
        }
    }

    /// The same for one that only succeeds or fails.
    pub fn change(&self, operation: Operation) -> Outcome {
        self.perform(operation, |_| Ok(0))
    }
}

impl Hook {
    /// Handles a call. At most times that costs a few loads.
    ///
    /// # Safety
    /// `frame` must hold a call of this function, which `real` makes.
    #[inline]
    pub unsafe fn enter(&self, frame: &Frame, real: impl Fn(&Frame) -> Returned) -> Returned {
        // SAFETY: the caller's promise.
        unsafe {
            // Other libraries' constructors run before ours, and in a guest they must not write either.
            if !super::has_started() && self.arguments.iter().any(|it| it.changes(frame)) {
                super::start();
            }
            if !is_active() && mirror::settings().is_none() {
                return real(frame);
            }
            self.redirect(*frame, &real)
                .map_or_else(|errno| self.fail(errno), |word| Returned(word, 0))
        }
    }

    pub fn fail(&self, errno: Errno) -> Returned {
        kernel::set_errno(errno);
        match self.failure {
            Failure::MinusOne => Returned(Word::MAX, 0),
            Failure::Null => Returned(0, 0),
            Failure::Number => Returned(errno as Word, 0),
        }
    }

    #[cold]
    unsafe fn redirect(&self, mut frame: Frame, real: &dyn Fn(&Frame) -> Returned) -> Outcome {
        let errno = kernel::last_errno();
        let mut instead: Vec<CString> = Vec::new();
        let mut names: Vec<Name> = Vec::new();
        for argument in self.arguments {
            // SAFETY: the frame has this argument.
            match unsafe { argument.ruling(&frame) } {
                Ruling::Pretend => return Ok(0),
                Ruling::Use(path) => {
                    instead
                        .push(CString::new(path.into_os_string().into_vec()).unwrap_or_default());
                    frame.words[argument.index] = instead[instead.len() - 1].as_ptr() as Word;
                }
                // SAFETY: as above.
                Ruling::Proceed => names.extend(unsafe { argument.name(&frame) }),
            }
        }
        kernel::set_errno(errno);
        if mirror::settings().is_none() || (names.is_empty() && !self.arguments.is_empty()) {
            return Ok(real(&frame).0);
        } else if names.len() < self.arguments.len() {
            return Err(libc::EXDEV);
        }
        let follows = self.arguments.first().is_none_or(|first| first.follows(&frame));
        // SAFETY: the handler is this function's.
        unsafe { (self.handler)(&Call { hook: self, frame, names, follows, real }) }
    }
}

/// Each method that takes a frame needs one that has the argument.
impl Argument {
    /// For a function that works on a link itself.
    pub const fn no_follow(self) -> Self {
        Self { link: Link::Stays, ..self }
    }

    /// For a function with `AT_` flags at this index.
    pub const fn flags(self, index: usize) -> Self {
        Self { link: Link::ByFlags(index, matches!(self.link, Link::Follows)), ..self }
    }

    fn has_flag(&self, frame: &Frame, flag: i32) -> bool {
        matches!(self.link, Link::ByFlags(index, _) if frame.words[index] as i32 & flag != 0)
    }

    fn follows(&self, frame: &Frame) -> bool {
        match self.link {
            Link::Follows | Link::ByFlags(_, true) => {
                !self.has_flag(frame, libc::AT_SYMLINK_NOFOLLOW)
            }
            Link::Stays | Link::ByFlags(_, false) => self.has_flag(frame, libc::AT_SYMLINK_FOLLOW),
        }
    }

    fn folder(&self, frame: &Frame) -> RawFd {
        if self.form == Form::At { frame.words[self.index - 1] as RawFd } else { libc::AT_FDCWD }
    }

    unsafe fn intent(&self, frame: &Frame) -> Option<Intent> {
        match self.usage {
            Use::Always(intent) => Some(intent),
            Use::Real => None,
            Use::Flags => Some(by_flags(frame.words[self.index + 1] as i32)),
            // SAFETY: a mode is a string.
            Use::Mode => Some(by_flags(flags_of(unsafe { text(frame.words[self.index + 1]) }))),
        }
    }

    unsafe fn changes(&self, frame: &Frame) -> bool {
        // SAFETY: the caller's promise.
        !matches!(unsafe { self.intent(frame) }, None | Some(Intent::Look | Intent::Read))
    }

    unsafe fn ruling(&self, frame: &Frame) -> Ruling {
        // SAFETY: an argument with an intent is a path.
        let rule = || unsafe {
            let intent = self.intent(frame).filter(|_| is_active())?;
            let path =
                Some(path_at(frame.words[self.index])).filter(|it| !it.as_os_str().is_empty());
            let path = locate::absolute(self.folder(frame), path?)?;
            guarded(|| with(|files| files.rule(&path, intent)))
        };
        rule().unwrap_or(Ruling::Proceed)
    }

    /// Its name at home, if it is there.
    unsafe fn name(&self, frame: &Frame) -> Option<Name> {
        mirror::settings()?;
        let word = frame.words[self.index];
        if self.form == Form::Descriptor {
            return locate::descriptor(word as RawFd).filter(|_| word as RawFd >= 0);
        }
        // SAFETY: a path is a string.
        let path = unsafe { path_at(word) };
        let is_empty = path.as_os_str().is_empty();
        if self.form == Form::At
            && (word == 0 || (is_empty && self.has_flag(frame, libc::AT_EMPTY_PATH)))
        {
            return locate::descriptor(self.folder(frame));
        }
        locate::path(self.folder(frame), path, self.follows(frame))
    }
}

/// # Safety
/// It must be a string or null.
pub unsafe fn text<'a>(word: Word) -> &'a [u8] {
    // SAFETY: the caller's promise.
    if word == 0 { &[] } else { unsafe { CStr::from_ptr(word as *const c_char) }.to_bytes() }
}

/// # Safety
/// As for [`text`].
pub unsafe fn path_at<'a>(word: Word) -> &'a Path {
    // SAFETY: the caller's promise.
    Path::new(OsStr::from_bytes(unsafe { text(word) }))
}

/// # Safety
/// As for [`text`].
pub unsafe fn string(word: Word) -> OsString {
    // SAFETY: the caller's promise.
    unsafe { path_at(word) }.into()
}

fn by_flags(flags: i32) -> Intent {
    match flags & libc::O_ACCMODE {
        libc::O_RDONLY => Intent::Read,
        _ if flags & libc::O_EXCL != 0 => Intent::Update,
        _ if flags & libc::O_TRUNC != 0 => Intent::Replace,
        libc::O_WRONLY if flags & libc::O_APPEND != 0 => Intent::Append,
        _ if flags & libc::O_APPEND != 0 => Intent::ReadAndAppend,
        _ => Intent::Update,
    }
}

/// The flags of `open` that a mode of `fopen` stands for.
pub fn flags_of(mode: &[u8]) -> i32 {
    let letters = mode.split(|letter| *letter == b',').next().unwrap_or_default();
    let (access, flags) = match letters.first() {
        Some(b'w') => (libc::O_WRONLY, libc::O_CREAT | libc::O_TRUNC),
        Some(b'a') => (libc::O_WRONLY, libc::O_CREAT | libc::O_APPEND),
        _ => (libc::O_RDONLY, 0),
    };
    let exclusive = if flags != 0 && letters.contains(&b'x') { libc::O_EXCL } else { 0 };
    flags | exclusive | if letters.contains(&b'+') { libc::O_RDWR } else { access }
}
