//! A file of atomics that several processes map.

use std::fs::File;
use std::io::{self, Write};
use std::os::fd::AsRawFd;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::ptr::NonNull;

/// # Safety
/// The type must hold only atomics, so that any bytes are valid and anyone may change them.
pub(crate) unsafe trait Shared {
    /// The format's name and, in the last two digits, its version.
    const STAMP: [u8; 8];
}

#[repr(C)]
struct Stamped<T> {
    stamp: [u8; 8],
    content: T,
}

pub(crate) struct Mapped<T: Shared>(NonNull<Stamped<T>>);

// SAFETY: the content is atomics, and the stamp never changes.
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
        unsafe { libc::madvise(self.0.as_ptr().cast(), Self::SIZE, libc::MADV_DONTFORK) };
    }

    fn map(file: &File) -> io::Result<Self> {
        let access: i32 = libc::PROT_READ | libc::PROT_WRITE;
        // SAFETY: a new mapping, at an address of the kernel's choice, of a file of this size.
        let address = unsafe {
            libc::mmap(
                std::ptr::null_mut(),
                Self::SIZE,
                access,
                libc::MAP_SHARED,
                file.as_raw_fd(),
                0,
            )
        };
        NonNull::new(address.cast())
            .filter(|_| address != libc::MAP_FAILED)
            .map(Self)
            .ok_or_else(io::Error::last_os_error)
    }
}

impl<T: Shared> std::ops::Deref for Mapped<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        // SAFETY: mapped until `drop`, and any bytes are valid.
        &unsafe { self.0.as_ref() }.content
    }
}

impl<T: Shared> Drop for Mapped<T> {
    fn drop(&mut self) {
        // SAFETY: the mapping is ours, and no reference to it outlives `self`.
        unsafe { libc::munmap(self.0.as_ptr().cast(), Self::SIZE) };
    }
}
