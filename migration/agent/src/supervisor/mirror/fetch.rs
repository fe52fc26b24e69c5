//! Copies content from the home to the mirror.

use std::fs::File;
use std::io::{self, Seek, Write};

use paceline_link::files::patch::{Patch, grow};
use paceline_link::files::{
    BLOCK, Digest, FromFileServer, Inode, Stamp, ToFileServer, digest, path_of, read_at,
};

use super::state::{Mirror, unexpected_answer};

impl Mirror {
    /// Brings an open replica up to date, if `stamp` shows that it may not be. What the guest had
    /// written must have been sent.
    pub(super) fn refresh(&mut self, inode: Inode, stamp: Stamp, shipped: bool) -> io::Result<()> {
        let (replica, usage) = self.open_file(inode);
        let is_empty = replica.has_content && [replica.length, stamp.length] == [0; 2];
        if is_empty && !usage.writes() {
            replica.fetched = Some((stamp, false));
        }
        if is_empty || replica.fetched == Some((stamp, true)) {
            return Ok(());
        }
        self.fetch(inode, shipped).map(drop)
    }

    /// Says whether another program had overwritten bytes that were not zero.
    pub(super) fn fetch(&mut self, inode: Inode, shipped: bool) -> io::Result<bool> {
        let fetched = self.fetch_blocks(inode, shipped);
        let (replica, usage) = self.open_file(inode);
        if !usage.writes() {
            // A restorer knows a mapped file by this time.
            replica.mtime = replica.fetched.map_or(replica.mtime, |(stamp, _)| stamp.time());
            usage.file.set_modified(replica.mtime)?;
            replica.mtime = usage.file.metadata()?.modified()?;
        }
        fetched
    }

    fn fetch_blocks(&mut self, inode: Inode, shipped: bool) -> io::Result<bool> {
        let (stamp, is_stable, digests) = loop {
            let FromFileServer::Digests(stamp, is_stable, digests) =
                self.ask(&ToFileServer::Digest(inode))?
            else {
                return Err(unexpected_answer());
            };
            if self.resize(inode, stamp.length)? {
                break (stamp, is_stable, digests);
            }
        };
        self.open_file(inode).0.fetched = None;
        let mut was_overwritten = false;
        for (offset, wanted) in (0..stamp.length).step_by(BLOCK as usize).zip(&digests) {
            let length = BLOCK.min(stamp.length - offset);
            let (_, usage) = self.open_file(inode);
            let old = read_at(usage.base.as_ref().unwrap_or(&usage.file), offset, length)?;
            if digest(&old) == *wanted {
                continue;
            }
            let mut new = self.block(inode, offset, wanted, shipped)?;
            new.resize(length as usize, 0);
            let (_, usage) = self.open_file(inode);
            let Some(patch) = Patch::between(offset, &old, &new) else { continue };
            was_overwritten |= patch.overwrites();
            match &usage.base {
                // Another of the guest's threads may be writing beside these bytes.
                Some(base) => {
                    patch.apply(&usage.writer()?).and_then(|()| patch.apply_alone(base))?
                }
                None => patch.apply_alone(&usage.writer()?)?,
            }
        }
        let (replica, usage) = self.open_file(inode);
        replica.has_content = true;
        replica.fetched = (!usage.writes()).then_some((stamp, is_stable));
        usage.aligned = u64::MAX;
        usage.is_stale = false;
        Ok(was_overwritten)
    }

    fn block(
        &mut self,
        inode: Inode,
        offset: u64,
        wanted: &Digest,
        shipped: bool,
    ) -> io::Result<Vec<u8>> {
        if let Some(block) = self.cache.block(wanted) {
            return Ok(block);
        }
        let FromFileServer::Block(block) = self.ask(&ToFileServer::Read(inode, offset))? else {
            return Err(unexpected_answer());
        };
        if shipped {
            self.cache.store(&digest(&block), &block)?;
        }
        Ok(block.into_vec())
    }

    /// Gives a replica its original's length. If the guest has appended meanwhile, that is sent
    /// home, and the result is `false`.
    fn resize(&mut self, inode: Inode, length: u64) -> io::Result<bool> {
        let (replica, usage) = self.open_file(inode);
        if length < replica.length {
            return self.set_length(inode, length).map(|()| true);
        } else if length > replica.length && !usage.appends {
            grow(&usage.writer()?, length)?;
            usage.base.iter().try_for_each(|base| base.set_len(length))?;
            replica.length = length;
        }
        // The gap is appended, since the guest's next append could otherwise land inside it.
        while let gap @ 1.. = BLOCK.min(length.saturating_sub(self.open_file(inode).0.length)) {
            let (replica, usage) = self.open_file(inode);
            let mut appender = File::options().append(true).open(path_of(&usage.file))?;
            let added = appender.write(&vec![0; gap as usize])? as u64;
            let expected = replica.length;
            let end = appender.stream_position()?;
            if end - added > expected {
                self.push_until(inode, end - added);
            }
            let (replica, usage) = self.open_file(inode);
            let failure = usage.failure.map(io::Error::from_raw_os_error);
            usage.base.iter().try_for_each(|base| base.set_len(end))?;
            replica.length = end;
            if let Some(error) = failure {
                self.note_undeliverable(inode, error.to_string());
                return Err(error);
            } else if end - added > expected {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Follows a truncation at home.
    pub(super) fn set_length(&mut self, inode: Inode, length: u64) -> io::Result<()> {
        let (replica, usage) = self.open_file(inode);
        usage.writer()?.set_len(length)?;
        usage.base.iter().try_for_each(|base| base.set_len(length))?;
        replica.length = length;
        replica.fetched = None;
        if length == 0 {
            replica.has_content = true;
            usage.aligned = u64::MAX;
            usage.failure = None;
        }
        if usage.writes() { Ok(()) } else { usage.file.set_modified(replica.mtime) }
    }
}
