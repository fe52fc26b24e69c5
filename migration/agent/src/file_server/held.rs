//! A file that the file server holds open for as long as the guest has it open. So the guest's writes
//! reach that very file, whatever becomes of its name or its permissions.

use std::fs::File;
use std::io::{self, Seek, Write};
use std::os::fd::AsRawFd;
use std::os::unix::ffi::OsStrExt;

use paceline_link::files::{Condition, Edit, Stamp, Written, checked, path_of, read_at};

pub struct Held {
    /// The first opening, and later ones that allow more. Each says whether it reads and writes.
    openings: Vec<(File, [bool; 2])>,
    /// As the guest's last change left it.
    stamp: Stamp,
    changed: bool,
}

impl Held {
    pub fn new(file: File) -> io::Result<Self> {
        Self { openings: Vec::new(), stamp: Stamp::of(&file.metadata()?), changed: false }
            .with(file)
    }

    /// With a further opening.
    pub fn with(mut self, file: File) -> io::Result<Self> {
        let access = flags(&file)? & libc::O_ACCMODE;
        let [reads, writes] = [access != libc::O_WRONLY, access != libc::O_RDONLY];
        if (reads && self.reader().is_err()) || (writes && self.writer().is_err()) {
            self.openings.push((file, [reads, writes]));
        }
        self.restamp().map(|()| self)
    }

    pub fn any(&self) -> &File {
        &self.openings[0].0
    }

    pub fn reader(&self) -> io::Result<&File> {
        let found = self.openings.iter().find(|(_, [reads, _])| *reads);
        Ok(&found.ok_or_else(|| io::Error::from_raw_os_error(libc::EACCES))?.0)
    }

    pub fn writer(&self) -> io::Result<&File> {
        let found = self.openings.iter().find(|(_, [_, writes])| *writes);
        Ok(&found.ok_or_else(|| io::Error::from_raw_os_error(libc::EINVAL))?.0)
    }

    /// Before a change by the guest: notes whether another program has made one.
    pub fn notice(&mut self) -> io::Result<()> {
        let before = self.stamp;
        self.restamp()?;
        self.changed |= !before.has_content_of(&self.stamp);
        Ok(())
    }

    /// After a change by the guest.
    pub fn restamp(&mut self) -> io::Result<()> {
        self.stamp = Stamp::of(&self.any().metadata()?);
        Ok(())
    }

    pub fn condition(&mut self) -> io::Result<Condition> {
        self.notice()?;
        let path = path_of(self.any()).read_link()?.into_os_string();
        let is_removed =
            path.as_bytes().ends_with(b" (deleted)") && std::fs::metadata(&path).is_err();
        Ok(Condition {
            path: (!is_removed).then_some(path),
            changed: std::mem::take(&mut self.changed),
        })
    }

    pub fn edit(&mut self, edit: &Edit) -> io::Result<Written> {
        self.notice()?;
        let written = self.write(edit);
        self.restamp().and(written)
    }

    fn write(&self, edit: &Edit) -> io::Result<Written> {
        let mut file = self.writer()?;
        let append = if matches!(edit, Edit::Append(_)) { libc::O_APPEND } else { 0 };
        let flags = flags(file)? & !libc::O_APPEND | append;
        // SAFETY: it takes no pointer.
        checked(unsafe { libc::fcntl(file.as_raw_fd(), libc::F_SETFL, flags) })?;
        let written = match edit {
            Edit::Append(bytes) => {
                let count = file.write(bytes)? as u64;
                Written::Appended(count, file.stream_position()?)
            }
            Edit::Patch(patch) => {
                let span = patch.span();
                let read = |reader| read_at(reader, span.start, span.end - span.start);
                let present = self.reader().and_then(read).unwrap_or_default();
                patch.apply(file)?;
                Written::Patched(patch.conflicts_with(&present))
            }
        };
        Ok(written)
    }

    /// Fails if another program holds a lock of either kind that is in the way.
    pub fn test_lock(&self, exclusive: bool) -> io::Result<()> {
        let (kind, whole) =
            if exclusive { (libc::F_WRLCK, libc::LOCK_EX) } else { (libc::F_RDLCK, libc::LOCK_SH) };
        let mut lock =
            libc::flock { l_type: kind as i16, l_whence: 0, l_start: 0, l_len: 0, l_pid: 0 };
        let file = self.any().as_raw_fd();
        // SAFETY: the lock is live.
        let is_held = unsafe {
            let has_record_lock = libc::fcntl(file, libc::F_OFD_GETLK, &mut lock) == 0
                && lock.l_type != libc::F_UNLCK as i16;
            let taken = checked(libc::flock(file, whole | libc::LOCK_NB));
            libc::flock(file, libc::LOCK_UN);
            has_record_lock || taken.is_err_and(|error| error.kind() == io::ErrorKind::WouldBlock)
        };
        if is_held { Err(io::Error::from_raw_os_error(libc::ENOLCK)) } else { Ok(()) }
    }
}

fn flags(file: &File) -> io::Result<i32> {
    // SAFETY: it takes no pointer.
    checked(unsafe { libc::fcntl(file.as_raw_fd(), libc::F_GETFL) })
}
