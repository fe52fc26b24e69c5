//! What is mapped where, and with which properties. [`pages`](super::pages) has the contents.

use std::ffi::OsString;
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::vdso;
use crate::image::FileStamp;
use crate::tree::error::{Error, Obstacle, Result, Step};
use crate::tree::nameless::{NamelessFiles, Recreated};
use crate::tree::procfs::{self, Area};
use crate::tree::trace::remote::Remote;

const MAP_DROPPABLE: i32 = 8;

/// What a word of `VmFlags` takes to restore.
enum Flag {
    /// It follows from the protection or from the kind of mapping, or is the kernel's bookkeeping.
    Implied,
    Map(i32),
    Advice(i32),
    Locked,
    LockedOnFault,
    Refused(&'static str),
}

fn flag(word: &str) -> Option<Flag> {
    Some(match word {
        "rd" | "wr" | "ex" | "sh" | "mr" | "mw" | "me" | "ms" | "dw" | "ac" | "sd" => Flag::Implied,
        "gd" => Flag::Map(libc::MAP_GROWSDOWN),
        "nr" => Flag::Map(libc::MAP_NORESERVE),
        "dp" => Flag::Map(MAP_DROPPABLE),
        "sr" => Flag::Advice(libc::MADV_SEQUENTIAL),
        "rr" => Flag::Advice(libc::MADV_RANDOM),
        "dc" => Flag::Advice(libc::MADV_DONTFORK),
        "wf" => Flag::Advice(libc::MADV_WIPEONFORK),
        "dd" => Flag::Advice(libc::MADV_DONTDUMP),
        "hg" => Flag::Advice(libc::MADV_HUGEPAGE),
        "nh" => Flag::Advice(libc::MADV_NOHUGEPAGE),
        "mg" => Flag::Advice(libc::MADV_MERGEABLE),
        "lo" => Flag::Locked,
        "lf" => Flag::LockedOnFault,
        "io" | "pf" | "mm" | "de" => Flag::Refused("from a device or the kernel"),
        "ht" => Flag::Refused("with reserved huge pages"),
        "um" | "uw" | "ui" => Flag::Refused("for a userfaultfd"),
        "ss" => Flag::Refused("as a shadow stack"),
        "sl" => Flag::Refused("and sealed"),
        "gu" => Flag::Refused("with guard markers"),
        _ => return None,
    })
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Mapping {
    pub start: u64,
    pub end: u64,
    pub backing: Backing,
    protection: i32,
    shared: bool,
    map_flags: i32,
    advice: Vec<i32>,
    /// The flags of `mlock2`.
    lock: Option<u32>,
    /// Which of its pages the image needs.
    #[serde(skip)]
    pub contents: Contents,
}

#[derive(Debug, Serialize, Deserialize)]
pub enum Backing {
    Anonymous,
    File {
        path: OsString,
        stamp: FileStamp,
        offset: u64,
    },
    /// Memory that the tree shares, or a file that has been removed.
    Nameless {
        file: usize,
        offset: u64,
        writable: bool,
    },
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Contents {
    #[default]
    None,
    /// Those that the process has written to.
    Written,
    All,
}

pub fn capture(pid: i32, areas: &[Area], nameless: &mut NamelessFiles) -> Result<Vec<Mapping>> {
    let own = areas.iter().filter(|area| !vdso::is_part(area));
    own.map(|area| Mapping::capture(pid, area, nameless)).collect()
}

impl Mapping {
    fn capture(pid: i32, area: &Area, nameless: &mut NamelessFiles) -> Result<Self> {
        let refuse = |how: &str| {
            let name = if area.name.is_empty() {
                "memory".into()
            } else {
                area.name.display().to_string()
            };
            Obstacle::Mapping { name, how: how.to_owned() }.of(pid)
        };
        let mut mapping = Self {
            start: area.start,
            end: area.end,
            backing: Backing::Anonymous,
            protection: area.protection,
            shared: area.shared,
            map_flags: 0,
            advice: Vec::new(),
            lock: None,
            contents: if area.has_private_pages { Contents::Written } else { Contents::None },
        };
        for word in &area.flags {
            match flag(word).ok_or_else(|| refuse(&format!("with the unknown flag `{word}`")))? {
                Flag::Implied => {}
                Flag::Map(flag) => mapping.map_flags |= flag,
                Flag::Advice(advice) => mapping.advice.push(advice),
                Flag::Locked => mapping.lock = mapping.lock.or(Some(0)),
                Flag::LockedOnFault => mapping.lock = Some(libc::MLOCK_ONFAULT),
                Flag::Refused(how) => return Err(refuse(how)),
            }
        }

        let name = area.name.as_bytes();
        let writable = area.flags.iter().any(|word| word == "mw");
        if area.has_protection_key {
            return Err(refuse("with a protection key"));
        } else if mapping.map_flags & MAP_DROPPABLE != 0 {
            // The kernel may zero these at any time, and they hold the state of its random numbers.
            mapping.contents = Contents::None;
        } else if name.starts_with(b"/SYSV") {
            return Err(refuse("as System V shared memory"));
        } else if area.shared
            && (procfs::is_removed(&area.name) || name.starts_with(b"[anon_shmem:"))
        {
            let file =
                nameless.mapped(pid, area).ok_or_else(|| refuse("that another process shares"))?;
            mapping.backing = Backing::Nameless { file, offset: area.offset, writable };
        } else if area.shared && writable {
            return Err(refuse("for writing"));
        } else if procfs::is_removed(&area.name) {
            mapping.contents = Contents::All;
        } else if name.starts_with(b"/") && name != b"/dev/zero" {
            let found = Path::new(&area.name).metadata().ok();
            // Overlay file systems give the two other devices, and on old kernels other numbers.
            let found = found.filter(|it| {
                it.is_file() && (it.ino() == area.inode.number || it.dev() != area.inode.device)
            });
            let found = found.ok_or_else(|| refuse("which is not the file at that path"))?;
            mapping.backing = Backing::File {
                path: area.name.clone(),
                stamp: FileStamp::of(&found),
                offset: area.offset,
            };
        } else if !matches!(name, b"" | b"[heap]" | b"[stack]" | b"/dev/zero")
            && !name.starts_with(b"[anon:")
        {
            return Err(refuse("by the kernel"));
        }
        Ok(mapping)
    }

    pub fn restore(&self, remote: &Remote, nameless: &Recreated) -> Result<()> {
        let open = |path: &OsString, writable: bool| {
            let access = if writable { libc::O_RDWR } else { libc::O_RDONLY };
            remote.call(libc::SYS_open, &[remote.put_text(path)?, access as u64])
        };
        let (file, offset) = match &self.backing {
            Backing::Anonymous => (None, 0),
            Backing::File { path, stamp, offset } => {
                let step = format!("open {}", path.display());
                if FileStamp::of(&Path::new(path).metadata().step(&step)?) != *stamp {
                    return Err(Error::FileDiffers(path.into()));
                }
                (Some(open(path, false).step(&step)?), *offset)
            }
            Backing::Nameless { file, offset, writable } => {
                let path = procfs::path_of(nameless.get(*file)?);
                (Some(open(&path, *writable).step("open shared memory")?), *offset)
            }
        };
        self.map(remote, file, offset).step(&format!("map its memory at {:#x}", self.start))
    }

    fn map(&self, remote: &Remote, file: Option<u64>, offset: u64) -> io::Result<()> {
        let kind = match self.map_flags & MAP_DROPPABLE {
            0 if self.shared => libc::MAP_SHARED,
            0 => libc::MAP_PRIVATE,
            _ => 0,
        };
        let anonymous = if file.is_none() { libc::MAP_ANONYMOUS } else { 0 };
        let flags = libc::MAP_FIXED | kind | anonymous | self.map_flags;
        let length = self.end.wrapping_sub(self.start);
        let arguments = [
            self.start,
            length,
            self.protection as u64,
            flags as u64,
            file.unwrap_or(u64::MAX),
            offset,
        ];
        remote.call(libc::SYS_mmap, &arguments)?;
        if let Some(file) = file {
            remote.close(file)?;
        }
        for advice in &self.advice {
            let advised = remote.call(libc::SYS_madvise, &[self.start, length, *advice as u64]);
            // The others only bear on speed, and this kernel may lack them.
            if [libc::MADV_DONTFORK, libc::MADV_WIPEONFORK].contains(advice) {
                advised?;
            }
        }
        Ok(())
    }

    /// Once its contents are there.
    pub fn lock(&self, remote: &Remote) -> Result<()> {
        if let Some(flags) = self.lock {
            // The kernel cannot fault in what nobody may touch, and says so.
            let flags =
                if self.protection == libc::PROT_NONE { libc::MLOCK_ONFAULT } else { flags };
            let arguments = [self.start, self.end - self.start, flags.into()];
            remote.call(libc::SYS_mlock2, &arguments).step("lock its memory")?;
        }
        Ok(())
    }
}
