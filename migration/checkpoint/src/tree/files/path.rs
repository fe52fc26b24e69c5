//! Files, folders and harmless devices, which are opened again by their paths.

use std::ffi::OsString;
use std::io::{self, Seek};
use std::os::fd::OwnedFd;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::FileTypeExt;

use rustix::fs::{Mode, OFlags, SeekFrom, open, seek};
use serde::{Deserialize, Serialize};

use super::borrowed::Borrowed;
use crate::descriptors::HARMLESS_DEVICES;
use crate::tree::error::{Result, Step};

#[derive(Debug, Serialize, Deserialize)]
pub struct NamedFile {
    path: OsString,
    offset: u64,
}

impl NamedFile {
    pub fn capture(descriptor: &Borrowed) -> Result<Self> {
        let Borrowed { name, found, .. } = descriptor;
        let is_device = found.file_type().is_char_device() || found.file_type().is_block_device();
        if is_device && !HARMLESS_DEVICES.iter().any(|device| name == device) {
            return Err(descriptor.refuse(format!("the device {}", name.display())));
        } else if name.as_bytes().starts_with(b"/proc/")
            && name.as_bytes().get(6).is_some_and(u8::is_ascii_digit)
        {
            return Err(descriptor.refuse(name.display().to_string()));
        } else if found.is_dir() && offset(descriptor) != 0 {
            // Its position means nothing to another file system.
            return Err(descriptor.refuse(format!("a listing of {}", name.display())));
        }
        Ok(Self { path: name.clone(), offset: offset(descriptor) })
    }

    pub fn restore(&self, flags: i32) -> Result<OwnedFd> {
        reopen(&self.path, flags, self.offset).step(&format!("open {}", self.path.display()))
    }
}

pub fn offset(descriptor: &Borrowed) -> u64 {
    (&descriptor.file).stream_position().unwrap_or(0)
}

pub fn reopen(path: &OsString, flags: i32, offset: u64) -> io::Result<OwnedFd> {
    // The path has its links resolved, or is a link in `/proc` to what is meant.
    let mut flags = flags & !libc::O_NOFOLLOW;
    if flags & libc::O_TMPFILE == libc::O_TMPFILE {
        flags &= !libc::O_TMPFILE;
    }
    let file = open(path, OFlags::from_bits_retain(flags as u32) | OFlags::CLOEXEC, Mode::empty())?;
    if offset != 0 {
        seek(&file, SeekFrom::Start(offset))?;
    }
    Ok(file)
}
