//! How a guest works on its home's files from a host that does not have them.
//!
//! The guest's keeper holds a mirror: a stand-in for each file that the guest has named. Before the
//! guest uses a path it sends the keeper a [`Wish`]. The keeper brings the stand-in up to date
//! through the home's porter, and later sends back what the guest has changed.

use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::io::{self, Read};
use std::os::unix::fs::MetadataExt;
use std::path::{Component, Path, PathBuf};
use std::time::{Duration, SystemTime};

use paceline_hla::Bytes;
use serde::{Deserialize, Serialize};

/// Files are compared, sent and cached in blocks of this size.
pub const BLOCK: u64 = 256 << 10;

/// In a guest's scratch folder: the mirror of its home's root.
pub const MIRROR: &str = "paceline-mirror";

/// In a guest's scratch folder: the socket at which its keeper takes wishes.
pub const WISHES: &str = "wishes";

/// SHA-256.
pub type Digest = [u8; 32];

/// What a call needs of a path.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Need {
    /// Whether it exists, and its size, mode and time.
    Look,
    /// A file's content, or a folder's names.
    Read,
    /// To write it from nothing.
    Replace,
    /// To write into what it holds.
    Update,
    /// To add to its end.
    Append,
}

/// A change to names, which is made at home at once.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Change {
    /// With this mode.
    MakeFolder(OsString, u32),
    /// A file, or an empty folder.
    Remove(OsString),
    /// From the first to the second.
    Rename(OsString, OsString),
}

/// From a guest, or a child of one, to its keeper. Paths are absolute, and as at home.
#[derive(Debug, Serialize, Deserialize)]
pub enum Wish {
    /// Make the stand-in fit for this need.
    Open(OsString, Need),
    /// Do this for me.
    Change(Change),
    /// Send home all that has changed.
    Flush,
}

/// The stand-in, if one was asked for, or an `errno`.
pub type Grant = Result<OsString, i32>;

/// From the keeper.
#[derive(Debug, Serialize, Deserialize)]
pub enum ToPorter {
    /// What is at this path? With `true`, give its blocks or its names too.
    Describe(OsString, bool),
    /// Send the block at this offset.
    Read(OsString, u64),
    /// Write these bytes at this offset, or else at the end.
    Write(OsString, Option<u64>, Bytes),
    /// Make sure that this file exists, and give it this length and this mode.
    Shape(OsString, Option<u64>, Option<u32>),
    /// Do this.
    Change(Change),
}

/// From the porter.
#[derive(Debug, Serialize, Deserialize)]
pub enum FromPorter {
    /// The answer to `Describe`.
    Found {
        /// The path with its links resolved.
        path: OsString,
        /// Whether the federate could write or create it.
        writable: bool,
        /// What it is.
        entry: Entry,
    },
    /// The answer to `Read`.
    Block(Bytes),
    /// The answer to the rest. To a `Change` it is that change with links resolved.
    Done(Option<Change>),
    /// An `errno`.
    Failed(i32),
}

/// What is at a path whose folder exists.
#[derive(Debug, Serialize, Deserialize)]
pub enum Entry {
    /// Nothing.
    Absent,
    /// Each name, and whether that is a folder.
    Folder(Option<Vec<(OsString, bool)>>),
    /// A regular file.
    File(Stamp, Option<Vec<Digest>>),
}

/// What changes when a file does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Stamp {
    /// Its inode.
    pub inode: u64,
    /// In bytes.
    pub length: u64,
    /// Its permissions.
    pub mode: u32,
    /// When its content last changed, in seconds and nanoseconds.
    pub modified: (i64, i64),
}

impl Stamp {
    /// That of a file as it is now.
    pub fn of(found: &std::fs::Metadata) -> Self {
        let modified: (i64, i64) = (found.mtime(), found.mtime_nsec());
        Self { inode: found.ino(), length: found.len(), mode: found.mode() & 0o777, modified }
    }

    /// When its content last changed.
    pub fn time(&self) -> SystemTime {
        let (seconds, nanos): (i64, i64) = self.modified;
        SystemTime::UNIX_EPOCH + Duration::new(seconds.max(0) as u64, nanos as u32)
    }

    /// Whether the next change is sure to show. File systems keep time coarsely.
    pub fn is_settled(&self) -> bool {
        self.time().elapsed().unwrap_or_else(|ahead| ahead.duration()) > Duration::from_secs(2)
    }
}

/// The digest of these bytes.
pub fn digest(bytes: &[u8]) -> Digest {
    let mut digest: Digest = Digest::default();
    digest.copy_from_slice(ring::digest::digest(&ring::digest::SHA256, bytes).as_ref());
    digest
}

/// The blocks of a file's next `length` bytes.
pub fn blocks(file: &File, length: u64) -> impl Iterator<Item = io::Result<Vec<u8>>> {
    let mut rest: io::Take<&File> = file.take(length);
    std::iter::from_fn(move || {
        let mut block: Vec<u8> = Vec::with_capacity(BLOCK.min(rest.limit()) as usize);
        let read: io::Result<usize> = rest.by_ref().take(BLOCK).read_to_end(&mut block);
        read.map(|length| (length > 0).then_some(block)).transpose()
    })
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
    let mut inside: PathBuf = PathBuf::new();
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
