//! From the home to the mirror.

use std::ffi::OsString;
use std::fs::{self, File, Permissions};
use std::io;
use std::os::unix::fs::{FileExt, PermissionsExt};
use std::path::{Path, PathBuf};

use paceline_link::files::{
    BLOCK, Digest, Entry, FromPorter, Need, Stamp, ToPorter, digest, under,
};

use super::{Mirror, StandIn, settled};

impl Mirror {
    /// Makes a stand-in fit for a need, and says where it is. Blocks that are `shipped` are cached.
    pub fn open(&mut self, path: &Path, need: Need, shipped: bool) -> io::Result<PathBuf> {
        let guess: PathBuf = under(Path::new("/"), path);
        let (path, writable, entry) = self.describe(path, &guess, need)?;
        let (place, writes): (PathBuf, bool) =
            (self.stand_in(&path), !matches!(need, Need::Look | Need::Read));
        if writes && !writable {
            return Err(io::Error::from_raw_os_error(libc::EACCES));
        }
        place.parent().map(fs::create_dir_all).transpose()?;
        match entry {
            Entry::Folder(names) => self.list(&path, names)?,
            Entry::Absent => {
                if self.files.contains_key(&path) {
                    self.remove(&path)?;
                }
                if need == Need::Append {
                    self.files
                        .insert(path.clone(), StandIn { appending: true, ..StandIn::default() });
                }
            }
            Entry::File(stamp, blocks) => self.refresh(&path, need, stamp, blocks, shipped)?,
        }
        self.touched.extend(writes.then_some(path));
        Ok(place)
    }

    /// What is at home once the guest's own changes are. `guess` is right unless links are in the way.
    fn describe(
        &mut self,
        path: &Path,
        guess: &Path,
        need: Need,
    ) -> io::Result<(PathBuf, bool, Entry)> {
        self.push_shallow(guess)?;
        // A stand-in that has its content may be open, and has to keep it.
        let whole: bool =
            self.files.get(guess).is_some_and(|it| it.blocks.is_some() && !it.appending);
        let wholly: bool =
            matches!(need, Need::Read | Need::Update) || (whole && need != Need::Replace);
        match self.ask(&ToPorter::Describe(path.into(), wholly))? {
            FromPorter::Found { path: real, writable, entry } => match PathBuf::from(real) {
                real if real == guess || path == real => Ok((real, writable, entry)),
                real => self.describe(&real, &real, need),
            },
            _ => Err(io::ErrorKind::InvalidData.into()),
        }
    }

    /// Names that the guest has not used get stand-ins that nothing can read by mistake.
    fn list(&mut self, folder: &Path, names: Option<Vec<(OsString, bool)>>) -> io::Result<()> {
        let place: PathBuf = self.stand_in(folder);
        if self.files.contains_key(folder) {
            self.remove(folder)?;
        }
        fs::create_dir_all(&place)?;
        let Some(mut names) = names else { return Ok(()) };
        names.sort();
        for name in place.read_dir()?.flatten().map(|entry| entry.file_name()) {
            let path: PathBuf = folder.join(&name);
            if names.binary_search_by(|(it, _)| it.cmp(&name)).is_err()
                && self.files.contains_key(&path)
            {
                self.remove(&path)?;
            }
        }
        for (name, is_folder) in names {
            let (path, place): (PathBuf, PathBuf) =
                (folder.join(&name), self.stand_in(&folder.join(name)));
            if is_folder && !place.exists() {
                fs::create_dir(place)?;
            } else if let Ok(file) = File::create_new(place) {
                file.set_permissions(Permissions::from_mode(0o000))?;
                self.files.insert(path, StandIn::default());
            }
        }
        Ok(())
    }

    fn refresh(
        &mut self,
        path: &Path,
        need: Need,
        home: Stamp,
        wanted: Option<Vec<Digest>>,
        shipped: bool,
    ) -> io::Result<()> {
        let place: PathBuf = self.stand_in(path);
        // The guest may have the file open that the original has replaced.
        if place.is_dir()
            || self
                .files
                .get(path)
                .is_some_and(|it| it.original.is_some_and(|inode| inode != home.inode))
        {
            self.remove(path)?;
        }
        let mut known: StandIn = self.files.get(path).cloned().unwrap_or_default();
        let fits: bool = need != Need::Replace
            && known.original.is_some()
            && match &wanted {
                Some(_) => known.blocks == wanted,
                None => known.appending || known.length == home.length,
            };
        if !fits {
            let _ = fs::set_permissions(&place, Permissions::from_mode(home.mode | 0o600));
            let file: File =
                File::options().write(true).create(true).truncate(false).open(&place)?;
            let length: u64 = if need == Need::Replace { 0 } else { home.length };
            if need == Need::Replace {
                self.ask(&ToPorter::Shape(path.into(), Some(0), None))?;
            }
            let had: Vec<Digest> = known.blocks.take().unwrap_or_default();
            let resizes: bool = known.length != length || need == Need::Replace;
            // Hollow until it is whole, so that a failure sends nothing half-fetched home.
            (known.length, known.mode) = (length, home.mode | 0o600);
            if resizes {
                file.set_len(length)?;
            }
            self.files.insert(path.to_owned(), known.clone());
            known.blocks = match wanted {
                Some(wanted) => Some(self.fill(path, &file, &had, wanted, length, shipped)?),
                None => (length == 0).then(Vec::new),
            };
            file.set_modified(home.time())?;
            known.stamp = settled(&file)?;
        }
        if !fits || known.mode != home.mode {
            fs::set_permissions(&place, Permissions::from_mode(home.mode))?;
        }
        known.appending = match need {
            Need::Look | Need::Read => known.appending,
            _ => need == Need::Append,
        };
        self.files.insert(
            path.to_owned(),
            StandIn { original: Some(home.inode), mode: home.mode, ..known },
        );
        Ok(())
    }

    /// Gives the digests of what was written, which differ if the original has changed meanwhile.
    fn fill(
        &mut self,
        path: &Path,
        file: &File,
        had: &[Digest],
        mut wanted: Vec<Digest>,
        length: u64,
        shipped: bool,
    ) -> io::Result<Vec<Digest>> {
        for (index, name) in
            wanted.iter_mut().enumerate().filter(|(index, name)| had.get(*index) != Some(name))
        {
            let offset: u64 = index as u64 * BLOCK;
            if let Some(block) = self.cache.block(name) {
                file.write_all_at(&block, offset)?;
                continue;
            }
            let FromPorter::Block(mut block) = self.ask(&ToPorter::Read(path.into(), offset))?
            else {
                return Err(io::ErrorKind::InvalidData.into());
            };
            block.resize(BLOCK.min(length.saturating_sub(offset)) as usize, 0);
            *name = digest(&block);
            if shipped {
                self.cache.keep(name, &block)?;
            }
            file.write_all_at(&block, offset)?;
        }
        Ok(wanted)
    }
}
