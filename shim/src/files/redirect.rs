//! Sends a call that takes a path through the watch, the overlay and the mirror.

use std::ffi::{CStr, CString, OsStr, c_char};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};

use paceline_hla::cxx::{Frame, Returned, Word};
use paceline_link::files::{Change, Need, Wish, at_home};

use super::{Intent, Ruling, is_active, is_the_kernels, mirror, normalised, with};
use crate::trouble::guarded;

/// One path among a function's arguments.
#[derive(Clone, Copy)]
pub(super) enum Argument {
    /// At this index.
    Path(usize, Use),
    /// At this index, relative to the folder whose descriptor comes before it.
    At(usize, Use),
}

/// What a function does with a path.
#[derive(Clone, Copy)]
pub(super) enum Use {
    Always(Intent),
    /// That, to the real file even in a guest that has not taken over.
    Really(Intent),
    /// What the flags after it say.
    Flags,
    /// What the mode string after it says.
    Mode,
}

/// The new paths, which the frame points to, or else the `errno` of a call that has been dealt with.
pub type Redirected = Result<Vec<CString>, i32>;

/// Puts the paths to use instead into the frame.
///
/// # Safety
/// The frame must have these arguments.
#[cold]
pub(super) unsafe fn redirect(arguments: &[Argument], frame: &mut Frame) -> Redirected {
    let mut instead: Vec<CString> = Vec::new();
    let mut replace = |frame: &mut Frame, argument: Argument, path: PathBuf| {
        instead.push(CString::new(path.into_os_string().into_vec()).unwrap_or_default());
        frame.words[argument.index()] = instead[instead.len() - 1].as_ptr() as Word;
    };
    let mut homely: Vec<(PathBuf, Intent)> = Vec::new();
    for argument in arguments.iter().copied() {
        // SAFETY: the caller's promise.
        let (Some(path), intent) = (unsafe { (argument.path(frame), argument.intent(frame)) })
        else {
            continue;
        };
        let normal: PathBuf = normalised(&path);
        let rule = || with(|files| files.rule(&normal, intent));
        let overlaid: bool = is_active() && !matches!(argument.usage(), Use::Really(_));
        match overlaid.then(|| guarded(rule)).flatten() {
            Some(Ruling::Pretend) => return Err(0),
            Some(Ruling::Use(path)) => replace(frame, argument, path),
            _ if is_the_kernels(&normal) => {}
            _ if mirror::scratch().is_none_or(|scratch| normal.starts_with(scratch)) => {}
            _ => homely.push((path, intent)),
        }
    }
    let Some(scratch) = mirror::scratch().filter(|_| homely.len() == arguments.len()) else {
        return Ok(instead);
    };
    let mode: u32 = frame.words[arguments[0].index() + 1] as u32;
    match wish(&homely, mode) {
        wish @ Wish::Open(..) => replace(frame, arguments[0], mirror::ask(scratch, &wish)?.into()),
        wish => return Err(mirror::ask(scratch, &wish).err().unwrap_or(0)),
    }
    Ok(instead)
}

/// `mode` is the argument after the first path.
fn wish(paths: &[(PathBuf, Intent)], mode: u32) -> Wish {
    let (path, intent): (PathBuf, Intent) = paths[0].clone();
    let need: Need = match (intent, paths.get(1)) {
        (_, Some((to, _))) => return Wish::Change(Change::Rename(path.into(), to.into())),
        (Intent::MakeFolder, _) => return Wish::Change(Change::MakeFolder(path.into(), mode)),
        (Intent::Remove, _) => return Wish::Change(Change::Remove(path.into())),
        (Intent::Look, _) => Need::Look,
        (Intent::Read, _) => Need::Read,
        (Intent::Replace, _) => Need::Replace,
        (Intent::Update | Intent::ReadAndAppend, _) => Need::Update,
        (Intent::Append, _) => Need::Append,
    };
    Wish::Open(path.into(), need)
}

/// The result of a call that was not made.
pub fn outcome(errno: i32, gives_pointer: bool) -> Returned {
    if errno == 0 {
        return Returned::default();
    }
    // SAFETY: it is this thread's own.
    unsafe { *libc::__errno_location() = errno };
    Returned(if gives_pointer { 0 } else { Word::MAX }, 0)
}

/// Each of these needs a frame that has the argument.
impl Argument {
    fn index(self) -> usize {
        let (Self::Path(index, _) | Self::At(index, _)) = self;
        index
    }

    fn usage(self) -> Use {
        let (Self::Path(_, usage) | Self::At(_, usage)) = self;
        usage
    }

    pub(super) unsafe fn intent(self, frame: &Frame) -> Intent {
        match self.usage() {
            Use::Always(intent) | Use::Really(intent) => intent,
            Use::Flags => by_flags(frame.words[self.index() + 1] as i32),
            // SAFETY: a mode is a string.
            Use::Mode => by_mode(unsafe { text(frame.words[self.index() + 1]) }),
        }
    }

    /// The absolute path, as the home would name it.
    unsafe fn path(self, frame: &Frame) -> Option<PathBuf> {
        // SAFETY: a path is a string.
        let path: &Path = Path::new(OsStr::from_bytes(unsafe { text(frame.words[self.index()]) }));
        let link: PathBuf = match self {
            _ if path.as_os_str().is_empty() => return None,
            _ if path.is_absolute() => return Some(at_home(path)),
            Self::At(index, _) if frame.words[index - 1] as i32 != libc::AT_FDCWD => {
                format!("/proc/self/fd/{}", frame.words[index - 1] as i32).into()
            }
            _ => "/proc/self/cwd".into(),
        };
        Some(at_home(&link.read_link().ok()?).join(path))
    }
}

pub unsafe fn text<'a>(word: Word) -> &'a [u8] {
    // SAFETY: the caller gives a string or null.
    if word == 0 { &[] } else { unsafe { CStr::from_ptr(word as *const c_char) }.to_bytes() }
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

fn by_mode(mode: &[u8]) -> Intent {
    match mode.first() {
        Some(b'w') if mode.contains(&b'x') => Intent::Update,
        Some(b'w') => Intent::Replace,
        Some(b'a') if mode.contains(&b'+') => Intent::ReadAndAppend,
        Some(b'a') => Intent::Append,
        _ if mode.contains(&b'+') => Intent::Update,
        _ => Intent::Read,
    }
}
