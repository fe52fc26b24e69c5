//! From the mirror to the home.

use std::fs::File;
use std::io::{self, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use paceline_link::files::{BLOCK, Digest, Stamp, ToPorter, blocks, digest};

use super::{Mirror, StandIn};

impl Mirror {
    /// Sends home what has changed at and below a path. One failure does not hold up the rest.
    pub fn push(&mut self, path: &Path) -> io::Result<()> {
        let place: PathBuf = self.stand_in(path);
        if place.is_symlink() || !place.is_dir() {
            return self.push_file(path);
        }
        let names = place.read_dir()?.flatten().map(|entry| path.join(entry.file_name()));
        let results: Vec<io::Result<()>> = names.map(|path| self.push(&path)).collect();
        results.into_iter().collect()
    }

    /// The same for one file, or for the new files in one folder.
    pub(super) fn push_shallow(&mut self, path: &Path) -> io::Result<()> {
        let place: PathBuf = self.stand_in(path);
        if !place.is_dir() {
            return self.push_file(path);
        }
        for path in place.read_dir()?.flatten().map(|entry| path.join(entry.file_name())) {
            if !self.files.contains_key(&path) {
                self.push_file(&path)?;
            }
        }
        Ok(())
    }

    fn push_file(&mut self, path: &Path) -> io::Result<()> {
        let place: PathBuf = self.stand_in(path);
        let Some(found) = place.symlink_metadata().ok().filter(|found| found.is_file()) else {
            return Ok(());
        };
        let (now, is_new): (Stamp, bool) = (Stamp::of(&found), !self.files.contains_key(path));
        let known: &StandIn = self
            .files
            .entry(path.to_owned())
            .or_insert_with(|| StandIn { blocks: Some(Vec::new()), ..StandIn::default() });
        if known.stamp == Some(now) {
            return Ok(());
        }
        let (settled, length, mode): (bool, u64, u32) =
            (now.is_settled(), known.length, known.mode);
        let had: Option<Vec<Digest>> = known.blocks.clone().filter(|_| !known.appending);
        let compares: bool = had.is_some();
        match had {
            Some(had) => self.send_blocks(path, &File::open(&place)?, now.length, &had)?,
            None if now.length > length => {
                self.send_tail(path, &File::open(&place)?, length..now.length)?
            }
            None => {}
        }
        let shrunk: Option<u64> = (compares && now.length < length).then_some(now.length);
        if is_new || shrunk.is_some() || now.mode != mode {
            self.ask(&ToPorter::Shape(
                path.into(),
                shrunk,
                (now.mode != mode).then_some(now.mode),
            ))?;
        }
        self.amend(path, |known| {
            (known.length, known.mode, known.stamp) = (now.length, now.mode, settled.then_some(now))
        });
        Ok(())
    }

    fn send_blocks(
        &mut self,
        path: &Path,
        file: &File,
        length: u64,
        had: &[Digest],
    ) -> io::Result<()> {
        let mut names: Vec<Digest> = Vec::new();
        for (index, block) in blocks(file, length).enumerate() {
            let block: Vec<u8> = block?;
            names.push(digest(&block));
            if had.get(index) != names.last() {
                self.ask(&ToPorter::Write(path.into(), Some(index as u64 * BLOCK), block.into()))?;
            }
        }
        self.amend(path, |known| known.blocks = Some(names));
        Ok(())
    }

    fn send_tail(
        &mut self,
        path: &Path,
        mut file: &File,
        tail: std::ops::Range<u64>,
    ) -> io::Result<()> {
        file.seek(SeekFrom::Start(tail.start))?;
        for block in blocks(file, tail.end - tail.start) {
            let block: Vec<u8> = block?;
            let length: u64 = block.len() as u64;
            self.ask(&ToPorter::Write(path.into(), None, block.into()))?;
            self.amend(path, |known| (known.length, known.blocks) = (known.length + length, None));
        }
        Ok(())
    }

    fn amend(&mut self, path: &Path, change: impl FnOnce(&mut StandIn)) {
        self.files.get_mut(path).map(change);
    }
}
