//! In a guest on a host that lacks its home's files, and in its children: the way to the stand-ins.
//!
//! Each wish has a connection of its own, so that there is no descriptor to keep and no lock to hold.

use std::cell::Cell;
use std::ffi::{CStr, OsStr};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicPtr, Ordering};

use paceline_link::files::{Grant, WISHES, Wish};
use paceline_link::{FORMAT, settings, socket};

/// Null until the environment has been looked at. No value is ever freed.
static SCRATCH: AtomicPtr<Option<PathBuf>> = AtomicPtr::new(std::ptr::null_mut());
static NO_SCRATCH: Option<PathBuf> = None;

thread_local! {
    static LOCALLY: Cell<bool> = const { Cell::new(false) };
}

/// The guest's scratch folder, if it has a mirror.
#[inline]
pub fn scratch() -> Option<&'static Path> {
    // SAFETY: it is null or lives for ever.
    let known: Option<&Option<PathBuf>> = unsafe { SCRATCH.load(Ordering::Acquire).as_ref() };
    known.unwrap_or_else(look).as_deref().filter(|_| !LOCALLY.get())
}

/// Reads the setting, which an image's copy does again. It allocates only in a guest, because an
/// allocator that is starting up may be the caller.
#[cold]
pub fn look() -> &'static Option<PathBuf> {
    // SAFETY: the name is terminated, and so is the value.
    let value: Option<&CStr> = unsafe {
        libc::getenv(settings::FILES.as_ptr()).as_ref().map(|value| CStr::from_ptr(value))
    };
    let found: &'static Option<PathBuf> = value.map_or(&NO_SCRATCH, |value| {
        Box::leak(Box::new(Some(OsStr::from_bytes(value.to_bytes()).into())))
    });
    SCRATCH.store(std::ptr::from_ref(found).cast_mut(), Ordering::Release);
    found
}

/// Runs work of our own on this host's own files.
pub fn locally<T>(work: impl FnOnce() -> T) -> T {
    let before: bool = LOCALLY.replace(true);
    let result: T = work();
    LOCALLY.set(before);
    result
}

pub fn ask(scratch: &Path, wish: &Wish) -> Grant {
    let connect = || socket::at_socket(&scratch.join(WISHES), |path| UnixStream::connect(path));
    let mut keeper: UnixStream =
        locally(connect).map_err(|error| error.raw_os_error().unwrap_or(libc::EIO))?;
    FORMAT
        .write(&mut keeper, wish)
        .and_then(|()| FORMAT.read(&mut keeper))
        .unwrap_or(Err(libc::EIO))
}

/// Sees to it that the home has all that this guest has written, for the next guest to fetch.
pub fn flush() -> Result<(), String> {
    scratch().map_or(Ok(()), |scratch| ask(scratch, &Wish::Flush).map(drop)).map_err(|errno| {
        format!("its files cannot be sent home: {}", std::io::Error::from_raw_os_error(errno))
    })
}
