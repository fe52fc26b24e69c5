//! One federate's record, and what each side may do with it.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;

use zerocopy::transmute;

use super::layout::{Identity, Layout, Name, Pace};
use crate::mapped::Mapped;
use crate::{Totals, Traffic};

/// One federate's record, mapped into this process.
pub struct Record {
    layout: Mapped<Layout>,
    path: PathBuf,
}

impl Record {
    /// Makes the record of a federate in this process. A forked child must not touch it.
    pub fn create(path: &Path, identity: &Identity) -> io::Result<Self> {
        let layout = Mapped::create(path, |file, layout: &Mapped<Layout>| {
            layout.keep_from_children();
            layout.identity.write(&identity.to_words());
            layout.totals.write(&Totals::default().to_words());
            file.lock()
        })?;
        Ok(Self { layout, path: path.to_owned() })
    }

    /// Maps a record that a federate made.
    pub fn open(path: &Path) -> io::Result<Self> {
        Ok(Self { layout: Mapped::open(path)?, path: path.to_owned() })
    }

    /// Whether the process that made the record at `path` still holds it.
    pub fn is_held(path: &Path) -> bool {
        File::open(path).is_ok_and(|file| file.try_lock_shared().is_err())
    }

    /// Frees it in a process that has a copy of this value but not the mapping.
    pub fn abandon(self) {
        std::mem::forget(self.layout);
    }

    /// Its file.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Who the federate is.
    pub fn identity(&self) -> Identity {
        Identity::from_words(self.layout.identity.read())
    }

    /// For the shim, one thread at a time.
    pub fn set_identity(&self, identity: &Identity) {
        self.layout.identity.write(&identity.to_words());
    }

    /// The name of its host, once a controller has found it.
    pub fn host(&self) -> Option<String> {
        let name: Name = transmute!(self.layout.host.read());
        name.to_optional()
    }

    /// For the controller.
    pub fn set_host(&self, name: &str) {
        self.layout.host.write(&transmute!(Name::new(name.as_bytes())));
    }

    /// What its monitor has counted.
    pub fn totals(&self) -> Totals {
        Totals::from_words(self.layout.totals.read())
    }

    /// For the shim, one thread at a time.
    #[inline]
    pub fn set_totals(&self, totals: &Totals) {
        self.layout.totals.write(&totals.to_words());
    }

    /// Its calls and callbacks. A home counts those of its guest.
    #[inline]
    pub fn traffic(&self) -> &Traffic {
        &self.layout.traffic
    }

    /// For the controller: asks the shim whether it can move, and to look for an order.
    pub fn ring(&self) {
        self.layout.bell.store(1, Ordering::Release);
    }

    /// For the shim: whether the controller has rung since the last time that this was true.
    #[inline]
    pub fn has_rung(&self) -> bool {
        let bell = &self.layout.bell;
        bell.load(Ordering::Relaxed) != 0 && bell.swap(0, Ordering::Acquire) != 0
    }

    /// How the federate is to be paced.
    #[inline]
    pub fn pace(&self) -> Pace {
        Pace::from_words(self.layout.pace.each_ref().map(|word| word.load(Ordering::Relaxed)))
    }

    /// For the controller.
    pub fn set_pace(&self, pace: Pace) {
        self.layout
            .pace
            .iter()
            .zip(pace.to_words())
            .for_each(|(slot, word)| slot.store(word, Ordering::Relaxed));
    }
}
