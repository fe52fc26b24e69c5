//! A file that the file server holds open for as long as the guest has it open. So the guest's writes
//! reach that very file, whatever becomes of its name or its permissions.

use std::fs::File;
use std::io::{self, Seek, Write};
use std::os::unix::ffi::OsStrExt;

use paceline_link::files::{Condition, Edit, Stamp, Written, path_of, read_at};
use rustix::fs::{FlockOperation, OFlags, fcntl_getfl, fcntl_setfl, flock};
use rustix::io::Errno;

use super::c_library;

struct Handle {
    file: File,
    reads: bool,
    writes: bool,
}

pub struct HeldFile {
    /// The first, and later ones that allow more.
    handles: Vec<Handle>,
    /// As the guest's last change left it.
    stamp: Stamp,
    /// Whether another program has changed it since the supervisor was last told.
    changed: bool,
}

impl HeldFile {
    pub fn new(file: File) -> io::Result<Self> {
        Self { handles: Vec::new(), stamp: Stamp::of(&file.metadata()?), changed: false }.with(file)
    }

    /// Keeps a further descriptor of the file, if that allows more.
    pub fn with(mut self, file: File) -> io::Result<Self> {
        let access = fcntl_getfl(&file)? & OFlags::ACCMODE;
        let reads = access != OFlags::WRONLY;
        let writes = access != OFlags::RDONLY;
        if (reads && self.reader().is_err()) || (writes && self.writer().is_err()) {
            self.handles.push(Handle { file, reads, writes });
        }
        self.restamp()?;
        Ok(self)
    }

    pub fn any(&self) -> &File {
        &self.handles[0].file
    }

    pub fn reader(&self) -> io::Result<&File> {
        Ok(&self.handles.iter().find(|handle| handle.reads).ok_or(Errno::ACCESS)?.file)
    }

    pub fn writer(&self) -> io::Result<&File> {
        Ok(&self.handles.iter().find(|handle| handle.writes).ok_or(Errno::INVAL)?.file)
    }

    /// Before a change by the guest: notes whether another program has made one.
    pub fn detect_change(&mut self) -> io::Result<()> {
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
        self.detect_change()?;
        let path = path_of(self.any()).read_link()?.into_os_string();
        let is_removed =
            path.as_bytes().ends_with(b" (deleted)") && std::fs::metadata(&path).is_err();
        Ok(Condition {
            path: (!is_removed).then_some(path),
            changed: std::mem::take(&mut self.changed),
        })
    }

    pub fn edit(&mut self, edit: &Edit) -> io::Result<Written> {
        self.detect_change()?;
        let written = self.write(edit);
        self.restamp().and(written)
    }

    fn write(&self, edit: &Edit) -> io::Result<Written> {
        let mut file = self.writer()?;
        let mut flags = fcntl_getfl(file)?;
        flags.set(OFlags::APPEND, matches!(edit, Edit::Append(_)));
        fcntl_setfl(file, flags)?;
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
        let file = self.any();
        let has_record_lock = c_library::has_record_lock(file, exclusive);
        let lock = if exclusive {
            FlockOperation::NonBlockingLockExclusive
        } else {
            FlockOperation::NonBlockingLockShared
        };
        let has_flock = flock(file, lock) == Err(Errno::WOULDBLOCK);
        let _ = flock(file, FlockOperation::Unlock);
        if has_record_lock || has_flock { Err(Errno::NOLCK.into()) } else { Ok(()) }
    }
}
