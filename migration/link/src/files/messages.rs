//! What a guest asks of its supervisor about files, and what the supervisor asks of the home's file server.

use std::ffi::OsString;

use paceline_hla::Bytes;
use serde::{Deserialize, Serialize};

use super::blocks::Digest;
use super::errors::Errno;
use super::identity::{Inode, Stamp};
use super::patch::Patch;

/// A file, as a guest names it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Name {
    /// An absolute path, as at home.
    Absolute(OsString),
    /// A folder's replica, and a path from there, which may be empty.
    Relative(OsString, OsString),
    /// An open replica of a regular file.
    Descriptor(Inode),
}

/// A file, as the home knows it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Target {
    /// An absolute path.
    Absolute(OsString),
    /// A folder's last known path, the folder itself, and a path from there.
    Relative(OsString, Inode, OsString),
    /// One that the file server holds open.
    Open(Inode),
}

/// The permissions of a new file.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Creation {
    /// As the call gives them.
    pub mode: u32,
    /// The guest's.
    pub umask: u32,
}

/// A system call. Those that fill a structure give its bytes, which are alike on all hosts.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Operation {
    /// `stat`
    Stat,
    /// `faccessat`, with its mode and flags.
    Access(i32, i32),
    /// `readlink`
    ReadLink,
    /// `realpath`
    RealPath,
    /// `statfs`
    StatFs,
    /// `statvfs`
    StatVfs,
    /// `pathconf`
    PathConf(i32),
    /// `getdents64`, from this offset to the end.
    List(i64),
    /// `getxattr`
    GetAttribute(OsString),
    /// `listxattr`
    ListAttributes,
    /// Fails with `ENOLCK` if a lock at home is in the way of an exclusive one, or a shared one.
    TestLock(bool),
    /// Does nothing, but says where the name leads.
    Locate,
    /// `mkdir`
    MakeFolder(Creation),
    /// `mknod`, with its device.
    MakeNode(Creation, u64),
    /// `symlink`, with the link's text.
    Symlink(OsString),
    /// `link`, from the first name to the second.
    Link,
    /// `renameat2`, with its flags.
    Rename(u32),
    /// `unlink`
    Unlink,
    /// `rmdir`
    RemoveFolder,
    /// `chmod`
    SetMode(u32),
    /// `chown`
    SetOwner(u32, u32),
    /// `utimensat`
    SetTimes([(i64, i64); 2]),
    /// `truncate`
    SetLength(u64),
    /// `setxattr`, with its flags.
    SetAttribute(OsString, Bytes, i32),
    /// `removexattr`
    RemoveAttribute(OsString),
    /// `fsync`
    Sync,
}

impl Operation {
    /// Whether it changes nothing.
    pub fn is_query(&self) -> bool {
        use Operation::*;
        matches!(self, Stat | Access(..) | ReadLink | RealPath | List(_) | TestLock(_))
            || matches!(self, StatFs | StatVfs | PathConf(_) | GetAttribute(_) | ListAttributes)
    }
}

/// An operation, and what it works on.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Call<N> {
    /// What to do.
    pub operation: Operation,
    /// One, or two for a link or a rename.
    pub names: Vec<N>,
    /// Whether a symbolic link at the end of the first is followed.
    pub follows: bool,
}

/// From a guest, or a child of one, to its supervisor. Each has a connection of its own.
#[derive(Debug, Serialize, Deserialize)]
pub enum Request {
    /// `open`, with its flags. The replica counts as open until the connection ends.
    Open(Name, i32, Creation),
    /// Make this call at home.
    Call(Call<Name>),
    /// An open replica has been given `O_APPEND`.
    Appends(Inode),
    /// The guest is about to send what a peer may act on.
    Barrier,
    /// Send home all that has changed.
    Flush,
    /// Show this to the user: the guest does something that a mirror cannot do exactly.
    Tell(String),
}

/// The supervisor's answer to a [`Request`] that did not fail.
#[derive(Debug, Serialize, Deserialize)]
pub enum Answer {
    /// What the call gave.
    Done(Bytes),
    /// The path to open instead.
    Replica(OsString),
    /// The descriptor's file has no name at home any more, so the call is for this host.
    Local,
}

/// A change to a file's content.
#[derive(Debug, Serialize, Deserialize)]
pub enum Edit {
    /// At an offset.
    Patch(Patch),
    /// At its end, wherever that is by then.
    Append(Bytes),
}

/// From the supervisor. An inode is that of a file which the file server holds open.
#[derive(Debug, Serialize, Deserialize)]
pub enum ToFileServer {
    /// `open`, with its flags. A regular file is then held open.
    Open(Target, i32, Creation),
    /// Make this call.
    Call(Call<Target>),
    /// Give the length of this file, and the digests of its blocks.
    Digest(Inode),
    /// Send the block at this offset.
    Read(Inode, u64),
    /// Make these edits.
    Write(Vec<(Inode, Edit)>),
    /// Say what has become of these.
    Check(Vec<Inode>),
    /// Close these. It has no answer.
    Close(Vec<Inode>),
    /// Show this to the user. It has no answer.
    Tell(String),
}

/// From the file server.
#[derive(Debug, Serialize, Deserialize)]
pub enum FromFileServer {
    /// What has been opened, and its path with links resolved.
    Opened(Entry, OsString),
    /// What a call gave. If it is no query, also where its names led before.
    Done(Bytes, Vec<Location>),
    /// A file as it was when its digests were taken, whether that stamp was stable, and those.
    Digests(Stamp, bool, Vec<Digest>),
    /// The answer to `Read`.
    Block(Bytes),
    /// One for each edit.
    Written(Vec<Result<Written, Errno>>),
    /// One for each file.
    Checked(Vec<Condition>),
    /// The request failed.
    Failed(Errno),
}

/// What an `open` has found.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub enum Entry {
    /// A regular file. The flag is as in [`Condition::changed`].
    File(Inode, Stamp, bool),
    /// A folder.
    Folder(Inode),
    /// A FIFO, which has not been opened.
    Fifo,
    /// A device, which has not been opened.
    Device,
    /// Something of the kernel's that a link leads to, as `/etc/mtab` does. Each host has its own.
    Local,
}

/// Where a name leads.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Location {
    /// With the links on the way resolved.
    pub path: OsString,
    /// What is there.
    pub inode: Option<Inode>,
    /// Whether that has no other name.
    pub is_last_link: bool,
}

/// The outcome of an [`Edit`].
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub enum Written {
    /// Whether it replaced bytes that another program had changed.
    Patched(bool),
    /// So many bytes, which end at this offset.
    Appended(u64, u64),
}

/// What has become of an open file.
#[derive(Debug, Serialize, Deserialize)]
pub struct Condition {
    /// Its present name, unless that has been removed.
    pub path: Option<OsString>,
    /// Whether another program has changed it since the file server last said.
    pub changed: bool,
}
