//! Sends the guest's changes from the mirror to the home.

use std::collections::VecDeque;
use std::io;
use std::ops::Range;
use std::time::SystemTime;

use paceline_link::files::patch::Patch;
use paceline_link::files::{
    BLOCK, Call, Edit, FromFileServer, Inode, Operation, Target, ToFileServer, Written, errno,
    is_zero, read_at,
};

use super::state::{Mirror, unexpected_answer};

/// The edits to several files share a round trip, up to about this many bytes.
const BATCH: usize = 4 << 20;

/// How much of a file is searched for changes. What has been added to it is always sent.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Depth {
    /// Its first block, which is all of a small file and the header of a large one.
    First,
    /// That, and so many bytes from where the last such search ended.
    Part(u64),
    Whole,
}

/// What is left to send of one file.
struct Job {
    inode: Inode,
    compare: VecDeque<Range<u64>>,
    /// The replica's length.
    end: u64,
    /// Whether a barrier has passed since a change past the first block may have been made.
    is_late: bool,
}

impl Mirror {
    /// Sends home the changes to these open files. One's failure is noted with it, and does not hold
    /// up the rest.
    pub(super) fn push(&mut self, inodes: &[Inode], depth: Depth) {
        let mut jobs = VecDeque::new();
        for inode in inodes.iter().copied() {
            if self.open[&inode].writes() {
                match self.plan(inode, depth) {
                    Ok(job) => jobs.push_back(job),
                    Err(error) => self.fail(inode, error),
                }
            }
        }
        self.run(jobs);
    }

    /// Sends what has been added to a file, as far as this offset.
    pub(super) fn push_until(&mut self, inode: Inode, end: u64) {
        self.run([Job { inode, compare: VecDeque::new(), end, is_late: false }].into());
    }

    fn plan(&mut self, inode: Inode, depth: Depth) -> io::Result<Job> {
        let (replica, usage) = self.open_file(inode);
        let found = usage.file.metadata()?;
        let is_touched = found.modified()? != replica.mtime;
        let mut end = found.len();
        if is_touched {
            // This waits for a write that is under way, so any that is not seen changes the time again.
            replica.mtime = SystemTime::UNIX_EPOCH;
            usage.file.set_modified(replica.mtime)?;
            usage.is_written = true;
            end = usage.file.metadata()?.len();
        }
        // After a failure, it is not known how far the last search came.
        let depth = if usage.failure.take().is_some() { Depth::Whole } else { depth };
        let common = replica.length.min(end);
        let mut job = Job { inode, compare: VecDeque::new(), end, is_late: usage.is_behind };
        if usage.may_differ() {
            let first = 0..BLOCK.min(common);
            match depth {
                Depth::First if !is_touched && !usage.may_map => {}
                Depth::First => job.compare.push_back(first),
                Depth::Part(size) => {
                    let start =
                        if (BLOCK..common).contains(&usage.cursor) { usage.cursor } else { BLOCK };
                    usage.cursor = start + size;
                    job.compare.extend([first, start..usage.cursor.min(common)]);
                }
                Depth::Whole => job.compare.push_back(0..common),
            }
        }
        if depth == Depth::Whole || (common <= BLOCK && !job.compare.is_empty()) {
            usage.is_written = false;
            usage.is_behind = false;
        }
        if end < replica.length {
            // It has been shortened by a call that no hook saw.
            let operation = Operation::SetLength(end);
            self.call_at_home(Call { operation, names: vec![Target::Open(inode)], follows: true })?;
            let (replica, usage) = self.open_file(inode);
            usage.base.iter().try_for_each(|base| base.set_len(end))?;
            replica.length = end;
        }
        Ok(job)
    }

