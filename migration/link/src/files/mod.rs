//! How a guest works on its home's files from a host that does not have them.
//!
//! Every call that takes a path is made at home, by the home's file server, and the guest gets its real
//! result. Only content is copied: the guest's supervisor holds a mirror, with a stand-in for each file
//! that the guest opens, and sends home the bytes that the guest changes.

mod messages;
pub mod patch;

use std::ffi::OsStr;
use std::fs::{File, Metadata};
use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Component, Path, PathBuf};
use std::sync::LazyLock;
use std::time::{Duration, SystemTime};

use serde::{Deserialize, Serialize};

pub use messages::*;
pub use paceline_checkpoint::HARMLESS_DEVICES;

/// Files are compared, sent and cached in blocks of this size.
pub const BLOCK: u64 = 256 << 10;

/// In a guest's scratch folder: the mirror of its home's root.
pub const MIRROR: &str = "paceline-mirror";

/// In a guest's scratch folder: the socket at which its supervisor takes [`Request`]s.
pub const REQUESTS: &str = "requests";

/// In a guest's scratch folder: absent if the supervisor would have nothing to do at a
/// [`Request::Barrier`].
pub const IN_USE: &str = "in-use";

/// SHA-256.
pub type Digest = [u8; 32];

/// Why a call failed.
pub type Errno = i32;

/// Tells a file from all others that its host has at one time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Inode {
    /// Its file system.
    pub device: u64,
    /// Its number there.
    pub number: u64,
}

impl Inode {
    /// That of a file.
    pub fn of(found: &Metadata) -> Self {
        Self { device: found.dev(), number: found.ino() }
    }
}

/// What changes when a file does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Stamp {
    /// In bytes.
    pub length: u64,
    /// When its content last changed, in seconds and nanoseconds.
    pub modified: (i64, i64),
    /// When anything about it last changed.
    changed: (i64, i64),
}

impl Stamp {
    /// That of a file as it is now.
    pub fn of(found: &Metadata) -> Self {
        Self {
            length: found.len(),
            modified: (found.mtime(), found.mtime_nsec()),
            changed: (found.ctime(), found.ctime_nsec()),
        }
    }

    /// Whether the length and the time of the content are the same.
    pub fn has_content_of(&self, other: &Self) -> bool {
        (self.length, self.modified) == (other.length, other.modified)
    }

    /// When its content last changed.
    pub fn time(&self) -> SystemTime {
        time(self.modified)
    }

    /// Whether the next change is sure to show. File systems keep time coarsely.
    pub fn is_settled(&self) -> bool {
        time(self.changed).elapsed().is_ok_and(|age| age > Duration::from_secs(2))
    }
}

fn time((seconds, nanos): (i64, i64)) -> SystemTime {
    let since = Duration::new(seconds.clamp(0, u32::MAX.into()) as u64, nanos as u32);
    SystemTime::UNIX_EPOCH + since
}

/// Whether these bytes could be a hole in a file.
pub fn is_zero(bytes: &[u8]) -> bool {
    bytes.chunks(4096).all(|page| *page == [0; 4096][..page.len()])
}

/// The digest of these bytes.
pub fn digest(bytes: &[u8]) -> Digest {
    static OF_A_HOLE: LazyLock<Digest> = LazyLock::new(|| sha256(&vec![0; BLOCK as usize]));
    if bytes.len() as u64 == BLOCK && is_zero(bytes) { *OF_A_HOLE } else { sha256(bytes) }
}

fn sha256(bytes: &[u8]) -> Digest {
    let mut digest = Digest::default();
    digest.copy_from_slice(ring::digest::digest(&ring::digest::SHA256, bytes).as_ref());
    digest
}

/// Up to `length` bytes at an offset. There are fewer only at the end of the file.
pub fn read_at(file: &File, offset: u64, length: u64) -> io::Result<Vec<u8>> {
    let mut bytes = vec![0; length as usize];
    let mut done = 0;
    while done < bytes.len() {
        match file.read_at(&mut bytes[done..], offset + done as u64) {
            Ok(0) => break,
            Ok(read) => done += read,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    bytes.truncate(done);
    Ok(bytes)
}

/// A path that leads to an open file, whatever has become of its name.
pub fn path_of(file: &impl AsRawFd) -> PathBuf {
    format!("/proc/self/fd/{}", file.as_raw_fd()).into()
}

/// The `errno` of an error, and `EIO` for one that has none.
pub fn errno(error: io::Error) -> Errno {
    error.raw_os_error().unwrap_or(libc::EIO)
}

/// The result of a system call that fails with a negative number.
pub fn checked<T: Default + PartialOrd>(result: T) -> io::Result<T> {
    if result < T::default() { Err(io::Error::last_os_error()) } else { Ok(result) }
}

/// Lets this process open as many files as it may ask for. Says whether that is more than before.
pub fn raise_descriptor_limit() -> bool {
    let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: both calls are given a live `rlimit`.
    unsafe {
        libc::getrlimit(libc::RLIMIT_NOFILE, &mut limit);
        let raised = libc::rlimit { rlim_cur: limit.rlim_max, ..limit };
        limit.rlim_cur < limit.rlim_max && libc::setrlimit(libc::RLIMIT_NOFILE, &raised) == 0
    }
}

/// Whether a normalised path means something else on each host.
pub fn is_the_kernels(path: &Path) -> bool {
    ["/dev", "/proc", "/sys"].iter().any(|special| path.starts_with(special))
        && !path.starts_with("/dev/shm")
}

/// Whether a path leads into any mirror.
pub fn is_mirrored(path: &Path) -> bool {
    path.components().any(|part| part.as_os_str() == MIRROR)
}

/// The path at home of a stand-in in any mirror. Other paths stay as they are.
pub fn at_home(path: &Path) -> PathBuf {
    let mut parts = path.components();
    match parts.any(|part| part.as_os_str() == OsStr::new(MIRROR)) {
        true => Path::new("/").join(parts.as_path()),
        false => path.to_owned(),
    }
}

/// Where a path lies when `root` stands for `/`. No path leads out of it.
pub fn under(root: &Path, path: &Path) -> PathBuf {
    let mut inside = PathBuf::new();
    for component in path.components() {
        match component {
            Component::Normal(name) => inside.push(name),
            Component::ParentDir => drop(inside.pop()),
            _ => {}
        }
    }
    root.components().chain(inside.components()).collect()
}

/// Equal for two processes to which every path means the same file.
pub fn view() -> Option<String> {
    let boot: String = std::fs::read_to_string("/proc/sys/kernel/random/boot_id").ok()?;
    let mounts: PathBuf = std::fs::read_link("/proc/self/ns/mnt").ok()?;
    let root: std::fs::Metadata = std::fs::metadata("/proc/self/root").ok()?;
    Some(format!("{} {} {}:{}", boot.trim(), mounts.display(), root.dev(), root.ino()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_goes_into_a_mirror_and_back_and_never_out_of_it() {
        let root = Path::new("/cache/guest").join(MIRROR);
        for (path, plain) in [("/run/./a/../log", "/run/log"), ("/../../etc", "/etc"), ("/", "/")] {
            let stand_in = under(&root, Path::new(path));
            assert!(stand_in.starts_with(&root));
            assert_eq!(at_home(&stand_in), Path::new(plain));
        }
    }
}
