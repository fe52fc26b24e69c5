//! The C library's functions that give a path back. A guest with a mirror is told its home's.

use std::ffi::{CStr, CString, OsStr, c_char};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use paceline_hla::cxx::{Frame, Returned, Word};
use paceline_hla::entry_point;
use paceline_link::files::at_home;

use super::redirect::{Argument, Use, outcome, redirect, text};
use super::{Intent, mirror};
use crate::export::export;
use crate::rti::Interposed;

const FIRST: [Argument; 1] = [Argument::Path(0, Use::Really(Intent::Look))];

/// Each is given the real function and the caller's frame, and only in a guest with a mirror.
type Handler = unsafe fn(&Interposed, Frame) -> Returned;

macro_rules! hooks {
    ($($index:literal $name:ident: $real:expr, $handler:expr;)*) => {
        static HOOKS: [(Interposed, Handler); [$($index),*].len()] = [$(($real, $handler),)*];
        export!($($name => hook::<$index>),*);
    };
}

hooks! {
    0 getcwd: Interposed::new(c"getcwd"), working_directory;
    1 __getcwd_chk: Interposed::new(c"__getcwd_chk"), working_directory;
    2 realpath: Interposed::of_version(c"realpath", c"GLIBC_2.3"), real_path;
    3 __realpath_chk: Interposed::new(c"__realpath_chk"), real_path;
    4 mkstemp: Interposed::new(c"mkstemp"), temporary::<false>;
    5 mkstemp64: Interposed::new(c"mkstemp64"), temporary::<false>;
    6 mkostemp: Interposed::new(c"mkostemp"), temporary::<false>;
    7 mkdtemp: Interposed::new(c"mkdtemp"), temporary::<true>;
}

entry_point! {
    fn hook<const INDEX: usize>(frame) {
        let (real, handler): &(Interposed, Handler) = &HOOKS[INDEX];
        // SAFETY: the function's name fixes what its caller passes.
        unsafe { if mirror::scratch().is_some() { handler(real, *frame) } else { real.pass(frame) } }
    }
}

fn terminated(path: &Path) -> CString {
    CString::new(path.as_os_str().as_bytes()).unwrap_or_default()
}

unsafe fn working_directory(real: &Interposed, frame: Frame) -> Returned {
    let [buffer, room, ..] = frame.words;
    // SAFETY: the buffer is null or has this much room.
    unsafe {
        let Ok(here) = std::fs::read_link("/proc/self/cwd") else { return real.pass(&frame) };
        let path: CString = terminated(&at_home(&here));
        let needed: Word = path.count_bytes() as Word + 1;
        if room < needed && (buffer, room) != (0, 0) {
            return outcome(libc::ERANGE, true);
        }
        let buffer: *mut c_char =
            if buffer == 0 { libc::malloc(room.max(needed) as usize).cast() } else { buffer as _ };
        Returned(if buffer.is_null() { 0 } else { libc::strcpy(buffer, path.as_ptr()) as Word }, 0)
    }
}

unsafe fn real_path(real: &Interposed, mut frame: Frame) -> Returned {
    // SAFETY: its first argument is a path, and its result is null or one that only gets shorter.
    unsafe {
        let returned: Returned = match redirect(&FIRST, &mut frame) {
            Ok(_paths) => real.pass(&frame),
            Err(errno) => return outcome(errno, true),
        };
        if returned.0 != 0 {
            let path: PathBuf = at_home(Path::new(OsStr::from_bytes(text(returned.0))));
            libc::strcpy(returned.0 as *mut c_char, terminated(&path).as_ptr());
        }
        returned
    }
}

/// The keeper finds the new file or folder by itself, and sends it home.
unsafe fn temporary<const FOLDER: bool>(real: &Interposed, mut frame: Frame) -> Returned {
    const RANDOM: usize = "XXXXXX".len();
    let template: Word = frame.words[0];
    // SAFETY: its first argument is a path, whose end the function has filled in if it succeeded.
    unsafe {
        let _paths: Vec<CString> = match redirect(&FIRST, &mut frame) {
            Ok(paths) => paths,
            Err(errno) => return outcome(errno, FOLDER),
        };
        let returned: Returned = real.pass(&frame);
        if if FOLDER { returned.0 == 0 } else { (returned.0 as i32) < 0 } {
            return returned;
        }
        let end = |path: Word| {
            let length: usize = CStr::from_ptr(path as *const c_char).count_bytes();
            (path as *mut u8).add(length.saturating_sub(RANDOM))
        };
        std::ptr::copy(end(frame.words[0]), end(template), RANDOM);
        if FOLDER { Returned(template, 0) } else { returned }
    }
}
