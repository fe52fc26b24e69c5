//! Pipes whose ends are all in the tree, with what is in them.

use std::fs::File;
use std::io::{self, Read, Write};
use std::os::fd::OwnedFd;
use std::os::unix::fs::OpenOptionsExt;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::ioctl_fionread;
use rustix::pipe::{
    PipeFlags, SpliceFlags, fcntl_getpipe_size, fcntl_setpipe_size, pipe_with, tee,
};
use serde::{Deserialize, Serialize};

use super::borrowed::Borrowed;
use super::path::reopen;
use crate::tree::procfs;

#[derive(Debug, Serialize, Deserialize)]
pub struct Pipe {
    capacity: usize,
    contents: Vec<u8>,
}

/// Whether the other end is closed in every process, also in those that we cannot see.
pub fn is_broken(end: &Borrowed) -> bool {
    let mut watched = [PollFd::new(&end.file, PollFlags::empty())];
    poll(&mut watched, Some(&Timespec::default())).is_ok()
        && watched[0].revents().intersects(PollFlags::HUP | PollFlags::ERR)
}

fn with_capacity(capacity: usize) -> io::Result<[File; 2]> {
    let (reader, writer) = pipe_with(PipeFlags::CLOEXEC | PipeFlags::NONBLOCK)?;
    fcntl_setpipe_size(&writer, capacity)?;
    Ok([reader.into(), writer.into()])
}

impl Pipe {
    pub fn capture(end: &Borrowed) -> io::Result<Self> {
        let capacity = fcntl_getpipe_size(&end.file)?;
        let mut contents = vec![0; ioctl_fionread(&end.file)? as usize];
        if !contents.is_empty() {
            let source =
                File::options().read(true).custom_flags(libc::O_NONBLOCK).open(end.proc_path())?;
            let [mut reader, writer] = with_capacity(capacity)?;
            tee(&source, &writer, contents.len(), SpliceFlags::NONBLOCK)?;
            reader.read_exact(&mut contents)?;
        }
        Ok(Self { capacity, contents })
    }

    /// Both ends, which must be kept until the tree's own have been opened.
    pub fn restore(&self) -> io::Result<[File; 2]> {
        let ends = with_capacity(self.capacity)?;
        (&ends[1]).write_all(&self.contents)?;
        Ok(ends)
    }
}

pub fn open_end(ends: &[File; 2], flags: i32) -> io::Result<OwnedFd> {
    reopen(&procfs::path_of(&ends[0]), flags, 0)
}
