//! The federates and guests on this host, found by their records.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use paceline_monitor::{Identity, Record, RuntimeDir};

use crate::cpus::Cpus;
use crate::processes;

pub struct Member {
    pub record: Arc<Record>,
    /// As of the last refresh.
    pub identity: Identity,
    /// The CPUs that it had before we confined it.
    unconfined: Option<Cpus>,
}

impl Member {
    /// Whether its work is done on this host.
    pub fn computes_here(&self) -> bool {
        self.identity.joined && self.identity.away.is_none()
    }

    pub fn pid(&self) -> i32 {
        self.identity.pid as i32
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

pub struct Roster {
    dir: RuntimeDir,
    cpus: Option<Cpus>,
    /// By key: the record's file name without its extension.
    pub members: BTreeMap<String, Member>,
    /// Records that could not be read, so that each is reported once.
    unreadable: BTreeSet<PathBuf>,
    /// Federates that have ended without resigning.
    crashed: Vec<Identity>,
}

impl Roster {
    pub fn new(dir: RuntimeDir, cpus: Option<Cpus>) -> Self {
        Self {
            dir,
            cpus,
            members: BTreeMap::new(),
            unreadable: BTreeSet::new(),
            crashed: Vec::new(),
        }
    }

    pub fn refresh(&mut self) {
        let live: Vec<PathBuf> = self.dir.live_records();
        let is_live =
            |path: &Path| live.binary_search_by(|other| other.as_path().cmp(path)).is_ok();
        let ended = self.members.values().filter(|member| !is_live(member.record.path()));
        self.crashed.extend(
            ended.map(|member| member.record.identity()).filter(|it| it.joined && !it.guest),
        );
        self.members.retain(|_, member| is_live(member.record.path()));
        self.unreadable.retain(|path| is_live(path));
        for path in &live {
            let key: String = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
            if let Some(member) = self.members.get_mut(&key) {
                member.identity = member.record.identity();
            } else if !self.unreadable.contains(path) {
                match Record::open(path) {
                    Ok(record) => drop(self.members.insert(key, self.admit(record))),
                    Err(error) => {
                        tracing::warn!("the federate of {} is left alone: {error}", path.display());
                        self.unreadable.insert(path.clone());
                    }
                }
            }
        }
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
        }
    }

    fn admit(&self, record: Record) -> Member {
        let mut member: Member =
            Member { identity: record.identity(), record: Arc::new(record), unconfined: None };
        if let (Some(ours), Ok(its)) = (&self.cpus, Cpus::allowed(member.pid())) {
            // A federate that its user pinned within our CPUs stays pinned.
            member.confine(&ours.common(&its).unwrap_or_else(|| ours.clone()));
            member.unconfined = Some(its);
        }
        member.inspect();
        member
    }
}
