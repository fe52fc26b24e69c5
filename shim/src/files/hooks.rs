//! The C library's functions that take a path.

use std::ffi::CStr;

use paceline_hla::cxx::{Frame, Returned};
use paceline_hla::entry_point;

use super::redirect::{Argument, Use, outcome, redirect};
use super::{Intent, is_active, mirror};
use crate::export::export;
use crate::process;
use crate::rti::Interposed;

/// A function, its paths, and whether it gives a pointer and so fails with null.
type Hook = (Interposed, &'static [Argument], bool);

macro_rules! hooks {
    ($($index:literal $name:ident $(-> $pointer:ident)?: $($argument:expr),+;)*) => {
        const NAMES: &[&str] = &[$(stringify!($name)),*];
        static HOOKS: [Hook; NAMES.len()] = {
            use {Argument::*, Intent::*, Use::*};
            [$((Interposed::new(symbol(concat!(stringify!($name), "\0"))), &[$($argument),+], !stringify!($($pointer)?).is_empty()),)*]
        };
        export!($($name => hook::<$index>),*);
    };
}

hooks! {
    0 open: Path(0, Flags);
    1 open64: Path(0, Flags);
    2 __open_2: Path(0, Flags);
    3 __open64_2: Path(0, Flags);
    4 openat: At(1, Flags);
    5 openat64: At(1, Flags);
    6 creat: Path(0, Always(Replace));
    7 creat64: Path(0, Always(Replace));
    8 fopen -> pointer: Path(0, Mode);
    9 fopen64 -> pointer: Path(0, Mode);
    10 freopen -> pointer: Path(0, Mode);
    11 freopen64 -> pointer: Path(0, Mode);
    12 truncate: Path(0, Always(Update));
    13 truncate64: Path(0, Always(Update));
    14 rename: Path(0, Always(Remove)), Path(1, Always(Replace));
    15 renameat: At(1, Always(Remove)), At(3, Always(Replace));
    16 renameat2: At(1, Always(Remove)), At(3, Always(Replace));
    17 mkdir: Path(0, Always(MakeFolder));
    18 mkdirat: At(1, Always(MakeFolder));
    19 unlink: Path(0, Always(Remove));
    20 remove: Path(0, Always(Remove));
    21 rmdir: Path(0, Always(Remove));
    22 unlinkat: At(1, Always(Remove));
    23 opendir -> pointer: Path(0, Always(Read));
    24 access: Path(0, Always(Look));
    25 stat: Path(0, Always(Look));
    26 stat64: Path(0, Always(Look));
    27 lstat: Path(0, Always(Look));
    28 lstat64: Path(0, Always(Look));
    29 __xstat: Path(1, Always(Look));
    30 __xstat64: Path(1, Always(Look));
    31 __lxstat: Path(1, Always(Look));
    32 __lxstat64: Path(1, Always(Look));
    33 fstatat: At(1, Always(Look));
    34 fstatat64: At(1, Always(Look));
    35 __fxstatat: At(2, Always(Look));
    36 __fxstatat64: At(2, Always(Look));
    37 faccessat: At(1, Always(Look));
    38 __openat_2: At(1, Flags);
    39 __openat64_2: At(1, Flags);
    40 chdir: Path(0, Really(Read));
    41 chmod: Path(0, Really(Look));
    42 scandir: Path(0, Really(Read));
    43 scandir64: Path(0, Really(Read));
    44 statx: At(1, Always(Look));
}

const fn symbol(terminated: &'static str) -> &'static CStr {
    match CStr::from_bytes_with_nul(terminated.as_bytes()) {
        Ok(symbol) => symbol,
        Err(_) => panic!("a symbol holds no NUL"),
    }
}

entry_point! {
    fn hook<const INDEX: usize>(frame) {
        // A mirror has no flags for a rename, and callers fall back on this error.
        let is_renameat2: bool = const { matches!(NAMES[INDEX].as_bytes(), b"renameat2") };
        if is_renameat2 && frame.words[4] as u32 != 0 && mirror::scratch().is_some() {
            return outcome(libc::EINVAL, false);
        }
        // SAFETY: the function's name fixes what its caller passes.
        unsafe { enter(&HOOKS[INDEX], *frame) }
    }
}

#[inline(never)]
unsafe fn enter((real, arguments, gives_pointer): &Hook, mut frame: Frame) -> Returned {
    // SAFETY: the frame has these arguments, and is passed on with at most its paths replaced.
    unsafe {
        // Other libraries' constructors run before ours, and in a guest they must not write either.
        if !process::has_started()
            && !matches!(arguments[0].intent(&frame), Intent::Look | Intent::Read)
        {
            process::start();
        }
        // A program may only be trying whether this C library has the function.
        if real.find().is_none() {
            return outcome(libc::ENOSYS, *gives_pointer);
        } else if !is_active() && mirror::scratch().is_none() {
            return real.pass(&frame);
        }
        match redirect(arguments, &mut frame) {
            Ok(_paths) => real.pass(&frame),
            Err(errno) => outcome(errno, *gives_pointer),
        }
    }
}
