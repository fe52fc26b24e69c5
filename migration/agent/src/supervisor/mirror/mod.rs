//! Stand-ins for the home's files, for a guest on a host that does not have them.
//!
//! The home has the truth. Each call is made there, after what the guest has written before it. A
//! stand-in is brought up to date when it is opened, and only the bytes that the guest changes go
//! back. Where that cannot be exact, the call fails or the user is told.

mod calls;
mod fetch;
mod open;
mod push;
mod serve;
mod settle;
mod stand_in;
mod strays;
mod tree;

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::io;
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};

use paceline_link::Channel;
use paceline_link::files::{
    Answer, FromFileServer, Inode, Name, Request, Target, ToFileServer, at_home,
};
use paceline_text::plain;

use super::cache::Cache;
pub use serve::serve;
use settle::Occasion;
pub use stand_in::is_remote;
use stand_in::{StandIn, Usage};

pub type FileServer = Channel<ToFileServer, FromFileServer>;

/// The most notices that one guest gives.
const MOST_NOTICES: usize = 100;

/// Files are known by the inodes of their originals, so two names of one file share a stand-in.
pub struct Mirror {
    scratch: PathBuf,
    file_server: FileServer,
    cache: Cache,
    files: HashMap<Inode, StandIn>,
    /// Those that the guest has open, or whose last changes could not be sent.
    open: BTreeMap<Inode, Usage>,
    /// The original of each stand-in, a folder's too, by the stand-in's own inode.
    originals: HashMap<Inode, Inode>,
    /// The original of each file's stand-in, by the stand-in's path.
    places: BTreeMap<PathBuf, Inode>,
    /// How many things have been moved out of the way.
    set_aside: u64,
    /// Whether the file that [`IN_USE`](paceline_link::files::IN_USE) names is there.
    in_use: bool,
    /// What can never be sent home, and why.
    lost: Vec<Undelivered>,
    /// Whether the disk has been full while the guest had a file open for writing.
    was_full: bool,
    told: BTreeSet<String>,
}

/// A file whose changes have not reached its home.
#[derive(Clone)]
pub struct Undelivered {
    /// Where they are kept.
    pub place: PathBuf,
    pub reason: String,
}

/// Why the files at home are not all that the guest wrote.
pub struct Shortfall {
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
            set_aside: 0,
            in_use: false,
            lost: Vec::new(),
            was_full: false,
            told: BTreeSet::new(),
        }
    }

    /// `caller` is the connection that the request came on.
    fn answer(&mut self, request: Request, caller: &UnixStream) -> io::Result<Answer> {
        match request {
            Request::Open(name, flags, creation) => {
                let Some(target) = self.target(&name)? else { return Ok(Answer::Local) };
                return self.open_for_guest(target, flags, creation, caller).map(Answer::Replica);
            }
            Request::Call(call) => return self.call(call),
            Request::Appends(local) => self.begin_appending(local),
            Request::Barrier => self.settle(Occasion::Barrier),
            Request::Flush => self.deliver().map_err(|shortfall| match shortfall.was_full {
                true => io::Error::from_raw_os_error(libc::ENOSPC),
                false => io::Error::from_raw_os_error(libc::EIO),
            })?,
            Request::Tell(text) => self.tell(text),
        }
        Ok(Answer::Done(Default::default()))
    }

    /// Sends home all that has changed.
    pub fn deliver(&mut self) -> Result<(), Shortfall> {
        self.adopt_strays(&self.root(), usize::MAX);
        self.settle(Occasion::Flush);
        let failed = self.open.iter().filter_map(|(inode, usage)| {
            let reason = io::Error::from_raw_os_error(usage.failure?).to_string();
            Some(Undelivered { place: self.files[inode].place.clone()?, reason })
        });
        let files: Vec<Undelivered> = failed.chain(self.lost.iter().cloned()).collect();
        if files.is_empty() && !self.was_full {
            return Ok(());
        }
        Err(Shortfall { files, was_full: self.was_full })
    }

    /// `None` for a descriptor whose file the mirror has let go of.
    fn target(&mut self, name: &Name) -> io::Result<Option<Target>> {
        Ok(match name {
            Name::Absolute(path) => {
                self.adopt_strays(&self.place_of(path.as_ref()), 0);
                Some(Target::Absolute(path.clone()))
            }
            Name::Relative(folder, path) => {
                let folder = Path::new(folder);
                let original = self.originals.get(&Inode::of(&folder.metadata()?)).copied();
                self.adopt_strays(&self.place_of(&at_home(folder).join(path)), 0);
                Some(match original {
                    Some(inode) => Target::Relative(at_home(folder).into(), inode, path.clone()),
                    None => Target::Absolute(at_home(folder).join(path).into()),
                })
            }
            Name::Descriptor(local) => {
                let original = self.originals.get(local).filter(|it| self.open.contains_key(it));
                original.copied().map(Target::Open)
            }
        })
    }

    fn ask(&mut self, request: &ToFileServer) -> io::Result<FromFileServer> {
        match self.file_server.send(request).and_then(|()| self.file_server.receive()) {
            Ok(FromFileServer::Failed(errno)) => {
                if errno == libc::ESTALE {
                    self.tell(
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
    pub fn tell(&mut self, text: String) {
        if self.told.len() < MOST_NOTICES && self.told.insert(text.clone()) {
            let _ = self.file_server.send(&ToFileServer::Tell(plain(&text)));
            if self.told.len() == MOST_NOTICES {
                let last = format!("that was notice {MOST_NOTICES} on its files, and the last");
                let _ = self.file_server.send(&ToFileServer::Tell(last));
            }
            // The answer proves that it has been shown, and the home may be about to end.
            let _ = self.ask(&ToFileServer::Check(Vec::new()));
        }
    }

    /// What the user calls a file.
    fn shown(&self, inode: Inode) -> String {
        let place = self.files.get(&inode).and_then(|file| file.place.as_deref());
        place.map_or("a removed file".to_owned(), |place| at_home(place).display().to_string())
    }
}

/// For an answer that does not fit its request.
fn out_of_turn() -> io::Error {
    io::Error::from_raw_os_error(libc::EPROTO)
}
