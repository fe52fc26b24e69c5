//! The record that a shim shares with its controller: one small file, mapped by both.
//!
//! The federate holds a lock on the file through its mapping alone. So it keeps no descriptor that
//! it could close by mistake, and the lock ends exactly when the process does.

mod folder;
mod layout;
mod section;

use std::fs::{File, OpenOptions};
use std::io::{self, Write};
use std::os::fd::AsRawFd;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::ptr::NonNull;
use std::sync::atomic::Ordering;

pub use folder::RuntimeDir;
pub use layout::Identity;

use crate::Totals;
use layout::{Layout, STAMP};

/// One federate's record, mapped into this process.
#[derive(Debug)]
pub struct Record {
    layout: NonNull<Layout>,
    path: PathBuf,
}

// SAFETY: the layout holds only atomics.
unsafe impl Send for Record {}
// SAFETY: as above.
unsafe impl Sync for Record {}

impl Record {
    /// Makes the record of a federate in this process. A forked child must not touch it.
    pub fn create(path: &Path, identity: &Identity) -> io::Result<Self> {
        let draft: PathBuf = path.with_extension("new");
        let mut file: File =
            OpenOptions::new().read(true).write(true).create_new(true).mode(0o600).open(&draft)?;
        let fill = |file: &mut File| -> io::Result<Self> {
            // Written rather than sized: on a full disk, a hole would be a SIGBUS in the federate.
            file.write_all(&[0; size_of::<Layout>()])?;
            file.lock()?;
            let record: Self = Self::map(file, path)?;
            // SAFETY: the range is the mapping just made.
            unsafe {
                libc::madvise(
                    record.layout.as_ptr().cast(),
                    size_of::<Layout>(),
                    libc::MADV_DONTFORK,
                )
            };
            record.layout().stamp.store(STAMP, Ordering::Relaxed);
            record.set_identity(identity);
            record.set_totals(&Totals::default());
            std::fs::rename(&draft, path)?;
            Ok(record)
        };
        fill(&mut file).inspect_err(|_| drop(std::fs::remove_file(&draft)))
    }

    /// Maps a record that a federate made.
    pub fn open(path: &Path) -> io::Result<Self> {
        let file: File = OpenOptions::new().read(true).write(true).open(path)?;
        let whole: bool = file.metadata()?.len() == size_of::<Layout>() as u64;
        let record: Option<Self> = whole.then(|| Self::map(&file, path)).transpose()?;
        record.filter(|record| record.layout().stamp.load(Ordering::Relaxed) == STAMP).ok_or_else(
            || {
                io::Error::new(
                    io::ErrorKind::InvalidData,
                    "it was written by another release of Paceline",
                )
            },
        )
    }

    /// Whether the process that made the record at `path` still holds it.
    pub fn is_held(path: &Path) -> bool {
        File::open(path).is_ok_and(|file| file.try_lock_shared().is_err())
    }

    /// Its file.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Who the federate is.
    pub fn identity(&self) -> Identity {
        Identity::from_words(&self.layout().identity.read())
    }

    /// For the shim, one thread at a time.
    pub fn set_identity(&self, identity: &Identity) {
        self.layout().identity.write(&identity.to_words());
    }

    /// What its monitor has counted.
    pub fn totals(&self) -> Totals {
        Totals::from_words(self.layout().totals.read())
    }

    /// For the shim, one thread at a time.
    #[inline]
    pub fn set_totals(&self, totals: &Totals) {
        self.layout().totals.write(&totals.to_words());
    }

    /// For the controller: tells the shim that an order waits beside the record.
    pub fn ring(&self) {
        self.layout().bell.store(1, Ordering::Release);
    }

    /// For the shim: whether the controller has rung since the last time that this was true.
    #[inline]
    pub fn has_rung(&self) -> bool {
        let bell = &self.layout().bell;
        bell.load(Ordering::Relaxed) != 0 && bell.swap(0, Ordering::Acquire) != 0
    }

    fn map(file: &File, path: &Path) -> io::Result<Self> {
        let (access, size): (i32, usize) =
            (libc::PROT_READ | libc::PROT_WRITE, size_of::<Layout>());
        // SAFETY: a new mapping, at an address of the kernel's choice, of a file of this size.
        let address = unsafe {
            libc::mmap(std::ptr::null_mut(), size, access, libc::MAP_SHARED, file.as_raw_fd(), 0)
        };
        match NonNull::new(address.cast()) {
            Some(layout) if address != libc::MAP_FAILED => {
                Ok(Self { layout, path: path.to_owned() })
            }
            _ => Err(io::Error::last_os_error()),
        }
    }

    #[inline]
    fn layout(&self) -> &Layout {
        // SAFETY: mapped until `drop`, and any bytes are valid atomics.
        unsafe { self.layout.as_ref() }
    }
}

impl Drop for Record {
    fn drop(&mut self) {
        // SAFETY: the mapping is ours, and no reference to it outlives `self`.
        unsafe { libc::munmap(self.layout.as_ptr().cast(), size_of::<Layout>()) };
    }
}
