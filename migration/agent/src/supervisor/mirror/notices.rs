//! Tells the user where a mirror has not been exact.

use paceline_link::files::{Inode, at_home};

use super::state::{Mirror, Undelivered};

impl Mirror {
    /// What the user calls a file.
    pub(super) fn shown(&self, inode: Inode) -> String {
        let place = self.files.get(&inode).and_then(|file| file.place.as_deref());
        place.map_or("a removed file".to_owned(), |place| at_home(place).display().to_string())
    }

    pub(super) fn note_conflict(&mut self, inode: Inode) {
        self.notify(format!(
            "another program and the federate's guest have both written to the same part of {}, and \
             perhaps in another order than at home; check the file",
            self.shown(inode)
        ));
    }

    /// Notes a change that can never be sent.
    pub(super) fn note_undeliverable(&mut self, inode: Inode, reason: String) {
        let place = self.files[&inode].place.clone().unwrap_or_default();
        if self.lost.iter().all(|lost| lost.place != place) {
            self.notify(format!(
                "not all changes to {} can be sent home: {reason}",
                self.shown(inode)
            ));
            self.lost.push(Undelivered { place, reason });
        }
    }

    pub(super) fn note_change(&mut self, inode: Inode) {
        let (_, usage) = self.open_file(inode);
        usage.is_stale = true;
        if usage.reads {
            self.notify(format!(
                "another program has changed {} while the federate's guest had it open, so the guest \
                 may have read old content; open it again for each read, or keep the federate at home",
                self.shown(inode)
            ));
        }
    }

    pub(super) fn note_full_disk(&mut self) {
        self.was_full = true;
        self.notify(format!(
            "the disk that holds {} on the guest's host is full, so the federate's writes may fail",
            self.scratch.display()
        ));
    }
}
