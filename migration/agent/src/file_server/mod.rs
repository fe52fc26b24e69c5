//! Serves the home's files to the supervisor of a guest whose host does not have them.

#[allow(unsafe_code)]
mod c_library;
mod held_file;
mod operations;

use std::collections::HashMap;
use std::fmt;
use std::fs::Metadata;
use std::io;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::time::Duration;

use paceline_link::files::{
    BLOCK, Call, Creation, Digest, Entry, FromFileServer, Inode, Location, Operation, Stamp,
    Target, ToFileServer, digest, errno, is_the_kernels, path_of, read_at,
};
use paceline_link::order::Endpoint;
use paceline_link::{Channel, Error, StreamKind};

use crate::thread;
use held_file::HeldFile;

/// The most files whose digests are remembered.
const DIGEST_CACHE_SIZE: usize = 4096;

struct FileServer {
    say: fn(fmt::Arguments),
    held: HashMap<Inode, HeldFile>,
    digest_cache: HashMap<Inode, (Stamp, Vec<Digest>)>,
}

/// Starts a thread that serves until the supervisor ends. It shows the supervisor's notices with `say`.
pub fn start(endpoint: &Endpoint, timeout: Duration, say: fn(fmt::Arguments)) -> io::Result<()> {
    let mut supervisor: Channel<FromFileServer, ToFileServer> =
        Channel::dial(endpoint, StreamKind::Files, timeout)?;
    supervisor.persist();
    let serve = move || -> Result<(), Error> {
        let mut file_server =
            FileServer { say, held: HashMap::new(), digest_cache: HashMap::new() };
        loop {
            let answer = file_server.answer(supervisor.receive()?);
            let answer = answer.unwrap_or_else(|error| Some(FromFileServer::Failed(errno(error))));
            match answer.map_or(Ok(()), |answer| supervisor.send(&answer)) {
                Err(Error::TooLarge(_)) => {
                    supervisor.send(&FromFileServer::Failed(libc::EOVERFLOW))?
                }
                sent => sent?,
            }
        }
    };
    thread::spawn("files", serve).map(drop)
}

impl FileServer {
    fn answer(&mut self, request: ToFileServer) -> io::Result<Option<FromFileServer>> {
        Ok(Some(match request {
            ToFileServer::Open(target, flags, creation) => self.open(&target, flags, creation)?,
            ToFileServer::Call(call) => self.call(&call)?,
            ToFileServer::Digest(inode) => self.digests(inode)?,
            ToFileServer::Read(inode, offset) => {
                FromFileServer::Block(read_at(self.held(inode)?.reader()?, offset, BLOCK)?.into())
            }
            ToFileServer::Write(edits) => {
                let write = |(inode, edit)| self.held(inode)?.edit(&edit);
                FromFileServer::Written(
                    edits.into_iter().map(write).map(|it| it.map_err(errno)).collect(),
                )
            }
            ToFileServer::Check(inodes) => {
                let check = |inode| self.held(inode)?.condition();
                FromFileServer::Checked(inodes.into_iter().map(check).collect::<io::Result<_>>()?)
            }
            ToFileServer::Close(inodes) => {
                inodes.iter().for_each(|inode| drop(self.held.remove(inode)));
                return Ok(None);
            }
            ToFileServer::Tell(text) => {
                (self.say)(format_args!("{text}"));
                return Ok(None);
            }
        }))
    }

    fn held(&mut self, inode: Inode) -> io::Result<&mut HeldFile> {
        self.held.get_mut(&inode).ok_or_else(|| io::Error::from_raw_os_error(libc::EBADF))
    }

    /// Nothing is normalised: what `..`, a link or a final slash means is for the kernel to say.
    fn path(&mut self, target: &Target) -> io::Result<PathBuf> {
        let (folder, inode, path) = match target {
            Target::Absolute(path) => return Ok(path.into()),
            Target::Open(inode) => return Ok(path_of(self.held(*inode)?.any())),
            Target::Relative(folder, inode, path) => (Path::new(folder), *inode, path),
        };
        // If another program has renamed it, it may still be this process's working folder.
        let is_it = |path: &&Path| path.metadata().is_ok_and(|found| Inode::of(&found) == inode);
        let found = [folder, Path::new(".")].into_iter().find(is_it);
        Ok(found.ok_or_else(|| io::Error::from_raw_os_error(libc::ESTALE))?.join(path))
    }

