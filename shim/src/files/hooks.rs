//! The C library's functions that take a path.

use std::ffi::{CStr, CString, OsStr, c_char};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};

use paceline_hla::cxx::{Frame, Returned, Word};
use paceline_hla::entry_point;

use super::{Intent, Ruling, is_active, normalised, with};
use crate::rti::Interposed;
use crate::trouble::guarded;

/// Where a function has its path, and what it does with it.
#[derive(Clone, Copy)]
enum Shape {
    /// The path is at this index.
    Plain(usize, Intent),
    /// A path, then flags.
    Open,
    /// A folder's descriptor, a path, then flags.
    OpenAt,
    /// A path, then a mode string.
    Stream,
    Rename,
}

macro_rules! hooks {
    ($($index:literal $name:ident: $shape:expr;)*) => {
        static HOOKS: [(Interposed, Shape); [$($index),*].len()] = {
            use {Intent::*, Shape::*};
            [$((Interposed::new(symbol(concat!(stringify!($name), "\0"))), $shape),)*]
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
    0 open: Open;
    1 open64: Open;
    2 __open_2: Open;
    3 __open64_2: Open;
    4 openat: OpenAt;
    5 openat64: OpenAt;
    6 creat: Plain(0, Replace);
    7 creat64: Plain(0, Replace);
    8 fopen: Stream;
    9 fopen64: Stream;
    10 freopen: Stream;
    11 freopen64: Stream;
    12 rename: Rename;
    13 mkdir: Plain(0, MakeFolder);
    14 unlink: Plain(0, Remove);
    15 remove: Plain(0, Remove);
    16 rmdir: Plain(0, Remove);
    17 opendir: Plain(0, Look);
    18 access: Plain(0, Look);
    19 stat: Plain(0, Look);
    20 stat64: Plain(0, Look);
    21 lstat: Plain(0, Look);
    22 lstat64: Plain(0, Look);
    23 __xstat: Plain(1, Look);
    24 __xstat64: Plain(1, Look);
    25 __lxstat: Plain(1, Look);
    26 __lxstat64: Plain(1, Look);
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
unsafe fn enter((real, shape): &(Interposed, Shape), mut frame: Frame) -> Returned {
    let real = real.find().expect("a program that calls it was linked against it");
    let mut instead: Vec<(usize, CString)> = Vec::new();
    // SAFETY: the frame has this shape.
    let rulings = is_active().then(|| guarded(|| unsafe { rulings(*shape, &frame) })).flatten();
    for (index, ruling) in rulings.into_iter().flatten() {
        match ruling {
            Ruling::Proceed => {}
            Ruling::Use(path) => instead
                .extend(CString::new(path.into_os_string().into_vec()).map(|path| (index, path))),
            Ruling::Pretend => return Returned::default(),
        }
    }
    for (index, path) in &instead {
        frame.words[*index] = path.as_ptr() as Word;
    }
    // SAFETY: the call is the caller's own, with at most its paths replaced.
    unsafe { frame.call(real) }
}

/// The ruling on each path of a call, with the index of its argument.
#[cold]
unsafe fn rulings(shape: Shape, frame: &Frame) -> Vec<(usize, Ruling)> {
    // SAFETY: it is used only on arguments that are strings.
    let text = |index: usize| {
        (frame.words[index] != 0)
            .then(|| unsafe { CStr::from_ptr(frame.words[index] as *const c_char) }.to_bytes())
    };
    let paths: &[(usize, Intent)] = match shape {
        Shape::Plain(index, intent) => &[(index, intent)],
        Shape::Open => &[(0, by_flags(frame.words[1] as i32))],
        Shape::OpenAt => &[(1, by_flags(frame.words[2] as i32))],
        Shape::Stream => &[(0, by_mode(text(1).unwrap_or_default()))],
        Shape::Rename => &[(0, Intent::Remove), (1, Intent::Replace)],
    };
    let folder: PathBuf = match (shape, frame.words[0] as i32) {
        (Shape::OpenAt, descriptor) if descriptor != libc::AT_FDCWD => {
            format!("/proc/self/fd/{descriptor}").into()
        }
        _ => "/proc/self/cwd".into(),
    };
    with(|files| {
        let folder: PathBuf = folder.read_link().unwrap_or_default();
        let rule = |(index, intent): &(usize, Intent)| {
            let path: &Path =
                Path::new(OsStr::from_bytes(text(*index).filter(|path| !path.is_empty())?));
            Some((*index, files.rule(&normalised(&folder.join(path)), *intent)))
        };
        paths.iter().filter_map(rule).collect()
    })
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
