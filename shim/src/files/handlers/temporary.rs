//! `mkstemp` and its relatives, whose own calls inside the C library pass no hook.

#![forbid(unsafe_code)]

use std::ffi::{OsStr, c_int};
use std::hash::{BuildHasher, RandomState};
use std::os::fd::IntoRawFd;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use paceline_link::files::{Errno, Name, Operation};

use super::call::{Call, Outcome};
use super::opening::open_name;
use crate::files::{locate, mirror};
use crate::interpose::errno;
use crate::interpose::values::{Buffer, Template, Text};

/// The end of a template, which is filled in.
const BLANKS: &[u8] = b"XXXXXX";

const LETTERS: &[u8] = b"abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789";

const MOST_TRIES: usize = 100;

/// `mkostemps`, whose template has `suffix` bytes after its blanks.
pub fn file(_: &Call, mut template: Template, suffix: c_int, flags: c_int) -> Outcome {
    let flags = flags & !libc::O_ACCMODE | libc::O_RDWR | libc::O_CREAT | libc::O_EXCL;
    let create = |name: &Name| open_name(name, flags, 0o600)?.ok_or(libc::EINVAL);
    Ok(try_names(template.bytes(), suffix, create)?.into_raw_fd().into())
}

/// `mkdtemp`
pub fn folder(_: &Call, mut template: Template) -> Outcome {
    try_names(template.bytes(), 0, |name| {
        let operation = Operation::MakeFolder(mirror::creation(0o700));
        mirror::call(operation, std::slice::from_ref(name), false)
    })?;
    Ok(template.into())
}

/// `mktemp`, which empties its template if it fails.
pub fn name(_: &Call, mut template: Template) -> Outcome {
    if let Err(error) = try_names(template.bytes(), 0, expect_absent) {
        errno::set(error);
        if let Some(first) = template.bytes().first_mut() {
            *first = 0;
        }
    }
    Ok(template.into())
}

/// `tempnam`
pub fn path(_: &Call, folder: Text, prefix: Text) -> Outcome {
    let folders = [std::env::var_os("TMPDIR").unwrap_or_default(), folder.to_os_string()];
    let folder = folders.into_iter().map(PathBuf::from).find(|folder| folder.is_dir());
    let prefix: &[u8] = if prefix.bytes().is_empty() { b"file" } else { prefix.bytes() };
    let name = [&prefix[..prefix.len().min(5)], BLANKS].concat();
    let path = folder.unwrap_or("/tmp".into()).join(OsStr::from_bytes(&name));
    let mut template = path.into_os_string().into_vec();
    try_names(&mut template, 0, expect_absent)?;
    Ok(Buffer::NONE.fill_or_allocate(&template)?.into())
}

fn expect_absent(name: &Name) -> Result<(), Errno> {
    match mirror::call(Operation::Stat, std::slice::from_ref(name), false) {
        Err(libc::ENOENT) => Ok(()),
        other => other.and(Err(libc::EEXIST)),
    }
}

/// Fills a template in at random until `make` finds the name free.
fn try_names<T>(
    template: &mut [u8],
    suffix: c_int,
    make: impl Fn(&Name) -> Result<T, Errno>,
) -> Result<T, Errno> {
    let end = usize::try_from(suffix).ok().and_then(|suffix| template.len().checked_sub(suffix));
    let end = end.filter(|end| template[..*end].ends_with(BLANKS)).ok_or(libc::EINVAL)?;
    for _ in 0..MOST_TRIES {
        let random = RandomState::new().hash_one((std::process::id(), SystemTime::now()));
        for (blank, byte) in template[end - BLANKS.len()..end].iter_mut().zip(random.to_ne_bytes())
        {
            *blank = LETTERS[usize::from(byte) % LETTERS.len()];
        }
        let name = locate::path(libc::AT_FDCWD, Path::new(OsStr::from_bytes(template)), false);
        match make(&name.ok_or(libc::EINVAL)?) {
            Err(libc::EEXIST) => {}
            outcome => return outcome,
        }
    }
    Err(libc::EEXIST)
}
