//! Files that have no name, so that their contents travel: removed scratch files, memfds and shared
//! memory.

use std::ffi::OsString;
use std::fs::{File, Metadata};
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{FileExt, OpenOptionsExt};
use std::path::Path;

use rustix::fs::{MemfdFlags, memfd_create};
use serde::{Deserialize, Serialize};

use super::error::{Error, Result, Step};
use super::outsiders::{Outsiders, inode};
use super::procfs::{Area, Inode};
use super::runs::without_zero_pages;
use super::trace::memory::Memory;

const CHUNK: u64 = 1 << 20;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct NamelessFile {
    length: u64,
    /// Where a removed file was, and so where there is room for it. `None` if it is memory.
    folder: Option<OsString>,
}

/// Where the contents can be read.
enum Origin {
    /// The path of a descriptor in `/proc`.
    Descriptor(String),
    Mapping {
        pid: i32,
        start: u64,
        length: u64,
        offset: u64,
    },
}

/// Those of a tree that is being dumped. Its descriptors must be added before its mappings.
pub struct NamelessFiles {
    pub outsiders: Outsiders,
    found: Vec<(Inode, NamelessFile, Vec<Origin>)>,
}

impl NamelessFiles {
    pub fn new(outsiders: Outsiders) -> Self {
        Self { outsiders, found: Vec::new() }
    }

    /// `None` if a process outside the tree has it too.
    fn index(&mut self, file: Inode, name: &OsString) -> Option<usize> {
        if let Some(known) = self.found.iter().position(|(other, ..)| *other == file) {
            return Some(known);
        } else if self.outsiders.have_open_or_mapped(file) {
            return None;
        }
        let is_memory =
            ["/memfd:", "/dev/", "["].iter().any(|it| name.as_bytes().starts_with(it.as_bytes()));
        let folder = Path::new(name).parent().filter(|_| !is_memory).map(Into::into);
        self.found.push((file, NamelessFile { length: 0, folder }, Vec::new()));
        Some(self.found.len() - 1)
    }

    /// `path` is the descriptor's in `/proc`.
    pub fn opened(&mut self, path: String, name: &OsString, found: &Metadata) -> Option<usize> {
        let index = self.index(inode(found), name)?;
        let (_, file, origins) = &mut self.found[index];
        file.length = found.len();
        *origins = vec![Origin::Descriptor(path)];
        Some(index)
    }

    pub fn mapped(&mut self, pid: i32, area: &Area) -> Option<usize> {
        let index = self.index(area.inode, &area.name)?;
        let (_, file, origins) = &mut self.found[index];
        if !matches!(origins[..], [Origin::Descriptor(_)]) {
            let length = area.end - area.start;
            file.length = file.length.max(area.offset + length);
            origins.push(Origin::Mapping { pid, start: area.start, length, offset: area.offset });
        }
        Some(index)
    }

    pub fn describe(&self) -> Vec<NamelessFile> {
        self.found.iter().map(|(_, file, _)| file.clone()).collect()
    }

    /// Gives `sink` each file's index, an offset, and the bytes there, unless they are zero.
    pub fn dump(
        &self,
        mut sink: impl FnMut(usize, u64, &[u8]) -> io::Result<()>,
    ) -> io::Result<()> {
        let mut buffer = vec![0; CHUNK as usize];
        for (index, (_, file, origins)) in self.found.iter().enumerate() {
            let mut copy =
                |first: u64, length: u64, read: &dyn Fn(u64, &mut [u8]) -> io::Result<()>| {
                    (0..length).step_by(CHUNK as usize).try_for_each(|at| {
                        let bytes = &mut buffer[..CHUNK.min(length - at) as usize];
                        read(at, bytes)?;
                        without_zero_pages(bytes, |part, bytes| {
                            sink(index, first + at + part, bytes)
                        })
                    })
                };
            for origin in origins {
                match *origin {
                    Origin::Descriptor(ref path) => {
                        let source = File::open(path)?;
                        copy(0, file.length, &|at, bytes| source.read_exact_at(bytes, at))?
                    }
                    Origin::Mapping { pid, start, length, offset } => {
                        let memory = Memory::of(pid)?;
                        copy(offset, length, &|at, bytes| memory.read_into(start + at, bytes))?
                    }
                }
            }
        }
        Ok(())
    }
}

/// Those of a tree that is being restored.
pub struct Recreated(pub Vec<File>);

impl Recreated {
    pub fn new(files: &[NamelessFile]) -> Result<Self> {
        let create = |file: &NamelessFile| {
            let in_folder = |folder| {
                File::options()
                    .read(true)
                    .write(true)
                    .mode(0o600)
                    .custom_flags(libc::O_TMPFILE)
                    .open(folder)
                    .ok()
            };
            let made = match file.folder.as_ref().and_then(in_folder) {
                Some(made) => made,
                None => memfd_create("restored", MemfdFlags::CLOEXEC)?.into(),
            };
            made.set_len(file.length).map(|()| made)
        };
        files.iter().map(create).collect::<io::Result<_>>().map(Self).step("make a scratch file")
    }

    pub fn get(&self, index: usize) -> Result<&File> {
        self.0.get(index).ok_or(Error::Damaged("it names a scratch file that it lacks"))
    }
}
