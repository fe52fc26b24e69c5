//! In a guest with a mirror: the calls that open a file. Each opens it at home, and then its stand-in.

use std::ffi::{CString, OsStr};
use std::hash::{BuildHasher, RandomState};
use std::os::fd::RawFd;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};

use paceline_hla::cxx::{Frame, Word};
use paceline_link::files::{Errno, Name, Operation, Request};

use super::redirect::{Call, Outcome, flags_of, string, text};
use super::{kernel, locate, mirror};

/// What has been done at home, and must not be asked of the stand-in.
const FOR_THE_HOME: i32 =
    libc::O_CREAT | libc::O_EXCL | libc::O_TRUNC | libc::O_NOFOLLOW | libc::O_DIRECT;

const FOLDER: i32 = libc::O_RDONLY | libc::O_DIRECTORY;

/// The end of a template, which is filled in.
const BLANKS: &[u8] = b"XXXXXX";

/// Gives a descriptor, or `None` as [`mirror::open`] does.
pub fn open_name(name: &Name, flags: i32, mode: u32) -> Result<Option<RawFd>, Errno> {
    let is_nameless = flags & libc::O_TMPFILE == libc::O_TMPFILE;
    let (at_home, here) = match flags {
        // Such a file stays on this host, so it cannot be given a name.
        _ if is_nameless => (FOLDER | libc::O_PATH, flags),
        // The supervisor would not see such a descriptor, and would take the file for closed.
        _ if flags & libc::O_PATH != 0 && flags & libc::O_DIRECTORY == 0 => {
            (flags & libc::O_NOFOLLOW, flags & libc::O_CLOEXEC)
        }
        _ => (flags, flags & !FOR_THE_HOME),
    };
    let Some(stand_in) = mirror::open(name, at_home, mode)? else { return Ok(None) };
    let frame = Frame::of([stand_in.path.as_ptr() as Word, here as Word, mode.into()]);
    // SAFETY: the path is terminated.
    match unsafe { kernel::system_call(libc::SYS_open, &frame) }.0 as RawFd {
        -1 => Err(kernel::last_errno()),
        descriptor => Ok(Some(descriptor)),
    }
}

fn open_with(call: &Call, flags: i32, mode: Word) -> Outcome {
    let opened = open_name(&call.names[0], flags, mode as u32)?;
    opened.map_or_else(|| call.pass(&[]), |descriptor| Ok(descriptor as Word))
}

pub fn open(call: &Call) -> Outcome {
    open_with(call, call.after(1) as i32, call.after(2))
}

pub fn create(call: &Call) -> Outcome {
    open_with(call, libc::O_WRONLY | libc::O_CREAT | libc::O_TRUNC, call.after(1))
}

/// Has the real function open the stand-in, with one more argument replaced.
fn pass_stand_in(call: &Call, flags: i32, also: Option<(usize, Word)>) -> Outcome {
    let Some(stand_in) = mirror::open(&call.names[0], flags, 0o666)? else { return call.pass(&[]) };
    let path = (call.index(), stand_in.path.as_ptr() as Word);
    let result = call.pass(&[path, also.unwrap_or(path)]);
    let errno = kernel::last_errno();
    drop(stand_in);
    kernel::set_errno(errno);
    result
}

pub unsafe fn open_stream(call: &Call) -> Outcome {
    // SAFETY: a mode is a string.
    let mode = unsafe { text(call.after(1)) };
    let letters = mode.iter().position(|letter| *letter == b',').unwrap_or(mode.len());
    let kept =
        mode.iter().enumerate().filter(|(index, letter)| **letter != b'x' || *index > letters);
    let here = CString::new(Vec::from_iter(kept.map(|(_, letter)| *letter))).unwrap_or_default();
    pass_stand_in(call, flags_of(mode), Some((1, here.as_ptr() as Word)))
}

/// `fdopen`, which sets `O_APPEND` past the hook on `fcntl`.
pub unsafe fn adopt_stream(call: &Call) -> Outcome {
    // SAFETY: a mode is a string.
    if unsafe { text(call.after(1)) }.starts_with(b"a") {
        begin_appending(call.after(0) as RawFd);
    }
    call.pass(&[])
}

pub fn begin_appending(descriptor: RawFd) {
    if let Some(Name::Descriptor(inode)) = locate::descriptor(descriptor) {
        mirror::send(&Request::Appends(inode));
    }
}

/// Before a descriptor loses `O_APPEND`: it can then write anywhere, so its file is needed whole.
pub fn end_appending(descriptor: RawFd) -> Result<(), Errno> {
    // SAFETY: it takes no pointer.
    let flags = unsafe { libc::fcntl(descriptor, libc::F_GETFL) };
    if flags & (libc::O_ACCMODE | libc::O_APPEND) == libc::O_WRONLY | libc::O_APPEND
        && let Some(name) = locate::descriptor(descriptor)
    {
        mirror::open(&name, libc::O_WRONLY, 0)?;
    }
    Ok(())
}

