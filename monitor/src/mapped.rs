//! A file of atomics that several processes map.

use std::fs::File;
use std::io::{self, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::ptr::NonNull;

use rustix::mm::{self, Advice, MapFlags, ProtFlags};
use zerocopy::FromBytes;

/// The layout of such a file. Any bytes are valid for it, and since other processes write to it at
/// any time, its fields are atomics.
pub(crate) trait Shared: FromBytes + Sync {
    /// The format's name and, in the last two digits, its version.
    const STAMP: [u8; 8];
}

#[repr(C)]
struct Stamped<T> {
    stamp: [u8; 8],
    content: T,
}

pub(crate) struct Mapped<T: Shared>(NonNull<Stamped<T>>);

// SAFETY: the content is `Sync` and only ever borrowed, and the stamp never changes.
unsafe impl<T: Shared> Send for Mapped<T> {}
// SAFETY: as above.
unsafe impl<T: Shared> Sync for Mapped<T> {}

impl<T: Shared> Mapped<T> {
    const SIZE: usize = size_of::<Stamped<T>>();

    /// Makes a file of zeros, which appears at `path` once `prepare` is done with it.
    pub(crate) fn create(
        path: &Path,
        prepare: impl FnOnce(&File, &Self) -> io::Result<()>,
    ) -> io::Result<Self> {
        let draft: PathBuf = path.with_extension("new");
        let make = || -> io::Result<Self> {
            let mut file = File::options()
                .read(true)
                .write(true)
                .create(true)
                .truncate(true)
                .mode(0o600)
                .open(&draft)?;
            // Written rather than sized: on a full disk, a hole would be a SIGBUS in a federate.
            file.write_all(&[&T::STAMP[..], &vec![0; Self::SIZE - T::STAMP.len()]].concat())?;
            let mapped = Self::map(&file)?;
            prepare(&file, &mapped)?;
            std::fs::rename(&draft, path).map(|()| mapped)
        };
        make().inspect_err(|_| drop(std::fs::remove_file(&draft)))
    }

    pub(crate) fn open(path: &Path) -> io::Result<Self> {
        let file = File::options().read(true).write(true).open(path)?;
        let whole: bool = file.metadata()?.len() == Self::SIZE as u64;
        // SAFETY: it is mapped.
        let ours = |mapped: &Self| unsafe { mapped.0.as_ref() }.stamp == T::STAMP;
        let mapped: Option<Self> = whole.then(|| Self::map(&file)).transpose()?.filter(ours);
        mapped.ok_or_else(|| {
            io::Error::new(
                io::ErrorKind::InvalidData,
                "it was written by another release of Paceline",
            )
        })
    }

    /// Forked children do not get the mapping, nor the lock that it may hold.
    pub(crate) fn keep_from_children(&self) {
        // SAFETY: the range is our mapping.
        let _ = unsafe { mm::madvise(self.0.as_ptr().cast(), Self::SIZE, Advice::LinuxDontFork) };
    }

    fn map(file: &File) -> io::Result<Self> {
        let access = ProtFlags::READ | ProtFlags::WRITE;
        // SAFETY: a new mapping, at an address of the kernel's choice, of a file of this size.
        let address = unsafe {
            mm::mmap(std::ptr::null_mut(), Self::SIZE, access, MapFlags::SHARED, file, 0)
        }?;
        NonNull::new(address.cast()).map(Self).ok_or_else(|| io::ErrorKind::AddrNotAvailable.into())
    }
}

impl<T: Shared> std::ops::Deref for Mapped<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        // SAFETY: mapped until `drop` and aligned to a page, and `T` is `FromBytes`.
        &unsafe { self.0.as_ref() }.content
    }
}

impl<T: Shared> Drop for Mapped<T> {
    fn drop(&mut self) {
        // SAFETY: the mapping is ours, and no reference to it outlives `self`.
        let _ = unsafe { mm::munmap(self.0.as_ptr().cast(), Self::SIZE) };
    }
}
