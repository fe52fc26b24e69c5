//! Says whether a path or a descriptor means a file at home, and gives its name there.

use std::os::fd::RawFd;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use paceline_link::files::{Inode, Name, at_home, is_mirrored};

use super::{is_the_kernels, kernel, mirror, normalised};

/// What a descriptor leads to on this host. `AT_FDCWD` is the working folder.
pub fn local_path(descriptor: RawFd) -> Option<PathBuf> {
    match descriptor {
        libc::AT_FDCWD => kernel::read_link("/proc/self/cwd"),
        _ => kernel::read_link(format!("/proc/self/fd/{descriptor}")),
    }
}

/// The absolute path, as the home would name it, with no `.` or `..`.
pub fn absolute(folder: RawFd, path: &Path) -> Option<PathBuf> {
    let path = if path.is_absolute() { path.to_owned() } else { local_path(folder)?.join(path) };
    Some(normalised(&at_home(&path)))
}

/// Whether a path is where a host keeps its own tools.
pub fn is_the_systems(path: &Path) -> bool {
    ["/bin", "/sbin", "/usr", "/lib", "/lib64"].iter().any(|folder| path.starts_with(folder))
}

/// `None` unless it is a stand-in.
pub fn descriptor(descriptor: RawFd) -> Option<Name> {
    let place = local_path(descriptor).filter(|place| is_mirrored(place))?;
    let found = kernel::status(descriptor)?;
    match found.st_mode & libc::S_IFMT {
        libc::S_IFDIR => Some(Name::Relative(place.into(), "".into())),
        libc::S_IFREG => {
            Some(Name::Descriptor(Inode { device: found.st_dev, number: found.st_ino }))
        }
        _ => None,
    }
}

/// `None` for a path that means something on this host. It `follows` a link at its end or not.
pub fn path(folder: RawFd, path: &Path, follows: bool) -> Option<Name> {
    let scratch = &mirror::settings()?.scratch;
    if let Some((number, rest)) = through_descriptor(path) {
        return match rest.as_os_str().is_empty() {
            true => descriptor(number).filter(|_| follows),
            false => self::path(number, rest, follows),
        };
    }
    let start = if path.is_absolute() { PathBuf::new() } else { local_path(folder)? };
    let whole = start.join(path);
    let normal = normalised(&at_home(&whole));
    if path.as_os_str().is_empty() || is_the_kernels(&normal) || normal.starts_with(scratch) {
        None
    } else if is_mirrored(&start) && kernel::status(folder)?.st_mode & libc::S_IFMT == libc::S_IFDIR
    {
        Some(Name::Relative(start.into(), path.into()))
    } else {
        whole.is_absolute().then(|| Name::Absolute(at_home(&whole).into()))
    }
}

/// The descriptor and the rest of a path such as `/proc/self/fd/3/log` or `/dev/stdout`.
fn through_descriptor(path: &Path) -> Option<(RawFd, &Path)> {
    if !path.starts_with("/proc") && !path.starts_with("/dev") {
        return None;
    }
    let own = format!("/proc/{}", std::process::id());
    let roots = ["/proc/self", "/proc/thread-self", &own, "/dev"];
    let mut parts = roots.into_iter().find_map(|root| path.strip_prefix(root).ok())?.components();
    let number = match parts.next()?.as_os_str().as_bytes() {
        b"cwd" => libc::AT_FDCWD,
        b"stdin" => libc::STDIN_FILENO,
        b"stdout" => libc::STDOUT_FILENO,
        b"stderr" => libc::STDERR_FILENO,
        b"fd" => parts.next()?.as_os_str().to_str()?.parse().ok()?,
        _ => return None,
    };
    Some((number, parts.as_path()))
}
