//! What a mirror knows, and its connection to the home's file server.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::io;
use std::path::{Path, PathBuf};

use paceline_link::Channel;
use paceline_link::files::{
    Call, FromFileServer, Inode, Location, MIRROR, Target, ToFileServer, under,
};
use paceline_text::plain;

use super::replica::{Replica, Usage};
use crate::supervisor::cache::Cache;

pub type FileServer = Channel<ToFileServer, FromFileServer>;

/// The most notices that one guest gives.
const MOST_NOTICES: usize = 100;

/// Files are known by the inodes of their originals, so two names of one file share a replica.
pub struct Mirror {
    pub(super) scratch: PathBuf,
    pub(super) file_server: FileServer,
    pub(super) cache: Cache,
    pub(super) files: HashMap<Inode, Replica>,
    /// Those that the guest has open, or whose last changes could not be sent.
    pub(super) open: BTreeMap<Inode, Usage>,
    /// The original of each replica, a folder's too, by the replica's own inode.
    pub(super) originals: HashMap<Inode, Inode>,
    /// The original of each file's replica, by the replica's path.
    pub(super) places: BTreeMap<PathBuf, Inode>,
    /// How many things have been moved out of the way.
    pub(super) set_aside_count: u64,
    /// Whether the file that [`IN_USE`](paceline_link::files::IN_USE) names is there.
    pub(super) in_use: bool,
    /// What can never be sent home, and why.
    pub(super) lost: Vec<Undelivered>,
    /// Whether the disk has been full while the guest had a file open for writing.
    pub(super) was_full: bool,
    notices: BTreeSet<String>,
}

/// A file whose changes have not reached its home.
#[derive(Clone)]
pub struct Undelivered {
    /// Where they are kept.
    pub place: PathBuf,
    pub reason: String,
}

/// Why the files at home are not all that the guest wrote.
pub struct DeliveryError {
    pub files: Vec<Undelivered>,
    pub was_full: bool,
}

impl Mirror {
    pub fn new(scratch: &Path, file_server: FileServer, cache: Cache) -> Self {
        Self {
            scratch: scratch.to_owned(),
            file_server,
            cache,
            files: HashMap::new(),
            open: BTreeMap::new(),
            originals: HashMap::new(),
            places: BTreeMap::new(),
            set_aside_count: 0,
            in_use: false,
            lost: Vec::new(),
            was_full: false,
            notices: BTreeSet::new(),
        }
    }

    pub(super) fn ask(&mut self, request: &ToFileServer) -> io::Result<FromFileServer> {
        match self.file_server.send(request).and_then(|()| self.file_server.receive()) {
            Ok(FromFileServer::Failed(errno)) => {
                if errno == libc::ESTALE {
                    self.notify(
                        "another program has renamed or removed a folder that the federate's guest \
                         works in, so its calls there fail"
                            .to_owned(),
                    );
                }
                Err(io::Error::from_raw_os_error(errno))
            }
            answer => answer.map_err(|_| io::Error::from_raw_os_error(libc::ENOTCONN)),
        }
    }

    /// Has the home show this to the user, once.
    pub fn notify(&mut self, text: String) {
        if self.notices.len() < MOST_NOTICES && self.notices.insert(text.clone()) {
            let _ = self.file_server.send(&ToFileServer::Tell(plain(&text)));
            if self.notices.len() == MOST_NOTICES {
                let last = format!("that was notice {MOST_NOTICES} on its files, and the last");
                let _ = self.file_server.send(&ToFileServer::Tell(last));
            }
            // The answer proves that it has been shown, and the home may be about to end.
            let _ = self.ask(&ToFileServer::Check(Vec::new()));
        }
    }

    /// The two records of an open file.
    pub(super) fn open_file(&mut self, inode: Inode) -> (&mut Replica, &mut Usage) {
        self.files.get_mut(&inode).zip(self.open.get_mut(&inode)).expect("the file is open")
    }

    pub(super) fn call_at_home(
        &mut self,
        call: Call<Target>,
    ) -> io::Result<(Vec<u8>, Vec<Location>)> {
        match self.ask(&ToFileServer::Call(call))? {
            FromFileServer::Done(bytes, locations) => Ok((bytes.into_vec(), locations)),
            _ => Err(unexpected_answer()),
        }
    }

    pub(super) fn root(&self) -> PathBuf {
        self.scratch.join(MIRROR)
    }

    pub(super) fn place_of(&self, path: &Path) -> PathBuf {
        under(&self.root(), path)
    }
}

/// For an answer that does not fit its request.
pub fn unexpected_answer() -> io::Error {
    io::Error::from_raw_os_error(libc::EPROTO)
}