    fn open(
        &mut self,
        target: &Target,
        flags: i32,
        creation: Creation,
    ) -> io::Result<FromFileServer> {
        let path = self.path(target)?;
        let is_exclusive = flags & libc::O_CREAT != 0 && flags & libc::O_EXCL != 0;
        // Opening one of these could block, or have an effect.
        if let Ok(found) = metadata(&path, flags & libc::O_NOFOLLOW == 0)
            && !is_exclusive
            && flags & libc::O_DIRECTORY == 0
            && let Some(entry) = special(&found)
        {
            return Ok(FromFileServer::Opened(entry, path.canonicalize().unwrap_or(path).into()));
        }
        let open = |flags: i32| operations::open(&path, flags, creation);
        // First, since this call's own `O_TRUNC` is no change by another program.
        let before = path.metadata().ok().and_then(|found| self.held.get_mut(&Inode::of(&found)));
        before.into_iter().try_for_each(HeldFile::detect_change)?;
        // An edit is checked against what the file holds, if the federate may read that.
        let file = match flags & libc::O_ACCMODE {
            libc::O_WRONLY => open(flags ^ libc::O_WRONLY ^ libc::O_RDWR).or_else(|_| open(flags)),
            _ => open(flags),
        }?;
        let found = file.metadata()?;
        let path = path_of(&file).read_link()?;
        if is_the_kernels(&path) {
            let own = path.strip_prefix(format!("/proc/{}", std::process::id()));
            let path = own.map_or(path.clone(), |rest| Path::new("/proc/self").join(rest));
            return Ok(FromFileServer::Opened(Entry::Local, path.into()));
        }
        let inode = Inode::of(&found);
        let path = path.into();
        if found.is_dir() {
            return Ok(FromFileServer::Opened(Entry::Folder(inode), path));
        }
        let held = match self.held.remove(&inode) {
            Some(held) => held.with(file)?,
            None => HeldFile::new(file)?,
        };
        let changed = self.held.entry(inode).or_insert(held).condition()?.changed;
        Ok(FromFileServer::Opened(Entry::File(inode, Stamp::of(&found), changed), path))
    }

    fn call(&mut self, call: &Call<Target>) -> io::Result<FromFileServer> {
        let paths: Vec<PathBuf> =
            call.names.iter().map(|name| self.path(name)).collect::<io::Result<_>>()?;
        let open = match call.names.first() {
            Some(Target::Open(inode)) => Some(*inode),
            _ => None,
        };
        let follows = call.follows || open.is_some();
        let mut locations = Vec::new();
        if !call.operation.is_query() {
            let first = std::iter::once(follows).chain([false]);
            locations.extend(paths.iter().zip(first).map(|(path, follows)| locate(path, follows)));
        }
        let inode = open.or_else(|| locations.first()?.inode);
        let mut held = inode.and_then(|inode| self.held.get_mut(&inode));
        held.iter_mut().try_for_each(|held| held.detect_change())?;
        let bytes = match (&call.operation, held.as_deref().filter(|_| open.is_some())) {
            // By its descriptor, since its permissions may have changed.
            (Operation::SetLength(length), Some(held)) => {
                held.writer()?.set_len(*length).map(|()| Vec::new())
            }
            (Operation::Sync, Some(held)) => held.any().sync_all().map(|()| Vec::new()),
            (Operation::TestLock(exclusive), Some(held)) => {
                held.test_lock(*exclusive).map(|()| Vec::new())
            }
            (operation, _) => operations::perform(operation, &paths, follows),
        }?;
        if !call.operation.is_query() {
            held.into_iter().try_for_each(HeldFile::restamp)?;
        }
        Ok(FromFileServer::Done(bytes.into(), locations))
    }

    fn digests(&mut self, inode: Inode) -> io::Result<FromFileServer> {
        let file = self.held.get(&inode).ok_or(io::ErrorKind::NotFound)?.reader()?;
        let stamp = Stamp::of(&file.metadata()?);
        if let Some((_, digests)) = self.digest_cache.get(&inode).filter(|(then, _)| *then == stamp)
        {
            return Ok(FromFileServer::Digests(stamp, true, digests.clone()));
        }
        let is_stable = stamp.is_stable();
        let block =
            |offset: u64| Ok(digest(&read_at(file, offset, BLOCK.min(stamp.length - offset))?));
        let digests: Vec<Digest> =
            (0..stamp.length).step_by(BLOCK as usize).map(block).collect::<io::Result<_>>()?;
        if is_stable && self.digest_cache.len() < DIGEST_CACHE_SIZE {
            self.digest_cache.insert(inode, (stamp, digests.clone()));
        }
        Ok(FromFileServer::Digests(stamp, is_stable, digests))
    }
}

fn metadata(path: &Path, follows: bool) -> io::Result<Metadata> {
    if follows { path.metadata() } else { path.symlink_metadata() }
}

fn special(found: &Metadata) -> Option<Entry> {
    let kind = found.file_type();
    let is_device = kind.is_char_device() || kind.is_block_device();
    kind.is_fifo().then_some(Entry::Fifo).or(is_device.then_some(Entry::Device))
}

/// If the path cannot be resolved, the call itself will fail with the right error.
fn locate(path: &Path, follows: bool) -> Location {
    let resolved = match path.parent().zip(path.file_name()).filter(|_| !follows) {
        Some((folder, name)) => Path::new(".").join(folder).canonicalize().map(|it| it.join(name)),
        None => path.canonicalize(),
    };
    let found = metadata(path, follows).ok();
    Location {
        path: resolved.unwrap_or_else(|_| path.to_owned()).into(),
        inode: found.as_ref().map(Inode::of),
        is_last_link: found.is_some_and(|found| found.nlink() == 1),
    }
}
