//! What the mirror knows of one file.

use std::fs::File;
use std::io;
use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;
use std::path::PathBuf;
use std::time::{Duration, SystemTime};

use paceline_link::files::{Errno, Inode, Stamp, path_of};
use paceline_link::readable;

use crate::supervisor::lease::is_sole_user;

/// How long a caller gets to open a path that it has been given. Only a stopped one takes so long.
const OPEN_TIMEOUT: Duration = Duration::from_secs(5);

/// A copy of a file, which is kept as a cache once it is closed.
pub struct Replica {
    /// Its path, unless it has lost that while open.
    pub place: Option<PathBuf>,
    /// Its own inode.
    pub local: Inode,
    /// The length that it and its original last had in common.
    pub length: u64,
    /// If not, it is sparse: of the right length, but with only what the guest has appended.
    pub has_content: bool,
    /// The original's stamp when it was fetched, and whether that was stable. `None` once it is written.
    pub fetched: Option<(Stamp, bool)>,
    /// The modification time that we gave it. Any other shows that it has been written since, however coarse the
    /// file system's clock is.
    pub mtime: SystemTime,
    /// Whether it has ever been opened for what it held, and so is worth keeping.
    pub is_input: bool,
}

/// How the guest uses a file that it has open. If it has opened the file several times, this covers them all.
pub struct Usage {
    /// Read-only, so that the guest can run it.
    pub file: File,
    /// The callers that have been given its path, and may not have opened it yet.
    pub openers: Vec<UnixStream>,
    pub reads: bool,
    /// Whether what it adds goes to the original's end, wherever that is by then.
    pub appends: bool,
    /// Whether it may write through a mapping, which changes no time.
    pub may_map: bool,
    /// If it may write anywhere: the content that it and its original last had in common.
    pub base: Option<File>,
    /// Past this offset the two differ in where things are, since both have been appended to.
    pub aligned: u64,
    /// Whether it has been written since all of it was last compared with the base.
    pub is_written: bool,
    /// Whether a barrier has passed without such a comparison.
    pub is_behind: bool,
    /// Where the periodic comparison goes on.
    pub cursor: u64,
    /// Whether it has been open during a barrier, so that a peer may have changed it in turn.
    pub saw_barrier: bool,
    /// Whether another program has changed the original since it was fetched.
    pub is_stale: bool,
    /// Why its last changes could not be sent.
    pub failure: Option<Errno>,
}

impl Usage {
    pub fn new(file: File) -> Self {
        Self {
            file,
            openers: Vec::new(),
            reads: false,
            appends: false,
            may_map: false,
            base: None,
            aligned: u64::MAX,
            is_written: false,
            is_behind: false,
            cursor: 0,
            saw_barrier: false,
            is_stale: false,
            failure: None,
        }
    }

    pub fn writes(&self) -> bool {
        self.appends || self.base.is_some()
    }

    /// Whether bytes that the base has too may have changed.
    pub fn may_differ(&self) -> bool {
        self.base.is_some() && (self.is_written || self.may_map)
    }

    pub fn is_closed(&mut self) -> bool {
        self.openers
            .retain(|opener| readable([Some(opener.as_fd())], Some(Duration::ZERO)) == [false]);
        self.openers.is_empty() && is_sole_user(&self.file)
    }

    /// Before its path changes: lets those who have been given that path open it.
    pub fn wait_for_callers(&self) {
        for opener in &self.openers {
            readable([Some(opener.as_fd())], Some(OPEN_TIMEOUT));
        }
    }

    pub fn writer(&self) -> io::Result<File> {
        File::options().read(true).write(true).open(path_of(&self.file))
    }
}
