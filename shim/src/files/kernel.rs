//! System calls that pass no hook, and need nothing of the dynamic linker.

use std::ffi::{CString, OsString};
use std::os::fd::RawFd;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};

use paceline_hla::cxx::{Frame, Returned, Word};
use paceline_link::files::Errno;

/// As the C library's `syscall` makes it, with the frame's first six words.
///
/// # Safety
/// They must be valid arguments of that call.
#[inline]
pub unsafe fn system_call(number: i64, frame: &Frame) -> Returned {
    let [a, b, c, d, e, f, ..] = frame.words;
    let result: i64;
    // SAFETY: the caller's promise. The kernel changes only these registers.
    unsafe {
        std::arch::asm!(
            "syscall",
            inlateout("rax") number => result,
            in("rdi") a, in("rsi") b, in("rdx") c, in("r10") d, in("r8") e, in("r9") f,
            lateout("rcx") _, lateout("r11") _,
            options(nostack),
        )
    };
    if (-4095..0).contains(&result) {
        set_errno(-result as Errno);
        return Returned(Word::MAX, 0);
    }
    Returned(result as Word, 0)
}

pub fn last_errno() -> Errno {
    // SAFETY: it is this thread's own.
    unsafe { *libc::__errno_location() }
}

pub fn set_errno(errno: Errno) {
    // SAFETY: it is this thread's own.
    unsafe { *libc::__errno_location() = errno };
}

pub fn read_link(link: impl AsRef<Path>) -> Option<PathBuf> {
    let link = CString::new(link.as_ref().as_os_str().as_bytes()).ok()?;
    let mut text = vec![0u8; libc::PATH_MAX as usize];
    let frame = Frame::of([link.as_ptr() as Word, text.as_mut_ptr() as Word, text.len() as Word]);
    // SAFETY: the name is terminated, and the buffer has this much room.
    text.truncate(
        usize::try_from(unsafe { system_call(libc::SYS_readlink, &frame) }.0 as i64).ok()?,
    );
    Some(OsString::from_vec(text).into())
}

/// Of a descriptor, or of the working folder for `AT_FDCWD`.
pub fn status(descriptor: RawFd) -> Option<libc::stat> {
    // SAFETY: zero is a valid `stat`, and any descriptor may be asked about.
    unsafe {
        let mut found: libc::stat = std::mem::zeroed();
        let [path, out] = [c"".as_ptr() as Word, &raw mut found as Word];
        let frame = Frame::of([descriptor as Word, path, out, libc::AT_EMPTY_PATH as Word]);
        (system_call(libc::SYS_newfstatat, &frame).0 == 0).then_some(found)
    }
}
