//! Keeps the files that the guest has open in step: sends their changes, notices those that other
//! programs make, and releases those that it has closed.

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;

use paceline_link::files::{BLOCK, FromFileServer, IN_USE, Inode, ToFileServer};
use rustix::fs::fstatvfs;
use rustix::process::geteuid;

use super::push::Depth;
use super::state::{DeliveryError, Mirror, Undelivered};

/// How much of all large files is searched for changes in each period.
const SEARCHED: u64 = 32 << 20;

/// With less room than this, a write may have failed.
const LEAST_ROOM: u64 = 256 << 10;

/// Why the files are synchronized, which decides how thoroughly.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Trigger {
    /// Before a call is made at home.
    Call,
    /// Before a message to the federation.
    Barrier,
    /// At regular intervals.
    Period,
    /// Before a move, and at the end.
    Flush,
}

impl Mirror {
    pub(super) fn synchronize(&mut self, trigger: Trigger) {
        let is_thorough = matches!(trigger, Trigger::Period | Trigger::Flush);
        if self.open.values().any(|usage| usage.writes()) && is_full(&self.scratch, is_thorough) {
            self.note_full_disk();
        }
        // Which are closed is decided first, so that nothing can be written after their last push.
        let mut closed = Vec::new();
        let mut open = Vec::new();
        for (inode, usage) in &mut self.open {
            if usage.failure.is_none() || is_thorough {
                let list = if usage.is_closed() { &mut closed } else { &mut open };
                list.push(*inode);
            }
        }
        let large = self.open.values().filter(|usage| usage.may_differ()).count().max(1) as u64;
        let depth = match trigger {
            Trigger::Call | Trigger::Barrier => Depth::First,
            Trigger::Period => Depth::Part((SEARCHED / large).next_multiple_of(BLOCK)),
            Trigger::Flush => Depth::Whole,
        };
        self.push(&closed, Depth::Whole);
        self.push(&open, depth);
        if trigger == Trigger::Barrier {
            for inode in &open {
                let (replica, usage) = self.open_file(*inode);
                usage.saw_barrier = true;
                usage.is_behind |= usage.may_differ() && replica.length > BLOCK;
            }
        }

        closed.retain(|inode| self.open[inode].failure.is_none());
        let mut checked = if is_thorough { open } else { Vec::new() };
        checked.extend(closed.iter().filter(|inode| self.open[inode].saw_barrier));
        self.check(&checked);
        if trigger == Trigger::Flush {
            closed.iter().chain(&checked).for_each(|inode| self.look_for_overwrites(*inode));
        }
        self.release(closed);
        if self.open.is_empty() && self.in_use && trigger == Trigger::Barrier {
            self.in_use = std::fs::remove_file(self.scratch.join(IN_USE)).is_err();
        }
    }

    /// Learns what other programs have done to these open files.
    pub(super) fn check(&mut self, inodes: &[Inode]) {
        if inodes.is_empty() {
            return;
        }
        let Ok(FromFileServer::Checked(conditions)) =
            self.ask(&ToFileServer::Check(inodes.to_vec()))
        else {
            return;
        };
        for (inode, condition) in inodes.iter().copied().zip(conditions) {
            if condition.changed {
                self.note_change(inode);
                // One that is only read can follow its original.
                if !self.open[&inode].writes() {
                    let _ = self.fetch(inode, false);
                }
            }
            // The next guest opens it again by this name.
            match (self.files[&inode].place.clone(), condition.path) {
                (Some(place), Some(path)) => {
                    drop(self.relocate(&place, &self.place_of(path.as_ref())))
                }
                (Some(_), None) if self.open[&inode].failure.is_none() => self.unlink(inode),
                _ => {}
            }
        }
    }

    /// A write that leaves a byte as it was cannot be seen, and is lost if another program has
    /// changed that byte. Programs that only fill gaps and add to the end are not in each other's way.
    fn look_for_overwrites(&mut self, inode: Inode) {
        let usage = &self.open[&inode];
        let is_in_doubt = usage.is_stale && usage.base.is_some() && !usage.reads && !usage.appends;
        if is_in_doubt && usage.failure.is_none() && self.fetch(inode, false).unwrap_or(true) {
            self.note_conflict(inode);
        }
    }

    fn release(&mut self, closed: Vec<Inode>) {
        for inode in closed.iter().copied() {
            self.look_for_overwrites(inode);
            let (replica, usage) = self.open_file(inode);
            if usage.writes() {
                let _ = usage.file.set_modified(replica.mtime);
            }
            self.open.remove(&inode);
            let replica = &self.files[&inode];
            let is_named = |place: &Path| place.starts_with(self.root());
            let is_lost = self.lost.iter().any(|lost| Some(&lost.place) == replica.place.as_ref());
            if is_lost {
                self.keep_for_the_user(inode);
            } else if !replica.is_input || !replica.place.as_deref().is_some_and(is_named) {
                self.forget(inode);
            }
        }
        if !closed.is_empty() {
            let _ = self.file_server.send(&ToFileServer::Close(closed));
        }
    }

    /// Sends home all that has changed.
    pub fn deliver(&mut self) -> Result<(), DeliveryError> {
        self.adopt_untracked(&self.root(), usize::MAX);
        self.synchronize(Trigger::Flush);
        let failed = self.open.iter().filter_map(|(inode, usage)| {
            let reason = io::Error::from_raw_os_error(usage.failure?).to_string();
            Some(Undelivered { place: self.files[inode].place.clone()?, reason })
        });
        let files: Vec<Undelivered> = failed.chain(self.lost.iter().cloned()).collect();
        if files.is_empty() && !self.was_full {
            return Ok(());
        }
        Err(DeliveryError { files, was_full: self.was_full })
    }
}

/// Only a trial write finds a quota that is used up.
fn is_full(folder: &Path, tries_writing: bool) -> bool {
    let Ok(opened) = File::open(folder) else { return false };
    let is_low = fstatvfs(&opened).is_ok_and(|disk| {
        let free = if geteuid().is_root() { disk.f_bfree } else { disk.f_bavail };
        disk.f_blocks > 0 && free.saturating_mul(disk.f_frsize) < LEAST_ROOM
    });
    let write = || tempfile::tempfile_in(folder)?.write_all(&[1; 16 << 10]);
    let is_refused =
        |error: io::Error| matches!(error.raw_os_error(), Some(libc::ENOSPC | libc::EDQUOT));
    is_low || (tries_writing && write().is_err_and(is_refused))
}
