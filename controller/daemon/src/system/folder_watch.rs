//! Notices at once that a file has been put into a folder.

use std::mem::MaybeUninit;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::path::Path;

use rustix::fs::inotify::{self, CreateFlags, WatchFlags};

/// Readable when a file has been renamed into the folder.
pub struct FolderWatch(OwnedFd);

impl FolderWatch {
    /// `None` if the user has no inotify instance left.
    pub fn new(folder: &Path) -> Option<Self> {
        let inotify = inotify::init(CreateFlags::CLOEXEC | CreateFlags::NONBLOCK).ok()?;
        inotify::add_watch(&inotify, folder, WatchFlags::MOVED_TO).ok()?;
        Some(Self(inotify))
    }

    /// Takes the events, and says whether the name of one of their files ends in `suffix`.
    pub fn saw(&self, suffix: &str) -> bool {
        let mut buffer = [MaybeUninit::uninit(); 4096];
        let mut events = inotify::Reader::new(&self.0, &mut buffer);
        let mut seen = false;
        while let Ok(event) = events.next() {
            seen |= event.file_name().is_some_and(|it| it.to_bytes().ends_with(suffix.as_bytes()));
        }
        seen
    }
}

impl AsFd for FolderWatch {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}