pub fn open_folder(call: &Call) -> Outcome {
    pass_stand_in(call, FOLDER, None)
}

pub fn enter_folder(call: &Call) -> Outcome {
    let outcome = mirror::call(Operation::Access(libc::X_OK, 0), &call.names, true);
    // A file that may not be run is still no folder, and `open` says so.
    if outcome == Err(libc::EACCES) {
        mirror::open(&call.names[0], FOLDER | libc::O_PATH, 0)?;
    }
    outcome?;
    pass_stand_in(call, FOLDER | libc::O_PATH, None)
}

/// `mkstemp`, and its relatives that take the length of a suffix or flags.
pub unsafe fn temporary_file<const SUFFIX: bool, const FLAGS: bool>(call: &Call) -> Outcome {
    let suffix = if SUFFIX { call.after(1) as i32 } else { 0 };
    let flags = if FLAGS { call.after(1 + usize::from(SUFFIX)) as i32 } else { 0 };
    let flags = flags & !libc::O_ACCMODE | libc::O_RDWR | libc::O_CREAT | libc::O_EXCL;
    // SAFETY: the first argument is a template.
    unsafe {
        try_names(call.after(0), suffix, |name| {
            Ok(open_name(name, flags, 0o600)?.ok_or(libc::EINVAL)? as Word)
        })
    }
}

pub unsafe fn temporary_folder(call: &Call) -> Outcome {
    let make = |name: &Name| {
        let operation = Operation::MakeFolder(mirror::creation(0o700));
        mirror::call(operation, std::slice::from_ref(name), false).map(|_| call.after(0))
    };
    // SAFETY: the first argument is a template.
    unsafe { try_names(call.after(0), 0, make) }
}

/// `mktemp`, which empties its template if it fails.
pub unsafe fn temporary_name(call: &Call) -> Outcome {
    // SAFETY: the first argument is a template.
    unsafe {
        if let Err(errno) = try_names(call.after(0), 0, expect_absent) {
            kernel::set_errno(errno);
            *(call.after(0) as *mut u8) = 0;
        }
    }
    Ok(call.after(0))
}

/// `tempnam`
pub unsafe fn temporary_path(call: &Call) -> Outcome {
    // SAFETY: its arguments are a folder and a prefix, or null, and its caller frees the result.
    unsafe {
        let folders = [std::env::var_os("TMPDIR").unwrap_or_default(), string(call.after(0))];
        let folder = folders.into_iter().map(PathBuf::from).find(|folder| folder.is_dir());
        let prefix = Some(text(call.after(1))).filter(|it| !it.is_empty()).unwrap_or(b"file");
        let name = [&prefix[..prefix.len().min(5)], BLANKS, b"\0"].concat();
        let path = folder.unwrap_or("/tmp".into()).join(OsStr::from_bytes(&name));
        let mut template = path.into_os_string().into_vec();
        try_names(template.as_mut_ptr() as Word, 0, expect_absent)?;
        Ok(libc::strdup(template.as_ptr().cast()) as Word)
    }
}

fn expect_absent(name: &Name) -> Outcome {
    match mirror::call(Operation::Stat, std::slice::from_ref(name), false) {
        Err(libc::ENOENT) => Ok(0),
        other => other.and(Err(libc::EEXIST)),
    }
}

/// Fills a template in at random until `make` finds the name free.
unsafe fn try_names(template: Word, suffix: i32, make: impl Fn(&Name) -> Outcome) -> Outcome {
    const LETTERS: &[u8] = b"abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789";
    // SAFETY: a template is a string that may be written to.
    let path = unsafe { std::slice::from_raw_parts_mut(template as *mut u8, text(template).len()) };
    let end = usize::try_from(suffix).ok().and_then(|suffix| path.len().checked_sub(suffix));
    let end = end.filter(|end| path[..*end].ends_with(BLANKS)).ok_or(libc::EINVAL)?;
    for _ in 0..100 {
        let random =
            RandomState::new().hash_one((std::process::id(), std::time::SystemTime::now()));
        for (blank, byte) in path[end - BLANKS.len()..end].iter_mut().zip(random.to_ne_bytes()) {
            *blank = LETTERS[usize::from(byte) % LETTERS.len()];
        }
        let name = locate::path(libc::AT_FDCWD, Path::new(OsStr::from_bytes(path)), false);
        match make(&name.ok_or(libc::EINVAL)?) {
            Err(libc::EEXIST) => {}
            outcome => return outcome,
        }
    }
    Err(libc::EEXIST)
}
