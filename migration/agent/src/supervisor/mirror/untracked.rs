//! Adopts files that the guest has made in the mirror past all hooks, as a static program does.

use std::fs::{self, File, Metadata, Permissions};
use std::io;
use std::os::unix::fs::{FileExt, MetadataExt, PermissionsExt};
use std::path::Path;

use paceline_link::files::{
    BLOCK, Call, Creation, Entry, FromFileServer, Inode, Operation, Target, ToFileServer, at_home,
};

use super::replica::Usage;
use super::state::{Mirror, Undelivered, unexpected_answer};

impl Mirror {
    /// Sends home those at a place, and so many levels below. None changes a file at home unless
    /// its maker has seen what that holds.
    pub(super) fn adopt_untracked(&mut self, place: &Path, levels: usize) {
        let Ok(found) = place.symlink_metadata() else { return };
        if found.is_dir() && levels > 0 {
            let entries: Vec<fs::DirEntry> =
                place.read_dir().into_iter().flatten().flatten().collect();
            return entries
                .iter()
                .for_each(|entry| self.adopt_untracked(&entry.path(), levels - 1));
        }
        let adopted = match self.places.get(place).copied() {
            _ if !found.is_file() && !found.is_symlink() => return,
            None => self.adopt(place, &found),
            Some(inode) if self.open.get(&inode).is_some_and(Usage::writes) => return,
            Some(inode) if self.is_untouched(inode, &found) => return,
            Some(inode) if self.adopt_changes(inode, place).unwrap_or(false) => return,
            Some(inode) => {
                self.note_undeliverable(
                    inode,
                    "it was written by a call that Paceline cannot see".to_owned(),
                );
                return self.keep_for_the_user(inode);
            }
        };
        if let Err(error) = adopted {
            let reason = format!("it was made by a call that Paceline cannot see: {error}");
            self.notify(format!(
                "{} cannot be sent home, where {reason}",
                at_home(place).display()
            ));
            let place = self.set_aside(place).unwrap_or_else(|_| place.to_owned());
            self.lost.push(Undelivered { place, reason });
        }
    }

    fn is_untouched(&self, inode: Inode, found: &Metadata) -> bool {
        let known = &self.files[&inode];
        (known.local, known.length) == (Inode::of(found), found.len())
            && found.modified().is_ok_and(|time| time == known.mtime)
    }

    /// Treats a replica as open for writing, if its original is still as it was fetched.
    fn adopt_changes(&mut self, inode: Inode, place: &Path) -> io::Result<bool> {
        let is_fit = !self.open.contains_key(&inode) && !place.is_symlink();
        let Some((fetched, _)) = self.files[&inode].fetched.filter(|_| is_fit) else {
            return Ok(false);
        };
        let usage = self.usage_of_untracked(place)?;
        let target = Target::Absolute(at_home(place).into());
        let request = ToFileServer::Open(target, libc::O_RDWR, Creation::default());
        let FromFileServer::Opened(Entry::File(opened, stamp, _), _) = self.ask(&request)? else {
            return Ok(false);
        };
        let is_adopted = opened == inode
            && stamp.has_content_of(&fetched)
            && self.take_over(inode, place, usage, stamp.length).is_ok();
        if !self.open.contains_key(&opened) {
            self.file_server.send(&ToFileServer::Close(vec![opened])).map_err(io::Error::other)?;
        }
        Ok(is_adopted)
    }

    fn usage_of_untracked(&self, place: &Path) -> io::Result<Usage> {
        fs::set_permissions(place, Permissions::from_mode(0o700))?;
        let mut usage = Usage::new(File::open(place)?);
        usage.base = Some(tempfile::tempfile_in(&self.scratch)?);
        usage.may_map = true;
        Ok(usage)
    }

    /// Makes an untracked file the replica of an original that the file server holds, and that has this length.
    fn take_over(
        &mut self,
        inode: Inode,
        place: &Path,
        usage: Usage,
        length: u64,
    ) -> io::Result<()> {
        for offset in (0..length).step_by(BLOCK as usize) {
            let FromFileServer::Block(block) = self.ask(&ToFileServer::Read(inode, offset))? else {
                return Err(unexpected_answer());
            };
            usage.base.iter().try_for_each(|base| base.write_all_at(&block, offset))?;
        }
        if let Some(known) = self.files.get(&inode) {
            self.originals.remove(&known.local);
        }
        self.register(inode, place.to_owned(), &usage.file)?;
        self.open.insert(inode, usage);
        let (replica, _) = self.open_file(inode);
        replica.has_content = true;
        replica.length = length;
        Ok(())
    }

    fn adopt(&mut self, place: &Path, found: &Metadata) -> io::Result<()> {
        let path = at_home(place);
        let mut perform = |operation: Operation, path: &Path| {
            self.call_at_home(Call {
                operation,
                names: vec![Target::Absolute(path.into())],
                follows: false,
            })
        };
        let folders: Vec<(&Path, &Path)> =
            path.ancestors().zip(place.ancestors()).skip(1).collect();
        for (folder, replica) in folders.into_iter().rev() {
            let creation = Creation { mode: replica.metadata()?.mode(), umask: 0 };
            // Most exist, and any other failure shows below.
            let _ = perform(Operation::MakeFolder(creation), folder);
        }
        if found.is_symlink() {
            perform(Operation::Symlink(place.read_link()?.into()), &path)?;
            return fs::remove_file(place);
        }
        let usage = self.usage_of_untracked(place)?;
        let flags = libc::O_WRONLY | libc::O_CREAT | libc::O_EXCL;
        let creation = Creation { mode: found.mode(), umask: 0 };
        let request = ToFileServer::Open(Target::Absolute(path.into()), flags, creation);
        let FromFileServer::Opened(Entry::File(inode, ..), _) = self.ask(&request)? else {
            return Err(unexpected_answer());
        };
        self.forget(inode);
        self.take_over(inode, place, usage, 0)
    }
}
