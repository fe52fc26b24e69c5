//! The small things that a process has one of.

use std::ffi::OsString;
use std::io;

use serde::{Deserialize, Serialize};
use zerocopy::IntoBytes;

use crate::tree::error::{Obstacle, Result, Step};
use crate::tree::procfs::{self, Fields, Stat};
use crate::tree::trace::remote::Remote;

const NAMESPACES: [&str; 7] = ["user", "pid", "mnt", "net", "ipc", "uts", "time"];

/// The commands of `membarrier` that fail unless a process has registered, which it does with the
/// command of twice that number.
const BARRIERS: [u64; 3] = [8, 32, 128];

/// `arch_prctl`'s codes for the registers that a process must ask for, and AMX's number among them.
const GET_PERMITTED: u64 = 0x1022;
const REQUEST_PERMISSION: u64 = 0x1023;
const AMX: u64 = 18;

#[derive(Debug, Serialize, Deserialize)]
pub struct Attributes {
    pub program: OsString,
    folder: OsString,
    umask: u64,
    personality: u64,
    is_subreaper: bool,
    without_huge_pages: bool,
    may_use_amx: bool,
    barriers: Vec<u64>,
    /// Where its code, data, heap, stack, arguments and environment are, as in `prctl_mm_map`.
    memory_layout: [u64; 11],
    auxiliary_vector: Vec<u8>,
}

pub fn check(pid: i32) -> Result<()> {
    for name in NAMESPACES {
        let file = format!("ns/{name}");
        if procfs::link(pid, &file).ok() != procfs::link(std::process::id() as i32, &file).ok() {
            return Err(Obstacle::Namespace(name).of(pid));
        }
    }
    if procfs::link(pid, "root").step("find its root folder")? != "/" {
        return Err(Obstacle::ChangedRoot.of(pid));
    } else if procfs::is_removed(&procfs::link(pid, "cwd").step("find its working folder")?) {
        return Err(Obstacle::FolderRemoved.of(pid));
    }
    Ok(())
}

impl Attributes {
    pub fn capture(pid: i32, remote: &Remote) -> io::Result<Self> {
        let stat = Stat::read(pid)?;
        let mut memory_layout = [0; 11];
        for (word, field) in
            memory_layout.iter_mut().zip([26, 27, 45, 46, 47, 0, 28, 48, 49, 50, 51])
        {
            *word = if field == 0 { remote.call(libc::SYS_brk, &[0])? } else { stat.field(field)? };
        }
        let subreaper = [libc::PR_GET_CHILD_SUBREAPER as u64, remote.scratch];
        let permitted = remote.ask::<u64>(libc::SYS_arch_prctl, &[GET_PERMITTED, remote.scratch]);
        Ok(Self {
            program: procfs::link(pid, "exe")?,
            folder: procfs::link(pid, "cwd")?,
            umask: Fields::read(pid, "status")?.number("Umask", 8)?,
            personality: remote.call(libc::SYS_personality, &[u32::MAX.into()])?,
            is_subreaper: remote.ask::<i32>(libc::SYS_prctl, &subreaper)? != 0,
            without_huge_pages: remote.prctl(libc::PR_GET_THP_DISABLE, 0).is_ok_and(|it| it != 0),
            may_use_amx: permitted.is_ok_and(|it| it >> AMX & 1 == 1),
            barriers: BARRIERS
                .into_iter()
                .filter(|it| remote.call(libc::SYS_membarrier, &[*it]).is_ok())
                .collect(),
            memory_layout,
            auxiliary_vector: procfs::read(pid, "auxv")?,
        })
    }

    /// Its memory must be mapped, since the personality changes what a mapping gets.
    pub fn restore(&self, remote: &Remote) -> Result<()> {
        let enter = || remote.call(libc::SYS_chdir, &[remote.put_text(&self.folder)?]);
        enter().step(&format!("enter {}", self.folder.display()))?;
        let restore = || {
            remote.call(libc::SYS_umask, &[self.umask])?;
            remote.call(libc::SYS_personality, &[self.personality])?;
            remote.prctl(libc::PR_SET_CHILD_SUBREAPER, self.is_subreaper.into())?;
            remote.prctl(libc::PR_SET_THP_DISABLE, self.without_huge_pages.into())?;
            if self.may_use_amx {
                remote.call(libc::SYS_arch_prctl, &[REQUEST_PERMISSION, AMX])?;
            }
            for barrier in &self.barriers {
                remote.call(libc::SYS_membarrier, &[barrier << 1])?;
            }
            self.restore_memory_layout(remote)
        };
        restore().step("restore a process's attributes")
    }

    fn restore_memory_layout(&self, remote: &Remote) -> io::Result<()> {
        const SIZE: u64 = 104;
        // The upper half of the last word says that the program's file stays as it is.
        let vector = [remote.scratch + SIZE, self.auxiliary_vector.len() as u64 | u64::MAX << 32];
        let map =
            [self.memory_layout.as_bytes(), vector.as_bytes(), &self.auxiliary_vector].concat();
        let arguments =
            [libc::PR_SET_MM as u64, libc::PR_SET_MM_MAP as u64, remote.put(map.as_slice())?, SIZE];
        remote.call(libc::SYS_prctl, &arguments).map(drop)
    }
}
