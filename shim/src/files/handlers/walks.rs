//! `ftw` and `nftw`, written anew because their own calls inside the C library pass no hook.

use std::collections::BTreeSet;
use std::ffi::{OsStr, c_char, c_int};
use std::fs::File;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

use paceline_link::files::{Errno, checked, errno, path_of};

use super::call::{Call, Outcome};
use crate::interpose::values::terminated;

// What a walk has found: `FTW_F` and the rest.
const FILE: c_int = 0;
const FOLDER: c_int = 1;
const UNREADABLE: c_int = 2;
const UNKNOWN: c_int = 3;
const LINK: c_int = 4;
const FOLDER_AFTERWARDS: c_int = 5;
const BROKEN_LINK: c_int = 6;

// Its flags.
const PHYSICAL: c_int = 1;
const ONE_DEVICE: c_int = 2;
const CHANGES_FOLDER: c_int = 4;
const DEPTH_FIRST: c_int = 8;
const STEERED: c_int = 16; // `FTW_ACTIONRETVAL`

// What the visitor of a steered walk may answer.
const SKIP_SUBTREE: c_int = 2;
const SKIP_SIBLINGS: c_int = 3;

/// The caller's function. It is given a path, its `stat`, what it is, and the offset of its name
/// with its level.
#[repr(transparent)]
pub struct Visitor(
    unsafe extern "C-unwind" fn(
        *const c_char,
        *const libc::stat,
        c_int,
        *const [c_int; 2],
    ) -> c_int,
);

struct Walk {
    visitor: Visitor,
    flags: c_int,
    /// Whether it is `nftw`. `ftw` tells fewer kinds apart.
    is_nftw: bool,
    /// The working folder at its start, if it changes that.
    start: Option<File>,
    device: u64,
    /// The folders that it has been in, if links may lead back to one.
    seen: BTreeSet<(u64, u64)>,
}

pub fn ftw(call: &Call, visitor: Visitor) -> Outcome {
    walk(call, visitor, 0, false)
}

pub fn nftw(call: &Call, visitor: Visitor, _most_descriptors: c_int, flags: c_int) -> Outcome {
    walk(call, visitor, flags, true)
}

fn walk(call: &Call, visitor: Visitor, flags: c_int, is_nftw: bool) -> Outcome {
    let here =
        || File::options().read(true).custom_flags(libc::O_PATH | libc::O_DIRECTORY).open(".");
    let start = (flags & CHANGES_FOLDER != 0).then(here).transpose().map_err(errno)?;
    let mut root: &[u8] = call.path().bytes();
    while let [rest @ .., b'/'] = root
        && !rest.is_empty()
    {
        root = rest;
    }
    let mut walk = Walk { visitor, flags, is_nftw, start, device: 0, seen: BTreeSet::new() };
    let result = walk.visit(root, 0);
    if let Some(start) = &walk.start {
        let _ = rustix::process::fchdir(start);
    }
    let is_skip =
        |result: c_int| walk.has(STEERED) && [SKIP_SUBTREE, SKIP_SIBLINGS].contains(&result);
    result.map(|result| if is_skip(result) { 0 } else { result }.into())
}

impl Walk {
    fn has(&self, flag: c_int) -> bool {
        self.flags & flag != 0
    }

    /// A path that does not depend on the working folder.
    fn full_path(&self, path: &[u8]) -> PathBuf {
        let path = Path::new(OsStr::from_bytes(path));
        self.start.as_ref().map_or_else(|| path.to_owned(), |start| path_of(start).join(path))
    }

    fn status(&self, path: &[u8], follows: bool) -> Result<libc::stat, Errno> {
        let path = terminated(self.full_path(path));
        let flags = if follows { 0 } else { libc::AT_SYMLINK_NOFOLLOW };
        // SAFETY: zero is a valid `stat`, and the path is terminated.
        unsafe {
            let mut found: libc::stat = std::mem::zeroed();
            let result = libc::fstatat(libc::AT_FDCWD, path.as_ptr(), &mut found, flags);
            checked(result).map(|_| found).map_err(errno)
        }
    }

    /// Gives the answer of the visitor that ended it, or zero.
    fn visit(&mut self, path: &[u8], level: c_int) -> Result<c_int, Errno> {
        let is = |found: &libc::stat, kind: u32| found.st_mode & libc::S_IFMT == kind;
        let (found, kind) = match self.status(path, !self.has(PHYSICAL)) {
            Ok(found) if is(&found, libc::S_IFDIR) => (found, FOLDER),
            Ok(found) => (found, if is(&found, libc::S_IFLNK) { LINK } else { FILE }),
            Err(errno @ (libc::ENOENT | libc::EACCES)) => match self.status(path, false) {
                Ok(found) if is(&found, libc::S_IFLNK) => (found, BROKEN_LINK),
                _ if level == 0 => return Err(errno),
                // SAFETY: zero is a valid `stat`.
                _ => (unsafe { std::mem::zeroed() }, UNKNOWN),
            },
            Err(errno) => return Err(errno),
        };
        if level == 0 {
            self.device = found.st_dev;
        }
        if kind != UNKNOWN && self.has(ONE_DEVICE) && found.st_dev != self.device {
            return Ok(0);
        }
        let result = match kind {
            FOLDER if !self.has(PHYSICAL) && !self.seen.insert((found.st_dev, found.st_ino)) => 0,
            FOLDER => self.visit_folder(path, &found, level)?,
            _ => self.report(path, &found, kind, level)?,
        };
        Ok(if self.has(STEERED) && result == SKIP_SUBTREE { 0 } else { result })
    }

    fn visit_folder(
        &mut self,
        path: &[u8],
        found: &libc::stat,
        level: c_int,
    ) -> Result<c_int, Errno> {
        let entries = match self.full_path(path).read_dir().map_err(errno) {
            Err(libc::EACCES) => return self.report(path, found, UNREADABLE, level),
            entries => entries?,
        };
        if !self.has(DEPTH_FIRST) {
            match self.report(path, found, FOLDER, level)? {
                0 => {}
                result => return Ok(result),
            }
        }
        let names: Result<Vec<_>, _> =
            entries.map(|entry| entry.map(|it| it.file_name())).collect();
        let slash: &[u8] = if path.ends_with(b"/") { b"" } else { b"/" };
        for name in names.map_err(errno)? {
            match self.visit(&[path, slash, name.as_bytes()].concat(), level + 1)? {
                0 => {}
                SKIP_SIBLINGS if self.has(STEERED) => break,
                result => return Ok(result),
            }
        }
        if self.has(DEPTH_FIRST) {
            self.report(path, found, FOLDER_AFTERWARDS, level)
        } else {
            Ok(0)
        }
    }

    fn report(
        &self,
        path: &[u8],
        found: &libc::stat,
        kind: c_int,
        level: c_int,
    ) -> Result<c_int, Errno> {
        let name = path.iter().rposition(|letter| *letter == b'/').map_or(0, |slash| slash + 1);
        if self.has(CHANGES_FOLDER) {
            // As the C library has it, a folder's last visit is made from inside.
            let folder = if kind == FOLDER_AFTERWARDS { path } else { &path[..name] };
            std::env::set_current_dir(self.full_path(folder)).map_err(errno)?;
        }
        let kind = if kind == BROKEN_LINK && !self.is_nftw { UNKNOWN } else { kind };
        let path = terminated(OsStr::from_bytes(path));
        // SAFETY: these are what a visitor takes.
        match unsafe { (self.visitor.0)(path.as_ptr(), found, kind, &[name as c_int, level]) } {
            -1 => Err(crate::interpose::errno::get()),
            result => Ok(result),
        }
    }
}
