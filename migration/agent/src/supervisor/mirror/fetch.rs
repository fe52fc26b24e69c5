//! From the home to the mirror.

use std::fs::File;
use std::io::{self, Seek, Write};

use paceline_link::files::patch::{Patch, grow};
use paceline_link::files::{
    BLOCK, Digest, FromFileServer, Inode, Stamp, ToFileServer, digest, path_of, read_at,
};

use super::{Mirror, out_of_turn};

impl Mirror {
    /// Brings an open stand-in up to date, if `stamp` shows that it may not be. What the guest had
    /// written must have been sent.
    pub(super) fn refresh(&mut self, inode: Inode, stamp: Stamp, shipped: bool) -> io::Result<()> {
        let (stand_in, usage) = self.pair(inode);
        let is_empty = stand_in.has_content && [stand_in.length, stamp.length] == [0; 2];
        if is_empty && !usage.writes() {
            stand_in.fetched = Some((stamp, false));
        }
        if is_empty || stand_in.fetched == Some((stamp, true)) {
            return Ok(());
        }
        self.fetch(inode, shipped).map(drop)
    }

    /// Says whether another program had overwritten bytes that were not zero.
    pub(super) fn fetch(&mut self, inode: Inode, shipped: bool) -> io::Result<bool> {
        let fetched = self.fetch_blocks(inode, shipped);
        let (stand_in, usage) = self.pair(inode);
        if !usage.writes() {
            // A restorer knows a mapped file by this time.
            stand_in.mark = stand_in.fetched.map_or(stand_in.mark, |(stamp, _)| stamp.time());
            usage.file.set_modified(stand_in.mark)?;
            stand_in.mark = usage.file.metadata()?.modified()?;
        }
        fetched
    }

    fn fetch_blocks(&mut self, inode: Inode, shipped: bool) -> io::Result<bool> {
        let (stamp, settled, digests) = loop {
            let FromFileServer::Digests(stamp, settled, digests) =
                self.ask(&ToFileServer::Digest(inode))?
            else {
                return Err(out_of_turn());
            };
            if self.resize(inode, stamp.length)? {
                break (stamp, settled, digests);
            }
        };
        self.pair(inode).0.fetched = None;
        let mut was_overwritten = false;
        for (offset, wanted) in (0..stamp.length).step_by(BLOCK as usize).zip(&digests) {
            let length = BLOCK.min(stamp.length - offset);
            let (_, usage) = self.pair(inode);
            let old = read_at(usage.base.as_ref().unwrap_or(&usage.file), offset, length)?;
            if digest(&old) == *wanted {
                continue;
            }
            let mut new = self.block(inode, offset, wanted, shipped)?;
            new.resize(length as usize, 0);
            let (_, usage) = self.pair(inode);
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
        let (stand_in, usage) = self.pair(inode);
        stand_in.has_content = true;
        stand_in.fetched = (!usage.writes()).then_some((stamp, settled));
        (usage.aligned, usage.is_stale) = (u64::MAX, false);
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
            return Err(out_of_turn());
        };
        if shipped {
            self.cache.keep(&digest(&block), &block)?;
        }
        Ok(block.into_vec())
    }

    /// Gives a stand-in its original's length. If the guest has appended meanwhile, that is sent
    /// home, and the answer is no.
    fn resize(&mut self, inode: Inode, length: u64) -> io::Result<bool> {
        let (stand_in, usage) = self.pair(inode);
        if length < stand_in.length {
            return self.set_length(inode, length).map(|()| true);
        } else if length > stand_in.length && !usage.appends {
            grow(&usage.writer()?, length)?;
            usage.base.iter().try_for_each(|base| base.set_len(length))?;
            stand_in.length = length;
        }
        // Room is appended, since the guest's next bytes would otherwise land in it.
        while let gap @ 1.. = BLOCK.min(length.saturating_sub(self.pair(inode).0.length)) {
            let (stand_in, usage) = self.pair(inode);
            let mut appender = File::options().append(true).open(path_of(&usage.file))?;
            let added = appender.write(&vec![0; gap as usize])? as u64;
            let expected = stand_in.length;
            let end = appender.stream_position()?;
            if end - added > expected {
                self.push_until(inode, end - added);
            }
            let (stand_in, usage) = self.pair(inode);
            let failure = usage.failure.map(io::Error::from_raw_os_error);
            usage.base.iter().try_for_each(|base| base.set_len(end))?;
            stand_in.length = end;
            if let Some(error) = failure {
                self.lose(inode, error.to_string());
                return Err(error);
            } else if end - added > expected {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
