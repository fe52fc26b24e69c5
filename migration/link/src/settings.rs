//! The variables through which a process gives the shim its settings.

use std::ffi::OsString;

use serde::{Deserialize, Serialize};

/// How the federate may move: one of [`Migrate`]'s names.
pub const MIGRATE: &str = "PACELINE_MIGRATE";

/// `off` keeps a polling federate from giving its CPU away.
pub const IDLE: &str = "PACELINE_IDLE";

/// A path at which the shim links its first record, so that the record outlives the federate.
/// Those of the command's further federates go beside it.
pub const KEEP_RECORD: &str = "PACELINE_KEEP_RECORD";

/// In a guest, the descriptor from which it reads its [`Bootstrap`](crate::console::Bootstrap).
pub const GUEST: &str = "PACELINE_GUEST";

/// Input files and folders to send ahead of a move, separated by colons.
pub const SHIP: &str = "PACELINE_SHIP";

/// In a guest and its children, the scratch folder that has the mirror of its home's files.
pub const FILES: &std::ffi::CStr = c"PACELINE_FILES";

/// In a guest that repeats its start-up, and in its children: its scratch folder.
pub const START_UP: &str = "PACELINE_START_UP";

/// The value of `LD_PRELOAD` that adds the shim to what is preloaded already. It goes last, because
/// a sanitizer's runtime must come first.
pub fn preload(shim: OsString, others: Option<OsString>) -> OsString {
    match others.filter(|others| !others.is_empty()) {
        Some(others) => [others, shim].join(":".as_ref()),
        None => shim,
    }
}

/// How a federate's state travels.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Carrier {
    /// In the files that its own HLA save writes.
    Callbacks,
    /// As a copy of its process.
    Image,
}

impl Carrier {
    /// Its name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Callbacks => "callbacks",
            Self::Image => "image",
        }
    }
}

/// Whether and how a federate may move.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Migrate {
    /// It stays where it was started.
    Off,
    /// By the best carrier that is safe.
    Auto,
    /// By this carrier alone.
    By(Carrier),
}

impl Migrate {
    /// All of them.
    pub const ALL: [Self; 4] =
        [Self::Off, Self::Auto, Self::By(Carrier::Callbacks), Self::By(Carrier::Image)];

    /// Its name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Off => "off",
            Self::Auto => "auto",
            Self::By(carrier) => carrier.name(),
        }
    }
}

/// A name that is none of [`Migrate`]'s.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0:?} is not one of {names}", names = Migrate::ALL.map(Migrate::name).join(", "))]
pub struct ParseMigrateError(pub String);

impl std::str::FromStr for Migrate {
    type Err = ParseMigrateError;

    fn from_str(name: &str) -> Result<Self, ParseMigrateError> {
        let found = Self::ALL.into_iter().find(|choice| choice.name() == name);
        found.ok_or_else(|| ParseMigrateError(name.to_owned()))
    }
}
