//! The federates and guests on this host, found by their records.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use paceline_monitor::{Identity, Record, RuntimeDir};

use crate::system::cpus::Cpus;
use crate::system::kept_file::KeptFile;
use crate::system::processes;

/// Only so many records are held open, which leaves half of the usual limit on descriptors free.
const MOST_KEPT: usize = 512;

pub struct Member {
    pub record: Arc<Record>,
    /// As of the last refresh.
    pub identity: Identity,
    /// The CPUs that it had before we confined it.
    unconfined: Option<Cpus>,
    /// Its record's file, in case that is deleted.
    file: Option<KeptFile>,
}

impl Member {
    /// Whether its work is done on this host.
    pub fn computes_here(&self) -> bool {
        self.identity.joined && self.identity.away.is_none()
    }

    pub fn pid(&self) -> i32 {
        self.identity.pid as i32
    }

    /// Whether it runs on, though its record has been deleted.
    fn has_lost_its_record(&self) -> bool {
        self.file.as_ref().is_some_and(|file| file.is_deleted() && file.is_locked())
    }

    fn inspect(&self) {
        if !self.identity.rooted && !self.identity.guest {
            self.record.ring();
        }
    }

    fn confine(&self, cpus: &Cpus) {
        for thread in processes::family(self.pid()).into_iter().flat_map(processes::threads) {
            // It fails only for a thread that has just ended.
            let _ = cpus.confine(thread);
        }
    }
}

pub struct Registry {
    dir: RuntimeDir,
    host: String,
    cpus: Option<Cpus>,
    /// By key: the record's file name without its extension.
    pub members: BTreeMap<String, Member>,
    /// Records that could not be read, so that each is reported once.
    unreadable: BTreeSet<PathBuf>,
    /// Federates that have ended without resigning.
    crashed: Vec<Identity>,
    /// Whether the last refresh missed the record of a federate that runs on.
    deleted_records: bool,
    /// When this host was last seen to be the home of a federate.
    pub last_home: Option<Instant>,
}

impl Registry {
    pub fn new(dir: RuntimeDir, host: &str, cpus: Option<Cpus>) -> Self {
        Self {
            dir,
            host: host.to_owned(),
            cpus,
            members: BTreeMap::new(),
            unreadable: BTreeSet::new(),
            crashed: Vec::new(),
            deleted_records: false,
            last_home: None,
        }
    }

    pub fn refresh(&mut self) {
        let live: Vec<PathBuf> = self.dir.live_records();
        let is_live =
            |path: &Path| live.binary_search_by(|other| other.as_path().cmp(path)).is_ok();
        self.deleted_records = false;
        self.members.retain(|_, member| {
            member.identity = member.record.identity();
            if is_live(member.record.path()) {
                return true;
            }
            if member.has_lost_its_record() {
                self.deleted_records = true;
                return true;
            }
            let identity = &member.identity;
            self.crashed.extend((identity.joined && !identity.guest).then(|| identity.clone()));
            false
        });
        self.unreadable.retain(|path| is_live(path));
        for path in &live {
            let key = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
            if !self.members.contains_key(&key) && !self.unreadable.contains(path) {
                match Record::open(path) {
                    Ok(record) => drop(self.members.insert(key, self.admit(record))),
                    Err(error) => {
                        tracing::warn!("the federate of {} is left alone: {error}", path.display());
                        self.unreadable.insert(path.clone());
                    }
                }
            }
        }
        if self.members.values().any(|member| !member.identity.guest) {
            self.last_home = Some(Instant::now());
        }
    }

    pub fn has_deleted_records(&self) -> bool {
        self.deleted_records
    }

    /// Gives the records that have been deleted their names back.
    pub fn restore_records(&mut self) -> std::io::Result<()> {
        self.deleted_records = false;
        self.members.values().flat_map(|member| &member.file).try_for_each(KeptFile::restore)
    }

    pub fn take_crashed(&mut self) -> Vec<Identity> {
        std::mem::take(&mut self.crashed)
    }

    /// Asks each federate that may be able to move whether it is. It answers in its record.
    pub fn inspect(&self) {
        self.members.values().for_each(Member::inspect);
    }

    /// Gives the federates that were started here their CPUs back, and manages no more.
    pub fn release(&mut self) {
        self.cpus = None;
        for member in self.members.values() {
            member.unconfined.iter().for_each(|cpus| member.confine(cpus));
            member.file.iter().for_each(KeptFile::remove_link);
        }
    }

    fn admit(&self, record: Record) -> Member {
        record.set_host(&self.host);
        let kept = self.members.values().filter(|member| member.file.is_some()).count();
        let file = if kept < MOST_KEPT { KeptFile::open(record.path()) } else { None };
        let mut member = Member {
            identity: record.identity(),
            record: Arc::new(record),
            unconfined: None,
            file,
        };
        if let (Some(ours), Ok(its)) = (&self.cpus, Cpus::allowed(member.pid())) {
            // A federate that its user pinned within our CPUs stays pinned.
            member.confine(&ours.common(&its).unwrap_or_else(|| ours.clone()));
            member.unconfined = Some(its);
        }
        member.inspect();
        member
    }
}