    fn run(&mut self, mut jobs: VecDeque<Job>) {
        while !jobs.is_empty() {
            let mut batch: Vec<Job> = Vec::new();
            let mut edits: Vec<(Inode, Edit)> = Vec::new();
            let mut size = 0;
            while size < BATCH
                && let Some(mut job) = jobs.pop_front()
            {
                match self.next_edit(&mut job) {
                    Ok(Some(edit)) => {
                        size += match &edit {
                            Edit::Patch(patch) => 2 * patch.span().count(),
                            Edit::Append(bytes) => bytes.len(),
                        };
                        edits.push((job.inode, edit));
                        batch.push(job);
                    }
                    Ok(None) => {}
                    Err(error) => self.fail(job.inode, error),
                }
            }
            if edits.is_empty() {
                continue;
            }
            let request = ToFileServer::Write(edits);
            let results = match self.ask(&request) {
                Ok(FromFileServer::Written(results)) if results.len() == batch.len() => results,
                other => {
                    vec![Err(errno(other.err().unwrap_or_else(unexpected_answer))); batch.len()]
                }
            };
            let ToFileServer::Write(edits) = request else { unreachable!("it was made above") };
            for ((job, (inode, edit)), result) in batch.into_iter().zip(edits).zip(results) {
                let written = result.map_err(io::Error::from_raw_os_error);
                match written.and_then(|written| self.record(inode, &edit, written)) {
                    Ok(()) => jobs.push_back(job),
                    Err(error) => self.fail(inode, error),
                }
            }
        }
    }

    fn next_edit(&mut self, job: &mut Job) -> io::Result<Option<Edit>> {
        while let Some(range) = job.compare.pop_front() {
            let length = BLOCK.min(range.end.saturating_sub(range.start));
            let (_, usage) = self.open_file(job.inode);
            let Some(base) = usage.base.as_ref().filter(|_| length > 0) else { continue };
            job.compare.push_front(range.start + length..range.end);
            let mut old = read_at(base, range.start, length)?;
            old.resize(length as usize, 0);
            let new = read_at(&usage.file, range.start, length)?;
            let Some(patch) = Patch::between(range.start, &old, &new) else { continue };
            if patch.span().end > usage.aligned {
                let reason = "it was changed in place after another program had appended to it";
                self.note_undeliverable(job.inode, reason.to_owned());
                continue;
            } else if job.is_late && range.start >= BLOCK {
                self.notify(format!(
                    "the guest's changes inside {} reach its home late; if another program reads \
                     them during the run, close or fsync the file after each",
                    self.shown(job.inode)
                ));
            }
            return Ok(Some(Edit::Patch(patch)));
        }
        let (replica, usage) = self.open_file(job.inode);
        // An append is split as seldom as can be, since another program's may come in between.
        let most = if usage.appends { BATCH as u64 } else { BLOCK };
        let mut offset = replica.length;
        let added = loop {
            let added = read_at(&usage.file, offset, most.min(job.end.saturating_sub(offset)))?;
            // A hole needs no edit, unless the file ends with it.
            if usage.appends || offset + most >= job.end || added.is_empty() || !is_zero(&added) {
                break added;
            }
            offset += most;
        };
        Ok(match usage.appends {
            _ if added.is_empty() => None,
            true => Some(Edit::Append(added.into())),
            false => Patch::between(offset, &[], &added).map(Edit::Patch),
        })
    }

    /// Notes that an edit has been made at home.
    fn record(&mut self, inode: Inode, edit: &Edit, written: Written) -> io::Result<()> {
        let (replica, usage) = self.open_file(inode);
        let appended;
        let (patch, has_conflict) = match (edit, written) {
            (Edit::Patch(patch), Written::Patched(has_conflict)) => (patch, has_conflict),
            (Edit::Append(bytes), Written::Appended(count, end)) => {
                let bytes = bytes.get(..count as usize).ok_or_else(unexpected_answer)?;
                if end != replica.length + count {
                    usage.aligned = usage.aligned.min(replica.length);
                }
                appended =
                    Patch::between(replica.length, &[], bytes).ok_or(io::ErrorKind::WriteZero)?;
                (&appended, false)
            }
            _ => return Err(unexpected_answer()),
        };
        replica.length = replica.length.max(patch.length());
        if usage.base.as_ref().is_some_and(|base| patch.apply_alone(base).is_err()) {
            self.note_full_disk();
        }
        if has_conflict {
            self.note_conflict(inode);
        }
        Ok(())
    }

    fn fail(&mut self, inode: Inode, error: io::Error) {
        let shown = self.shown(inode);
        self.notify(format!(
            "{shown} cannot be written: {error}; the federate's guest keeps trying"
        ));
        let (_, usage) = self.open_file(inode);
        usage.failure = Some(errno(error));
        usage.is_written = true;
    }
}
