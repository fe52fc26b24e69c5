//! Says whether a path or a descriptor means a file at home, and gives its name there.

#![forbid(unsafe_code)]

use std::os::fd::RawFd;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use paceline_link::files::{Inode, Name, at_home, is_mirrored, is_the_kernels, path_of, under};

use super::mirror;
use crate::system::descriptors::{local_status, read_link};

/// An absolute path without `.` or `..`.
pub fn normalised(path: &Path) -> PathBuf {
    under(Path::new("/"), path)
}

/// What a descriptor leads to on this host. `AT_FDCWD` is the working folder.
pub fn local_path(descriptor: RawFd) -> Option<PathBuf> {
    match descriptor {
        libc::AT_FDCWD => read_link("/proc/self/cwd"),
        _ => read_link(path_of(&descriptor)),
    }
}

/// The absolute path, as the home would name it, with no `.` or `..`.
pub fn absolute(folder: RawFd, path: &Path) -> Option<PathBuf> {
    let path = if path.is_absolute() { path.to_owned() } else { local_path(folder)?.join(path) };
    Some(normalised(&at_home(&path)))
}

/// Whether a path is where a host keeps its own tools.
pub fn is_system_path(path: &Path) -> bool {
    ["/bin", "/sbin", "/usr", "/lib", "/lib64"].iter().any(|folder| path.starts_with(folder))
}

/// The name at home of what a descriptor has open. `None` unless that is a replica in the mirror.
pub fn descriptor(descriptor: RawFd) -> Option<Name> {
    let place = local_path(descriptor).filter(|place| is_mirrored(place))?;
    let found = local_status(descriptor)?;
    match found.st_mode & libc::S_IFMT {
        libc::S_IFDIR => Some(Name::Relative(place.into(), "".into())),
        libc::S_IFREG => {
            Some(Name::Descriptor(Inode { device: found.st_dev, number: found.st_ino }))
        }
        _ => None,
    }
}

/// The name at home of a path, or `None` if it means something on this host. A link at its end is
/// followed if `follows`.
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
    } else if is_mirrored(&start) && local_status(folder)?.st_mode & libc::S_IFMT == libc::S_IFDIR {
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
