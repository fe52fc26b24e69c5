//! The C library's functions that take a path.

use std::ffi::{CStr, CString, OsStr, c_char};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::PathBuf;

use paceline_hla::cxx::{Frame, Returned, Word};
use paceline_hla::entry_point;

use super::{Intent, Ruling, is_active, normalised, with};
use crate::process;
use crate::rti::Interposed;
use crate::trouble::guarded;

/// One path among a function's arguments.
#[derive(Clone, Copy)]
enum Argument {
    /// At this index.
    Path(usize, Use),
    /// At this index, relative to the folder whose descriptor comes before it.
    At(usize, Use),
}

/// What a function does with a path.
#[derive(Clone, Copy)]
enum Use {
    Always(Intent),
    /// What the flags after it say.
    Flags,
    /// What the mode string after it says.
    Mode,
}

macro_rules! hooks {
    ($($index:literal $name:ident: $($argument:expr),+;)*) => {
        static HOOKS: [(Interposed, &[Argument]); [$($index),*].len()] = {
            use {Argument::*, Intent::*, Use::*};
            [$((Interposed::new(symbol(concat!(stringify!($name), "\0"))), &[$($argument),+]),)*]
        };
        // Naked, so that the optimiser sees no definition at odds with the standard library's
        // declarations of the same names.
        $(
            #[unsafe(naked)]
            #[unsafe(no_mangle)]
            extern "C" fn $name() {
                std::arch::naked_asm!("jmp {}", sym hook::<$index>)
            }
        )*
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
    8 fopen: Path(0, Mode);
    9 fopen64: Path(0, Mode);
    10 freopen: Path(0, Mode);
    11 freopen64: Path(0, Mode);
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
    23 opendir: Path(0, Always(Look));
    24 access: Path(0, Always(Look));
    25 stat: Path(0, Always(Look));
    26 stat64: Path(0, Always(Look));
    27 lstat: Path(0, Always(Look));
    28 lstat64: Path(0, Always(Look));
    29 __xstat: Path(1, Always(Look));
    30 __xstat64: Path(1, Always(Look));
    31 __lxstat: Path(1, Always(Look));
    32 __lxstat64: Path(1, Always(Look));
}

const fn symbol(terminated: &'static str) -> &'static CStr {
    match CStr::from_bytes_with_nul(terminated.as_bytes()) {
        Ok(symbol) => symbol,
        Err(_) => panic!("a symbol holds no NUL"),
    }
}

entry_point! {
    fn hook<const INDEX: usize>(frame) {
        // SAFETY: the function's name fixes what its caller passes.
        unsafe { enter(&HOOKS[INDEX], *frame) }
    }
}

#[inline(never)]
unsafe fn enter((real, arguments): &(Interposed, &[Argument]), mut frame: Frame) -> Returned {
    // Other libraries' constructors run before ours, and in a guest they must not write either.
    // SAFETY: here and below, the frame has these arguments.
    if !process::has_started()
        && !matches!(unsafe { arguments[0].intent(&frame) }, Intent::Look | Intent::Read)
    {
        process::start();
    }
    let mut instead: Vec<CString> = Vec::new();
    for argument in arguments.iter().take_while(|_| is_active()) {
        // SAFETY: as above.
        match guarded(|| unsafe { argument.ruling(&frame) }).flatten() {
            Some(Ruling::Pretend) => return Returned::default(),
            Some(Ruling::Use(path)) => {
                instead.push(CString::new(path.into_os_string().into_vec()).unwrap_or_default());
                frame.words[argument.index()] = instead[instead.len() - 1].as_ptr() as Word;
            }
            Some(Ruling::Proceed) | None => {}
        }
    }
    // SAFETY: the call is the caller's own, with at most its paths replaced.
    unsafe { real.pass(&frame) }
}

/// Each of these needs a frame that has the argument.
impl Argument {
    fn index(self) -> usize {
        let (Self::Path(index, _) | Self::At(index, _)) = self;
        index
    }

    unsafe fn intent(self, frame: &Frame) -> Intent {
        let (Self::Path(index, usage) | Self::At(index, usage)) = self;
        match usage {
            Use::Always(intent) => intent,
            Use::Flags => by_flags(frame.words[index + 1] as i32),
            // SAFETY: a mode is a string.
            Use::Mode => by_mode(unsafe { text(frame.words[index + 1]) }),
        }
    }

    #[cold]
    unsafe fn ruling(self, frame: &Frame) -> Option<Ruling> {
        // SAFETY: a path is a string.
        let (path, intent): (&[u8], Intent) =
            unsafe { (text(frame.words[self.index()]), self.intent(frame)) };
        let folder: PathBuf = match self {
            Self::At(index, _) if frame.words[index - 1] as i32 != libc::AT_FDCWD => {
                format!("/proc/self/fd/{}", frame.words[index - 1] as i32).into()
            }
            _ => "/proc/self/cwd".into(),
        };
        let absolute: PathBuf =
            normalised(&folder.read_link().unwrap_or_default().join(OsStr::from_bytes(path)));
        (!path.is_empty()).then(|| with(|files| files.rule(&absolute, intent)))
    }
}

unsafe fn text<'a>(word: Word) -> &'a [u8] {
    // SAFETY: the caller gives a string or null.
    if word == 0 { &[] } else { unsafe { CStr::from_ptr(word as *const c_char) }.to_bytes() }
}

fn by_flags(flags: i32) -> Intent {
    match flags & libc::O_ACCMODE {
        libc::O_RDONLY => Intent::Read,
        _ if flags & libc::O_TRUNC != 0 => Intent::Replace,
        _ if flags & libc::O_APPEND != 0 => Intent::Append,
        _ => Intent::Update,
    }
}

fn by_mode(mode: &[u8]) -> Intent {
    match mode.first() {
        Some(b'w') => Intent::Replace,
        Some(b'a') => Intent::Append,
        _ if mode.contains(&b'+') => Intent::Update,
        _ => Intent::Read,
    }
}
